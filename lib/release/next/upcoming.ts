// Works out each package's next version, for `cut`, `versions` and `changelog` alike.
import { ancestry } from "../../git/history.ts";
import { required } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { warn } from "../../system/output.ts";
import { listSome, plural } from "../../system/text.ts";
import { bumpFor, describeChange } from "../notes/bump.ts";
import { changesIn, type History, type ReleasedChange } from "../notes/changes.ts";
import { isReleasePr } from "../notes/notes.ts";
import { isInside } from "../packages/files.ts";
import { ownedBy, type Packages, type ReleaseBranch } from "../packages/package.ts";
import { type Baseline, findBaseline, warnOfOtherTags } from "./baseline.ts";
import type { Forced } from "./forced.ts";
import { isUpcoming, type Next } from "./next.ts";
import { refusalOf } from "./refusal.ts";
import { followOthers } from "./related.ts";

export async function nextVersions(
  branch: ReleaseBranch & History,
  packages: Packages,
  forced: Forced,
  today: Date,
): Promise<Next[]> {
  const { all, whole } = packages;
  const baselines: Baseline[] = [];
  for (const pkg of all) {
    warnOfOtherTags(branch, pkg, whole);
    baselines.push(await findBaseline(branch, pkg, forced.get(pkg)));
  }
  const ranges = all.map((pkg, index) => ({ from: baselines[index]?.since, owns: ownedBy(packages, pkg) }));
  const [newest] = whole
    ? []
    : await ancestry(branch.repo, [], unique(baselines.flatMap(({ since }) => since ?? [])), { limit: 1 });
  const outside = newest
    ? [{ from: newest.sha, owns: (path: string) => !all.some((pkg) => isInside(path, pkg.path)) }]
    : [];
  const changes = await changesIn(branch, branch.tip.sha, [...ranges, ...outside]);
  warnOfStrays(branch, changes[all.length] ?? [], changes.slice(0, all.length).flat());

  const nexts = all.map((pkg, index) => {
    const own = required(changes[index]).filter(({ pull }) => !isReleasePr(pull));
    return byOwnChanges(
      branch,
      packages,
      { ...required(baselines[index]), pkg, changes: own, forced: forced.get(pkg) },
      today,
    );
  });
  followOthers(packages, nexts, today);
  for (const next of nexts.filter(isUpcoming)) next.refusal = refusalOf(branch, packages, next);
  return nexts;
}

/** A fix to a file that the packages share, such as the root's manifest, would otherwise be in no release. */
function warnOfStrays(branch: ReleaseBranch, outside: ReleasedChange[], inside: ReleasedChange[]): void {
  const counted = new Set(inside.map(describeChange));
  const strays = outside
    .filter((change) => bumpFor([change], countsLabels(branch)).bump)
    .map(describeChange)
    .filter((name) => !counted.has(name));
  if (strays.length)
    warn(
      `no package is released for ${listSome(strays, 3)}, which ${strays.length > 1 ? "touch" : "touches"} no package's folder; --force-version name@version releases one`,
    );
}

function countsLabels({ settings, standalone }: ReleaseBranch): boolean {
  return settings.bump_by_labels ?? !!standalone;
}

function byOwnChanges(
  branch: ReleaseBranch,
  packages: Packages,
  found: Omit<Next, "reason" | "ownEntries">,
  today: Date,
): Next {
  const { base, settings } = branch;
  const { pkg, baseline, changes, forced, untagged } = found;
  const { versions, last, name } = pkg;
  if (forced && versions.isSame(forced, last?.version ?? ""))
    return { ...found, forced: undefined, ownEntries: [], reason: `${forced} is released already` };

  const { bump: asked, askedBy } = bumpFor(changes, countsLabels(branch));
  const labelled = bumpFor(changes, true);
  if (versions.needsBump && !forced && settings.bump_by_labels === undefined && labelled.bump !== asked)
    warn(
      `the labels of ${listSome(labelled.askedBy.map((change) => `#${change.pull?.number}`))} ask for a ${labelled.bump} version; set \`release.bump_by_labels: true\` to count them, or false`,
    );
  const isCapped = asked === "major" && versions.settings.versioning === "zerover";
  if (isCapped && !forced && !baseline.startsWith("0."))
    warn(`${name} is past 1.0, and zerover gives its breaking change only a minor version`);
  const bump = isCapped ? "minor" : asked;

  const version = forced ?? (changes.length ? versions.next(baseline, bump, today) : undefined);
  const [first, ...more] = versions.needsBump ? askedBy : changes;
  const cause = first ? describeChange(first) + (more.length ? ` and ${more.length} more` : "") : "";
  const subject = packages.whole ? base : name;
  const idle = changes.length
    ? `${subject} has ${plural(changes.length, "change")} since ${baseline}, but no feat, fix, perf, revert or breaking one`
    : `${subject} has not changed since ${baseline}${untagged ? ", which has no tag" : ""}`;
  return { ...found, bump, version, ownEntries: [], reason: forced ? "forced" : version ? cause : idle };
}
