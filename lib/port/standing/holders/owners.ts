// Tells which PRs are our ports, and for which unit each was made.
import { prKey } from "../../../github/address.ts";
import { hasLabel } from "../../../github/labels.ts";
import type { PullRequest } from "../../../github/pulls/pulls.ts";
import type { Context, Workspace } from "../../../project/workspace.ts";
import { unique } from "../../../system/lists.ts";
import { idInBranchName, mentionsId, PORT_LABEL, parsePortBranch, portBranchName } from "../../../unit/branch.ts";
import { allSaved, savedOf } from "../../../unit/saved.ts";
import type { Unit } from "../../../unit/unit.ts";
import type { Sources } from "../source.ts";
import { namesOf } from "./claims.ts";
import type { Port } from "./ports.ts";
import type { PortPr } from "./pulls.ts";

/** By PR, the id of its unit. A PR that is not in it is someone else's. */
export type Owners = Map<PortPr, string>;

export function ownersOf(workspace: Workspace, selected: Unit[], pulls: PortPr[]): Owners {
  const { state, base, origin, github, policy } = workspace;
  const saved = allSaved(state);
  const byUrl = new Map(saved.map(([id, { prUrl }]) => [prUrl?.toLowerCase(), id]));
  const byBranch = new Map(saved.map(([id, { record }]) => [record.branch_name, id]));
  const units = new Map(selected.map((unit) => [unit.id, unit]));
  const pushedFor = new Map(state.decisions.tips(base).map((tip) => [tip.keys.branch_name, tip]));
  const madeFor = unitsByWords(workspace, selected);
  const byFirstName = new Map(
    unique([...saved.map(([id]) => id), ...units.keys()]).map((id) => [portBranchName(workspace, id), id]),
  );
  const claims = (pull: PortPr, pr: PullRequest): boolean =>
    namesOf(pr, origin, github).some((name) => pull.claims.ours.includes(name));

  const idOf = (pull: PortPr): string | undefined => {
    const {
      headBranch: branch,
      claims: { ours },
    } = pull;
    const decided = pushedFor.get(branch);
    if (decided && units.has(decided.unit)) return decided.unit;
    const recorded = byUrl.get(pull.url.toLowerCase()) ?? byBranch.get(branch);
    const labelled = hasLabel(pull.labels, PORT_LABEL);
    const mayBeAnothers =
      !policy.ownsBranchNames || (recorded === undefined && parsePortBranch([policy.foreignTemplate], branch));
    if (mayBeAnothers && !decided && !ours.length) return undefined;
    const known = recorded ?? byFirstName.get(branch);
    if (known !== undefined) return known;
    // `cache-2` may be the second branch of `cache`, or the first of a unit that is gone.
    const renumbered = byFirstName.get(branch.replace(/-[1-9]\d*$/, ""));
    const prs = units.get(renumbered ?? "")?.prs ?? [];
    if (renumbered && (!ours.length || !prs.length || prs.some((pr) => claims(pull, pr)))) return renumbered;
    const named = labelled || ours.length ? idInBranchName(policy.branchTemplates, branch, base) : undefined;
    // The rest were named by another template, or after a base that has been renamed since.
    const renamed = labelled ? idInBranchName(policy.branchTemplates, branch) : undefined;
    return madeFor(pull)?.id ?? named ?? decided?.unit ?? renamed;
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

/** Finds a port's unit whatever template named its branch: by our label, the sources that it claims, and the id in that name. */
function unitsByWords({ origin, github, policy }: Context, units: Unit[]): (pull: PortPr) => Unit | undefined {
  const bySource = new Map(
    units.flatMap((unit) => unit.prs.flatMap((pr) => namesOf(pr, origin, github).map((name) => [name, unit]))),
  );
  const features = units.filter(({ feature }) => feature).sort((one, other) => other.id.length - one.id.length);
  return ({ headBranch, labels, claims }) => {
    if (!hasLabel(labels, PORT_LABEL) || idInBranchName([policy.foreignTemplate], headBranch)) return undefined;
    // `cache-2` may be a feature that is gone, so a name of the default form is not guessed at.
    const guessed = idInBranchName(policy.branchTemplates.slice(-1), headBranch) ? [] : features;
    const candidates = claims.ours.length ? claims.ours.flatMap((name) => bySource.get(name) ?? []) : guessed;
    return candidates.find(({ id }) => mentionsId(headBranch, id));
  };
}

/** The PRs as ports, each of ours with the sources that it claims. */
export function portsOf(sources: Sources, units: Map<string, Unit>, pulls: PortPr[], owners: Owners): Port[] {
  const { workspace, fetched } = sources;
  const claimsOf = (pr: PortPr, id: string): Pick<Port, "claims" | "strays"> => {
    const [unit, saved] = [units.get(id), savedOf(workspace.state, id)];
    const recorded = saved?.prUrl === pr.url ? saved.sourceUrls.map(prKey) : [];
    const names = pr.claims.ours.length ? pr.claims.ours : recorded;
    return unit && (!names.length || !unit.prs.length)
      ? { claims: sources.of(unit), strays: [] }
      : sources.sortOut(names);
  };
  return pulls.flatMap((pr): Port | [] => {
    const unit = owners.get(pr);
    const tip = (pr.state === "open" && !pr.fromFork && fetched.refs.remote.get(pr.headBranch)) || pr.headSha;
    const port = { branch: pr.headBranch, tip, pr, unit, marks: [] };
    if (unit !== undefined) return { ...port, ours: true, ...claimsOf(pr, unit) };
    return pr.baseBranch === workspace.base ? { ...port, ours: false, claims: [], strays: [] } : [];
  });
}
