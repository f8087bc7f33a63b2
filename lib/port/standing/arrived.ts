// Has sources judged outside a pass: a follow-up, a conflict's cause, a prerequisite, or the source of a cherry-pick.
import type { Workspace } from "../../project/workspace.ts";
import type { Unit } from "../../unit/unit.ts";
import { type Fetched, readDecisions } from "../sources/fetch.ts";
import { decideFromEntries } from "../stored/import.ts";
import { type Question, readStandings, type Standings } from "./gather.ts";
import { ownersOf } from "./holders/owners.ts";
import { pullsSince } from "./holders/pulls.ts";

/**
 * Those of `units` that have landed on the base. Units that are `wanted` are judged as in a pass: if #10 adds a line and #12
 * removes it, the pick of #12 is empty, and yet #12 has not landed while #10 is on its way.
 */
export async function landedAmong(
  workspace: Workspace,
  fetched: Fetched,
  units: Unit[],
  wanted = false,
): Promise<Set<Unit>> {
  if (units.length === 0) return new Set();
  const { sources, findingOf } = await standingsOf(workspace, fetched, units, wanted ? undefined : { asks: "landed" });
  return new Set(units.filter((unit) => sources.of(unit).every((one) => findingOf(one).standing.kind === "landed")));
}

export async function standingsOf(
  workspace: Workspace,
  fetched: Fetched,
  units: Unit[],
  only: Question["only"],
): Promise<Standings> {
  const { repo, state, base } = workspace;
  const [oldest] = units.flatMap(({ prs }) => prs.map(({ createdAt }) => createdAt)).sort();
  const pulls = oldest ? await pullsSince(workspace, oldest) : [];
  if (!state.decisions.origin) {
    await readDecisions(repo, state.decisions, fetched.refs, base);
    if (state.home) decideFromEntries(workspace, fetched, pulls);
  }
  const owners = ownersOf(workspace, units, pulls);
  return readStandings(workspace, fetched, { units, wanted: only ? [] : units, pulls, owners, only });
}
