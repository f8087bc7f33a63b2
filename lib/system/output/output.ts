// All that a command prints: results, progress and warnings.
import { appendFileSync, mkdirSync } from "node:fs";
import { dirname } from "node:path";
import picocolors from "picocolors";
import { type ErrorCode, rethrowUnless } from "../errors.ts";
import { invocation, type OutputStream, perInvocation } from "../invocation.ts";
import { mask } from "../secrets.ts";
import { oneLine, printable } from "../text.ts";
import { LINK } from "./links.ts";
import { wrapped } from "./wrap.ts";

/** Always paints; the colours are taken out again where the stream should not have them. */
export const paint = picocolors.createColors(true);

type Settings = { quiet: boolean; verbose: boolean; color: boolean };

type Output = Settings & { logFile?: string; progressShown?: boolean; writes: Map<OutputStream, Promise<unknown>> };

const output = perInvocation((): Output => ({ quiet: false, verbose: false, color: false, writes: new Map() }));

/** What the command warned of, for its JSON document. */
export const warnings = perInvocation((): string[] => []);

export function configureOutput({ quiet, verbose, color }: Settings): void {
  Object.assign(output(), { quiet, verbose, color: color && picocolors.isColorSupported });
}

/** A pipe holds 64 KiB, and `process.exit` drops whatever its reader has not taken yet. */
export async function exitWhenWritten(exitCode: number): Promise<never> {
  await Promise.all(output().writes.values());
  process.exit(exitCode);
}

export function ignoreClosedPipes(): void {
  for (const stream of [process.stdout, process.stderr]) {
    stream.on("error", (error: NodeJS.ErrnoException) => {
      if (error.code !== "EPIPE") throw error;
    });
  }
}

export function copyOutputTo(path: string): void {
  const rule = "=".repeat(60);
  mkdirSync(dirname(path), { recursive: true });
  appendFileSync(path, `${rule}\nreleasy session start ${new Date().toISOString()}\n${rule}\n`);
  output().logFile = path;
  // The config that names the log was read, and warned of, before this.
  for (const text of warnings()) appendToLog(mask(`warning: ${printable(text)}`));
}

export function printResult(text: string): void {
  if (text) emit("stdout", text);
}

export function printError(text: string): void {
  emit("stderr", text);
}

/** What is going on now: one line that is redrawn on a terminal, plain lines elsewhere. */
export function progress(text: string): void {
  const { stderr } = invocation();
  if (output().quiet) return;
  if (!stderr.isTTY || output().verbose) {
    emit("stderr", text);
    return;
  }
  const line = mask(oneLine(text));
  write(stderr, `\r\x1b[K${line.slice(0, (stderr.columns || 80) - 1)}`);
  output().progressShown = true;
  appendToLog(line);
}

/** A remark that stays on the screen. */
export function note(text: string): void {
  if (!output().quiet) emit("stderr", text);
}

export function warn(text: string): void {
  if (warnings().includes(text)) return;
  warnings().push(text);
  emit("stderr", wrapped(`${paint.yellow("warning:")} ${printable(text)}`, "stderr"));
}

export function debug(text: string): void {
  if (output().verbose) emit("stderr", paint.dim(text));
}

export function clearProgress(): void {
  if (output().progressShown) write(invocation().stderr, "\r\x1b[K");
  output().progressShown = false;
}

/** What `paint` and `link` write. */
const OUR_CODES = new RegExp(String.raw`(\x1b\[(?:[12]|22|3[1-69])m|${LINK})`);

function emit(name: "stdout" | "stderr", text: string): void {
  const stream = invocation()[name];
  clearProgress();
  const parts = mask(text).split(OUR_CODES);
  const coloured = parts.map((part, index) => (index % 2 ? part : printable(part))).join("");
  const plain = Bun.stripANSI(coloured);
  write(stream, `${output().color && stream.isTTY ? coloured : plain}\n`);
  appendToLog(plain);
}

/** A stream finishes its writes in order, so the last one stands for all. */
function write(stream: OutputStream, text: string): void {
  if (stream.writable) output().writes.set(stream, new Promise((done) => stream.write(text, done)));
}

function appendToLog(line: string): void {
  const { logFile } = output();
  if (!logFile) return;
  try {
    appendFileSync(logFile, `${line}\n`);
  } catch (error) {
    output().logFile = undefined;
    warn(`cannot write the log file: ${error}`);
  }
}

/** For an extra whose failure must not cost the work: GitHub's refusal, or an error of a kind in `also`, is a warning. */
export function warnOnFailure<T>(
  what: string,
  attempt: () => Promise<T>,
  ...also: ErrorCode[]
): Promise<T | undefined> {
  return attempt().catch((error) => void warn(`could not ${what}: ${rethrowUnless(error, "github", ...also).message}`));
}
