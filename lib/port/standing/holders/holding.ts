// Tells how much of a source a port holds.
import { cached } from "../../../git/cache.ts";
import { commitsBetween, presentAmong } from "../../../git/history.ts";
import { changesNothing, trySeries } from "../../../git/merge/pick.ts";
import { pickedFrom } from "../../../git/message.ts";
import type { Sha } from "../../../git/repo.ts";
import type { RepoAddress } from "../../../github/address.ts";
import type { UnitState } from "../../../project/schema/state.ts";
import { required } from "../../../system/errors.ts";
import { unique } from "../../../system/lists.ts";
import type { PortRecord } from "../../../unit/port-record.ts";
import type { UnitPick } from "../../../unit/work.ts";
import { missingPicks } from "../../sources/already-picked.ts";
import { markedConflictsIn } from "../../sources/marked-conflict.ts";
import { completes, isPickOf, type Marks, marksOf, saysAnything } from "../../sources/marks.ts";
import {
  type Holding,
  isRelated,
  NOTHING,
  packed,
  type Source,
  type Sources,
  spanOfCommit,
  versionOf,
} from "../source.ts";
import { commitsOfMerged, type Port } from "./ports.ts";
import { isStrict, recordsOf } from "./records.ts";

/**
 * The part of the source that these commits name, and in `by` the commits that name it. `marks` are newest first. With
 * `alone`, the port has no other source, so the pick of an open PR counts even if it names no PR.
 */
export function heldByMarks(
  source: Source,
  marks: Marks[],
  origin: RepoAddress | undefined,
  alone = false,
): (Holding & { by: Sha[] }) | undefined {
  const { pr, commits, own } = source;
  const naming = (shas: Sha[]): Marks[] => marks.filter((mark) => shas.some((sha) => isPickOf(mark, sha)));
  const isPicked = (sha: Sha): boolean => marks.some((mark) => isPickOf(mark, sha));
  const holding = (by: Marks[], more: Partial<Holding> = {}): Holding & { by: Sha[] } => ({
    commits,
    by: by.map(({ sha }) => sha),
    ...more,
  });

  if (commits.every(isPicked)) return holding(naming(commits));
  if (own.length && own.every(isPicked)) return holding(naming(own));
  const merge = pr?.mergeCommit?.sha ?? "";
  if (!commits.includes(merge) && source.isReadable && isPicked(merge)) return holding(naming([merge]));

  const isOfPr = (mark: Marks): boolean => !!pr && completes(mark, pr, origin);
  const head = pr?.mergeCommit ? pr.headSha : commits[0];
  const atHead = marks.find(
    (mark) => mark.head && (isOfPr(mark) || mark.head.sha === head || (alone && !mark.prs.length)),
  );
  if (atHead?.head && pr) {
    if (atHead.head.sha !== head) return holding([atHead], { commits: [], olderHead: atHead.head.sha });
    return holding([atHead], { beforeMerge: !!pr.mergeCommit && !atHead.head.unnamed });
  }
  const some = naming([...commits, ...own]);
  if (some.length) return holding(some, { commits: commits.filter(isPicked) });
  // The Python tool names the PR and none of its commits.
  const named = marks.filter(isOfPr);
  return named.length ? holding(named) : undefined;
}

/** The part of the source that the port's commits name. A commit that the port itself reverts does not count. */
export function heldByPort(
  source: Source,
  { marks, claims }: Port,
  origin: RepoAddress | undefined,
): ReturnType<typeof heldByMarks> {
  const undone = marks.flatMap(({ reverts }) => reverts?.commits ?? []);
  const standing = undone.length ? marks.filter(({ sha }) => !undone.some((name) => sha.startsWith(name))) : marks;
  return heldByMarks(source, standing, origin, claims.length === 1 && claims[0] === source);
}

export function isWhole({ commits }: Source, ...parts: Holding[]): boolean {
  return commits.every((sha) => parts.some((part) => part.commits.includes(sha)));
}

/** One of our ports that claims the source. `has` is the part that the base has. */
type Claim = { source: Source; port: Port; has: Holding };

/**
 * What each port holds of a source that it claims. Where its commits do not name all of it, the rest counts as there if
 * a person has made or dropped that pick, or if the pick would be empty.
 */
