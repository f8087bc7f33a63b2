// Has sources judged outside a pass: a follow-up, a conflict's cause, a prerequisite, or the source of a cherry-pick.
import type { Workspace } from "../../project/workspace.ts";
import type { Unit } from "../../unit/unit.ts";
import { type Fetched, readDecisions } from "../sources/fetch.ts";
import { decideFromEntries } from "../stored/import.ts";
import { type Question, readStandings, type Standings } from "./gather.ts";
import { ownersOf } from "./holders/owners.ts";
import { pullsSince } from "./holders/pulls.ts";

/** Those of `units` that have landed on the base. */
export async function landedAmong(workspace: Workspace, fetched: Fetched, units: Unit[]): Promise<Set<Unit>> {
  if (units.length === 0) return new Set();
  const { sources, findingOf } = await standingsOf(workspace, fetched, units, { asks: "landed" });
  return new Set(units.filter((unit) => sources.of(unit).every((one) => findingOf(one).standing.kind === "landed")));
}

export async function standingsOf(
  workspace: Workspace,
  fetched: Fetched,
  units: Unit[],
  only: NonNullable<Question["only"]>,
): Promise<Standings> {
  const { repo, state, base } = workspace;
  const [oldest] = units.flatMap(({ prs }) => prs.map(({ createdAt }) => createdAt)).sort();
  const pulls = oldest ? await pullsSince(workspace, oldest) : [];
  if (!state.decisions.origin) {
    await readDecisions(repo, state.decisions, fetched.refs, base);
    if (state.home) decideFromEntries(workspace, fetched, pulls);
  }
  // Nothing asks for a port of these, so none of them has to wait for another.
  return readStandings(workspace, fetched, {
    units,
    wanted: [],
    pulls,
    owners: ownersOf(workspace, units, pulls),
    only,
  });
}
