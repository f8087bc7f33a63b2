// Gives a version to the packages that move with others.
import { code } from "../../github/markdown.ts";
import { warn } from "../../system/output/output.ts";
import { DEPENDENCIES } from "../notes/sections.ts";
import { linksAmong } from "../packages/manifests/workspaces.ts";
import type { Packages } from "../packages/package.ts";
import { largestBump } from "../packages/versions.ts";
import { sharingVersion } from "./forced.ts";
import { isUpcoming, type Next } from "./next.ts";

/** A package's first release can be of the version that it has, which changes nothing for those that require it. */
const isRaised = ({ version, baseline }: Next): boolean => !!version && version !== baseline;

/** Packages that share a version move together, and one that requires another gets a patch with it. */
export function followOthers({ all, manifests }: Packages, nexts: Next[], today: Date): void {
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
      const need = needs.find(isRaised);
      if (leader && !next.forced && (!next.version || versions.isHigher(leader.version, next.version)))
        Object.assign(next, {
          version: leader.version,
          bump: largestBump([leader.bump, next.bump]),
          reason: `shares its version with ${leader.pkg.name}`,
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
    const lines = needs.filter(isRaised).map(({ pkg, version }) => `Requires ${code(pkg.name)} ${version}`);
    if (!next.changes.length && !lines.length && mates.length)
      lines.push("No changes; the version is that of its workspace");
    next.ownEntries = lines.map((text) => ({ section: DEPENDENCIES.name, text, sources: [] }));
    const early = needs.find(({ pkg, version, baseline }) => pkg.versions.isPrerelease(version ?? baseline));
    if (early && next.version && !next.pkg.versions.isPrerelease(next.version))
      warn(
        `${next.pkg.name} ${next.version} would require the prerelease ${early.pkg.name} ${early.version ?? early.baseline}; --force-version can make it a prerelease too`,
      );
  }
}
