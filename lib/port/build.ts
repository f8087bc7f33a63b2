import { certain } from "../cli/lists.ts";
import { progress, warn } from "../cli/output.ts";
import { plural } from "../cli/text.ts";
import { readCommits } from "../git/commits.ts";
import { commitsAhead } from "../git/history.ts";
import { filesWithMarkers } from "../git/markers.ts";
import { pickSeries } from "../git/pick.ts";
import type { Sha } from "../git/repo.ts";
import { prKey } from "../github/address.ts";
import type { Workspace } from "../project/workspace.ts";
import { takeFromCache } from "./cache.ts";
import { missingPicks, trailedPrs } from "./carried.ts";
import { hasFailedPick, isOurTip, sourceUrls } from "./entry.ts";
import type { Fetched } from "./fetch.ts";
import { mergeBases } from "./merge.ts";
import { picksFor, type UnitPick } from "./picks.ts";
import type { Step } from "./plan.ts";
import type { Unit } from "./unit.ts";
import type { Port, Untouched, Work } from "./work.ts";

/** Carries out a plan in the object store. Nothing that a user can see changes. */
export async function buildPorts(
  workspace: Workspace,
  fetched: Fetched,
  plan: Step[],
  mergeTarget = false,
): Promise<Work> {
  const untouched = plan.flatMap(asUntouched);
  const ports = await preparePorts(workspace, fetched, plan, untouched);
  const cached = new Set(
    await takeFromCache(
      workspace.repo,
      fetched.refs,
      ports.filter(({ place }) => place.cached),
    ),
  );
  const toPick = ports.filter((port) => port.picks.length > 0 && !cached.has(port));
  if (toPick.length) progress(`Picking ${plural(toPick.length, "unit")}`);
  const picked = await pickSeries(
    workspace.repo,
    toPick.map(({ start, picks }) => ({ onto: start, picks })),
  );
  for (const [index, port] of toPick.entries()) Object.assign(port, picked[index]);
  await keepEqualBuilds(workspace, ports);

  const open = plan.filter((step) => step.action === "merge" || (step.action === "publish" && step.merge));
  for (const { unit } of open) asBuilt(workspace, unit);
  const targets = open.map(({ unit, place }) => ({ id: unit.id, place }));
  const merged = await mergeBases(workspace, fetched.refs, targets, mergeTarget);
  return { ports, merges: merged.merges, untouched: [...untouched, ...merged.untouched] };
}

function asUntouched(step: Step): Untouched[] {
  const named = { id: step.unit.id, unit: step.unit };
  if (step.action === "block") return [{ ...named, unmet: step.unmet }];
  if (step.action !== "nothing" && step.action !== "refuse") return [];
  return [{ ...named, reason: step.reason, remedy: step.remedy, error: step.action === "refuse" }];
}

/** Gives each step its starting commit and its picks; one that cannot have them is added to `untouched`. */
async function preparePorts(
  workspace: Workspace,
  fetched: Fetched,
  plan: Step[],
  untouched: Untouched[],
): Promise<Port[]> {
  const { repo, state } = workspace;
  const startOf = (step: Step): Sha =>
    step.action === "publish"
      ? step.tip
      : step.action === "append"
        ? certain(step.place.remote ?? step.place.local)
        : fetched.baseTip;
  const isForeign = (step: Step): boolean =>
    step.action !== "port" && !isOurTip(state.get(step.unit.id), startOf(step));
  const steps = plan.filter(({ action }) => action === "port" || action === "append" || action === "publish");
  // Someone else's commits are checked before they get a PR that is ready, but not again once they have one.
  const toCheck = new Set(
    steps.filter((step) => isForeign(step) && (!step.place.pr || hasFailedPick(state.get(step.unit.id)))),
  );
  const needPicks = steps.filter((step) => step.action !== "publish" || toCheck.has(step));
  const allPicks = await picksFor(
    workspace,
    fetched,
    needPicks.map(({ unit }) => unit),
  );
  const ahead = await commitsAhead(
    repo,
    fetched.baseTip,
    needPicks.filter(({ action }) => action !== "port").map(startOf),
  );

  const ports: Port[] = [];
  for (const step of steps) {
    const { unit, place } = step;
    const start = startOf(step);
    const picks = allPicks.get(unit) ?? [];
    const commits = ahead.get(start) ?? [];
    const refuse = (reason: string, remedy: string): number =>
      untouched.push({ id: unit.id, unit, reason, remedy, error: true });
    const add = (kind: Port["kind"], own: UnitPick[]): number =>
      ports.push({
        unit: kind === "existing" ? asBuilt(workspace, unit) : unit,
        place,
        kind,
        start,
        tip: start,
        picks: own,
        record: {},
      });
    if (!Array.isArray(picks)) {
      refuse(picks.message, picks.remedy);
      continue;
    }
    const marked = toCheck.has(step)
      ? await filesWithMarkers(
          repo,
          fetched.baseTip,
          start,
          picks.map(({ commit }) => commit.sha),
        )
      : [];
    const stranger =
      step.action === "append" && trailedPrs(commits).find((key) => !unit.prs.some((pr) => prKey(pr) === key));
    if (marked.length)
      refuse(`${place.branch} has conflict markers in ${marked.join(", ")}`, "Remove them and commit.");
    else if (step.action === "port") add("fresh", picks);
    else if (step.action === "append" && !stranger) add("append", missingPicks(workspace, unit, picks, start, commits));
    else if (toCheck.has(step) && commits.length === 0)
      refuse(`${place.branch} has no commit of its own`, "Delete that branch.");
    else add("existing", []);
    if (stranger)
      warn(`${unit.id}: ${place.branch} carries ${stranger}, which the group does not list, so nothing is appended`);
  }
  return ports;
}

/** A rebuild that comes out as the branch already is keeps the old commits, so that a rerun pushes nothing. */
async function keepEqualBuilds({ repo, state }: Workspace, ports: Port[]): Promise<void> {
  const rebuilt = ports.flatMap((port) => {
    const entry = state.get(port.unit.id);
    const old = port.place.local ?? port.place.remote;
    const comparable = port.kind === "fresh" && entry?.built_on === port.start && entry.status !== "build_failed";
    return comparable && old && old === entry.branch_tip ? [{ port, old }] : [];
  });
  const commits = await readCommits(
    repo,
    rebuilt.flatMap(({ port, old }) => [port.tip, old]),
  );
  for (const [index, { port, old }] of rebuilt.entries()) {
    if (commits[2 * index]?.tree === commits[2 * index + 1]?.tree) port.tip = old;
  }
}

/** The unit without the PRs that it gained after its branch was built, which get a warning. */
export function asBuilt({ state }: Workspace, unit: Unit): Unit {
  const entry = state.get(unit.id);
  const recorded = new Set(entry ? sourceUrls(entry).map(prKey) : []);
  const prs = unit.prs.filter((pr) => recorded.has(prKey(pr)));
  const added = unit.prs.filter((pr) => !prs.includes(pr)).map(({ url }) => url);
  if (recorded.size && added.length) {
    warn(`${unit.id}: its branch lacks ${added.join(", ")}; set if_exists: append on the group to add to it`);
  }
  return prs.length ? { ...unit, prs } : unit;
}
