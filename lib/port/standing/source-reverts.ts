// Finds the sources that were reverted on the branch that they were merged into.
import { commitsAfter } from "../../git/ancestry.ts";
import { changedLines, inverseOf, isTelling, linesIn, linesLacking } from "../../git/diff/changed-lines.ts";
import { withParents } from "../../git/history.ts";
import type { Sha } from "../../git/repo.ts";
import { required } from "../../system/errors.ts";
import { logSince, revertsInForce, titleName } from "../sources/branch-log.ts";
import { fetchForeignPulls, sourceBranchTip } from "../sources/fetch.ts";
import { commitsNaming, revertsOf } from "./base/reverts.ts";
import { namesOf } from "./holders/claims.ts";
import type { Source, Sources } from "./source.ts";
import type { MoreEvidence } from "./standing.ts";

/** For each of these merged sources that is reverted on the branch it was merged into, the commit that did that. */
export async function revertsAtSource(sources: Sources, wanted: Source[]): Promise<MoreEvidence> {
  const { workspace, fetched } = sources;
  const { repo, github } = workspace;
  await fetchForeignPulls(
    workspace,
    fetched,
    wanted.flatMap(({ pr }) => pr ?? []),
  );
  const found: MoreEvidence = new Map();
  const byBranch = Map.groupBy(wanted, ({ pr }) => pr?.mergeCommit && sourceBranchTip(workspace, fetched, pr));
  for (const [tip, own] of byBranch) {
    if (!tip) continue;
    const branch = `${own[0]?.pr?.repoId}/${own[0]?.pr?.baseBranch}`;
    const inForce = revertsInForce(await logSince(repo, branch, tip, fetched.baseTip));
    for (const source of inForce.size ? own : []) {
      const pr = required(source.pr);
      const words = [...namesOf(pr, pr, github), titleName(pr.title)];
      const reverts = await revertsOf(sources, source, inForce, commitsNaming(source), words);
      const counting = await commitsAfter(repo, required(pr.mergeCommit).sha, reverts);
      const [commit] = counting;
      const isNamed = (name: string): boolean => !!inForce.get(name)?.some((sha) => counting.includes(sha));
      const isWhole =
        words.some(isNamed) || [source.commits, source.own].some((shas) => shas.length && shas.every(isNamed));
      if (!commit) continue;
      const partly = !isWhole && (await keepsLines(sources, source, counting));
      found.set(source, { revertAtSource: { commit, partly } });
    }
  }
  return found;
}

/** One revert can take back several commits and name only one of them, so the lines decide. */
async function keepsLines(sources: Sources, source: Source, reverts: Sha[]): Promise<boolean> {
  const { repo } = sources.workspace;
  const spans = (await withParents(repo, reverts)).map(({ sha, parents }) => ({ from: required(parents[0]), to: sha }));
  const taken = (await changedLines(repo, spans, "commits")).flatMap(linesIn).map(inverseOf);
  const [own] = await sources.lines([source]);
  return linesLacking(linesIn(own ?? new Map()), taken).some(isTelling);
}
