// Makes decisions about a unit's sources.
import { type PrAddress, prKey, prsAt, type RepoAddress, sameRepo } from "../github/address.ts";
import type { DecisionContent } from "../project/schema/decision.ts";
import type { UnitState } from "../project/schema/state.ts";
import type { Decisions } from "../project/state/decisions.ts";
import type { State } from "../project/state/state.ts";
import { sourceUrls } from "./entry.ts";
import { KEPT_BY } from "./port-record.ts";
import type { Unit } from "./unit.ts";

export type Remembered = Omit<Partial<UnitState>, "status">;

/** The keys of the entry that a decision of this kind keeps. Only a stall that is a dead end is worth keeping. */
export function keptKeys(kind: keyof typeof KEPT_BY, entry: Partial<UnitState> | undefined): Remembered {
  const kept = KEPT_BY[kind].filter(
    (key) => entry?.[key] !== undefined && (key !== "stall" || entry.stall?.fingerprint),
  );
  return JSON.parse(JSON.stringify(Object.fromEntries(kept.map((key) => [key, entry?.[key]]))));
}

/**
 * The names under which decisions about a PR are found; new ones get the first. Origin needs no name, as the decisions
 * are kept there. Another repo goes by its id, which a rename keeps, where that is known.
 */
function keysOfPr(pr: PrAddress & { repoId?: string }, origin: RepoAddress | undefined): string[] {
  if (sameRepo(pr, origin)) return [`#${pr.number}`];
  return [...(pr.repoId ? [`${pr.repoId}#${pr.number}`] : []), prKey(pr)];
}

export function keysOfUnit({ id, prs, feature }: Unit, origin: RepoAddress | undefined): string[][] {
  if (prs.length) return prs.map((pr) => keysOfPr(pr, origin));
  return [[...(feature ? [`branch:${feature.source_branch}`] : []), `unit:${id}`]];
}

/** The keys of the sources that a port is to hold, by their URLs. */
export function keysOfPort(id: string, urls: string[], origin: RepoAddress | undefined): string[] {
  const prs = prsAt(urls);
  return prs.length ? prs.flatMap((pr) => keysOfPr(pr, origin)) : [`unit:${id}`];
}

/** Adds a decision about all sources of a tracked unit. It stays in memory until the state is saved. */
export function decide(state: State, id: string, content: DecisionContent & { at?: number; sources?: string[] }): void {
  const { home, decisions } = state;
  const entry = state.get(id);
  if (!home) return;
  const sources = content.sources ?? entry?.source_keys ?? keysOfPort(id, sourceUrls(entry), home.origin);
  decisions.add({ ...content, base: home.base, unit: id, sources });
}

/** Records the branch's tip as `entry` has it, for the project `project`. */
export function decideTip(state: State, id: string, entry: UnitState, project: string): void {
  const sources = keysOfPort(id, sourceUrls(entry), state.home?.origin);
  decide(state, id, { kind: "tip", project, keys: keptKeys("tip", entry), sources });
}

/** Makes a decision of the conflict or dead end that `entry` has, or of its end, unless the last one says the same. */
export function reportStuck(state: State, id: string, entry: UnitState): void {
  if (!state.home) return;
  const [keys, sources] = [keptKeys("stuck", entry), keysOfPort(id, sourceUrls(entry), state.home.origin)];
  const last = state.decisions.latest(state.home.base, sources, "stuck", "cleared", "redo");
  const said = last?.kind === "stuck" ? last.keys : {};
  if (!Bun.deepEquals(keys, said)) decide(state, id, { kind: "stuck", keys, sources });
}

/** Notes on a tracked unit what was dealt with, so that no machine deals with it again. */
export function markHandled(state: State, id: string, keys: Remembered): void {
  const before = keptKeys("handled", state.get(id));
  state.update(id, keys);
  const after = keptKeys("handled", state.get(id));
  if (!Bun.deepEquals(before, after)) decide(state, id, { kind: "handled", keys: after });
  state.save();
}

/** An `onCost` that adds to a tracked unit's `ai_cost_usd` and saves it at once. */
export function chargeTo(state: State, id: string): (usd: number) => void {
  return (usd) => {
    if (usd > 0 && state.get(id)) decide(state, id, { kind: "cost", usd });
    state.update(id, { ai_cost_usd: sumOfCosts([state.get(id)?.ai_cost_usd ?? 0, usd]) });
    state.save();
  };
}

export function sumOfCosts(costs: number[]): number {
  return Number(costs.reduce((sum, usd) => sum + usd, 0).toFixed(6));
}

/** What the agent has cost for these sources, on all machines. */
export function costOf(decisions: Decisions, base: string, sources: string[]): number {
  return sumOfCosts(decisions.about(base, sources).map((one) => (one.kind === "cost" ? one.usd : 0)));
}
