#!/usr/bin/env bun
import { command } from "../lib/cli/command.ts";
import { flag, workDir } from "../lib/cli/flags.ts";
import type { Rules } from "../lib/cli/rules.ts";
import { openProject } from "../lib/project/project.ts";
import { openWorkspace } from "../lib/project/workspace.ts";
import { planProposal } from "../lib/release/cut/propose.ts";
import { planPublication } from "../lib/release/cut/tag.ts";
import { observeCut } from "../lib/release/cut/view.ts";
import { Versions } from "../lib/release/packages/versions.ts";
import { fail } from "../lib/system/errors.ts";
import { warn } from "../lib/system/output.ts";
import { paragraphs } from "../lib/system/text.ts";

const flags = {
  execute: flag.toggle("Carry out the plan; without this, nothing is changed"),
  forceVersion: flag.text("<version>", "Release this version, whatever the commits say"),
  workDir,
  dryRun: flag.toggle("Only show the plan, which is the default"),
};

const rules: Rules<typeof flags> = [{ flag: "execute", excludes: ["dryRun"] }];

const summary = "Open the PR that sets the base branch's next version; once it is merged, tag and release it";

export default command(import.meta, { summary, flags, rules }, async (options) => {
  const { execute } = options;
  using project = await openProject({ ...options, dryRun: !execute }, { session: "unread" });
  const versions = new Versions(project.config.release);
  const forced = options.forceVersion?.replace(/^v/, "");
  if (forced !== undefined && !versions.isValid(forced))
    fail("usage", `--force-version: ${options.forceVersion} is not a version such as ${versions.example}`);

  const view = await observeCut(await openWorkspace(project));
  const { carryOut, summary, ...plan } = (await planPublication(view)) ?? (await planProposal(view, forced));
  const { stage, steps, version, notes } = plan;
  if (stage === "publish" && forced && forced !== version)
    warn(`${version} is merged and comes first; run the command again for ${forced}`);
  const executed = execute && steps.length > 0;
  const url = executed ? await carryOut?.() : plan.url;

  const ending = {
    nothing_to_release: "",
    waiting: `Merge ${url}, then run \`releasy cut --execute\` again.`,
    propose: `Merge ${url}, then run \`releasy cut --execute\` again.`,
    publish: `Released: ${url}`,
  }[stage];
  return {
    data: { base: view.base, ...plan, tag: version && versions.tagOf(version), url, executed },
    text: paragraphs(
      summary,
      !execute && notes,
      steps.map(({ description }) => `${executed ? "done:" : "to do:"} ${description}`).join("\n"),
      steps.length && !execute ? "Nothing was changed; --execute carries this out." : ending,
    ),
  };
});
