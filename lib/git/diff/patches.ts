// Reads what changed between two commits or trees, file by file and line by line.
import { askOnce } from "../../system/batch.ts";
import { required } from "../../system/errors.ts";
import { perInvocation } from "../../system/invocation.ts";
import { CORES, inParts } from "../../system/lists.ts";
import { sharedDistinct } from "../../system/side-by-side.ts";
import { type Entry, fetchMissing, isBlob } from "../blobs.ts";
import { gitBytes, type Repo, type Sha } from "../repo.ts";

/** Both ends are commits, or both are trees. */
export type Span = { from: Sha; to: Sha };

/** Lines that follow one another. `oldStart` and `start` count from 0, in the file before and after. */
export type Edit = { oldStart: number; start: number; removed: string[]; added: string[] };

/** `old` is absent for a new file, and `new` for a deleted one. A binary file has one edit, with its blobs as lines. */
export type FilePatch = { oldPath: string; path: string; old?: Entry; new?: Entry; edits: Edit[] };

const FEWEST_SPANS_A_PROCESS = 100;

const patchesRead = perInvocation(() => new Map<string, FilePatch[]>());

/** One process a core serves all spans. */
export function patchesOf(repo: Repo, spans: Span[], ends: "commits" | "trees" = "commits"): Promise<FilePatch[][]> {
  const key = ({ from, to }: Span): string => `${from} ${to}`;
  const run = (all: Span[]): Promise<FilePatch[][]> =>
    inParts(all, Math.max(FEWEST_SPANS_A_PROCESS, Math.ceil(all.length / CORES)), (part) =>
      diffSpans(repo, part, ends),
    );
  return askOnce(patchesRead(), spans, key, (open) =>
    sharedDistinct(open, key, { name: `patches of ${ends} ${repo.dir}`, run }),
  );
}

async function diffSpans(repo: Repo, spans: Span[], ends: "commits" | "trees"): Promise<FilePatch[][]> {
  const input = spans.map(({ from, to }) => (ends === "trees" ? `${from} ${to}\n` : `${to} ${from}\n`)).join("");
  const diff = async (...flags: string[]): Promise<FilePatch[][]> => {
    const run = gitBytes(repo, { input, env: { GIT_DIFF_OPTS: undefined } });
    return parse((await run`diff-tree --stdin -r --raw --always --ignore-submodules=none ${flags}`).toString());
  };
  if (repo.partial) {
    const entries = (await diff("--no-renames")).flat().flatMap((file) => [file.old, file.new]);
    await fetchMissing(
      repo,
      entries.filter(isBlob).map(({ sha }) => sha),
    );
  }
  return diff("-p", "-U0", "-M");
}

/** For each span, git prints its name, a raw line for each file, and then the files' patches in the same order. */
function parse(output: string): FilePatch[][] {
  const patches: FilePatch[][] = [];
  let [awaited, next]: [FilePatch[], number] = [[], 0];
  let file: FilePatch | undefined;
  let edit: Edit | undefined;
  for (const line of output.split("\n")) {
    if (edit && line[0] === "+") edit.added.push(line.slice(1));
    else if (edit && line[0] === "-") edit.removed.push(line.slice(1));
    else if (line[0] === "@") {
      const [, oldFirst, oldCount, first, count] = /^@@ -(\d+)(?:,(\d+))? \+(\d+)(?:,(\d+))?/.exec(line) ?? [];
      edit = { oldStart: positionOf(oldFirst, oldCount), start: positionOf(first, count), removed: [], added: [] };
      file?.edits.push(edit);
    } else if (line[0] === ":") {
      const one = parseRaw(line);
      required(patches.at(-1)).push(one);
      // A file that becomes a link is printed as a deletion and an addition.
      awaited.push(...(line.includes(" T\t") ? [one, one] : [one]));
    } else if (line.startsWith("diff --git ")) [file, edit] = [awaited[next++], undefined];
    else if (file && line.startsWith("Binary files ")) {
      const [removed = [], added = []] = [file.old, file.new].map((entry) => (entry ? [entry.sha] : []));
      file.edits = [{ oldStart: 0, start: 0, removed, added }];
    } else if (/^[0-9a-f]{40,64}( [0-9a-f]{40,64})?$/.test(line)) {
      patches.push([]);
      [awaited, next, edit] = [[], 0, undefined];
    }
  }
  return patches;
}

function positionOf(first: string | undefined, count: string | undefined): number {
  return count === "0" ? Number(first) : Number(first) - 1;
}

function parseRaw(line: string): FilePatch {
  const [modes = "", oldPath = "", path = oldPath] = line.slice(1).split("\t");
  const [oldMode, mode, oldSha, sha] = modes.split(" ");
  const entry = (mode = "", sha = ""): Entry | undefined => (mode === "000000" ? undefined : { mode, sha });
  return {
    oldPath: unquote(oldPath),
    path: unquote(path),
    old: entry(oldMode, oldSha),
    new: entry(mode, sha),
    edits: [],
  };
}

const ESCAPES: Record<string, string> = { a: "\x07", b: "\b", t: "\t", n: "\n", v: "\v", f: "\f", r: "\r" };

/** Git writes a path with unusual characters as a string of C, where `\303\251` are the bytes of é. */
function unquote(path: string): string {
  if (!path.startsWith('"')) return path;
  const bytes = Buffer.from(path.slice(1, -1))
    .toString("latin1")
    .replace(/\\([0-7]{3}|.)/g, (_, code: string) =>
      code.length === 3 ? String.fromCharCode(Number.parseInt(code, 8)) : (ESCAPES[code] ?? code),
    );
  return Buffer.from(bytes, "latin1").toString();
}
