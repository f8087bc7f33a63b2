// Floating tags, such as `v1` for the newest 1.x. It reads only its arguments and changes nothing.
import type { OriginTag } from "../../git/tags.ts";
import { fail } from "../../system/errors.ts";
import type { Package, ReleaseBranch } from "../packages/package.ts";

/** `now` is the tag as origin has it, and `higher` a later version that it stands for. */
export type FloatingTag = { name: string; now?: OriginTag; higher?: string };

/** Those that `version` would move. A prerelease moves none. */
export function floatingTags(
  { settings, tags: all }: ReleaseBranch,
  { versions, tags }: Package,
  version: string,
): FloatingTag[] {
  if (versions.isPrerelease(version)) return [];
  return [...new Set(settings.floating_tags)].map((level) => {
    const count = level === "major" ? 1 : 2;
    const line = versions.lineOf(version, count);
    const name = versions.tagOf(line);
    if (line === version || tags.some((tag) => tag.name === name))
      fail(
        "refused",
        `the floating tag ${name} fits tag_template, so it could not be told from the tag of the version ${line}`,
        {
          remedy: `Take ${level} out of release.floating_tags.`,
        },
      );
    const newest = versions.highest(
      tags.filter((tag) => versions.lineOf(tag.version, count) === line && !versions.isPrerelease(tag.version)),
    );
    const higher = newest && versions.isHigher(newest.version, version) ? newest.version : undefined;
    return { name, now: all.find((tag) => tag.name === name), higher };
  });
}
