// Tells whether a version is too low, or taken by another branch.
import { fail } from "../../system/errors.ts";
import { warn } from "../../system/output/output.ts";
import type { Packages, ReleaseBranch } from "../packages/package.ts";
import { spellVersion } from "./forced.ts";
import type { Next, Upcoming } from "./next.ts";

export function refusalOf(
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
