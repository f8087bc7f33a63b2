// The decisions that take the place of a session: what was asked for, and what passes follow until it is finished.
import type { Sha } from "../../git/repo.ts";
import type { Progress } from "../../port/observe/progress.ts";
import { disturbedAmong, lostAmong } from "../../port/standing/base/claims.ts";
import { isPending } from "../../port/standing/standing.ts";
import type { Decision, DecisionContent } from "../../project/schema/decision.ts";
import { ALL_BRANCHES, type DecisionOf } from "../../project/state/decisions.ts";
import { required } from "../../system/errors.ts";
import { DAY_MS } from "../../system/time.ts";
import { keysOfUnit } from "../../unit/decide.ts";
import type { Unit } from "../../unit/unit.ts";
import { type Repository, workspaceFor } from "../repo/repository.ts";
import { sourceUrl } from "./sources.ts";

type Pair = { unit: Unit; base: string };

/** What is older, in milliseconds since 1970, is looked at only if it is followed. */
export function lookBackTo({ settings }: Repository): number {
  return Date.now() - settings.look_back_days * DAY_MS;
}

export function decisionsOn({ decisions, origin }: Repository, { unit, base }: Pair): Decision[] {
  return decisions.about(base, keysOfUnit(unit, origin).flat());
}

function add({ decisions, origin }: Repository, { unit, base }: Pair, content: DecisionContent): void {
  decisions.add({ ...content, base, unit: unit.id, sources: keysOfUnit(unit, origin).flat() });
}

/** Records a request, unless one stands. It ends an earlier skip. */
export function request(repository: Repository, pair: Pair, more: { despite?: true; prerequisites?: true } = {}): void {
  const last = standingRequest(repository, pair);
  const [despite, prerequisites] = [more.despite ?? last?.despite, more.prerequisites ?? last?.prerequisites];
  if (last && despite === last.despite && prerequisites === last.prerequisites) return;
  add(repository, pair, { kind: "request", url: sourceUrl(pair.unit, repository.origin), despite, prerequisites });
}

export function standingRequest(repository: Repository, pair: Pair): DecisionOf<"request"> | undefined {
  const last = decisionsOn(repository, pair).findLast(({ kind }) => kind === "request" || kind === "skip");
  return last?.kind === "request" ? last : undefined;
}

export function standingSkip({ decisions, origin }: Repository, { unit, base }: Pair): DecisionOf<"skip"> | undefined {
  return decisions.standingSkip(base, keysOfUnit(unit, origin).flat());
}

function lastWord(repository: Repository, pair: Pair): Decision | undefined {
  return decisionsOn(repository, pair).findLast(({ kind }) => kind === "followed" || kind === "finished");
}

export function follow(repository: Repository, pair: Pair): void {
  if (lastWord(repository, pair)?.kind === "followed") return;
  add(repository, pair, { kind: "followed", url: sourceUrl(pair.unit, repository.origin), by: repository.viewer });
}

export function finish(repository: Repository, pair: Pair, landed?: Sha): void {
  const last = lastWord(repository, pair);
  if (last && (last.kind !== "finished" || last.landed !== landed)) add(repository, pair, { kind: "finished", landed });
}

/** Follows the unit while its change is on its way, and finishes it once it is not. */
export function followOrFinish(repository: Repository, base: string, { unit, findings, ended }: Progress): void {
  const pair = { unit, base };
  const { standing, withdrawn, requested } = required(findings[0]);
  if (withdrawn && requested && isPending(standing)) request(repository, pair, { despite: true });
  const landed = standing.kind === "landed" ? standing.landing?.commit : undefined;
  // A pick that is empty today, or a source that is reverted today, may be due again tomorrow.
  const mayChange = standing.kind === "withdrawn" || (standing.kind === "landed" && !landed);
  if (!ended || standing.kind === "open" || standing.kind === "partial") follow(repository, pair);
  else if (!mayChange || (lastWord(repository, pair)?.at ?? 0) < lookBackTo(repository))
    finish(repository, pair, landed);
}

/**
 * Those that are followed, and those that were finished by a commit which their base has lost or undone since. One that
 * was finished lately counts too, as that pass may have been killed before it updated the comment. Of a base
 * that is gone, only the unfinished ones are given.
 */
export async function followedSources(repository: Repository): Promise<{ url: string; base: string }[]> {
  const { decisions, refs } = repository;
  const words = decisions.all().filter(({ kind }) => kind === "followed" || kind === "finished");
  const sources = [...Map.groupBy(words, ({ base, unit }) => `${base} ${unit}`).values()].flatMap((own) => {
    const [last, url] = [required(own.at(-1)), own.findLast((one) => one.kind === "followed")?.url];
    return url ? { url, base: last.base, last } : [];
  });
  const lost = new Set<string>();
  const landings = sources.flatMap(({ base, last }) =>
    last.kind === "finished" && last.landed ? { base, commit: last.landed } : [],
  );
  for (const [base, own] of Map.groupBy(landings, ({ base }) => base)) {
    const tip = refs.remote.get(base);
    if (!tip) continue;
    const workspace = workspaceFor(repository, base);
    const gone = await lostAmong(workspace, tip, own);
    const undone = await disturbedAmong(
      workspace,
      tip,
      own.flatMap(({ commit }) => (gone.has(commit) ? [] : commit)),
    );
    for (const commit of [...gone.keys(), ...undone]) lost.add(`${base} ${commit}`);
  }
  // #12 removes a line that the base lacked. Its port is due again whenever the base gets that line, however late.
  const hasIdleLines = ({ base, sources: keys }: Decision): boolean =>
    !!decisions.tips(base, keys).at(-1)?.keys.idle_lines?.length;
  return sources.filter(
    ({ base, last }) =>
      last.kind !== "finished" ||
      lost.has(`${base} ${last.landed}`) ||
      (refs.remote.has(base) && (last.at >= lookBackTo(repository) || (!!last.landed && hasIdleLines(last)))),
  );
}

export function standingHold({ decisions, origin }: Repository, unit: Unit): DecisionOf<"hold"> | undefined {
  return decisions.standingHold(keysOfUnit(unit, origin).flat());
}

/** Without `hold`, it lifts one. Gives whether that changes anything. A hold without a reason keeps the one that it had. */
export function setHold(repository: Repository, unit: Unit, hold: { reason?: string } | undefined): boolean {
  const before = standingHold(repository, unit);
  if (hold ? before && (hold.reason ?? before.reason) === before.reason : !before) return false;
  add(repository, { unit, base: ALL_BRANCHES }, hold ? { kind: "hold", reason: hold.reason } : { kind: "unhold" });
  return true;
}
