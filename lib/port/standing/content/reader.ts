// Reads patches and files for many comparisons at once, each of which is written as if it were alone.
import { type Entry, entriesAt, isBinary, isBlob } from "../../../git/blobs.ts";
import type { FileChange } from "../../../git/diff/diffs.ts";
import { fileHistory } from "../../../git/diff/file-history.ts";
import { type Counts, tally } from "../../../git/diff/hunks.ts";
import { type FilePatch, patchesOf, type Span } from "../../../git/diff/patches.ts";
import { commitsChanging, type WithParents } from "../../../git/history.ts";
import type { Repo, Sha } from "../../../git/repo.ts";
import { type Batched, batched } from "../../../system/batch.ts";
import { required } from "../../../system/errors.ts";
import { perInvocation } from "../../../system/invocation.ts";
import { inParts } from "../../../system/lists.ts";
import { together } from "../../../system/side-by-side.ts";

/** A file's lines, trimmed. As in a patch, a binary file and a submodule have one line, and an absent file has none. */
export type Text = { lines: string[]; counts: Counts };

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
  readonly #texts = new Map<Sha, Promise<Text>>();

  constructor(private readonly repo: Repo) {
    this.patches = batched(
      ({ from, to }) => `${from} ${to}`,
      (spans) => patchesOf(repo, spans),
    );
    this.#entries = batched(String, (names) => entriesAt(repo, names));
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
    return this.#texts.getOrInsertComputed(entry?.sha ?? "", async () => {
      const lines = entry ? await this.#linesOf(entry) : [];
      return { lines, counts: tally(lines) };
    });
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

  async #linesOf(entry: Entry): Promise<string[]> {
    const { sha } = entry;
    if (!isBlob(entry)) return [`Subproject commit ${sha}`];
    const [content] = await fileHistory(this.repo).contents([sha]);
    if (!content || isBinary(content)) return [sha];
    return content
      .toString()
      .split("\n")
      .map((line) => line.trim());
  }
}
