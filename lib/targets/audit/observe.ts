// Asks where all stands that labels, requests, open ports and the project's session want on some branches.
import { unknownLabels } from "../../github/labels.ts";
import { type Observed, observeTargets, requireAll } from "../../pass/pass.ts";
import { progressFor } from "../../port/observe/observe.ts";
import type { Finding } from "../../port/standing/standing.ts";
import type { Project } from "../../project/project.ts";
import { selectUnits } from "../../session/select.ts";
import { targetsOf } from "../../standalone/pass/targets.ts";
import { versionIn, versionOf } from "../../standalone/repo/labels.ts";
import {
  contestedBranches,
  type Repository,
  releaseBranches,
  targetBranches,
} from "../../standalone/repo/repository.ts";
import { describeUnclear, type UnclearLabel } from "../../standalone/wanted/labelled.ts";
import { sourceUrl } from "../../standalone/wanted/sources.ts";
import { asRequested, asTheyCame, distinct, isReady } from "../../standalone/wanted/wanted.ts";
import { unique } from "../../system/lists.ts";
import { byVersion } from "../../system/text.ts";
import type { Selection } from "../../unit/selection.ts";
import { type Unit, unitOf } from "../../unit/unit.ts";
import { wantedSinceFork } from "./wanted.ts";

/** `since` is in milliseconds since 1970. `units` are looked for on each branch, wanted or not. With `isWhole`, nobody has named the branches. */
export type Question = { branches: string[]; since?: number; units?: Unit[]; isWhole?: boolean };

export type Survey = {
  /** The session's pass comes last, and has `isProjects`. */
  passes: (Observed & { findings: Finding[]; isProjects: boolean })[];
  /** Why something may be wanted that the passes do not have. */
  doubts: string[];
  /** The branches that no label, request, open port or session means. */
  unmeant: string[];
};

/** A branch that cannot be read fails it all, since a gap would pass for nothing missing. */
export async function observeWanted(
  repository: Repository,
  project: Project | undefined,
  question: Question,
): Promise<Survey> {
  const { branches, since = 0, units = [], isWhole } = question;
  const { repo, origin, refs, settings } = repository;
  const base = project?.base ?? "";
  const [found, selection] = await Promise.all([
    wantedSinceFork(repository, branches, since),
    project && branches.includes(base) ? selectUnits(project) : undefined,
  ]);
  // One source is judged together with all the others, as one of them may revert it.
  const named = units.flatMap((unit) =>
    branches.map((one) => asRequested(repository, { unit, base: one, chosen: false })),
  );
  const wants = (await asTheyCame(repository, distinct([...named, ...found.wants]), named)).filter(isReady);
  const selected = new Set(selection?.all.flatMap(({ prs }) => prs.map(({ url }) => url)));
  const others = wants.filter((want) => want.base === base && !selected.has(sourceUrl(want.unit, origin)));
  const fromSession = (others.length ? (selection?.all ?? []) : []).flatMap(({ prs }) =>
    prs.map((pr) => ({ unit: { ...unitOf(pr, origin), prs: [pr] }, base, chosen: false })).filter(isReady),
  );
  const targets = targetsOf(repository, {
    wants: distinct([...wants.filter((want) => want.base !== base || others.includes(want)), ...fromSession]),
    narrowed: true,
  });
  if (project && selection)
    targets.push({
      workspace: { ...project, repo, base, defaultBranch: repository.defaultBranch },
      selection: {
        ...selection,
        chosen: [],
        narrowed: true,
        prerequisites: [...selection.prerequisites, ...others.map((want) => want.unit)],
      },
      scope: { earlier: refs, originOnly: true },
    });
  const passes = requireAll(await observeTargets(targets)).map((pass, index) => ({
    ...pass,
    findings: unique(pass.selection.all.flatMap(({ id }) => progressFor(pass.facts, id).findings)),
    isProjects: !!selection && index === targets.length - 1,
  }));

  const unclear = found.unclear.filter((one) => one.bases.length > 0 || (isWhole && mayBeAwaited(repository, one)));
  const meant = new Set([
    ...targetBranches(repository),
    ...contestedBranches(repository),
    ...found.wants.map((want) => want.base),
    ...unclear.flatMap((one) => one.bases),
  ]);
  const doubts = [
    ...settings.unusedKeys,
    ...describeUnclear(unclear),
    ...unique(found.unread),
    ...(project && selection ? await doubtsOfSession(repository, project, selection) : []),
  ];
  return {
    passes,
    doubts,
    unmeant: branches.filter((one) => !meant.has(one) && !(selection && one === base && selectsAnything(project))),
  };
}

/** A label for a version below those of all branches is about a branch that was deleted when its time was over. */
function mayBeAwaited(repository: Repository, { name, branches }: UnclearLabel): boolean {
  const [meant, versions] = [versionIn(name), releaseBranches(repository).flatMap((branch) => versionOf(branch) ?? [])];
  if (branches.length) return false;
  return versions.length === 0 || (!!meant && versions.some((version) => byVersion(version, meant) < 0));
}

function selectsAnything(project: Project | undefined): boolean {
  const { by_labels = [], include_prs = [], groups = [] } = project?.session.pr_sources ?? {};
  return by_labels.length + include_prs.length + groups.length + (project?.session.features.length ?? 0) > 0;
}

async function doubtsOfSession(
  { origin }: Repository,
  project: Project,
  { unreadable = [] }: Selection,
): Promise<string[]> {
  const labels = unique(project.session.pr_sources.by_labels.flatMap((one) => one.labels));
  const unknown = labels.length ? await unknownLabels(project.github, origin, labels) : [];
  return [
    ...(project.unusedKeys ?? []),
    ...unknown.map((text) => `${text}, so the session selects nothing by it`),
    ...unreadable.map(({ id, reason }) => `${id}: ${reason}`),
  ];
}
