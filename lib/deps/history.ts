// What happened on the source side and on the base since they parted, read in bulk and only once.
import { blobHunks, type FileChange, fileChanges, type Hunk } from "../git/diffs.ts";
import { ancestry, type WithParents } from "../git/history.ts";
import type { Repo, Sha } from "../git/repo.ts";
import { required } from "../system/errors.ts";
import { reachable } from "../system/lists.ts";
import { type Batched, batched } from "./batch.ts";

/** A commit with the files that it changed, under their names before and after. */
export type HistoryCommit = WithParents & { files: FileChange[]; byPath: Map<string, FileChange> };

export class History {
  readonly steps: Batched<WithParents, HistoryCommit>;
  /** Makes the source side known up to these commits. */
  readonly include: Batched<Sha, undefined>;
  readonly #hunks: Batched<[Sha, Sha], Hunk[] | undefined>;
  readonly #lacked = new Map<Sha, WithParents & { generation: number }>();
  readonly #baseLines = new Map<Sha | undefined, Promise<HistoryCommit[]>>();

  /** No line of history is followed further back than `limit` commits. */
  constructor(
    private readonly repo: Repo,
    private readonly baseTip: Sha,
    private readonly limit: number,
  ) {
    this.steps = batched(
      ({ sha }) => sha,
      async (commits) =>
        (await fileChanges(repo, commits)).map((files, index) => stepOf(required(commits[index]), files)),
    );
    this.#hunks = batched(String, (pairs) => blobHunks(repo, pairs));
    this.include = batched(String, async (tips) => {
      const unknown = tips.filter((sha) => !this.#lacked.has(sha));
      for (const commit of await ancestry(repo, [baseTip], unknown)) {
        const generation = 1 + Math.max(0, ...commit.parents.map((parent) => this.generation(parent)));
        this.#lacked.set(commit.sha, { ...commit, generation });
      }
      return [];
    });
  }

  /** Greater for a commit than for its ancestors; 0 for one that the base holds. */
  generation(sha: Sha): number {
    return this.#lacked.get(sha)?.generation ?? 0;
  }

  /** Undefined where the change has no lines: a binary file, a submodule, or a file that is new or deleted. */
  async hunks(oldBlob: Sha | undefined, blob: Sha | undefined): Promise<Hunk[] | undefined> {
    return oldBlob && blob ? (await this.#hunks([[oldBlob, blob]]))[0] : undefined;
  }

  /** What landed before `commit` on its branch and is no ancestor of the base, newest first. */
  sourceLine(commit: WithParents): Promise<HistoryCommit[]> {
    return this.steps(this.#firstParents(commit).slice(0, this.limit));
  }

  /** What landed on the base since the branch of `commit` left it, newest first. */
  baseLine(commit: WithParents): Promise<HistoryCommit[]> {
    const fork = (this.#firstParents(commit).at(-1) ?? commit).parents[0];
    const read = async (): Promise<HistoryCommit[]> => {
      const options = { firstParent: true, limit: this.limit };
      return this.steps((await ancestry(this.repo, fork ? [fork] : [], [this.baseTip], options)).reverse());
    };
    const line = this.#baseLines.get(fork) ?? read();
    this.#baseLines.set(fork, line);
    return line;
  }

  /** The commits that a merge brought to its branch, as far as the base lacks them. */
  broughtBy({ parents }: WithParents): WithParents[] {
    if (parents.length < 2) return [];
    const reach = (tips: Sha[]): Set<Sha> => reachable(tips, (sha) => this.#lacked.get(sha)?.parents ?? []);
    const brought = reach(parents.slice(1)).difference(reach(parents.slice(0, 1)));
    return [...brought].flatMap((sha) => this.#lacked.get(sha) ?? []);
  }

  #firstParents(commit: WithParents): WithParents[] {
    const line: WithParents[] = [];
    const parentOf = ({ parents }: WithParents): WithParents | undefined => this.#lacked.get(parents[0] ?? "");
    for (let at = parentOf(commit); at; at = parentOf(at)) line.push(at);
    return line;
  }
}

function stepOf({ sha, parents }: WithParents, files: FileChange[]): HistoryCommit {
  const named = [
    ...files.map((file) => [file.oldPath, file] as const),
    ...files.map((file) => [file.path, file] as const),
  ];
  return { sha, parents, files, byPath: new Map(named) };
}
