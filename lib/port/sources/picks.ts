// Tells which commits a unit is picked from, and with which messages.
import { type Commit, findCommit, findCommits, readCommit, subjectOf, writeThrowaways } from "../../git/commits.ts";
import { commitsBetween, presentAmong } from "../../git/history.ts";
import { mergeTree } from "../../git/merge/merge.ts";
import { netChange } from "../../git/merge/pick.ts";
import { pickedFromLine, withTrailers } from "../../git/message.ts";
import { defaultBranch, fetchRefs } from "../../git/remote/remote.ts";
import type { Repo, Sha } from "../../git/repo.ts";
import { prReference, repoUrl, sameRepo } from "../../github/address.ts";
import type { Workspace } from "../../project/workspace.ts";
import { fail, ReleasyError, required, rethrowUnless } from "../../system/errors.ts";
import { oneLine } from "../../system/text.ts";
import type { SourcePr, Unit } from "../../unit/unit.ts";
import type { UnitPick } from "../../unit/work.ts";
import { creditFor } from "./credit.ts";
import { type Fetched, fetchForeignPulls, pullRefs } from "./fetch.ts";
import { headLine, sourceLine } from "./marks.ts";
import { forkPoint, mergedChanges } from "./merged.ts";
import { asArrived, onlyHunks } from "./parts.ts";

/** `own` are the PR's commits that `commit` stands for, if it is a merge or a net change. */
type SourceCommit = { commit: Commit; source: Sha; own?: Commit[] };

/** What to pick for each unit, or why that cannot be told. Their sources on origin must have been fetched. */
export async function picksFor(
  workspace: Workspace,
  fetched: Fetched,
  units: Unit[],
): Promise<Map<Unit, UnitPick[] | ReleasyError>> {
  const { repo, origin, base } = workspace;
  const prs = units.flatMap((unit) => unit.prs);
  await fetchForeignPulls(workspace, fetched, prs);
  const { merged = [], unmerged = [] } = Object.groupBy(prs, (pr) => (pr.mergeCommit ? "merged" : "unmerged"));
  const changes = await mergedChanges(workspace, fetched, merged);
  const refOf = (pr: SourcePr, name: string): Sha | [] => fetched.refs.own.get(`${pullRefs(pr)}/${name}`) ?? [];
  const heads = unmerged.flatMap((pr) => refOf(pr, "head"));
  const commits = await findCommits(repo, [
    ...merged.flatMap((pr) => {
      const change = required(changes.get(pr));
      if (change instanceof ReleasyError) return [];
      return [...change.commits, ...(change.from || required(pr.mergeCommit).parentCount > 1 ? change.own : [])];
    }),
    ...heads,
    ...units.flatMap(({ feature }) => feature?.commit ?? []),
    ...unmerged.flatMap((pr) => refOf(pr, "merge")),
  ]);

  const changesOf = async (pr: SourcePr): Promise<SourceCommit[]> => {
    const unreachable = fetched.unreachable.get(repoUrl(pr));
    if (unreachable) fail("git", unreachable);
    const change = changes.get(pr);
    if (!change) {
      const [head, testMerge] = ["head", "merge"].map((name) => commits.get(String(refOf(pr, name))));
      return [await unmergedChange(repo, pr, head, testMerge)];
    }
    if (sameRepo(pr, origin) && pr.baseBranch === base) return [];
    if (change instanceof ReleasyError) throw change;
    const own = change.own.flatMap((sha) => commits.get(sha) ?? []);
    const landed = change.commits.map((sha) => commits.get(sha) ?? fail("git", `${sha} of ${pr.url} was not fetched`));
    const tip = required(landed.at(-1));
    if (change.from) return [{ commit: await netChange(repo, change.from, tip, ""), source: tip.sha, own }];
    return landed.map((commit) => ({ commit, source: commit.sha, own: commit.parents.length > 1 ? own : undefined }));
  };

  const picks = new Map<Unit, UnitPick[] | ReleasyError>();
  for (const unit of units) {
    try {
      const own = unit.feature
        ? await restOfFeature(repo, unit, await featurePicks(workspace, fetched, unit.feature))
        : [];
      for (const [step, pr] of unit.prs.entries()) {
        const whole = await changesOf(pr);
        own.push(...asPicks(workspace, unit, step, whole.length ? await restOf(repo, unit, pr, whole) : [], whole));
      }
      picks.set(
        unit,
        own.filter(({ source }) => !unit.has?.commits.has(source)),
      );
    } catch (error) {
      picks.set(unit, rethrowUnless(error, "git", "refused"));
    }
  }
  return picks;
}

/** What is to be picked of the PR, whose change is `whole`. */
async function restOf(repo: Repo, { has }: Unit, pr: SourcePr, whole: SourceCommit[]): Promise<SourceCommit[]> {
  const [earlier, lacking, arrival] = [has?.heads.get(pr.url), has?.lacking.get(pr.url), pr.carrier?.mergeCommit];
  if (earlier) return sinceHead(repo, pr, whole, earlier);
  const [last, title] = [required(whole.at(-1)), oneLine(pr.title)];
  const commits = whole.map(({ commit }) => commit);
  const arrived =
    arrival &&
    (await asArrived(repo, commits, arrival.sha, `${title}\n\nAs it came in with #${pr.carrier?.number}.\n`));
  if (!arrived && !lacking) return whole;
  const made = lacking
    ? await onlyHunks(repo, arrived ? [arrived] : commits, lacking, `${title}\n\n${THE_REST}\n`)
    : [required(arrived)];
  return made.map((commit) => ({ commit, source: last.source, own: last.own ?? commits }));
}

