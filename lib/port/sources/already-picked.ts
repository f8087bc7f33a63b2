// Tells which of a unit's picks a branch has already.
import { type Commit, subjectOf } from "../../git/commits.ts";
import { pickedFrom } from "../../git/message.ts";
import type { Sha } from "../../git/repo.ts";
import { sameRepo } from "../../github/address.ts";
import type { UnitState } from "../../project/schema/state.ts";
import type { Workspace } from "../../project/workspace.ts";
import type { SourcePr, Unit } from "../../unit/unit.ts";
import type { UnitPick } from "../../unit/work.ts";
import { isMarkedConflict } from "./marked-conflict.ts";
import { completes, marksOf } from "./marks.ts";

type HandPicks = UnitState["hand_picks"];

/** The picks that a branch still lacks. `commits` are its own, up to `tip`. */
export function missingPicks(
  workspace: Workspace,
  unit: Unit,
  picks: UnitPick[],
  { tip, commits }: { tip: Sha; commits: Commit[] },
  handPicks: HandPicks,
): UnitPick[] {
  const history = new Set([tip, ...commits.flatMap(({ parents }) => parents)]);
  const byHand = new Set(handPicks?.flatMap((made) => (history.has(made.tip) ? made.source : [])));
  const carried = new Set(carriedPicks(workspace, unit, picks, commits));
  return picks.filter((pick) => !carried.has(pick) && !byHand.has(pick.source));
}

/** The picks that `commits` show themselves to be, by a line of their message or by author and subject. */
export function carriedPicks({ origin }: Workspace, unit: Unit, picks: UnitPick[], commits: Commit[]): UnitPick[] {
  // A commit of conflict markers quotes its source's subject.
  const marked = commits.flatMap((commit) => (isMarkedConflict(commit) ? [] : { commit, marks: marksOf(commit) }));
  const undone = marked.flatMap(({ marks }) => marks.reverts?.commits ?? []);
  const standing = marked.filter(({ commit }) => !undone.some((sha) => commit.sha.startsWith(sha)));
  const sources = new Set(standing.flatMap(({ marks }) => [...marks.picked, marks.head?.sha]));

  // The Python tool names no commits.
  const silent = standing.filter(
    ({ marks }) => !marks.head && !picks.some(({ source }) => marks.picked.includes(source)),
  );
  const isWhole = (pr: SourcePr): boolean =>
    standing.some(({ marks }) => marks.head?.sha === pr.headSha) ||
    silent.some(
      ({ commit, marks }) =>
        completes(marks, pr, origin) ||
        (sameRepo(pr, origin) && subjectOf(commit).includes(`Merge pull request #${pr.number} from`)),
    );
  const present = unit.prs.map(isWhole);

  // One commit stands for one pick, also where several share author, time and subject.
  const claimTwin = ({ commit }: UnitPick): boolean => {
    const index = silent.findIndex(
      (own) =>
        own.commit.author === commit.author &&
        subjectOf(own.commit) === subjectOf(commit) &&
        // An amended commit keeps its author and subject, and the pick of its old form names that one.
        own.marks.picked.length === pickedFrom(commit.message).length,
    );
    return index >= 0 && silent.splice(index, 1).length > 0;
  };
  return picks.filter((pick) => present[pick.step] || sources.has(pick.source) || claimTwin(pick));
}
