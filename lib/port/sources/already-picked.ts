// Tells which of a unit's picks a branch has already.

import { type Commit, subjectOf } from "../../git/commits.ts";
import { pickedFrom, trailerValues } from "../../git/message.ts";
import type { Sha } from "../../git/repo.ts";
import { prKey, sameRepo } from "../../github/address.ts";
import type { Workspace } from "../../project/workspace.ts";
import type { SourcePr, Unit } from "../../unit/unit.ts";
import type { UnitPick } from "../../unit/work.ts";
import { SOURCE_TRAILER } from "./picks.ts";

/** The picks that a branch still lacks. `commits` are its own, up to `tip`. */
export function missingPicks(
  workspace: Workspace,
  unit: Unit,
  picks: UnitPick[],
  tip: Sha,
  commits: Commit[],
): UnitPick[] {
  const history = new Set([tip, ...commits.flatMap(({ parents }) => parents)]);
  const handPicks = workspace.state.get(unit.id)?.hand_picks ?? [];
  const byHand = new Set(handPicks.flatMap((made) => (history.has(made.tip) ? made.source : [])));
  const carried = new Set(carriedPicks(workspace, unit, picks, commits));
  return picks.filter((pick) => !carried.has(pick) && !byHand.has(pick.source));
}

/** The picks that `commits` show themselves to be, by a line of their message or by author and subject. */
export function carriedPicks({ origin }: Workspace, unit: Unit, picks: UnitPick[], commits: Commit[]): UnitPick[] {
  const sources = new Set(commits.flatMap(({ message }) => pickedFrom(message)));
  const trailed = new Set(trailedPrs(commits));
  const isMergeOf = (pr: SourcePr, commit: Commit): boolean =>
    sameRepo(pr, origin) && subjectOf(commit).includes(`Merge pull request #${pr.number} from`);
  const present = unit.prs.map((pr) => trailed.has(prKey(pr)) || commits.some((commit) => isMergeOf(pr, commit)));
  const ours = new Set(picks.map(({ source }) => source));
  const unsigned = commits.filter(({ message }) => !pickedFrom(message).some((source) => ours.has(source)));
  // One commit stands for one pick, also where several share author, time and subject.
  const claimTwin = ({ commit }: UnitPick): boolean => {
    const index = unsigned.findIndex((own) => own.author === commit.author && subjectOf(own) === subjectOf(commit));
    return index >= 0 && unsigned.splice(index, 1).length > 0;
  };
  return picks.filter((pick) => present[pick.step] || sources.has(pick.source) || claimTwin(pick));
}

export function trailedPrs(commits: Commit[]): string[] {
  const values = commits.flatMap(({ message }) => trailerValues(message, SOURCE_TRAILER));
  return values.map((value) => prKey(/\((\S+)\)$/.exec(value)?.[1] ?? value));
}
