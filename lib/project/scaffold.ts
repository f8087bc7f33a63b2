// The files that `new` writes.
import { randomBytes } from "node:crypto";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { describeClone } from "../git/open.ts";
import { rethrowUnless } from "../system/errors.ts";
import { writeAtomically } from "../system/files.ts";
import { invocation } from "../system/invocation.ts";
import { warn } from "../system/output/output.ts";
import { gitIn, stateDirectory } from "./environment.ts";
import { type FileKind, jsonSchema } from "./schema/json-schema.ts";
import { statePath } from "./state/state.ts";
import { toYaml } from "./yaml/file.ts";

export type Seed = {
  name: string;
  project?: string;
  targetBranch?: string;
  label?: string;
  push?: boolean;
  remote?: string;
  remoteName?: string;
  workDir?: string;
  /** Whether bubblewrap starts on this machine. */
  sandbox?: boolean;
};

/** What the clone around the current directory says of a new project; nothing outside one. */
export async function seedFromClone(): Promise<Pick<Seed, "remote" | "remoteName" | "workDir">> {
  const clone = await describeClone(gitIn(invocation().cwd));
  const remote = clone?.remotes.find(({ name }) => name === "origin") ?? clone?.remotes[0];
  // A token in the URL must not be copied into a file that people share.
  return { workDir: clone?.root, remoteName: remote?.name, remote: remote?.url.replace(/^(https?:\/\/)[^/@]*@/, "$1") };
}

/**
 * `widget-stable` for the first project on the repo widget and the branch stable. If that name is taken, or the repo is
 * not known, the name ends in six random hex digits: two projects with one name would share a state file.
 */
export function freeName(repo: string | undefined, branch: string | undefined, dir: string): string {
  const words = [repo, branch].filter(Boolean).join("-") || "releasy";
  const plain = words.replace(/[^\w.-]+/g, "-").slice(0, 57);
  const isTaken = [reservationOf(plain), statePath(plain), join(dir, `${plain}.session.yaml`)].some(existsSync);
  return repo && !isTaken ? plain : `${plain}-${randomBytes(3).toString("hex")}`;
}

/** Tells the next `new` that the name is taken, as a project has no state file before its first run. */
export function reserveName(name: string): void {
  try {
    writeAtomically(reservationOf(name), "");
  } catch (error) {
    warn(rethrowUnless(error, "file").message);
  }
}

function reservationOf(name: string): string {
  return join(stateDirectory(), "names", `${name}.reserved`);
}

/** Stores a file's JSON Schema, and gives the comment that tells editors of it. The project works without. */
export function linkSchema(kind: FileKind): string {
  const path = join(stateDirectory(), "schemas", `${kind}.json`);
  try {
    writeAtomically(path, `${JSON.stringify(jsonSchema(kind), null, 2)}\n`);
    return `# yaml-language-server: $schema=${pathToFileURL(path)}\n\n`;
  } catch (error) {
    warn(rethrowUnless(error, "file").message);
    return "";
  }
}

export function configTemplate({
  name,
  project,
  targetBranch,
  remote,
  remoteName = "origin",
  workDir,
  push = false,
  sandbox = false,
}: Seed): string {
  const line = (key: string, value: string | undefined): string =>
    value ? toYaml({ [key]: value }).trimEnd() : `${key}:`;
  return `# Names the state, lock and session files.
${line("name", name)}
# Starts the title of each port PR.
${line("project", project)}

origin:
  # The only repository that RelEasy writes to.
  ${line("remote", remote)}
  ${line("remote_name", remoteName)}

# The branch that ports go onto. It must exist on origin, and is never pushed to.
${line("target_branch", targetBranch)}
# A clone of origin, or a folder to clone it into. Your files and HEAD there are left alone.
${line("work_dir", workDir)}

# Until this is true, ports stay on local branches and no PR is opened.
push: ${push}

pr_policy:
  # What to do when a port branch exists: skip, recreate or append.
  if_exists: skip

ai_resolve:
  # Lets an agent resolve conflicts: the claude CLI, unless ai_backend names another.
  enabled: false

sandbox:
  # Keeps the agent and the build away from your other files. It needs bubblewrap${sandbox ? "" : ", which did not start on this machine"}.
  enabled: ${sandbox}
`;
}

/** The label that a new session selects by. */
export function labelFor({ targetBranch, label }: Seed): string {
  return label ?? (targetBranch ? `port-${targetBranch}` : "port");
}

export function sessionTemplate(seed: Seed): string {
  return `# Which changes belong on the branch.
pr_sources:
  # PRs that have all of an entry's labels; without merged_only, open ones too.
  by_labels:
    - labels: [${JSON.stringify(labelFor(seed))}]
      merged_only: true

  # Single PRs, of any repository: releasy pr add <url>
  include_prs:

  # PRs that share one branch and one PR, such as
  #   - id: cache
  #     prs: [https://github.com/acme/widget/pull/12, https://github.com/acme/widget/pull/15]
  groups:

# Branches of origin to port as a whole: releasy feature add
features:
`;
}
