#!/usr/bin/env bun
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { command } from "../lib/cli/command.ts";
import { dryRun, flag } from "../lib/cli/flags.ts";
import { parseRemote } from "../lib/github/address.ts";
import { expandPath } from "../lib/project/environment.ts";
import { configTemplate, labelFor, linkSchema, seedFromClone, sessionTemplate } from "../lib/project/scaffold.ts";
import { branchName, projectName } from "../lib/project/schema/config.ts";
import { fail } from "../lib/system/errors.ts";
import { writeAtomically } from "../lib/system/files.ts";
import { invocation } from "../lib/system/invocation.ts";
import { note } from "../lib/system/output.ts";
import { shellWord } from "../lib/system/text.ts";

const flags = {
  name: flag.text("<slug>", "Names the state, lock and session files (default: <target-branch>-<6 hex digits>)"),
  targetBranch: flag.text("<branch>", "The branch that ports go onto"),
  project: flag.text("<id>", "Starts the title of each port PR (default: the name of origin's repository)"),
  out: flag.text("<path>", "Where to write the config (default: ./config.yaml)"),
  dryRun,
};

const summary = "Write the config and session file of a new project";

export default command(import.meta, { summary, flags }, async (options) => {
  const { targetBranch } = options;
  const suffix = crypto.getRandomValues(new Uint8Array(3)).toHex();
  const name = options.name ?? `${(targetBranch ?? "releasy").replace(/[^\w.-]+/g, "-").slice(0, 57)}-${suffix}`;
  const badName = projectName.safeParse(name).error;
  if (badName) fail("usage", `--name ${badName.issues[0]?.message}`);
  if (targetBranch && !branchName.safeParse(targetBranch).success)
    fail("usage", `${targetBranch} is not a valid branch name`);

  const config = expandPath(options.out ?? options.config ?? "config.yaml");
  const session = join(dirname(config), `${name}.session.yaml`);
  const taken = [config, session].find((path) => existsSync(path));
  if (taken)
    fail("refused", `${taken} exists already`, { remedy: "Choose another place with --out, or another --name." });

  const clone = await seedFromClone();
  const seed = { ...clone, name, targetBranch, project: options.project ?? parseRemote(clone.remote ?? "")?.name };
  if (!options.dryRun) {
    writeAtomically(session, linkSchema("session") + sessionTemplate(seed));
    writeAtomically(config, linkSchema("config") + configTemplate(seed));
  }

  const blanks = Object.entries({ project: seed.project, "origin.remote": seed.remote, target_branch: targetBranch });
  const missing = blanks.flatMap(([key, value]) => (value ? [] : [key]));
  note(`${options.dryRun ? "Would write" : "Wrote"} ${config} and ${session}.`);
  if (missing.length) note(`Fill in ${missing.join(", ")} in the config.`);
  const goThere = dirname(config) === invocation().cwd ? "" : `cd ${shellWord(dirname(config))} && `;
  note(`The session file selects merged PRs labelled ${labelFor(seed)}; edit it to port others.`);
  note(`Next: ${goThere}releasy doctor && releasy run --dry-run`);
  return { data: { name, config, session, dry_run: options.dryRun }, text: config };
});
