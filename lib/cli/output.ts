import { appendFileSync, mkdirSync } from "node:fs";
import { dirname } from "node:path";
import { stripVTControlCharacters } from "node:util";
import picocolors from "picocolors";
import { mask } from "./secrets.ts";
import { oneLine, printable } from "./text.ts";

/** Always paints; the colours are taken out again where the stream should not have them. */
export const paint = picocolors.createColors(true);

type Settings = { quiet: boolean; verbose: boolean; color: boolean };

let settings: Settings = { quiet: false, verbose: false, color: false };
let logFile: string | undefined;
let progressShown = false;

/** What the command warned of, for its JSON document. */
export const warnings: string[] = [];

export function configureOutput(chosen: Settings): void {
  settings = { ...chosen, color: chosen.color && picocolors.isColorSupported };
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
  logFile = path;
  // The config that names the log was read, and warned of, before this.
  for (const text of warnings) appendToLog(mask(`warning: ${printable(text)}`));
}

export function printResult(text: string): void {
  if (text) emit(process.stdout, text);
}

export function printError(text: string): void {
  emit(process.stderr, text);
}

/** What is going on now: one line that is redrawn on a terminal, plain lines elsewhere. */
export function progress(text: string): void {
  if (settings.quiet) return;
  if (!process.stderr.isTTY || settings.verbose) {
    emit(process.stderr, text);
    return;
  }
  const line = mask(oneLine(text));
  process.stderr.write(`\r\x1b[K${line.slice(0, (process.stderr.columns || 80) - 1)}`);
  progressShown = true;
  appendToLog(line);
}

/** A remark that stays on the screen. */
export function note(text: string): void {
  if (!settings.quiet) emit(process.stderr, text);
}

export function warn(text: string): void {
  if (warnings.includes(text)) return;
  warnings.push(text);
  emit(process.stderr, `${paint.yellow("warning:")} ${printable(text)}`);
}

export function debug(text: string): void {
  if (settings.verbose) emit(process.stderr, paint.dim(text));
}

export function clearProgress(): void {
  if (progressShown) process.stderr.write("\r\x1b[K");
  progressShown = false;
}

// biome-ignore lint/suspicious/noControlCharactersInRegex: these are the codes that `paint` writes
const OUR_COLOURS = /(\x1b\[(?:[12]|22|3[1-69])m)/;

function emit(stream: NodeJS.WriteStream, text: string): void {
  clearProgress();
  const parts = mask(text).split(OUR_COLOURS);
  const coloured = parts.map((part, index) => (index % 2 ? part : printable(part))).join("");
  const plain = stripVTControlCharacters(coloured);
  if (stream.writable) stream.write(`${settings.color && stream.isTTY ? coloured : plain}\n`);
  appendToLog(plain);
}

function appendToLog(line: string): void {
  if (!logFile) return;
  try {
    appendFileSync(logFile, `${line}\n`);
  } catch (error) {
    logFile = undefined;
    warn(`cannot write the log file: ${error}`);
  }
}
