// Reads the versions that --force-version asks for.
import { fail, required } from "../../system/errors.ts";
import { reachable } from "../../system/lists.ts";
import { type Package, type Packages, packageNamed, splitAtVersion } from "../packages/package.ts";

export type Forced = Map<Package, string>;

/** The packages whose version is written in the same place as this one's, as in a Cargo workspace, and itself. */
export function sharingVersion(all: Package[], pkg: Package): Package[] {
  const placesOf = ({ written }: Package): string[] =>
    written.flatMap(({ places }) => places.map(({ path, start }) => `${path} ${start}`));
  const group = reachable([pkg], (one) =>
    all.filter((other) => placesOf(other).some((place) => placesOf(one).includes(place))),
  );
  return all.filter((one) => group.has(one));
}

/** A version without a name is that of `only`, or of the only package. */
export function parseForced(packages: Packages, given: string[], only?: Package): Forced {
  const forced: Forced = new Map();
  for (const text of given) {
    const { name, version: named } = splitAtVersion(text);
    const version = named ?? text.replace(/^v/, "");
    const pkg = named === undefined ? required(only ?? packages.all[0]) : packageNamed(packages, name);
    const group = sharingVersion(packages.all, pkg);
    if (!canHave(pkg, version))
      fail("usage", `--force-version: ${text} is not a version such as ${pkg.versions.example}`);
    if (named === undefined && !only && group.length < packages.all.length)
      fail("usage", `--force-version: ${text} does not say of which package`, {
        remedy: `Write it as ${pkg.name}@${version}.`,
      });
    if (forced.has(pkg) && forced.get(pkg) !== version)
      fail(
        "usage",
        `--force-version takes one value for ${group.map((one) => one.name).join(" and ")}, and was given ${forced.get(pkg)} and ${version}`,
      );
    for (const one of group) forced.set(one, version);
  }
  return forced;
}

/** Where all versions are SemVer, `1.4` is a slip. */
function canHave({ versions, written, tags, manifests }: Package, version: string): boolean {
  const hasOthers =
    manifests.some(({ kind }) => kind.name === "python") ||
    [...written, ...tags].some((one) => !versions.isStrict(one.version));
  return hasOthers ? versions.isValid(version) : versions.isStrict(version);
}

/** How a version is written in a flag, a trailer or a mark. */
export function spellVersion({ whole }: Packages, { name }: Package, version: string): string {
  return whole ? version : `${name}@${version}`;
}

/** What `spellVersion` wrote, for each text that is of one of the packages. */
export function readSpelt({ whole, all }: Packages, texts: string[]): [Package, string][] {
  return texts.flatMap((text): [Package, string][] => {
    const { name, version = whole ? text : "" } = splitAtVersion(text);
    const pkg = all.find((one) => (whole ? version === text : one.name === name));
    return pkg?.versions.isValid(version) ? [[pkg, version]] : [];
  });
}
