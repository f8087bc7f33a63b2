// Starts a job's scripts, and hands them GitHub tokens.
import { randomBytes, timingSafeEqual } from "node:crypto";
import { once } from "node:events";
import { type AddressInfo, createServer, type Server } from "node:net";
import type { Token } from "../../lib/github/client/token.ts";
import { stateDirectory } from "../../lib/project/environment.ts";
import { sendSignal } from "../../lib/system/child/group.ts";
import { fail } from "../../lib/system/errors.ts";
import { RELEASY } from "../../lib/system/installation.ts";
import type { Variables } from "../../lib/system/invocation.ts";
import { $ } from "../../lib/system/process.ts";
import { shellWord } from "../../lib/system/text.ts";
import { log, logFailure } from "../log.ts";
import { nap, Requeue } from "../queue.ts";
import { jobVariables } from "../settings.ts";
import { type ScriptResult, scriptResult } from "../slash/wording.ts";

export type RunScript = (args: string[]) => Promise<ScriptResult>;

/** Where a job's scripts run, and the flags that each is given. `name` starts their lines in the log. */
export type Place = { name: string; cwd: string; flags: string[] };

type RunningJob = {
  seconds: number;
  signal: AbortSignal;
  draining: AbortSignal;
  token: Token;
  tell: (news: string) => void;
};

const LONGEST_LOCK_POLL_MS = 10_000;

/** Runs a job's scripts as child processes, within one time limit, waiting while the project is locked. */
export async function openRunner(place: Place, job: RunningJob): Promise<AsyncDisposable & { run: RunScript }> {
  const overdue = AbortSignal.timeout(job.seconds * 1000);
  const stop = AbortSignal.any([job.signal, overdue]);
  const pass = randomBytes(32).toString("hex");
  let given: Promise<string | undefined> | undefined;
  const tokens = await serveTokens(pass, () => {
    // A script asks again only when its token is refused or old.
    if (given === job.token.get()) job.token.forget();
    given = job.token.get();
    return given;
  });
  const env = {
    ...jobVariables(),
    RELEASY_CONFIG: undefined,
    RELEASY_STATE_DIR: stateDirectory(),
    RELEASY_GITHUB_TOKEN_COMMAND: `${shellWord(RELEASY)} --bot-token`,
    RELEASY_BOT_TOKEN_PORT: String((tokens.address() as AddressInfo).port),
    RELEASY_BOT_PASS: pass,
  };

  const run: RunScript = async (args) => {
    for (let waits = 0; ; waits++) {
      given = undefined;
      const result = stop.aborted ? undefined : await runOnce(place, args, env, stop);
      const locked = result?.error?.code === "locked";
      if (result && !locked && result.error?.code !== "interrupted") return result;
      if (overdue.aborted) {
        fail("interrupted", `the job was stopped at its time limit of ${job.seconds} s`, {
          remedy: "Write the command again; it carries on where it stopped.",
        });
      }
      // A service manager may signal the script along with the bot.
      if (stop.aborted || job.draining.aborted) throw new Requeue("it was stopped before its end");
      if (!locked) {
        return (
          result ?? fail("internal", `releasy ${args[0]} ended without a result`, { remedy: "See the bot's log." })
        );
      }
      if (waits === 0) job.tell("another command holds the project; this one runs as soon as that ends.");
      await nap(Math.min(500 * 2 ** waits, LONGEST_LOCK_POLL_MS), AbortSignal.any([stop, job.draining]));
      if (job.draining.aborted) throw new Requeue("it was still waiting for the project's lock");
    }
  };
  return { run, [Symbol.asyncDispose]: async () => void tokens.close() };
}

async function runOnce(
  place: Place,
  args: string[],
  env: Variables,
  stop: AbortSignal,
): Promise<ScriptResult | undefined> {
  const supervisor = [RELEASY, "--bot-supervisor", String(process.pid), place.name];
  const script = [RELEASY, "--json", ...args, ...place.flags];
  const stdout: Buffer[] = [];
  using listening = new DisposableStack();
  await $({
    cwd: place.cwd,
    env,
    onStart: (pid) => {
      const end = (): boolean => sendSignal(pid, "SIGTERM");
      if (stop.aborted) end();
      stop.addEventListener("abort", end);
      listening.defer(() => stop.removeEventListener("abort", end));
    },
    onOutput: (chunk, stream) => {
      if (stream === "stdout") stdout.push(chunk);
      else for (const line of chunk.toString().split("\n").filter(Boolean)) log(`${place.name}> ${line}`);
    },
  })`${supervisor} ${script}`;
  try {
    return scriptResult.parse(JSON.parse(Buffer.concat(stdout).toString()));
  } catch (error) {
    if (!stop.aborted) logFailure(`the output of releasy ${args[0]}`, error);
    return undefined;
  }
}

/** Gives a token to whoever shows the job's pass, for as long as the job runs. The agent is not told the pass. */
async function serveTokens(pass: string, getToken: () => Promise<string | undefined>): Promise<Server> {
  const server = createServer((socket) => {
    socket.on("error", () => {}).setTimeout(60_000, () => socket.destroy());
    socket.once("data", async (shown: Buffer) => {
      if (shown.length !== pass.length || !timingSafeEqual(shown, Buffer.from(pass))) return void socket.destroy();
      const answer = await getToken().then(
        (token) => ({ token }),
        (error: Error) => ({ error: error.message }),
      );
      socket.end(JSON.stringify(answer));
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return server;
}
