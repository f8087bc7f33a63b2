// Tells which PRs are our ports, and for which unit each was made.
import { hasLabel } from "../../github/labels.ts";
import type { PullRequest } from "../../github/pulls.ts";
import type { Workspace } from "../../project/workspace.ts";
import { unique } from "../../system/lists.ts";
import { looksLikePortBranch, portBranchName, portBranchPrefix } from "../../unit/branch.ts";
import type { Unit } from "../../unit/unit.ts";
import { namesOf } from "../standing/claims.ts";
import type { PortPr } from "../standing/pulls.ts";

/** By PR, the id of its unit. A PR that is not in it is someone else's. */
export type Owners = Map<PortPr, string>;

export function ownersOf(workspace: Workspace, selected: Unit[], pulls: PortPr[]): Owners {
  const { state, base, origin, github, standalone } = workspace;
  const entries = [...state.entries];
  const byUrl = new Map(entries.map(([id, entry]) => [entry.rebase_pr_url?.toLowerCase(), id]));
  const byBranch = new Map(entries.map(([id, entry]) => [entry.branch_name, id]));
  const units = new Map(selected.map((unit) => [unit.id, unit]));
  const tips = state.decisions
    .on(base)
    .flatMap((one) => (one.kind === "tip" ? [[one.keys.branch_name, one.unit] as const] : []));
  const pushedFor = new Map(tips);
  const byFirstName = new Map(
    unique([...state.entries.keys(), ...units.keys()]).map((id) => [portBranchName(workspace, id), id]),
  );
  const claims = (pull: PortPr, pr: PullRequest): boolean =>
    namesOf(pr, origin, github).some((name) => pull.claims.ours.includes(name));

  const idOf = (pull: PortPr): string | undefined => {
    const {
      headBranch: branch,
      claims: { ours },
    } = pull;
    const decided = pushedFor.get(branch);
    if (decided !== undefined && units.has(decided)) return decided;
    // The `backport` tool names its branches as `releasy port` does, so a name alone says nothing.
    if (standalone && decided === undefined && !ours.length) return undefined;
    const known = byUrl.get(pull.url.toLowerCase()) ?? byBranch.get(branch) ?? byFirstName.get(branch);
    if (known !== undefined) return known;
    // `cache-2` may be the second branch of `cache`, or the first of a unit that is gone.
    const renumbered = byFirstName.get(branch.replace(/-[1-9]\d*$/, ""));
    const prs = units.get(renumbered ?? "")?.prs ?? [];
    if (renumbered && (!ours.length || !prs.length || prs.some((pr) => claims(pull, pr)))) return renumbered;
    const prefix = portBranchPrefix(workspace);
    // After the base was renamed, its ports keep the old name in theirs.
    const labelled = looksLikePortBranch(branch, standalone) && hasLabel(pull.labels, "releasy");
    if (!labelled && !(ours.length && branch.startsWith(prefix))) return undefined;
    return branch
      .slice(branch.startsWith(prefix) ? prefix.length : branch.lastIndexOf("/") + 1)
      .replace(/(?<=pr-\d+)-\d+$/, "");
  };
  const owners: Owners = new Map(
    pulls.flatMap((pull) => {
      const id = pull.fromFork ? undefined : idOf(pull);
      return id === undefined ? [] : [[pull, id]];
    }),
  );

  // A unit with a new id takes over the open PR that has just its sources.
  const open = [...owners].filter(([pull]) => pull.state === "open");
  const busy = new Set(open.map(([, id]) => id));
  for (const [pull] of open.filter(([, id]) => !units.has(id))) {
    const heir = selected.find(
      ({ id, prs }) =>
        !busy.has(id) &&
        prs.length > 0 &&
        prs.length === pull.claims.ours.length &&
        prs.every((pr) => claims(pull, pr)),
    );
    if (heir) owners.set(pull, heir.id);
    if (heir) busy.add(heir.id);
  }
  return owners;
}
