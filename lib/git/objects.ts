// Reads and writes git objects in bulk.
import { mkdirSync } from "node:fs";
import { delimiter, join } from "node:path";
import { deflateSync } from "node:zlib";
import { scratchDirectory } from "../system/scratch.ts";
import { git, gitBytes, type Repo, type Sha } from "./repo.ts";

export type GitObject = { sha: Sha; type: string; content: Buffer };

/** Reads objects by any name that git knows (`<sha>`, `<tree>:<path>`), in one process. */
export async function readObjects(repo: Repo, names: (string | Buffer)[]): Promise<(GitObject | undefined)[]> {
  if (names.length === 0) return [];
  const requests = names.map((name) => Buffer.from(name));
  const input = Buffer.concat(requests.flatMap((request) => [request, Buffer.of(0)]));
  const output = await gitBytes(repo, { input })`cat-file --batch --buffer -z`;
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

/** The name that git gives an object with this content. */
export function objectName({ objectFormat }: Repo, type: "commit" | "tree", content: string): Sha {
  const header = `${type} ${Buffer.byteLength(content)}\0`;
  return new Bun.CryptoHasher(objectFormat).update(header).update(content).digest("hex");
}

/** Writes commits, given as git stores them, in one process. */
export async function storeCommits(repo: Repo, contents: string[]): Promise<Sha[]> {
  if (contents.length) await git(repo, { input: packOf(repo, contents) })`unpack-objects -q`;
  return contents.map((content) => objectName(repo, "commit", content));
}

/** The repo as it would be with these commits. They lie in one scratch file, which is quicker and leaves nothing behind. */
export async function withScratchCommits(repo: Repo, contents: string[]): Promise<Repo & Disposable> {
  using held = new DisposableStack();
  const { path } = held.use(scratchDirectory());
  mkdirSync(join(path, "pack"));
  await git(repo, { input: packOf(repo, contents) })`index-pack --stdin ${join(path, "pack/scratch.pack")}`;
  const alternates = [JSON.stringify(path), repo.env.GIT_ALTERNATE_OBJECT_DIRECTORIES].filter(Boolean).join(delimiter);
  const owned = held.move();
  const env = { ...repo.env, GIT_ALTERNATE_OBJECT_DIRECTORIES: alternates };
  return { ...repo, env, [Symbol.dispose]: () => owned.dispose() };
}

/** A pack as gitformat-pack(5) describes it: a header, each commit's type, size and deflated bytes, and a checksum. */
function packOf({ objectFormat }: Repo, contents: string[]): Buffer {
  const COMMIT = 1;
  const header = Buffer.from("PACK\0\0\0\x02\0\0\0\0");
  header.writeUInt32BE(contents.length, 8);
  const entries = contents.flatMap((content) => {
    const size = Buffer.byteLength(content);
    const groups = [(COMMIT << 4) | (size & 0xf)];
    for (let rest = size >> 4; rest > 0; rest >>= 7) groups.push(rest & 0x7f);
    const continued = groups.map((group, index) => (index < groups.length - 1 ? group | 0x80 : group));
    return [Buffer.from(continued), deflateSync(content)];
  });
  const body = Buffer.concat([header, ...entries]);
  return Buffer.concat([body, new Bun.CryptoHasher(objectFormat).update(body).digest()]);
}
