// Tries changes on the base, one after another. It makes trees and no commits.
import { changesNothing, type TriedSeries, trySeries } from "../../git/merge/pick.ts";
import type { Repo, Sha } from "../../git/repo.ts";
import type { Conflict } from "../../port/causes/trace.ts";
import { type Batched, batched } from "../../system/batch.ts";
import { required } from "../../system/errors.ts";
import type { TracedChange } from "./changes.ts";

/** `empty` means that the picks changed nothing. A conflict says which `change` it stopped at. */
export type Trial = { empty: boolean; conflict?: Conflict & { change: TracedChange } };

export function trialsOn(repo: Repo, baseTip: Sha): Batched<TracedChange[], Trial> {
  return batched(
    (changes) => JSON.stringify(changes.map(({ id }) => id)),
    async (asked) => {
      const series = asked.map((changes) => ({ onto: baseTip, picks: changes.flatMap(({ picks }) => picks) }));
      return (await trySeries(repo, series)).map((tried, index) => trialOf(required(asked[index]), tried));
    },
  );
}

function trialOf(changes: TracedChange[], tried: TriedSeries): Trial {
  if (!tried.conflict) return { empty: changesNothing(tried) };
  const { index, files } = tried.conflict;
  const picks = changes.flatMap((change) => change.picks.map(({ commit }) => ({ change, commit })));
  return { empty: false, conflict: { ...required(picks[index]), onto: required(tried.trees.at(-1)), files } };
}
