// Chooses the dist-tag of a version on npm. It reads only its arguments and changes nothing.
import { gt, major, minor, prerelease, valid } from "semver";
import type { Listing } from "./registry.ts";

/** No dist-tag ever moves to a lower version. `configured` is the package's own `publishConfig.tag`. */
export function distTagFor(version: string, { versions, distTags }: Listing, configured?: string): string {
  const line = `${major(version)}.${minor(version)}`;
  const isFree = (tag: string): boolean => !valid(distTags[tag]) || !gt(distTags[tag] ?? "", version);
  const isHighest = ![...versions].some(
    ([other, status]) => status === "published" && !prerelease(other) && gt(other, version),
  );
  const own = configured && configured !== "latest" ? [configured] : [];
  if (prerelease(version)) return [...own, "next", `next-${line}`].find(isFree) ?? `next-${version}`;
  // A prerelease gets `latest` from the registry if it is the first version of all.
  if (isHighest && own.length === 0) return "latest";
  return [...own, `release-${line}`].find(isFree) ?? `release-${version}`;
}
