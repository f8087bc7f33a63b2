// Locks a file for as long as this process lives.
import { dlopen } from "bun:ffi";
import * as fs from "node:fs";
import { hostname } from "node:os";
import { dirname } from "node:path";
import { fail } from "./errors.ts";
import { mask } from "./secrets.ts";
import { oneLine } from "./text.ts";

const EXCLUSIVE_WITHOUT_WAITING = 2 | 4;
const C_LIBRARIES = ["libc.so.6", "libSystem.B.dylib", "libc.so"];

/**
 * Takes a real flock, which the Python tool honours too and which the kernel drops when its holder dies.
 * `what` names the locked thing in the refusal.
 */
export function acquireLock(path: string, what: string): Disposable {
  fs.mkdirSync(dirname(path), { recursive: true });
  for (;;) {
    const descriptor = fs.openSync(path, "a+");
    if (flock(descriptor, EXCLUSIVE_WITHOUT_WAITING) !== 0) {
      const holder = fs.readFileSync(descriptor, "utf8").trim();
      fs.closeSync(descriptor);
      fail("locked", `${what} is in use by another command; its lock is ${path}\n${holder}`.trim());
    }
    // The last holder may have deleted the file between our open and our flock.
    if (!isFileAt(path, descriptor)) {
      fs.closeSync(descriptor);
      continue;
    }
    const command = oneLine(mask(process.argv.slice(1).join(" ")));
    fs.ftruncateSync(descriptor);
    const started = new Date().toISOString();
    fs.writeSync(descriptor, `pid=${process.pid}\nhost=${hostname()}\ncommand=${command}\nstarted=${started}\n`);
    return {
      [Symbol.dispose]: () => {
        if (isFileAt(path, descriptor)) fs.rmSync(path, { force: true });
        fs.closeSync(descriptor);
      },
    };
  }
}

function isFileAt(path: string, descriptor: number): boolean {
  return fs.statSync(path, { throwIfNoEntry: false })?.ino === fs.fstatSync(descriptor).ino;
}

function flock(descriptor: number, operation: number): number {
  for (const library of C_LIBRARIES) {
    try {
      return dlopen(library, { flock: { args: ["i32", "i32"], returns: "i32" } }).symbols.flock(descriptor, operation);
    } catch {
      // This system calls its C library something else.
    }
  }
  return fail("file", "this system has no flock", { remedy: "RelEasy runs on Linux, macOS and WSL." });
}
