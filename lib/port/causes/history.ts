// The commits that the source side and the base have made since they parted, read in bulk and only once.
import { ancestry, type WithParents } from "../../git/history.ts";
import type { Repo, Sha } from "../../git/repo.ts";
import { type Batched, batched } from "../../system/batch.ts";
import { required } from "../../system/errors.ts";
import { perInvocation } from "../../system/invocation.ts";

/** No line of history is followed further back. */
const COMMITS_FOLLOWED = 20_000;

const histories = perInvocation(() => new Map<Sha, History>());

export function historyOf(repo: Repo, baseTip: Sha): History {
  return histories().getOrInsertComputed(baseTip, () => new History(repo, baseTip));
}

export class History {
  /** Makes the source side known up to these commits. */
  readonly include: Batched<Sha, undefined>;
  readonly #lacked = new Map<Sha, WithParents & { generation: number }>();
  readonly #sourceLines = new Map<Sha | undefined, WithParents[]>();
  readonly #baseLines = new Map<Sha | undefined, Promise<WithParents[]>>();

  constructor(
    private readonly repo: Repo,
    readonly baseTip: Sha,
  ) {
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

  /** One that the base holds, or that is not known, has no parents here. */
  commit(sha: Sha): WithParents {
    return this.#lacked.get(sha) ?? { sha, parents: [] };
  }

  /** What landed before `commit` on its branch and is no ancestor of the base, newest first. */
  sourceLine({ parents: [parent] }: WithParents): WithParents[] {
    const known = this.#sourceLines.get(parent);
    if (known) return known;
    const line: WithParents[] = [];
    const at = (sha = ""): WithParents | undefined => this.#lacked.get(sha);
    for (let one = at(parent); one && line.length < COMMITS_FOLLOWED; one = at(one.parents[0])) line.push(one);
    this.#sourceLines.set(parent, line);
    return line;
  }

  /** What landed on the base since the branch of `commit` left it, newest first. */
  baseLine(commit: WithParents): Promise<WithParents[]> {
    const fork = (this.sourceLine(commit).at(-1) ?? commit).parents[0];
    const walk = { firstParent: true, limit: COMMITS_FOLLOWED };
    const read = async (): Promise<WithParents[]> =>
      (await ancestry(this.repo, fork ? [fork] : [], [this.baseTip], walk)).reverse();
    return this.#baseLines.getOrInsertComputed(fork, read);
  }

  /** The commits that a merge brought to its branch, as far as the base lacks them. */
  broughtBy({ parents }: WithParents): WithParents[] {
    const brought: WithParents[] = [];
    const isOld = new Map(parents.map((sha, index) => [sha, index === 0]));
    // Youngest first, so that a commit is judged after all its children.
    while (isOld.values().some((old) => !old)) {
      const sha = isOld.keys().reduce((one, other) => (this.generation(other) > this.generation(one) ? other : one));
      const [commit, old] = [this.#lacked.get(sha), required(isOld.get(sha))];
      isOld.delete(sha);
      if (commit && !old) brought.push(commit);
      for (const parent of commit?.parents ?? []) isOld.set(parent, old || !!isOld.get(parent));
    }
    return brought;
  }
}
