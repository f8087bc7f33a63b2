#!/usr/bin/env bun
import { command } from "../lib/cli/command.ts";
import { flag } from "../lib/cli/flags.ts";
import type { Rules } from "../lib/cli/rules.ts";
import { planProposal } from "../lib/release/cut/propose.ts";
import { planTags } from "../lib/release/cut/tag.ts";
import { observeCut } from "../lib/release/cut/view.ts";
import { parseForced, spellVersion } from "../lib/release/next/forced.ts";
import { branchFlags, forceVersion, openReleaseBranch } from "../lib/standalone/release-branch.ts";
import { fail } from "../lib/system/errors.ts";
import { warn } from "../lib/system/output/output.ts";
import { wrapped } from "../lib/system/output/wrap.ts";
import { paragraphs, shellWord } from "../lib/system/text.ts";
import { warnOfWhatHasNotArrived } from "../lib/targets/audit/not-arrived.ts";

const flags = {
  execute: flag.toggle("Carry out the plan; without this, nothing is changed"),
  forceVersion,
  force: flag.toggle("Move a floating tag even to a lower version"),
  ...branchFlags,
  dryRun: flag.toggle("Only show the plan, which is the default"),
};

const rules: Rules<typeof flags> = [{ flag: "execute", excludes: ["dryRun"] }];

const about = {
  summary: "Make a release: first its version PR, then its tag",
  details:
    "The first run opens a PR that sets the next versions and changelogs. Once that is merged, the second run tags them and makes the GitHub releases. The version follows from titles that start with `fix:` or `feat:`, and from labels such as `bug`. It creates no release branch.",
  examples: {
    "cut --branch 1.0": "Show the plan",
    "cut --branch 1.0 --execute": "Carry out the next step",
  },
  fails: "a version or file cannot be read, or the version is taken or too low",
  json: "`base`, `stage` (`nothing_to_release`, `propose`, `waiting` or `publish`), `url`, `executed`, `steps` and `packages`. A step has `description` and `action` (`push`, `open_pr`, `update_pr`, `tag`, `floating_tag` or `release`). A package has `name`, `baseline`, `bump`, `version`, `tag`, `notes`, and `section` or `url`. If the repo has one version, `baseline` to `notes` stand at the top too",
};

export default command(import.meta, { ...about, flags, rules }, async (options) => {
  const { execute } = options;
  using branch = await openReleaseBranch(options, { writes: execute });
  if (options.force && branch.settings.floating_tags.length === 0)
    fail("usage", "--force is for release.floating_tags, which is not set", {
      remedy: "--force-version sets the version.",
    });
  const view = await observeCut(branch);
  const forced = parseForced(view.packages, options.forceVersion);

  const { carryOut, summary, commit, ...plan } =
    (await planTags(view, options.force)) ?? (await planProposal(view, forced));
  const { stage, steps, packages } = plan;
  for (const [pkg, version] of stage === "publish" ? forced : []) {
    if (!packages.some((one) => one.name === pkg.name && one.version === version))
      warn(`what is merged comes first; run the command again for ${spellVersion(view.packages, pkg, version)}`);
  }
  await warnOfWhatHasNotArrived(view, options, commit);
  const executed = execute && steps.length > 0;
  const url = executed ? await carryOut?.() : plan.url;

  const [only] = view.packages.whole ? packages : [];
  const again = `Merge ${url}, then run \`releasy cut ${options.branch ? `--branch ${shellWord(view.base)} ` : ""}--execute\` again.`;
  const ending = {
    nothing_to_release: "",
    waiting: again,
    propose: again,
    publish: packages.map((one) => `Released: ${one.url}`).join("\n"),
  }[stage];
  const { baseline = plan.baseline, bump, version, tag, notes } = only ?? {};
  return {
    data: { base: view.base, ...plan, baseline, bump, version, tag, notes, url, executed },
    text: paragraphs(
      wrapped(summary),
      !execute && (only?.section ?? notes),
      steps.map(({ description }) => `${executed ? "done:" : "to do:"} ${description}`).join("\n"),
      steps.length && !execute ? "Nothing was changed; --execute carries this out." : wrapped(ending),
    ),
  };
});
