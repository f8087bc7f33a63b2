import { unlessInterrupted } from "./interrupt.ts";
import { printError } from "./output.ts";

/** Asks on stderr and reads a line from stdin. Anything but a yes is a no, and so is no input at all. */
export async function confirm(question: string): Promise<boolean> {
  printError(`${question} [y/N]`);
  const { value } = await unlessInterrupted(console[Symbol.asyncIterator]().next());
  return /^y(es)?$/i.test(String(value ?? "").trim());
}
