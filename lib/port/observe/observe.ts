// Gathers what GitHub and origin say of the selected units.
import { pickSeries } from "../../git/pick.ts";
import { parsePrUrl, prKey } from "../../github/address.ts";
import { pullsFromBranches } from "../../github/pull-lists.ts";
import type { PullRequest } from "../../github/pulls.ts";
import type { Workspace } from "../../project/workspace.ts";
import { required } from "../../system/errors.ts";
import { warn } from "../../system/output.ts";
import { portBranchName } from "../../unit/branch.ts";
import { record } from "../../unit/lifecycle.ts";
import type { Policy } from "../../unit/policy.ts";
import { isInBase } from "../../unit/status.ts";
import type { Unit } from "../../unit/unit.ts";
import type { Selection } from "../select/select.ts";
import { type Fetched, fetchSources } from "../sources/fetch.ts";
import { picksFor } from "../sources/picks.ts";
import { stoppedAt } from "../text/notices.ts";
import { readPortPrs } from "./port-prs.ts";
import { findOtherPorts, maybeSuperseded, readOtherOpenPrs, recordOtherPort } from "./superseded.ts";

/** All that the plan needs to know of the world, by unit id. */
export type Facts = Fetched & {
  portPrs: Map<string, PullRequest>;
  /** Units whose port PR was found on GitHub and not in the state. */
  adopted: Set<string>;
  /** Prerequisites whose change the base has. */
  met: Set<string>;
  /** The first branch name of each selected unit, which no other may take when it is renumbered. */
  reserved: Set<string>;
};

const MISSING_BASE_EXIT_CODE = 2;

/** Brings the state up to date with GitHub, and fetches. Only a pass that ports the selection has a `policy`. */
export async function observe(workspace: Workspace, selection: Selection, policy?: Policy): Promise<Facts> {
  const { state, base } = workspace;
  const { redo, sequential } = policy ?? {};
  forgetRegrouped(workspace, selection.all);
  // Before the fetch, so that the base we fetch holds every port that we have seen merged.
  const portPrs = await readPortPrs(workspace);
  const isLive = (unit: Unit): boolean =>
    !unit.passOver && (!!redo || !(isInBase(state.get(unit.id)) || state.get(unit.id)?.status === "skipped"));
  // In sequential mode, the units that come before the chosen ones matter too.
  const units = (sequential ? selection.all : selection.chosen).filter(isLive);
  const unproven = selection.prerequisites.filter((unit) => !isInBase(state.get(unit.id)));
  const suspects = maybeSuperseded(workspace, [...(redo ? [] : units), ...unproven]);
  const [fetched, otherPrs] = await Promise.all([
    fetchSources(workspace, [...units, ...unproven], policy && MISSING_BASE_EXIT_CODE),
    readOtherOpenPrs(workspace, suspects),
  ]);

  const withoutPr = units.filter(({ id }) => portPrs.get(id)?.state !== "open" && state.get(id)?.status !== "reverted");
  const reserved = new Set(selection.all.map(({ id }) => portBranchName(base, id)));
  const [adopted, otherPorts] = await Promise.all([
    adoptPortPrs(workspace, fetched, withoutPr, reserved),
    findOtherPorts(workspace, fetched, suspects, otherPrs),
  ]);
  for (const [id, pull] of adopted) portPrs.set(id, pull);
  for (const unit of units.filter((one) => !redo && suspects.has(one))) {
    recordOtherPort(workspace, unit, otherPorts.get(unit.id), portPrs.get(unit.id));
  }
  const inBase = [...otherPorts].flatMap(([id, by]) => (parsePrUrl(by) ? [] : [id]));
  const applied = await alreadyApplied(workspace, fetched, unproven);
  const recorded = [...state.entries].flatMap(([id, entry]) => (isInBase(entry) ? [id] : []));
  const met = new Set([...recorded, ...applied, ...inBase]);
  return { ...fetched, portPrs, adopted: new Set(adopted.keys()), met, reserved };
}

function forgetRegrouped({ state }: Workspace, units: Unit[]): void {
  const ids = new Set(units.map(({ id }) => id));
  const groupOf = new Map(
    units.flatMap(({ id, kind, prs }) => (kind === "group" ? prs.map((pr) => [prKey(pr), id]) : [])),
  );
  for (const [id, entry] of state.entries) {
    const group = !ids.has(id) && !entry.pr_urls && /(^|-)pr-\d+$/.test(id) && groupOf.get(prKey(entry.pr_url ?? ""));
    if (!group) continue;
    warn(`${id} is now part of the group ${group}, so it is no longer tracked; its branch and PR stay`);
    state.remove(id);
  }
}

/** Finds the PRs that exist for these units' branches though the state lacks them, as after a crash. */
async function adoptPortPrs(
  workspace: Workspace,
  { refs }: Fetched,
  units: Unit[],
  taken: Set<string>,
): Promise<Map<string, PullRequest>> {
  const { state, github, origin, base, config } = workspace;
  const newestBranch = (id: string): string => {
    const first = portBranchName(base, id);
    let number = 0;
    while (refs.remote.has(`${first}-${number + 1}`) && !taken.has(`${first}-${number + 1}`)) number++;
    return number ? `${first}-${number}` : first;
  };
  const wanted = units
    .map((unit) => ({ unit, branch: state.get(unit.id)?.branch_name ?? newestBranch(unit.id) }))
    .filter(({ branch }) => (config.push && config.pr_policy.auto_pr) || refs.remote.has(branch));
  const adopted = new Map<string, PullRequest>();
  if (!origin) return adopted;
  const branches = wanted.map(({ branch }) => branch);
  const pulls = await pullsFromBranches(github, origin, base, branches);
  for (const { unit, branch } of wanted) {
    const pull = pulls.get(branch);
    const entry = state.get(unit.id);
    // A closed PR is history once its branch has been built anew.
    if (!pull || pull.url === entry?.rebase_pr_url || (pull.state === "closed" && entry?.branch_tip)) continue;
    record(state, unit.id, { kind: "PR found", unit, branch, url: pull.url, failedPick: stoppedAt(pull.body) });
    record(state, unit.id, { kind: "PR seen", state: pull.state });
    adopted.set(unit.id, pull);
  }
  return adopted;
}

/** The units whose picks all come out empty on the base. */
async function alreadyApplied(workspace: Workspace, fetched: Fetched, units: Unit[]): Promise<string[]> {
  const known = [...(await picksFor(workspace, fetched, units))].flatMap(([{ id }, picks]) =>
    Array.isArray(picks) ? [{ id, onto: fetched.baseTip, picks }] : [],
  );
  const picked = await pickSeries(workspace.repo, known);
  return known
    .filter((_, index) => !picked[index]?.conflict && required(picked[index]).tip === fetched.baseTip)
    .map(({ id }) => id);
}
