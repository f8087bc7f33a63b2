// A temporary folder that is deleted when its scope ends.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { invocation } from "./invocation.ts";

export function scratchDirectory(): { path: string } & Disposable {
  const path = mkdtempSync(join(invocation().env.TMPDIR || tmpdir(), "releasy-"));
  return { path, [Symbol.dispose]: () => rmSync(path, { recursive: true, force: true }) };
}
