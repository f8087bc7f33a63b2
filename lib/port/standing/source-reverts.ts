// Finds the sources that were reverted on the branch that they were merged into.
import { commitsAfter, inBaseAmong } from "../../git/ancestry.ts";
import { changedLines, inverseOf, isTelling, linesIn, linesLacking } from "../../git/diff/changed-lines.ts";
import { withParents } from "../../git/history.ts";
import type { Sha } from "../../git/repo.ts";
import { required } from "../../system/errors.ts";
import { logSince, revertsInForce, titleName } from "../sources/branch-log.ts";
import { fetchForeignPulls, sourceBranchTip } from "../sources/fetch.ts";
import { commitsNaming, revertsOf } from "./base/reverts.ts";
import { contentsOf } from "./content/read.ts";
import { namesOf } from "./holders/claims.ts";
import { borneOut } from "./holders/nominees.ts";
import type { Source, Sources } from "./source.ts";
import type { MoreEvidence } from "./standing.ts";

/** For each of these merged sources that is reverted on the branch it was merged into, the commit that did that. */
export async function revertsAtSource(sources: Sources, asked: Source[], wanted: Set<Source>): Promise<MoreEvidence> {
  const { workspace, fetched } = sources;
  const { repo, github } = workspace;
  await fetchForeignPulls(
    workspace,
    fetched,
    asked.flatMap(({ pr }) => pr ?? []),
  );
  const found: MoreEvidence = new Map();
  const reverted: Reverted[] = [];
  const byBranch = Map.groupBy(asked, ({ pr }) => pr?.mergeCommit && sourceBranchTip(workspace, fetched, pr));
  for (const [tip, own] of byBranch) {
    if (!tip) continue;
    const branch = `${own[0]?.pr?.repoId}/${own[0]?.pr?.baseBranch}`;
    // If that branch was merged into the base, the base has the source's commit and may have its revert too.
    const merges = own.map(({ pr }) => required((pr?.carrier ?? pr)?.mergeCommit).sha);
    const inBase = await inBaseAmong(workspace, fetched.baseTip, merges);
    const inForce = revertsInForce(
      await logSince(repo, branch, tip, merges.find((sha) => inBase.has(sha)) ?? fetched.baseTip),
    );
    for (const source of inForce.size ? own : []) {
      const pr = required(source.pr);
      const merge = required((pr.carrier ?? pr).mergeCommit).sha;
      const words = [pr, pr.carrier ?? []]
        .flat()
        .flatMap((one) => [...namesOf(one, one, github), titleName(one.title)]);
      const reverts = await revertsOf(sources, source, inForce, [...commitsNaming(source), merge], words);
      const counting = await commitsAfter(repo, merge, reverts);
      const [commit] = counting;
      const isNamed = (name: string): boolean => !!inForce.get(name)?.some((sha) => counting.includes(sha));
      const isWhole =
        words.some(isNamed) || [source.commits, source.own].some((shas) => shas.length && shas.every(isNamed));
      if (!commit) continue;
      const partly = !isWhole && (await keepsLines(sources, source, counting));
      found.set(source, { revertAtSource: { commit, partly } });
      if (!partly) reverted.push({ source, commit, tip });
    }
  }
  for (const source of await relandedAmong(sources, reverted, wanted)) found.set(source, { isRelanded: true });
  return found;
}

type Reverted = { source: Source; commit: Sha; tip: Sha };

/** Those of which their branch has half of the hunks again, unless a wanted source has brought those and so stands for them. */
async function relandedAmong(sources: Sources, reverted: Reverted[], wanted: Set<Source>): Promise<Source[]> {
  const asked = reverted.flatMap(({ source, commit, tip }) => {
    const landings = [{ commits: source.commits, commit, by: "source", span: "own" } as const];
    return [commit, tip].map((at) => ({ source, landings, revertedBy: commit, tip: at, ignoresSourceBranch: true }));
  });
  const contents = await contentsOf(sources, asked);
  const back = reverted.filter((_, index) => {
    const [then, now] = [contents[2 * index], contents[2 * index + 1]];
    return !!then?.gaps.length && !!now?.kept && 2 * now.gaps.length <= then.gaps.length;
  });
  const pairs = back.flatMap(({ source }) =>
    sources.all.slice(sources.all.indexOf(source) + 1).flatMap((later) => (wanted.has(later) ? { source, later } : [])),
  );
  const spans = await sources.spans(pairs.map(({ later }) => later));
  const relands = await borneOut(
    sources,
    pairs.flatMap((pair, at) => (spans[at] ?? []).map((span) => ({ ...pair, span, by: "mention" as const }))),
  );
  return back.flatMap(({ source }) => (relands.some((one) => one.source === source) ? [] : source));
}

/** One revert can take back several commits and name only one of them, so the lines decide. */
async function keepsLines(sources: Sources, source: Source, reverts: Sha[]): Promise<boolean> {
  const { repo } = sources.workspace;
  const spans = (await withParents(repo, reverts)).map(({ sha, parents }) => ({ from: required(parents[0]), to: sha }));
  const taken = (await changedLines(repo, spans, "commits")).flatMap(linesIn).map(inverseOf);
  const [own] = await sources.lines([source]);
  return linesLacking(linesIn(own ?? new Map()), taken).some(isTelling);
}
