// Finds the first tag that has a change. A tag can hold a port's commit and still lack it, as between a revert and a reland.
import { tagsOn } from "../../../git/tags.ts";
import { required } from "../../../system/errors.ts";
import type { Source, Sources } from "../source.ts";
import type { Finding } from "../standing.ts";
import { contentsOf, portedTogether } from "./read.ts";

/** For the sources that the base has whole. An acceptance puts nothing into a tag. */
export async function firstTagsWith(sources: Sources, findings: Finding[]): Promise<Map<Source, string>> {
  const found = new Map<Source, string>();
  const landed = findings.filter(
    ({ standing }) => standing.kind === "landed" && standing.landing && !standing.accepted,
  );
  if (landed.length === 0) return found;
  const { tags, firstOf } = await tagsOn(sources.workspace.repo, sources.fetched.baseTip);
  const placeOf = (commit: string): number => firstOf.get(commit) ?? tags.length;

  const laterOf = portedTogether(findings);
  let open = landed.map(({ source, landings }) => {
    const intact = landings.filter(({ revertedBy }) => !revertedBy);
    return { source, intact, place: Math.min(...intact.map(({ commit }) => placeOf(commit))) };
  });
  for (open = open.filter(({ place }) => tags[place]); open.length; open = open.filter(({ place }) => tags[place])) {
    const asked = open.map(({ source, intact, place }) => ({
      source,
      landings: intact.filter(({ commit }) => placeOf(commit) <= place),
      later: laterOf(source),
      isKnownWhole: intact.every(({ commit }) => placeOf(commit) <= place),
      tip: required(tags[place]).commit,
    }));
    const contents = await contentsOf(sources, asked);
    open = open.flatMap((one, index) => {
      const { gaps = [], brought = true } = contents[index] ?? {};
      if (gaps.length || !brought) return { ...one, place: one.place + 1 };
      found.set(one.source, required(tags[one.place]).name);
      return [];
    });
  }
  return found;
}
