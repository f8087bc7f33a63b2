// Has sources judged outside a pass: a follow-up, a conflict's cause, a prerequisite, or the source of a cherry-pick.
import type { Workspace } from "../../project/workspace.ts";
import { required } from "../../system/errors.ts";
import type { Unit } from "../../unit/unit.ts";
import { readDecisions } from "../sources/decisions.ts";
import type { Fetched } from "../sources/fetch.ts";
import { decideFromEntries } from "../stored/import.ts";
import { type Question, readStandings } from "./gather.ts";
import { ownersOf, portsOf } from "./holders/owners.ts";
import type { Port } from "./holders/ports.ts";
import { pullsSince } from "./holders/pulls.ts";
import { Sources } from "./source.ts";
import type { Finding, KnownTrials } from "./standing.ts";

/** Those of `units` that have landed on the base. `tried` saves the trial picks that the caller has made already. */
export async function landedAmong(
  workspace: Workspace,
  fetched: Fetched,
  units: Unit[],
  tried?: KnownTrials,
): Promise<Set<Unit>> {
  if (units.length === 0) return new Set();
  const { findingsOf } = await standingsOf(workspace, fetched, units, { asks: "landed", tried });
  return new Set(units.filter((unit) => findingsOf(unit).every(({ standing }) => standing.kind === "landed")));
}

export async function standingsOf(
  workspace: Workspace,
  fetched: Fetched,
  units: Unit[],
  only: NonNullable<Question["only"]>,
): Promise<{ sources: Sources; ports: Port[]; findingsOf: (unit: Unit) => Finding[] }> {
  const { repo, state, base } = workspace;
  const [oldest] = units.flatMap(({ prs }) => prs.map(({ createdAt }) => createdAt)).sort();
  const pulls = oldest ? await pullsSince(workspace, oldest) : [];
  if (!state.decisions.origin) {
    await readDecisions(repo, state.decisions, fetched.refs, base);
    if (state.home) decideFromEntries(workspace, fetched, pulls);
  }
  const sources = await Sources.read(workspace, fetched, units);
  const ports = portsOf(sources, units, pulls, ownersOf(workspace, units, pulls));
  // Nothing asks for a port of these, so none of them has to wait for another.
  const all = await readStandings(sources, { ports, isWanted: () => false, only });
  const findings = new Map(all.map((finding) => [finding.source, finding]));
  return { sources, ports, findingsOf: (unit) => sources.of(unit).map((source) => required(findings.get(source))) };
}
