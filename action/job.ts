// What the Action does in a job: a clone of its own, the commands that wait for an answer, then the command of `args`.
import type { RunScript } from "../bot/jobs/runner.ts";
import { type ScriptResult, scriptResult } from "../bot/slash/wording.ts";
import { main } from "../lib/cli/main.ts";
import { commandNameIn } from "../lib/cli/parse.ts";
import { openRepo } from "../lib/git/open.ts";
import { rehearsePush } from "../lib/git/remote/probe.ts";
import type { Repo } from "../lib/git/repo.ts";
import { askForName } from "../lib/github/access.ts";
import { type RepoAddress, sameRemote } from "../lib/github/address.ts";
import type { GitHub } from "../lib/github/client/client.ts";
import { pullsThatMerged } from "../lib/github/commits/merged-by.ts";
import { connect, requireOrigin } from "../lib/project/connection.ts";
import { environment, gitIn } from "../lib/project/environment.ts";
import { fail, rethrowUnless } from "../lib/system/errors.ts";
import { stopIfInterrupted } from "../lib/system/interrupt.ts";
import { invocation } from "../lib/system/invocation.ts";
import { progress, warn, warnOnFailure } from "../lib/system/output/output.ts";
import { scratchDirectory } from "../lib/system/scratch.ts";
import { answerCommands } from "./commands.ts";
import type { ActionSettings } from "./settings.ts";

/** About half a minute in all. A commit that was pushed directly never gets a PR. */
const WAITS_IN_SECONDS = [2, 4, 8, 16];

/** These need no config, and are given the Action's clone. */
const WITHOUT_PROJECT = ["port", "backport", "audit", "check"];

/** `result` is that of `args`, and is absent if the run cannot write. `answers` are those of slash commands. */
export type JobEnding = { result?: ScriptResult; answers: ScriptResult[]; exitCode: number };

export async function runActionJob(settings: ActionSettings): Promise<JobEnding> {
  const { remote, args, pushed, fromFork, foresees, workspace } = settings;
  const name = commandNameIn(args) ?? "";
  if (name === "action" || name === "bot") fail("usage", `the Action cannot run \`${name}\``);
  const writes = (name === "port" || name === "backport") && !args.includes("--dry-run");
  if (writes && fromFork) return { answers: [], exitCode: 0 };

  using scratch = scratchDirectory();
  const connection = connect(remote, false);
  const { github, gitCredentials: credentials } = connection;
  const origin = requireOrigin(connection);
  await askForName(github, origin);
  const hasConfig =
    !WITHOUT_PROJECT.includes(name) &&
    (args.some((word) => word.startsWith("--config")) || !!environment().RELEASY_CONFIG);
  // It has no files, so nothing in it can pass for a config. A project's config comes from the workflow's own checkout.
  const clone = hasConfig
    ? undefined
    : await openRepo({
        ...gitIn(scratch.path),
        credentials,
        origin: { name: "origin", url: remote },
        readOnly: false,
        withoutFiles: true,
        sameRepo: sameRemote,
      });
  if (writes && clone && !(await mayPush(clone))) return { answers: [], exitCode: 0 };

  let exitCode = 0;
  const run: RunScript = async (words) => {
    let document: object = { ok: true };
    const env = { ...invocation().env, ...(clone && { RELEASY_CONFIG: undefined }) };
    const cwd = clone?.dir ?? workspace ?? invocation().cwd;
    // One stream, so that the runner reads each line between the two that stop and resume its commands.
    exitCode = await main(
      {
        ...invocation(),
        env,
        cwd,
        stderr: invocation().stdout,
        onResult: (result) => {
          document = result;
        },
      },
      words,
    );
    stopIfInterrupted();
    return scriptResult.safeParse(document).data ?? { ok: exitCode === 0, warnings: [] };
  };

  const doesAll = writes && args.includes("--all");
  if (doesAll && pushed) await waitForLink(github, origin, pushed);
  const answers =
    (doesAll && (await warnOnFailure("read the recent comments", () => answerCommands(github, origin, run)))) || [];
  const result = await run(name === "audit" ? [...args, "--markdown"] : args);
  const ending = { result, answers, exitCode };
  if (doesAll && foresees && !args.includes("--no-labels")) {
    // Every open PR that lacks its forecast: the run for a fork's cannot write, and that for another may have been dropped.
    const { error } = await run(["check", "--all", "--post"]);
    if (error) warn(`could not check the open PRs: ${error.message}`);
  }
  return ending;
}

function mayPush(repo: Repo): Promise<boolean> {
  return rehearsePush(repo, repo.remote).then(
    () => true,
    (error: unknown) => {
      if (
        /error: 403|Permission to \S+ denied|Write access to repository not granted/.test(
          rethrowUnless(error, "git").message,
        )
      )
        return false;
      throw error;
    },
  );
}

/** GitHub starts the run for a push before it knows the PR as merged. */
async function waitForLink(github: GitHub, origin: RepoAddress, commit: string): Promise<void> {
  for (const seconds of WAITS_IN_SECONDS) {
    if ((await pullsThatMerged(github, origin, [commit]))[0]) return;
    progress(`Waiting for GitHub to link ${commit.slice(0, 12)} to its PR`);
    await github.wait(seconds);
  }
}
