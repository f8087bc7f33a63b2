// Works out what each of a repo's labels asks for, from its settings, its branches and the heads of its PRs.
import type { RepoAddress } from "../../github/address.ts";
import type { GitHub } from "../../github/client/client.ts";
import { pullsFromBranches } from "../../github/pulls/lists.ts";
import { unique } from "../../system/lists.ts";
import { looksLikeReleaseBranch } from "../../unit/branch.ts";
import { branchesMeant, type LabelTarget, targetOf } from "./labels.ts";
import type { Settings } from "./settings.ts";

export type Meanings = {
  /** Undefined for a label that asks for no port, or only for ports to branches that have ended. */
  targetOf: (label: string) => LabelTarget | undefined;
  /** What the setting `always` names. */
  always: LabelTarget;
  hasEnded: (branch: string) => boolean;
};

/** `former` are branches that had ports and are gone from origin. They have ended too. */
type Known = { github: GitHub; origin: RepoAddress; labels: string[]; branches: string[]; former?: string[] };

export async function readMeanings(
  { github, origin, labels, branches: all, former = [] }: Known,
  settings: Settings,
): Promise<Meanings> {
  const branches = { all, heads: new Set<string>() };
  const doubtful = labels.flatMap((label) => {
    const { branches: named = [], unclear = [] } = targetOf(label, settings.rules, branches) ?? {};
    const isByVersion = (branch: string): boolean =>
      !looksLikeReleaseBranch(branch) && !label.toLowerCase().includes(branch.toLowerCase());
    return [...named.filter(isByVersion), ...unclear.flatMap((one) => one.branches)];
  });
  for (const { headBranch } of await pullsFromBranches(github, origin, unique(doubtful)))
    branches.heads.add(headBranch);

  const ended = new Set(settings.ended.flatMap((name) => branchesMeant(name, branches)));
  const gone = { all: [...settings.ended, ...former], heads: new Set<string>() };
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