const THE_REST = "Only the hunks that the branch lacked.";

async function restOfFeature(repo: Repo, { has, description }: Unit, whole: UnitPick[]): Promise<UnitPick[]> {
  const lacking = has?.lacking.get("");
  if (!lacking) return whole;
  const trailers = whole.map(({ source }) => pickedFromLine(source));
  const message = withTrailers(`${oneLine(description) || subjectOf(required(whole[0]))}\n\n${THE_REST}\n`, trailers);
  const made = await onlyHunks(
    repo,
    whole.map(({ commit }) => commit),
    lacking,
    message,
  );
  return made.map((commit) => ({ ...required(whole.at(-1)), commit, trailers, message }));
}

/** If `changes` are fewer than the `whole` PR, their one commit names all of it. */
function asPicks(
  { origin }: Workspace,
  unit: Unit,
  step: number,
  changes: SourceCommit[],
  whole: SourceCommit[],
): UnitPick[] {
  const pr = required(unit.prs[step]);
  return changes.map(({ commit, source, own }, index) => {
    const named = changes.length < whole.length ? whole.map((one) => one.source) : [source];
    const trailers = pr.mergeCommit ? named.map(pickedFromLine) : [sourceLine(pr, origin), headLine(source)];
    if (pr.mergeCommit && index === changes.length - 1 && unit.prs.length > 1) trailers.push(sourceLine(pr, origin));
    const { author, message } = own ? creditFor(pr, prReference(pr, origin), commit, own) : commit;
    return { commit, source, step, trailers, author, message: withTrailers(message, trailers) };
  });
}

async function unmergedChange(repo: Repo, pr: SourcePr, head?: Commit, testMerge?: Commit): Promise<SourceCommit> {
  if (!head) fail("git", `refs/pull/${pr.number}/head of ${repoUrl(pr)} does not exist`);
  if (pr.pinnedHead && !head.sha.startsWith(pr.pinnedHead)) {
    const [now, approved] = [head.sha, pr.pinnedHead].map((sha) => sha.slice(0, 12));
    const remedy = "Look at the new commits, then change or remove `head` in its session entry.";
    fail("refused", `${pr.url} has moved to ${now} since it was approved at ${approved}`, { remedy });
  }
  // GitHub makes no test merge for a PR with conflicts, and may leave one for an older head.
  const commit =
    testMerge?.parents[1] === head.sha
      ? testMerge
      : await netChange(repo, await forkPoint(repo, pr, head.sha), head, `Merge ${head.sha} into ${pr.baseBranch}\n`);
  const alone = pr.commitCount === 1 && head.parents.length === 1;
  const own = alone ? [head] : await commitsBetween(repo, commit.parents.slice(0, 1), [head.sha], { merges: false });
  return { commit, source: head.sha, own };
}

/** What the PR has gained and lost since it was at the head `earlier`, as one change. */
async function sinceHead(repo: Repo, pr: SourcePr, whole: SourceCommit[], earlier: Sha): Promise<SourceCommit[]> {
  const [{ commit: first }, last] = [required(whole[0]), required(whole.at(-1))];
  const parent = required(first.parents[0]);
  // After a force-push, GitHub still has the commit.
  if (!(await presentAmong(repo, [earlier])).size) await fetchRefs(repo, `${repoUrl(pr)}.git`, [earlier]);
  // If that head conflicts with the PR's base, the markers make this pick conflict too, so a person looks at it.
  const { tree } = await mergeTree(repo, parent, earlier);
  const [from] = await writeThrowaways(repo, [{ tree, parents: [parent], message: "" }]);
  const message = `${oneLine(pr.title)}\n\nWhat the PR has changed from ${earlier.slice(0, 12)}, which was ported before, to ${last.source}.\n`;
  const commit = await netChange(repo, required(from), last.commit, message);
  return [{ commit, source: last.source, own: last.own ?? whole.map((one) => one.commit) }];
}

async function featurePicks(
  { repo }: Workspace,
  { refs, baseTip }: Fetched,
  feature: NonNullable<Unit["feature"]>,
): Promise<UnitPick[]> {
  if (feature.commit) return [namingSource(await readCommit(repo, feature.commit))];
  const tip =
    refs.remote.get(feature.source_branch) ??
    fail("git", `the source branch ${feature.source_branch} is not on origin`);
  const name = feature.source_base ?? (await defaultBranch(repo));
  const fork = name && (refs.remote.get(name) ?? refs.own.get(`tags/${name}`) ?? (await findCommit(repo, name))?.sha);
  if (feature.source_base && !fork) fail("git", `source_base ${name} is no branch, tag or commit of origin`);
  const commits = await commitsBetween(repo, fork ? [baseTip, fork] : [baseTip], [tip], { merges: false });
  return commits.map((commit, step) => namingSource(commit, step));
}

/** A pick of the commit whose message says where it came from. */
export function namingSource(commit: Commit, step = 0): UnitPick {
  const trailers = [pickedFromLine(commit.sha)];
  return { commit, source: commit.sha, step, trailers, message: withTrailers(commit.message, trailers) };
}
