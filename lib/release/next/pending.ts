// Finds the changes that each package has not released.
import { ancestry } from "../../git/history.ts";
import { required } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { warn } from "../../system/output/output.ts";
import { listSome } from "../../system/text.ts";
import { bumpFor, describeChange } from "../notes/bump.ts";
import { changesIn, type History, type Range, type ReleasedChange } from "../notes/changes.ts";
import { isReleasePr } from "../notes/notes.ts";
import { isInside } from "../packages/files.ts";
import { packagesAt } from "../packages/moved.ts";
import { ownedBy, type Package, type Packages, type ReleaseBranch } from "../packages/package.ts";
import type { Baseline } from "./baseline.ts";

/** The notes list `changes`, and `deciding` are those that give the bump. `reverted` came and went. */
export type Pending = { changes: ReleasedChange[]; deciding: ReleasedChange[]; reverted: ReleasedChange[] };

export async function pendingChanges(
  branch: ReleaseBranch & History,
  packages: Packages,
  baselines: Baseline[],
): Promise<Pending[]> {
  const { all, whole } = packages;
  const formerly = await packagesAt(
    branch.repo,
    all.map((pkg, index) => ({ pkg, commit: baselines[index]?.previous?.commit })),
  );
  const ranges = all.flatMap((pkg, index): Range[] => {
    const { since, earlier } = required(baselines[index]);
    const [own, { path: former }] = [ownedBy(packages, pkg), required(formerly[index])];
    const owns = own && former !== pkg.path ? (path: string): boolean => own(path) || isInside(path, former) : own;
    return [
      { from: since, owns },
      { from: earlier ? earlier.from : since, owns },
    ];
  });
  const [newest] = whole
    ? []
    : await ancestry(branch.repo, [], unique(baselines.flatMap(({ since }) => since ?? [])), { limit: 1 });
  const outside = newest
    ? [{ from: newest.sha, owns: (path: string) => !all.some((pkg) => isInside(path, pkg.path)) }]
    : [];
  const found = await changesIn(branch, branch.tip.sha, [...ranges, ...outside]);
  const lists = found.map(({ changes }) => changes.filter(({ pull }) => !isReleasePr(pull)));
  warnOfStrays(branch, lists[ranges.length] ?? [], lists.slice(0, ranges.length).flat());

  return all.map((pkg, index) => {
    const [after, sinceTag] = [required(lists[2 * index]), required(lists[2 * index + 1])];
    const { reverted } = required(found[2 * index + 1]);
    const { baseline } = required(baselines[index]);
    const before = asking(branch, without(sinceTag, after));
    return { changes: sinceTag, deciding: isMeantFor(branch, pkg, baseline, before) ? after : sinceTag, reverted };
  });
}

/** Whether the version that someone wrote into a file is high enough for the changes `before` it, and free to be theirs. */
function isMeantFor(
  branch: ReleaseBranch,
  { versions, last, tags }: Package,
  written: string,
  before: ReleasedChange[],
): boolean {
  if (!last || before.length === 0) return true;
  const asked =
    versions.next(last.version, versions.capped(bumpFor(before, branch.settings.bump_by_labels).bump), new Date()) ??
    written;
  return (
    !versions.isPrerelease(written) &&
    !versions.isHigher(asked, written) &&
    !tags.some(({ version }) => versions.isSame(version, written))
  );
}

/** A fix to a file that the packages share, such as the root's manifest, would otherwise be in no release. */
function warnOfStrays(branch: ReleaseBranch, outside: ReleasedChange[], inside: ReleasedChange[]): void {
  const strays = asking(branch, without(outside, inside)).map(describeChange);
  const touch = strays.length > 1 ? "touch" : "touches";
  if (strays.length)
    warn(
      `no package is released for ${listSome(strays, 3)}, which ${touch} no package's folder; --force-version name@version releases one`,
    );
}

function asking(branch: ReleaseBranch, changes: ReleasedChange[]): ReleasedChange[] {
  return changes.filter((change) => bumpFor([change], branch.settings.bump_by_labels).bump);
}

function without(changes: ReleasedChange[], others: ReleasedChange[]): ReleasedChange[] {
  const known = new Set(others.map(describeChange));
  return changes.filter((change) => !known.has(describeChange(change)));
}