export async function heldByOurs(sources: Sources, claims: Claim[]): Promise<Holding[]> {
  const { repo, origin } = sources.workspace;
  const said = new Map(claims.map((claim) => [claim, heldByPort(claim.source, claim.port, origin) ?? NOTHING]));
  const doubtful = claims.filter(
    (claim) => claim.source.isReadable && !isWhole(claim.source, claim.has, required(said.get(claim))),
  );
  const handPicksOf = ({ source, port }: Claim): NonNullable<PortRecord["hand_picks"]> =>
    recordsOf(sources.workspace, source).flatMap((one) => (one.branch_name === port.branch && one.hand_picks) || []);

  const ask = async (asked: Claim[]): Promise<(Sha[] | undefined)[]> => {
    const allPicks = await sources.picks(
      asked.map(({ source }) => source),
      (_, index) => {
        const claim = required(asked[index]);
        return [claim.has, required(said.get(claim))];
      },
    );
    const held: (Sha[] | undefined)[] = [];
    for (const [index, claim] of asked.entries()) {
      const picks = allPicks[index];
      held.push(picks && (await examine(sources, claim, picks, handPicksOf(claim), said.get(claim) !== NOTHING)));
    }
    return held;
  };
  const key = (claim: Claim): string =>
    `${versionOf(claim.source, claim.has)} ${claim.port.tip} ${isStrict(sources.workspace, claim.source, claim.port)} ${handPicksOf(claim).map(({ tip }) => tip)}`;
  const examined = await cached(repo, doubtful, { name: "examined", key, ask });
  const more = new Map(doubtful.map((claim, index) => [claim, examined[index]]));

  return claims.map((claim) => {
    const { source, port } = claim;
    const named = required(said.get(claim));
    // A port that cannot be compared with its source counts as whole, as calling it missing would port the source twice.
    const unreadable = !source.isReadable || (more.has(claim) && !more.get(claim) && named === NOTHING);
    if (unreadable) return port.pr?.stopped ? named : { commits: source.commits };
    const commits = unique([...named.commits, ...(more.get(claim) ?? [])]);
    return isWhole(source, claim.has, { commits })
      ? { commits, beforeMerge: named.beforeMerge }
      : { commits, olderHead: named.olderHead };
  });
}

/** The source commits that the port holds among those that `picks` stand for. */
async function examine(
  sources: Sources,
  { source, port }: Claim,
  picks: UnitPick[],
  handPicks: UnitState["hand_picks"],
  named: boolean,
): Promise<Sha[] | undefined> {
  const { workspace, fetched } = sources;
  const { repo, origin } = workspace;
  const { tip } = port;
  if (!(await presentAmong(repo, [tip])).size) return undefined;
  const commits =
    (port.pr?.mergeCommit
      ? (await commitsOfMerged(repo, fetched.baseTip, [port]))[0]
      : (await commitsBetween(repo, [fetched.baseTip], [tip])).reverse()) ?? [];
  const marked = await markedConflictsIn(repo, commits, tip);
  const missing = missingPicks(
    workspace,
    packed(source.unit, [[source, []]]),
    picks,
    { tip, commits },
    handPicks,
  ).filter((pick) => marked.get(pick.source)?.length !== 0);

  // An empty pick left no commit. Later commits of the source may have changed its lines, so it is tried where it stood.
  const placeOf = (pick: UnitPick): Sha => {
    const later = source.commits.slice(source.commits.indexOf(pick.source) + 1);
    return commits.findLast(({ message }) => pickedFrom(message).some((sha) => later.includes(sha)))?.parents[0] ?? tip;
  };
  const series = [{ onto: tip, picks: missing }, ...missing.map((pick) => ({ onto: placeOf(pick), picks: [pick] }))];
  const [together, ...alone] = (await trySeries(repo, series)).map(changesNothing);
  const lacking = together ? [] : missing.filter((_, index) => !alone[index]);
  if (lacking.length === 0) return source.commits;

  // A branch that a person has made or rewritten may name nothing.
  const unnamed = commits.filter((commit) => commit.parents.length === 1 && !saysAnything(marksOf(commit)));
  if (
    !isStrict(workspace, source, port) &&
    !named &&
    marked.size === 0 &&
    lacking.length === picks.length &&
    !port.marks.some((mark) => source.pr && completes(mark, source.pr, origin))
  ) {
    const likeness = await sources.compare(unnamed.map(({ sha }) => ({ source, span: spanOfCommit(sha) })));
    if (likeness.some(isRelated)) return source.commits;
  }
  return picks.flatMap((pick) => (lacking.includes(pick) ? [] : pick.source));
}
