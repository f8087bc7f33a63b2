// releasy --bot-supervisor <bot's pid> <project> <program…>
//
// Stands between the bot and a script. A bot that is killed cannot stop its script, so this does; and it holds a
// lock until the script has ended, so that the job's next try cannot start beside it, on this host or another.
import { join } from "node:path";
import { stateDirectory, trustedVariables } from "../../lib/project/environment.ts";
import { sendSignal } from "../../lib/system/child/group.ts";
import { rethrowUnless } from "../../lib/system/errors.ts";
import { acquireLock } from "../../lib/system/lock.ts";
import { ignoreClosedPipes } from "../../lib/system/output/output.ts";
import { $ } from "../../lib/system/process.ts";

/** Longer than a script gives its own children, so that it can end them and save its state. */
const GRACE_MS = 15_000;

const [bot, project, ...argv] = process.argv.slice(3);
let script: number | undefined;
let stopping = false;

const signalScript = (signal: NodeJS.Signals): boolean => sendSignal(script && -script, signal);

function stop(): void {
  if (stopping) return;
  stopping = true;
  signalScript("SIGTERM");
  setTimeout(signalScript, GRACE_MS, "SIGKILL").unref();
}

ignoreClosedPipes();
for (const signal of ["SIGTERM", "SIGINT", "SIGHUP"]) process.on(signal, stop);
setInterval(() => String(process.ppid) === bot || stop(), 250).unref();

try {
  using _lock = acquireLock(join(stateDirectory(), `${project}.bot-job`), `the project ${project}`);
  const { exitCode } = await $({
    env: trustedVariables(),
    reap: true,
    onOutput: (chunk, stream) => process[stream].write(chunk),
    onStart: (pid) => {
      script = pid;
      if (stopping) signalScript("SIGTERM");
    },
  })`${argv}`;
  process.exitCode = exitCode;
} catch (error) {
  const { code, message, remedy } = rethrowUnless(error, "locked");
  console.log(JSON.stringify({ ok: false, error: { code, message, remedy } }));
  process.exitCode = 1;
}
