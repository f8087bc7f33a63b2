// Chooses the units that `discover-deps` examines.
import { parsePrUrl, prKey, prUrl } from "../../github/address.ts";
import { readPull } from "../../github/pulls/pulls.ts";
import { mergeTime } from "../../port/sources/order.ts";
import { requireOrigin } from "../../project/connection.ts";
import type { Project } from "../../project/project.ts";
import { openWorkspace } from "../../project/workspace.ts";
import { selectUnits } from "../../session/select.ts";
import { fail, required } from "../../system/errors.ts";
import { note } from "../../system/output/output.ts";
import { sourcesBehind } from "../../unit/entry.ts";
import type { Selection, Target } from "../../unit/selection.ts";
import { type Unit, unitOf } from "../../unit/unit.ts";

/** Selects as `run` does, but without the overlay, so that what an earlier search wrote has no say in this one. */
export async function candidatesOf(project: Project, { pr }: { pr?: string }): Promise<Target> {
  const [workspace, selection] = await Promise.all([
    openWorkspace(project),
    selectUnits(withoutOverlay(project), { pr }),
  ]);
  const chosen =
    pr && selection.chosen.length === 0 ? [await unitOutside(project, pr, selection.all)] : selection.chosen;
  return { workspace, selection: { ...selection, chosen } };
}

/** Of the chosen units, the newest `limit` that are not passed over. */
export function unitsToExamine({ chosen, narrowed }: Selection, limit: number | undefined): Unit[] {
  if (narrowed) return chosen;
  for (const { id, passOver } of chosen) if (passOver) note(`${id} is passed over: ${passOver}`);
  const live = chosen.filter(({ passOver }) => !passOver);
  const latestMerge = ({ prs }: Unit): number => Math.max(0, ...prs.map(mergeTime));
  const newest = new Set(live.toSorted((one, other) => latestMerge(other) - latestMerge(one)).slice(0, limit));
  return live.filter((unit) => newest.has(unit));
}

export function withoutOverlay(project: Project): Project {
  const { session } = project;
  const groups = session.pr_sources.groups.filter((group) => !group.auto_discovered);
  return { ...project, session: { ...session, pr_sources: { ...session.pr_sources, groups } } };
}

async function unitOutside(project: Project, url: string, selected: Unit[]): Promise<Unit> {
  const origin = requireOrigin(project);
  const [address] = sourcesBehind(project.state, required(parsePrUrl(url)));
  if (address.host !== origin.host) fail("usage", `--pr: ${prUrl(address)} is not on ${origin.host}, where origin is`);
  const holder = selected.find(({ prs }) => prs.some((pr) => prKey(pr) === prKey(address)));
  return holder ?? unitOf(await readPull(project.github, address), origin);
}
