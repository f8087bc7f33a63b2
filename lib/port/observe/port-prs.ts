// Lists the PRs that may be ports.
import { inBaseAmong } from "../../git/ancestry.ts";
import type { Refs } from "../../git/refs.ts";
import { parsePrUrl } from "../../github/address.ts";
import type { Workspace } from "../../project/workspace.ts";
import { warn } from "../../system/output/output.ts";
import { firstNames } from "../../unit/branch.ts";
import { allSaved, savedOf } from "../../unit/saved.ts";
import type { Selection } from "../../unit/selection.ts";
import type { Unit } from "../../unit/unit.ts";
import type { Fetched } from "../sources/fetch.ts";
import { type PortPr, readPortPrs } from "../standing/holders/pulls.ts";

/** A port is never older than its source, so PRs that have not changed since the oldest source was opened are left out. */
export async function listPulls(workspace: Workspace, selection: Selection, everything: boolean): Promise<PortPr[]> {
  const { origin, state, config } = workspace;
  const prs = [...[...selection.all, ...selection.prerequisites].flatMap((unit) => unit.prs), ...selection.closed];
  const saved = allSaved(state);
  const selected = new Set(prs.map(({ url }) => url));
  const urls = saved.flatMap(([, { isFinished, sourceUrls, prUrl = [] }]) =>
    everything || !isFinished || selected.has(sourceUrls[0] ?? "") ? prUrl : [],
  );
  // Static features that get no PRs need no token.
  const opensPrs = config.push && config.pr_policy.auto_pr;
  if (!origin || !(prs.length || urls.length || opensPrs)) return [];
  const oldest = prs.map(({ createdAt }) => createdAt).sort()[0] ?? new Date().toISOString();
  const pulls = await readPortPrs(workspace, origin, everything ? "" : oldest, urls);
  const known = new Set(pulls.map(({ number }) => number));
  for (const [id, { prUrl: url = "", isFinished }] of saved) {
    const address = isFinished ? undefined : parsePrUrl(url);
    if (address && !known.has(address.number)) warn(`${id}: its port PR ${url} does not exist`);
  }
  return pulls;
}

/** The branches whose PRs may be too old for the list, or go into another base. */
export function branchesToAskFor(workspace: Workspace, { refs }: Fetched, units: Unit[]): string[] {
  const { state, base, config } = workspace;
  const pushed = state.decisions.tips(base).map(({ unit, keys }) => ({ unit, branch: keys.branch_name ?? "" }));
  const ids = new Set(units.map(({ id }) => id));
  const named = units.flatMap(({ id }) => [...firstNames(workspace, id), savedOf(state, id)?.record.branch_name ?? ""]);
  // A static feature has no date from which to list PRs.
  const features =
    config.push && config.pr_policy.auto_pr
      ? units.flatMap(({ id, feature }) => (feature ? firstNames(workspace, id) : []))
      : [];
  return [
    ...named.filter((branch) => refs.remote.has(branch)),
    ...features,
    ...pushed.flatMap(({ unit, branch }) => (ids.has(unit) && config.push ? branch : [])),
  ];
}

/** Whether `refs` are no older than the list of PRs: they have each open PR's head, and the base has each merge. */
export async function agreesWithGitHub(workspace: Workspace, { remote }: Refs, pulls: PortPr[]): Promise<boolean> {
  const baseTip = remote.get(workspace.base);
  const moved = pulls.some((pr) => pr.state === "open" && !pr.fromFork && remote.get(pr.headBranch) !== pr.headSha);
  if (!baseTip || moved) return false;
  const merges = pulls.flatMap((pr) => (pr.baseBranch === workspace.base && pr.mergeCommit?.sha) || []);
  const inBase = await inBaseAmong(workspace, baseTip, merges);
  return merges.every((sha) => inBase.has(sha));
}
