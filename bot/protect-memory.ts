// Jobs run as the bot's user. This keeps Linux from letting them read its variables and memory, and so the App's key.
import { dlopen } from "bun:ffi";
import { logFailure } from "./log.ts";

const PR_SET_DUMPABLE = 4;

export function protectMemory(): void {
  if (process.platform !== "linux") return;
  try {
    const { prctl } = dlopen("libc.so.6", { prctl: { args: ["i32", "u64"], returns: "i32" } }).symbols;
    if (prctl(PR_SET_DUMPABLE, 0) !== 0) throw new Error("prctl refused");
  } catch (error) {
    logFailure("hiding the bot's memory from its jobs", error);
  }
}
