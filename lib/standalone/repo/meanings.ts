// Works out what each of a repo's labels asks for, from its settings, its branches and the heads of its PRs.
import type { RepoAddress } from "../../github/address.ts";
import type { GitHub } from "../../github/client/client.ts";
import { pullsFromBranches } from "../../github/pulls/lists.ts";
import { unique } from "../../system/lists.ts";
import { looksLikeReleaseBranch } from "../../unit/branch.ts";
import { branchesMeant, type LabelTarget, targetOf, withVersionOf } from "./labels.ts";
import type { Settings } from "./settings.ts";

export type Meanings = {
  /** Undefined for a label that asks for no port, or only for ports to branches that have ended. */
  targetOf: (label: string) => LabelTarget | undefined;
  /** What the setting `always` names. */
  always: LabelTarget;
  hasEnded: (branch: string) => boolean;
};

/** `bases` are the branches that have had ports. Those that are gone from origin have ended. */
type Known = { github: GitHub; origin: RepoAddress; labels: string[]; branches: string[]; bases?: string[] };

export async function readMeanings(
  { github, origin, labels, branches: all, bases = [] }: Known,
  settings: Settings,
): Promise<Meanings> {
  const branches = { all, heads: new Set<string>() };
  const doubtful = labels.flatMap((label) => {
    const { branches: named = [], unclear = [] } = targetOf(label, settings.rules, branches) ?? {};
    const inexact = [
      ...named.filter((branch) => !label.toLowerCase().includes(branch.toLowerCase())),
      ...unclear.flatMap((one) => one.branches),
    ];
    const alike = inexact.flatMap((branch) => unique([branch, ...withVersionOf(branch, all)]));
    return alike.length === 1 && looksLikeReleaseBranch(alike[0] ?? "") ? [] : alike;
  });
  // A branch that has had ports is a release branch, even if it was merged back by a PR.
  const unknown = unique(doubtful).filter((branch) => !bases.includes(branch));
  for (const { headBranch } of await pullsFromBranches(github, origin, unknown)) branches.heads.add(headBranch);

  const ended = new Set(settings.ended.flatMap((name) => branchesMeant(name, branches)));
  const gone = { all: [...settings.ended, ...bases.filter((base) => !all.includes(base))], heads: new Set<string>() };
  const withoutEnded = (target: LabelTarget | undefined): LabelTarget | undefined => {
    const named = target?.branches.filter((branch) => !ended.has(branch)) ?? [];
    const unclear = (target?.unclear ?? []).filter(({ name, branches: rivals }) =>
      rivals.length ? rivals.some((branch) => !ended.has(branch)) : branchesMeant(name, gone).length === 0,
    );
    return target && named.length + unclear.length ? { ...target, branches: named, unclear } : undefined;
  };
  const targets = new Map<string, LabelTarget | undefined>();
  const always = withoutEnded(targetOf("always", [() => settings.always], branches));
  return {
    targetOf: (label) =>
      targets.getOrInsertComputed(label, () => withoutEnded(targetOf(label, settings.rules, branches))),
    always: always ?? { branches: [], unclear: [], rivals: [] },
    hasEnded: (branch) => ended.has(branch),
  };
}
