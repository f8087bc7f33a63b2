// Finds which landings were taken back on the base.
import { commitsAfter } from "../../../git/ancestry.ts";
import { revertedIn } from "../../../git/message.ts";
import type { Sha } from "../../../git/repo.ts";
import { slug } from "../../../github/address.ts";
import { required } from "../../../system/errors.ts";
import { unique } from "../../../system/lists.ts";
import { type BranchLog, revertsInForce, titleName } from "../../sources/branch-log.ts";
import type { Marks } from "../../sources/marks.ts";
import { namesOf } from "../holders/claims.ts";
import type { Port } from "../holders/ports.ts";
import { isRelated, type Source, type Sources, spanOfCommit } from "../source.ts";
import { SourceIndex } from "../source-index.ts";
import type { Landing } from "../standing.ts";

type Landings = Map<Source, readonly Landing[]>;

/** The base's reverts that are `inForce`, its `picks`, and for each source, the other sources that revert it. */
export type BaseReverts = { inForce: Map<string, Sha[]>; picks: Set<Sha>; reverters: Map<Source, Source[]> };

export async function readBaseReverts(sources: Sources, log: BranchLog, merged: Port[]): Promise<BaseReverts> {
  const reverters = await revertersAmong(sources);
  const marked = new Set(log.marks.flatMap(({ sha, reverts }) => (reverts ? sha : [])));
  // A squashed revert may say what it reverts only in its PR.
  const byPr = merged.flatMap(({ pr, ours }): Marks[] => {
    const { mergeCommit: merge, reverts, number } = required(pr);
    const only = !ours && reverts && merge?.parentCount === 1 && !marked.has(merge.sha);
    return only ? [{ sha: merge.sha, picked: [], prs: [], reverts: { ...reverts, number } }] : [];
  });
  // If #15 reverts #12 and both are sources, the port of #15 counts for as long as it is not reverted itself.
  const ported = new Set([...reverters.values()].flat().flatMap(({ commits }) => commits));
  const own = log.marks.filter(({ picked }) => !picked.some((sha) => ported.has(sha)));
  const picks = new Set(log.marks.flatMap(({ sha, picked, head }) => (picked.length || head ? sha : [])));
  return { inForce: revertsInForce({ marks: [...byPr, ...own], brought: log.brought }), picks, reverters };
}

/** `found` with `revertedBy` set, for the sources that `only` has. The newest source goes first, as it may revert another. */
export async function withReverts(
  sources: Sources,
  base: BaseReverts,
  found: Landings,
  only = found,
): Promise<Landings> {
  const landings = new Map(found);
  for (const source of sources.all.toReversed()) {
    const own = only.get(source) ?? [];
    if (own.length === 0) continue;
    const ported = (base.reverters.get(source) ?? []).flatMap((other) => required(landings.get(other)));
    const reverts = [
      ...(await revertsNaming(sources, base, source, own)),
      ...ported.flatMap(({ commit, revertedBy }) => (revertedBy ? [] : commit)),
    ];
    const marked: Landing[] = [];
    for (const landing of own) {
      const [revert] = await commitsAfter(sources.workspace.repo, landing.commit, reverts);
      marked.push({ ...landing, revertedBy: landing.revertedBy ?? revert });
    }
    landings.set(source, marked);
  }
  return landings;
}

async function revertsNaming(
  sources: Sources,
  { inForce, picks }: BaseReverts,
  source: Source,
  landings: readonly Landing[],
): Promise<Sha[]> {
  if (inForce.size === 0) return [];
  const { github, origin } = sources.workspace;
  // A rebase-merged PR ends in the pick of its last source, which says nothing of the others.
  const byTrailer = landings.filter(({ pr }) => !pr).map(({ commit }) => commit);
  const isOwn = ({ commit }: Landing): boolean =>
    byTrailer.length === 0 || byTrailer.includes(commit) || !picks.has(commit);
  const commits = [...landings.filter(isOwn).map(({ commit }) => commit), ...commitsNaming(source)];
  const pulls = [source.pr, ...landings.map(({ pr }) => pr)].filter((pr) => pr !== undefined);
  const words = pulls.flatMap((pr) => [...namesOf(pr, origin, github), titleName(pr.title)]);
  return revertsOf(sources, source, inForce, commits, words);
}

export function commitsNaming({ commits, own, pr }: Source): Sha[] {
  return [...commits, ...own, ...(pr?.mergeCommit ? [pr.mergeCommit.sha] : [])];
}

/** A number or a title may mean another PR, so a revert that has only `words` must change one of the source's files. */
export async function revertsOf(
  sources: Sources,
  source: Source,
  inForce: Map<string, Sha[]>,
  commits: Sha[],
  words: string[],
): Promise<Sha[]> {
  const sure = commits.flatMap((sha) => inForce.get(sha) ?? []);
  const worded = words.flatMap((name) => inForce.get(name) ?? []).filter((sha) => !sure.includes(sha));
  if (worded.length === 0) return unique(sure);
  const likeness = await sources.compare(worded.map((sha) => ({ source, span: spanOfCommit(sha) })));
  return unique([...sure, ...worded.filter((_, index) => isRelated(likeness[index]))]);
}

/** For each source, the later sources that say they revert it. */
async function revertersAmong(sources: Sources): Promise<Map<Source, Source[]>> {
  const reverting = sources.all.flatMap((source) => {
    const { pr, reverts } = source;
    const said = pr && /revert/i.test(pr.title + pr.body) ? revertedIn(`${pr.title}\n${pr.body}`) : undefined;
    return pr && (said || reverts.length) ? { source, pr, reverts: [...reverts, ...(said ? [said] : [])] } : [];
  });
  const reverters = new Map<Source, Source[]>();
  if (reverting.length === 0) return reverters;
  const index = new SourceIndex(sources.all);
  const place = new Map(sources.all.map((source, position) => [source, position]));
  const pairs = reverting.flatMap(({ source: revert, pr, reverts }) => {
    const inItsRepo = (name: string): string => (name.startsWith("#") ? slug(pr) + name : name);
    const targets = unique(reverts.flatMap((said) => index.revertedBy({ ...said, prs: said.prs.map(inItsRepo) })));
    const earlier = targets.filter((target) => required(place.get(target)) < required(place.get(revert)));
    return earlier.map((source) => ({ source, revert, span: spanOfCommit(required(revert.commits.at(-1))) }));
  });
  const likeness = await sources.compare(pairs);
  for (const [position, { source, revert }] of pairs.entries()) {
    if (!likeness[position] || isRelated(likeness[position])) reverters.getOrInsert(source, []).push(revert);
  }
  return reverters;
}
