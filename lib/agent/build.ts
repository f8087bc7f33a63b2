// Runs the user's build command, and puts the files that the agent needs for it into the checkout.
import { existsSync, lstatSync, mkdirSync, readdirSync, rmdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Workspace } from "../project/workspace.ts";
import { progress } from "../system/output/output.ts";
import { mask } from "../system/secrets.ts";
import { shellWord, shorten } from "../system/text.ts";
import { AgentFailure } from "./failure.ts";
import { runConfined, wordsToConfineBuild } from "./sandbox/sandbox.ts";
import { openTranscript } from "./transcript.ts";

const FOLDER = ".releasy";
export const BUILD_SCRIPT = `${FOLDER}/build.sh`;
export const BUILD_LOG = `${FOLDER}/build.log`;

const DEFAULT_COMMAND = "cd build && ninja";
const LINE_LIMIT = 400;
const ERROR_LINES = 40;
const COMMAND_NOT_FOUND = 127;

/** `excerpt` is the first error lines and the tail; `log` is the path of the whole. */
export type RedBuild = { cause: string; excerpt: string; log: string; unstartable: boolean };

/** Empty if nothing is built. */
export function buildCommand({ config, repo }: Workspace): string {
  return config.ai_resolve.build_command?.trim() ?? (existsSync(join(repo.dir, "build")) ? DEFAULT_COMMAND : "");
}

/** Runs `command` itself, not the script, which the agent could have edited. Gives nothing if it passes. */
export async function runBuild(
  workspace: Workspace,
  command: string,
  label: string,
  onStart?: (pid: number) => void,
): Promise<RedBuild | undefined> {
  const { config, repo } = workspace;
  const { build_timeout_seconds, build_log_tail_lines } = config.ai_resolve;
  progress(`${label}: building`);
  const log = openTranscript(config, `${label}-build`, "log");
  log.add(`$ ${command}`);
  const errors: string[] = [];
  const tail: string[] = [];
  const onLine = (line: string): void => {
    log.add(line);
    tail.push(shorten(mask(line), LINE_LIMIT));
    const dropped = tail.length > build_log_tail_lines ? (tail.shift() ?? "") : "";
    if (errors.length < ERROR_LINES && /\b(error|failed)\b/i.test(dropped)) errors.push(dropped);
  };
  const job = { cwd: repo.dir, repo, timeoutSeconds: build_timeout_seconds, onStart, onLine };
  const { exitCode, timedOut } = await runConfined(workspace, shellLine(command), job);
  if (exitCode === 0 && !timedOut) return undefined;
  const cause = timedOut
    ? `the build timed out after ${build_timeout_seconds} s`
    : `the build failed with exit code ${exitCode}`;
  const excerpt = [...errors, ...(errors.length ? ["[…]"] : []), ...tail].join("\n");
  return { cause, excerpt, log: log.path, unstartable: exitCode === COMMAND_NOT_FOUND };
}

/** Puts the build script and `files` into `.releasy/`, hidden from git, until the result is disposed of. */
export function placeFiles(root: string, script: string, files: Record<string, string> = {}): Disposable {
  const folder = join(root, FOLDER);
  const isFolder = (): boolean | undefined => lstatSync(folder, { throwIfNoEntry: false })?.isDirectory();
  if (isFolder() === false) throw new AgentFailure("unavailable", `${folder} is a file or a link, not a folder`);
  mkdirSync(folder, { recursive: true });
  const ignore = lstatSync(join(folder, ".gitignore"), { throwIfNoEntry: false }) ? {} : { ".gitignore": "*\n" };
  const all = Object.entries({ ...ignore, "build.sh": script, "build.log": "", ...files });
  for (const [name, content] of all) {
    // The ported code could have a link in this place.
    rmSync(join(folder, name), { force: true, recursive: true });
    writeFileSync(join(folder, name), content, { flag: "wx" });
  }
  return {
    [Symbol.dispose]: () => {
      if (!isFolder()) return;
      for (const [name] of all) rmSync(join(folder, name), { force: true, recursive: true });
      if (readdirSync(folder).length === 0) rmdirSync(folder);
    },
  };
}

/** Its input is a socket, so bash would take itself for a remote shell and read ~/.bashrc, tokens and all. */
function shellLine(command: string): string[] {
  return ["bash", "--norc", "-euo", "pipefail", "-c", command];
}

/** What the agent builds with. */
export async function buildScript(workspace: Workspace, command: string): Promise<string> {
  const line = shellLine(command || "echo 'No build is configured.'").map(shellWord);
  const build = [...(await wordsToConfineBuild(workspace, workspace.repo)), ...line];
  return [
    "#!/usr/bin/env bash",
    "set -euo pipefail",
    'cd "$(dirname "$0")/.."',
    "# The git settings that bind the agent are not meant for the build.",
    "unset GIT_CONFIG_COUNT",
    `${build.join(" ")} 2>&1 | tee ${BUILD_LOG}\n`,
  ].join("\n");
}
