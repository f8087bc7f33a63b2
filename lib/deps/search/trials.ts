// Tries changes on the base, one after another. It makes trees and no commits, and a shared start is picked once.
import { type Commit, readCommits } from "../../git/commits.ts";
import type { MergedTree } from "../../git/merge/merge.ts";
import { emptyTree, mergeThreeWay } from "../../git/merge/pick.ts";
import type { Repo, Sha } from "../../git/repo.ts";
import type { Conflict } from "../../port/causes/trace.ts";
import { type Batched, batched } from "../../system/batch.ts";
import { required } from "../../system/errors.ts";
import type { TracedChange } from "./changes.ts";

/** `empty` means that the picks changed nothing. A conflict says which `change` it stopped at. */
export type Trial = { empty: boolean; conflict?: Conflict & { change: TracedChange } };

export class Trials {
  readonly #trees: Batched<Sha, Sha>;
  readonly #picks: Batched<{ onto: Sha; commit: Commit }, MergedTree>;

  constructor(
    repo: Repo,
    private readonly baseTip: Sha,
  ) {
    this.#trees = batched(String, async (shas) => (await readCommits(repo, shas)).map(({ tree }) => tree));
    this.#picks = batched(
      ({ onto, commit }) => onto + commit.sha,
      async (picks) => {
        const parents = await Promise.all(picks.map(({ commit }) => this.#trees(commit.parents.slice(0, 1))));
        return mergeThreeWay(
          repo,
          picks.map(({ onto, commit }, index) => ({
            base: parents[index]?.[0] ?? emptyTree(repo),
            ours: onto,
            theirs: commit.tree,
          })),
        );
      },
    );
  }

  async run(changes: TracedChange[]): Promise<Trial> {
    const start = required((await this.#trees([this.baseTip]))[0]);
    let onto = start;
    for (const change of changes) {
      for (const { commit } of change.picks) {
        const { tree, conflicts } = required((await this.#picks([{ onto, commit }]))[0]);
        if (conflicts.length) return { empty: false, conflict: { change, commit, onto, files: conflicts } };
        onto = tree;
      }
    }
    return { empty: onto === start };
  }
}
