// Reads patches and files for many comparisons at once, each of which is written as if it were alone.
import { basename } from "node:path";
import { allBlobs, type BlobAt, type Entry, entriesAt, isBinary, isBlob } from "../../../git/blobs.ts";
import type { FileChange } from "../../../git/diff/diffs.ts";
import { fileHistory } from "../../../git/diff/file-history.ts";
import { type FilePatch, patchesOf, type Span } from "../../../git/diff/patches.ts";
import { commitsChanging, commitTime, tipAt, type WithParents } from "../../../git/history.ts";
import type { Repo, Sha } from "../../../git/repo.ts";
import { type Batched, batched } from "../../../system/batch.ts";
import { required } from "../../../system/errors.ts";
import { perInvocation } from "../../../system/invocation.ts";
import { inParts } from "../../../system/lists.ts";
import { together } from "../../../system/side-by-side.ts";
import { Text } from "./text.ts";

const readers = perInvocation(() => new Map<string, Reader>());

/** Does `work` for all items at once, so that they share their git processes. */
export function readEach<Item, Result>(
  repo: Repo,
  items: Item[],
  work: (reader: Reader, item: Item) => Promise<Result>,
): Promise<Result[]> {
  const reader = readers().getOrInsertComputed(repo.gitDir, () => new Reader(repo));
  return items.length
    ? together("compare content", () => Promise.all(items.map((item) => work(reader, item))))
    : Promise.resolve([]);
}

export class Reader {
  readonly patches: Batched<Span, FilePatch[]>;
  readonly #entries: Batched<string, Entry | undefined>;
  readonly #logs: Batched<[path: string, tip: Sha, since: Sha], WithParents[]>;
  readonly #earlier: Batched<[commit: Sha, tip: Sha], Sha | undefined>;
  readonly #names = new Map<Sha, Promise<Map<string, BlobAt[]>>>();
  readonly #texts = new Map<Sha, Promise<Text>>();

  constructor(private readonly repo: Repo) {
    this.patches = batched(
      ({ from, to }) => `${from} ${to}`,
      (spans) => patchesOf(repo, spans),
    );
    this.#entries = batched(String, (names) => entriesAt(repo, names));
    this.#earlier = batched(String, (asked) =>
      inParts(asked, 1, (one) =>
        Promise.all(one.map(async ([commit, tip]) => tipAt(repo, tip, await commitTime(repo, commit)))),
      ),
    );
    this.#logs = batched(String, (asked) =>
      inParts(asked, 1, (one) =>
        Promise.all(one.map(([path, tip, since]) => commitsChanging(repo, [path], tip, [since]))),
      ),
    );
  }

  async entry(commit: Sha, path: string): Promise<Entry | undefined> {
    return (await this.#entries([`${commit}:${path}`]))[0];
  }

  text(entry: Entry | undefined): Promise<Text> {
    return this.#texts.getOrInsertComputed(
      entry?.sha ?? "",
      async () => new Text(entry ? await this.#contentOf(entry) : Buffer.alloc(0)),
    );
  }

  async pathsNamed(commit: Sha, name: string): Promise<string[]> {
    const list = async (): Promise<Map<string, BlobAt[]>> =>
      Map.groupBy(await allBlobs(this.repo, commit), ({ path }) => basename(path));
    return ((await this.#names.getOrInsertComputed(commit, list)).get(name) ?? []).map(({ path }) => path);
  }

  /** The commit that the branch at `tip` was at when `commit` was made. */
  async atTimeOf(commit: Sha, tip: Sha): Promise<Sha | undefined> {
    return (await this.#earlier([[commit, tip]]))[0];
  }

  /** The files that the commit changed against its first parent. */
  async changes(commit: WithParents): Promise<FileChange[]> {
    return required((await fileHistory(this.repo).changes([commit]))[0]);
  }

  /** The file after each commit that changed it, from `tip` back to `since`. */
  async versions(path: string, tip: Sha, since: Sha): Promise<{ commit: WithParents; entry?: Entry }[]> {
    const [commits = []] = await this.#logs([[path, tip, since]]);
    return Promise.all(commits.map(async (commit) => ({ commit, entry: await this.entry(commit.sha, path) })));
  }

  async #contentOf(entry: Entry): Promise<Buffer> {
    const { sha } = entry;
    if (!isBlob(entry)) return Buffer.from(`Subproject commit ${sha}`);
    const [content] = await fileHistory(this.repo).contents([sha]);
    return content && !isBinary(content) ? content : Buffer.from(sha);
  }
}
