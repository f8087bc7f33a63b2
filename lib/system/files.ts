// Reads text files in their own encoding, and writes files whole or not at all.
import * as fs from "node:fs";
import { basename, dirname, join } from "node:path";
import { type ErrorCode, fail, messageOf } from "./errors.ts";

/** With `bareCr`, the file's lines end in a carriage return alone, and those of `text` in a line feed. */
export type TextFile = { text: string; encoding: "utf-8" | "utf-16le" | "utf-16be"; bom: boolean; bareCr?: boolean };

/** Reads a text file as editors save them: UTF-8 or UTF-16, with or without a byte-order mark. */
export function readTextFile(path: string, code: ErrorCode, maxMegabytes: number): TextFile {
  let bytes: Buffer;
  try {
    const stats = fs.statSync(path);
    if (!stats.isFile()) throw new Error("it is not a regular file");
    if (stats.size > maxMegabytes * 2 ** 20) throw new Error(`it is larger than ${maxMegabytes} MiB`);
    bytes = fs.readFileSync(path);
  } catch (error) {
    return fail(code, `cannot read ${path}: ${messageOf(error)}`);
  }
  return decodeText(bytes, path, code);
}

/** `path` names the bytes in an error. */
export function decodeText(bytes: Buffer, path: string, code: ErrorCode): TextFile {
  const start = bytes.toString("hex", 0, 3);
  const encoding = /^(fffe|..00)/.test(start) ? "utf-16le" : /^(feff|00)/.test(start) ? "utf-16be" : "utf-8";
  const bom = /^(fffe|feff|efbbbf)/.test(start);
  const decoder = (fatal: boolean): TextDecoder => new TextDecoder(encoding as Bun.Encoding, { fatal });
  try {
    const text = decoder(true).decode(bytes);
    const bareCr = text.includes("\r") && !text.includes("\n");
    return { text: bareCr ? text.replaceAll("\r", "\n") : text, encoding, bom, bareCr };
  } catch {
    const line = decoder(false).decode(bytes).split("\ufffd")[0]?.split("\n").length;
    return fail(code, `${path}:${line}: this is not ${encoding.toUpperCase()} text`, {
      remedy: "Save the file as UTF-8.",
    });
  }
}

export function encodeText({ text, encoding, bom, bareCr }: TextFile): Buffer {
  const lines = bareCr ? text.replaceAll("\n", "\r") : text;
  const bytes = Buffer.from((bom ? "\ufeff" : "") + lines, encoding === "utf-8" ? "utf8" : "utf16le");
  return encoding === "utf-16be" ? bytes.swap16() : bytes;
}

/** After a crash or a full disk, the file is either all old or all new. Its mode stays, and so does a link to it. */
export function writeAtomically(path: string, content: string | Buffer): void {
  const existing = fs.existsSync(path) ? fs.statSync(path) : undefined;
  // A pipe or a device, as in `-o /dev/stdout`, is written to and must not be replaced.
  if (existing && !existing.isFile()) {
    fs.writeFileSync(path, content);
    return;
  }
  const target = existing ? fs.realpathSync(path) : path;
  const temporary = join(dirname(target), `.${basename(target)}.${process.pid}.tmp`);
  try {
    fs.mkdirSync(dirname(target), { recursive: true });
    withFile(temporary, "w", (file) => {
      if (existing) fs.fchmodSync(file, existing.mode);
      fs.writeFileSync(file, content);
      fs.fsyncSync(file);
    });
    fs.renameSync(temporary, target);
    withFile(dirname(target), "r", fs.fsyncSync);
  } catch (error) {
    if (fs.existsSync(temporary)) fs.rmSync(temporary);
    fail("file", `cannot write ${path}: ${messageOf(error)}`);
  }
}

function withFile(path: string, flags: string, use: (descriptor: number) => void): void {
  const descriptor = fs.openSync(path, flags);
  try {
    use(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
}

/** A folder that does not exist yet is made on demand, so its nearest ancestor decides. */
export function requireWritable(folder: string, remedy: string): void {
  let existing = folder;
  while (!fs.existsSync(existing)) existing = dirname(existing);
  try {
    fs.accessSync(`${existing}/`, fs.constants.W_OK | fs.constants.X_OK);
  } catch (error) {
    fail("file", `cannot write to ${folder}: ${messageOf(error)}`, { remedy });
  }
}
