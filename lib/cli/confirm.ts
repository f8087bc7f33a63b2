// Asks on stderr and reads a line from stdin. Anything but a yes is a no, and so is no input at all.
import { createInterface } from "node:readline";
import { unlessInterrupted } from "../system/interrupt.ts";
import { invocation } from "../system/invocation.ts";
import { printError } from "../system/output/output.ts";

export async function confirm(question: string): Promise<boolean> {
  printError(`${question} [y/N]`);
  const lines = createInterface({ input: invocation().stdin() });
  const { value } = await unlessInterrupted(lines[Symbol.asyncIterator]().next());
  return /^y(es)?$/i.test(String(value ?? "").trim());
}
