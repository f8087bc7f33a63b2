import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gitBytes, type Repo, type Sha } from "./repo.ts";

export type GitObject = { sha: Sha; type: string; content: Buffer };

/** Reads objects by any name that git knows (`<sha>`, `<tree>:<path>`), in one process. */
export async function readObjects(repo: Repo, names: (string | Buffer)[]): Promise<(GitObject | undefined)[]> {
  if (names.length === 0) return [];
  const requests = names.map((name) => Buffer.from(name));
  const input = Buffer.concat(requests.flatMap((request) => [request, Buffer.of(0)]));
  const output = await gitBytes(repo, ["cat-file", "--batch", "-z"], { input });
  let offset = 0;
  return requests.map((request) => {
    // The name of a missing object is echoed, and may itself hold a line feed.
    const echoed = output.subarray(offset, offset + request.length).equals(request);
    const lineEnd = output.indexOf("\n", offset + (echoed ? request.length : 0));
    const header = /^([0-9a-f]{40,64}) (\w+) (\d+)$/.exec(output.toString("latin1", offset, lineEnd));
    offset = lineEnd + 1;
    if (!header) return undefined;
    const [, sha = "", type = "", size] = header;
    const content = output.subarray(offset, offset + Number(size));
    offset += content.length + 1;
    return { sha, type, content };
  });
}

export function scratchDirectory(): { path: string } & Disposable {
  const path = mkdtempSync(join(tmpdir(), "releasy-"));
  return { path, [Symbol.dispose]: () => rmSync(path, { recursive: true, force: true }) };
}
