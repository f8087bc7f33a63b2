// Works out each package's next version, for `cut`, `versions` and `changelog` alike.

import { ancestry } from "../../git/history.ts";
import { fail, required } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { warn } from "../../system/output.ts";
import { listSome, oneLine, plural, shorten } from "../../system/text.ts";
import { bumpFor, describeChange } from "../notes/bump.ts";
import { changesIn, type History, type ReleasedChange } from "../notes/changes.ts";
import { isReleasePr, type Note } from "../notes/notes.ts";
import { DEPENDENCIES } from "../notes/sections.ts";
import { isInside } from "../packages/files.ts";
import { ownedBy, type Package, type Packages, type ReleaseBranch } from "../packages/package.ts";
import { type Bump, largestBump } from "../packages/versions.ts";
import { linksAmong } from "../packages/workspaces.ts";
import { type Baseline, findBaseline, warnOfOtherTags } from "./baseline.ts";
import { type Forced, sharingVersion, spellVersion } from "./forced.ts";

/**
 * What comes next for a package: a `version` and the `reason` for it, or the reason why none does. `ownEntries` are the
 * lines of its notes that no change gave. With a `refusal`, the version cannot be had.
 */
export type Next = Baseline & {
  pkg: Package;
  changes: ReleasedChange[];
  bump?: Bump;
  version?: string;
  forced?: string;
  reason: string;
  ownEntries: Note[];
  refusal?: { message: string; remedy?: string };
};

export type Upcoming = Next & { version: string };

export function isUpcoming(next: Next): next is Upcoming {
  return next.version !== undefined;
}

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
      `no package is released for ${listSome(
        strays.map((name) => shorten(oneLine(name), 60)),
        3,
      )}, which ${strays.length > 1 ? "touch" : "touches"} no package's folder; --force-version name@version releases one`,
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
  const cause = first
    ? shorten(oneLine(describeChange(first)), 60) + (more.length ? ` and ${more.length} more` : "")
    : "";
  const subject = packages.whole ? base : name;
  const idle = changes.length
    ? `${subject} has ${plural(changes.length, "change")} since ${baseline}, but no feat, fix, perf, revert or breaking one`
    : `${subject} has not changed since ${baseline}${untagged ? ", which has no tag" : ""}`;
  return { ...found, bump, version, ownEntries: [], reason: forced ? "forced" : version ? cause : idle };
}

/** Packages that share a version move together, and one that requires another gets a patch with it. */
function followOthers({ all, manifests }: Packages, nexts: Next[], today: Date): void {
  const links = linksAmong(manifests).filter(({ requirement }) => !requirement.dev);
  const relations = nexts.map((next) => {
    const needed = new Set(links.flatMap(({ from, to }) => (next.pkg.manifests.includes(from) ? to : [])));
    const group = sharingVersion(all, next.pkg);
    const needs = nexts.filter((other) => other !== next && other.pkg.manifests.some((one) => needed.has(one)));
    return { next, needs, mates: nexts.filter((other) => other !== next && group.includes(other.pkg)) };
  });

  for (let changed = true; changed; ) {
    changed = false;
    for (const { next, needs, mates } of relations) {
      const { versions } = next.pkg;
      const leader = versions.highest(mates.filter(isUpcoming));
      const need = needs.find(isUpcoming);
      if (leader && !next.forced && (!next.version || versions.isHigher(leader.version, next.version)))
        Object.assign(next, {
          version: leader.version,
          bump: largestBump([leader.bump, next.bump]),
          reason: `has one version with ${leader.pkg.name}`,
        });
      else if (need && !next.version)
        Object.assign(next, {
          version: versions.next(next.baseline, "patch", today),
          bump: "patch",
          reason: `requires ${need.pkg.name}`,
        });
      else continue;
      changed = true;
    }
  }

  for (const { next, needs, mates } of relations) {
    const lines = needs.filter(isUpcoming).map(({ pkg, version }) => `Requires ${pkg.name} ${version}`);
    if (!next.changes.length && !lines.length && mates.length)
      lines.push("No changes; the version is that of its workspace");
    next.ownEntries = lines.map((text) => ({ section: DEPENDENCIES.name, text, sources: [] }));
    const early = needs.filter(isUpcoming).find(({ pkg, version }) => pkg.versions.isPrerelease(version));
    if (early && next.version && !next.pkg.versions.isPrerelease(next.version))
      warn(
        `${next.pkg.name} ${next.version} would require the prerelease ${early.pkg.name} ${early.version}; --force-version can make it a prerelease too`,
      );
  }
}

function refusalOf(
  { base, settings }: ReleaseBranch,
  packages: Packages,
  { pkg, baseline, version, forced }: Upcoming,
): Next["refusal"] {
  const { versions, tags } = pkg;
  const spelt = spellVersion(packages, pkg, version);
  if (forced && versions.isHigher(baseline, forced))
    return { message: `--force-version ${spelt} is below ${baseline}, which ${base} has` };
  if (settings.skip_versions.some((one) => one === spelt || one === `${pkg.name}@${version}`))
    warn(`${spelt} is in release.skip_versions, so \`publish\` will skip it`);

  const same = tags.find((tag) => versions.isSame(tag.version, version));
  // Another branch's prerelease has taken the version that it leads to.
  const rival =
    same ??
    versions.highest(
      tags.filter((tag) => !tag.onBranch && versions.isSame(versions.finalOf(tag.version), versions.finalOf(version))),
    );
  if (!rival) return undefined;
  const taken = `the tag ${rival.name} exists on another branch`;
  if (same || !forced)
    return {
      message: `the next version would be ${spelt}, but ${taken}`,
      remedy: `Choose a version with --force-version${packages.whole ? "" : " name@version"}.`,
    };
  warn(`${spelt} is forced, though ${taken}`);
  return undefined;
}

/** Names every version that cannot be had, so that one more try is enough. */
export function requireFree(upcoming: Upcoming[]): void {
  const refusals = upcoming.flatMap(({ refusal }) => refusal ?? []);
  if (refusals.length)
    fail("refused", refusals.map(({ message }) => message).join("\n"), {
      remedy: refusals.find(({ remedy }) => remedy)?.remedy,
    });
}
