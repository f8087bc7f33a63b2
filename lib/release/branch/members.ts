// Chooses and orders the units of a release.
import type { Sha } from "../../git/repo.ts";
import type { PullRequest } from "../../github/pulls/pulls.ts";
import type { Facts } from "../../port/observe/observe.ts";
import type { Progress } from "../../port/observe/progress.ts";
import { byMergeTime } from "../../port/sources/order.ts";
import { gapsOf } from "../../port/standing/arrival.ts";
import { landedAmong } from "../../port/standing/arrived.ts";
import { packed, type Source } from "../../port/standing/source.ts";
import type { Finding, Landing } from "../../port/standing/standing.ts";
import type { Project } from "../../project/project.ts";
import type { UnitState } from "../../project/schema/state.ts";
import type { Workspace } from "../../project/workspace.ts";
import { fail } from "../../system/errors.ts";
import { prerequisitesFirst, unique } from "../../system/lists.ts";
import { warn } from "../../system/output/output.ts";
import { listSome, oneLine } from "../../system/text.ts";
import { entriesWithNumber, findEntry, sourceUrls } from "../../unit/entry.ts";
import type { Selection } from "../../unit/selection.ts";
import { judge } from "./verdict.ts";

/** A unit as a release sees it. `leftOut` says why it is no candidate. */
export type Member = {
  id: string;
  description: string;
  dependsOn: string[];
  entry: UnitState | undefined;
  progress?: Progress;
  /** The sources that the release takes of it. */
  sources: string[];
  /** Its port PRs that the base has and has not reverted, oldest first. */
  merged: PullRequest[];
  /** Whether its branch is taken too. */
  takesBranch: boolean;
  leftOut?: string;
  /** Why `--strict` does not accept it. */
  unready?: string;
};

export type Choice = { strict: boolean; includeSkipped: boolean };

/** Every unit of the project, as git and GitHub show it now, in the order in which they are applied. */
export function membersOf(
  workspace: Workspace & Project,
  facts: Facts,
  selection: Selection,
  { strict, includeSkipped }: Choice,
): Member[] {
  const { state, session } = workspace;
  const statics = session.features.filter(({ enabled }) => enabled).map(({ id }) => id);
  const ids = unique([
    ...statics,
    ...state.entries.keys(),
    ...selection.all.flatMap(({ id, passOver }) => (passOver ? [] : id)),
  ]);
  const reverts = revertsIn(facts);
  const members = ids.map((id) => memberOf(workspace, id, facts.progress.get(id), includeSkipped, reverts));

  const unready = members.flatMap(({ id, unready }) => (unready ? `${id} (${unready})` : []));
  if (strict && unready.length) {
    fail("refused", `--strict: not finished: ${listSome(unready, 20)}`, {
      remedy: "`releasy status` says what moves each one on. Without --strict, they are left out.",
    });
  }

  // A port's change is taken against the base as it then was, so it may build on any port that was merged before it.
  const mergeTime = ({ merged }: Member): number => Date.parse(merged[0]?.mergedAt ?? "") || Number.MAX_SAFE_INTEGER;
  return prerequisitesFirst(members.sort((one, other) => mergeTime(one) - mergeTime(other)));
}

/** `stands` is true of a landing that a release may take, and `partlyReverted` are the port PRs of which a commit was reverted. */
type Reverts = { stands: (landing: Landing) => boolean; partlyReverted: Set<PullRequest | undefined> };

/** A port that was taken back by our port of a revert is taken along with that one, and the two cancel out. */
function revertsIn({ progress }: Facts): Reverts {
  const findings = [...progress.values()].flatMap((one) => one.findings);
  const reverters = new Set(findings.flatMap((one) => one.reverters));
  const ported = findings.flatMap(({ source, landings }) => (reverters.has(source) ? landings : []));
  const commits = new Set(ported.flatMap(({ by, commit, revertedBy }) => (by === "us" && !revertedBy ? commit : [])));
  const stands = ({ revertedBy }: Landing): boolean => !revertedBy || commits.has(revertedBy);
  const partlyReverted = findings.flatMap((finding) => {
    const isUndone = gapsOf(finding).all.some(({ kind }) => kind === "undone");
    return finding.landings.flatMap((one) => (one.pr && (isUndone || !stands(one)) ? one.pr : []));
  });
  return { stands, partlyReverted: new Set(partlyReverted) };
}

function memberOf(
  workspace: Workspace & Project,
  id: string,
  progress: Progress | undefined,
  includeSkipped: boolean,
  reverts: Reverts,
): Member {
  const entry = workspace.state.get(id);
  const feature = workspace.session.features.find((candidate) => candidate.id === id);
  const { unit, findings = [], members = [], gained = [] } = progress ?? {};

  const own = findings.filter(({ source }) => source.unit === unit);
  const landingsOf = ({ landings }: Finding): Landing[] =>
    landings.filter((one) => one.by === "us" && reverts.stands(one));
  const landed = own.filter((one) => landingsOf(one).length > 0);
  const pulls = unique(landed.flatMap(landingsOf).flatMap(({ pr }) => pr ?? [])).sort(byMergeTime);
  const partlyReverted = pulls.find((pull) => reverts.partlyReverted.has(pull));
  const verdict = judge(workspace.base, entry, progress, {
    disabled: feature?.enabled === false,
    includeSkipped,
    hasMerged: pulls.length > 0,
    allMerged: landed.length === own.length,
    partlyReverted,
  });
  for (const text of verdict.warnings) warn(`${id}: ${text}`);

  const taken = unique([...landed, ...(verdict.takesBranch ? members.filter((one) => !gained.includes(one)) : [])]);
  const sources = taken.flatMap(({ source }) => source.pr?.url ?? []);
  const { takesBranch, leftOut, unready } = verdict;
  return {
    ...{ id, entry, progress, takesBranch, leftOut, unready },
    description: oneLine(feature?.description || unit?.prs[0]?.title || entry?.pr_title || id),
    dependsOn: unique([
      ...(unit?.dependsOn ?? []),
      ...(feature?.depends_on ?? []).map((name) => idOf(workspace, name)),
    ]),
    sources: sources.length ? sources : sourceUrls(entry),
    merged: leftOut ? [] : pulls,
  };
}

function idOf({ state }: Project, name: string): string {
  return findEntry(state, name) ?? entriesWithNumber(state, Number(/^pr-(\d+)$/.exec(name)?.[1]))[0] ?? name;
}

/** Of the prerequisites that the release does not take, those that its tag lacks too. */
export async function lackedByTag(facts: Facts, members: Member[], tag: Sha): Promise<Set<string>> {
  const taken = members.filter(({ leftOut, entry }) => !leftOut && entry?.status !== "skipped");
  const needed = unique(members.flatMap(({ leftOut, dependsOn }) => (leftOut ? [] : dependsOn)));
  const untaken = needed.filter((id) => !taken.some((member) => member.id === id));
  const units = untaken.flatMap((id) => {
    const live = facts.progress.get(id)?.findings.filter(({ standing }) => standing.kind !== "withdrawn") ?? [];
    const sources = live.map(({ source }): [Source, []] => [source, []]);
    return live[0] ? { ...packed(live[0].source.unit, sources), id } : [];
  });
  const inTag = await landedAmong(facts.sources.workspace, { ...facts, baseTip: tag }, units);
  return new Set(untaken).difference(new Set([...inTag].map(({ id }) => id)));
}
