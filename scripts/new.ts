#!/usr/bin/env bun
import { existsSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { whySandboxCannotStart } from "../lib/agent/sandbox/sandbox.ts";
import { command } from "../lib/cli/command.ts";
import { dryRun, flag } from "../lib/cli/flags.ts";
import { parseRemote } from "../lib/github/address.ts";
import { expandPath } from "../lib/project/environment.ts";
import {
  configTemplate,
  freeName,
  labelFor,
  linkSchema,
  reserveName,
  seedFromClone,
  sessionTemplate,
} from "../lib/project/scaffold.ts";
import { branchName, projectName } from "../lib/project/schema/config.ts";
import type { FileKind } from "../lib/project/schema/json-schema.ts";
import { fail, required } from "../lib/system/errors.ts";
import { writeAtomically } from "../lib/system/files.ts";
import { invocation } from "../lib/system/invocation.ts";
import { note } from "../lib/system/output/output.ts";
import { shellWord } from "../lib/system/text.ts";

const flags = {
  name: flag.text(
    "<slug>",
    "Names the state, lock and session files (default: <repository>-<target-branch>; if that is taken, or outside a clone, it ends in six random hex digits)",
  ),
  targetBranch: flag.text("<branch>", "The branch that ports go onto"),
  project: flag.text("<id>", "Starts the title of each port PR (default: the name of origin's repository)"),
  label: flag.text("<label>", "The label of the PRs to port (default: port-<target-branch>)"),
  push: flag.toggle("Have `run` push and open PRs from the start"),
  out: flag.text("<path>", "Where to write the config (default: ./config.yaml)"),
  dryRun,
};

const about = {
  summary: "Start a project: write its config and session file",
  examples: {
    "new --target-branch stable --label port": 'Port the PRs labelled "port" to the branch stable',
  },
  fails: "the config or the session file exists already",
  json: "`name`, `config`, `session` and `dry_run`",
};

export default command(import.meta, { ...about, flags }, async (options) => {
  const { targetBranch, label, push } = options;
  const config = expandPath(options.out ?? options.config ?? "config.yaml");
  const clone = await seedFromClone();
  const repoName = parseRemote(clone.remote ?? "")?.name;
  const name = options.name ?? freeName(repoName, targetBranch, dirname(config));
  const badName = projectName.safeParse(name).error;
  if (badName) fail("usage", `--name ${badName.issues[0]?.message}`);
  if (targetBranch && !branchName.safeParse(targetBranch).success)
    fail("usage", `${targetBranch} is not a valid branch name`);

  const session = join(dirname(config), `${name}.session.yaml`);
  const taken = [config, session].find((path) => existsSync(path));
  if (taken)
    fail("refused", `${taken} exists already`, { remedy: "Choose another place with --out, or another --name." });

  // A config in a folder of the clone is there to be committed, so it must hold no path of this machine.
  const isShared = !!clone.workDir && dirname(config).startsWith(`${clone.workDir}/`);
  const sandbox = !(await whySandboxCannotStart());
  const seed = { ...clone, name, targetBranch, label, push, sandbox, project: options.project ?? repoName };
  if (!options.dryRun) {
    const link = (kind: FileKind): string => (isShared ? "" : linkSchema(kind));
    writeAtomically(session, link("session") + sessionTemplate(seed));
    writeAtomically(config, link("config") + configTemplate({ ...seed, workDir: isShared ? undefined : seed.workDir }));
    reserveName(name);
  }

  const blanks = Object.entries({ project: seed.project, "origin.remote": seed.remote, target_branch: targetBranch });
  const missing = blanks.flatMap(([key, value]) => (value ? [] : [key]));
  note(`${options.dryRun ? "Would write" : "Wrote"} ${config} and ${session}.`);
  if (missing.length) note(`Fill in ${missing.join(", ")} in the config.`);
  const from = isShared ? required(clone.workDir) : dirname(config);
  const goThere =
    (from === invocation().cwd ? "" : `cd ${shellWord(from)} && `) +
    (isShared ? `export RELEASY_CONFIG=${shellWord(relative(from, config))} && ` : "");
  note(`The session file selects merged PRs labelled ${labelFor(seed)}; edit it to port others.`);
  note(`Next: ${goThere}releasy doctor && releasy run --dry-run`);
  return { data: { name, config, session, dry_run: options.dryRun }, text: config };
});
