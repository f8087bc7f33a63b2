// The edits that set new versions: in the version files, in what requires them, and in the lock files.
import { posix } from "node:path";
import { fail, required, rethrowUnless } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { warn } from "../../system/output/output.ts";
import { type Edit, type Files, isInside } from "./files.ts";
import { Document } from "./manifests/document.ts";
import type { Changed, Kind } from "./manifests/manifest.ts";
import { linksAmong, outsideCrates } from "./manifests/workspaces.ts";
import { manifestsOf, needsSemver, type Package, type Packages } from "./package.ts";

export type NewVersion = { pkg: Package; version: string };

export async function versionEdits(packages: Packages, released: NewVersion[]): Promise<Edit[]> {
  const own = released.flatMap(({ pkg: { written, versions }, version }) =>
    written.flatMap((file) => {
      if (needsSemver(file) && !versions.isStrict(version))
        fail("refused", `${file.path} cannot hold ${version}, which is not SemVer`, {
          remedy: "Choose a version with --force-version.",
        });
      return file.places.map((place) => ({ place, text: version }));
    }),
  );
  return [...own, ...(await followingEdits(packages, released))];
}

async function followingEdits({ files, manifests }: Packages, released: NewVersion[]): Promise<Edit[]> {
  const versions = new Map(
    released.flatMap(({ pkg, version }) =>
      manifestsOf(manifests, pkg.path, pkg.written).map((manifest) => [manifest, version] as const),
    ),
  );
  const outside = await outsideCrates(
    files,
    manifests,
    [...versions.keys()].filter(({ kind }) => kind.name === "cargo"),
  );
  const ranges = linksAmong([...manifests, ...outside]).flatMap((link) => {
    const [{ range: old, place }, version] = [link.requirement, versions.get(link.to)];
    if (!old || !place || !version) return [];
    const range =
      link.from.kind.rangeFor(old, version) ??
      fail("refused", `${place.path} requires ${link.to.name} as "${old}", which ${version} does not meet`, {
        remedy: "Widen it, or write it with one version of three numbers, which can be replaced.",
      });
    return range === old ? [] : { ...link, range };
  });

  const edits = ranges.map(({ requirement, range }) => ({ place: required(requirement.place), text: range }));
  for (const kind of unique(versions.keys().map((manifest) => manifest.kind))) {
    const changed = {
      versions: new Map([...versions].filter(([one]) => one.kind === kind)),
      ranges: ranges.filter(({ from }) => from.kind === kind),
    };
    edits.push(...(await lockEdits(files, kind, changed)));
    for (const path of unique(
      changed.ranges.flatMap(({ from }) => kind.otherLockFiles.map((name) => posix.join(from.workspace, name))),
    )) {
      if (files.has(path))
        warn(`${path} is not edited, and may repeat the requirements that change; update it in the release PR`);
    }
  }
  return edits;
}

/** A lock file elsewhere, as of an example or a fuzzer, can hold a member too. It can also be a test's broken sample. */
async function lockEdits(files: Files, kind: Kind, changed: Changed): Promise<Edit[]> {
  const manifests = [...changed.versions.keys()];
  const locks = await files.readAll(
    kind.lockFiles.flatMap((name) => files.paths.filter((path) => posix.basename(path) === name)),
  );
  return locks.flatMap((source) => {
    if (manifests.some(({ folder }) => isInside(folder, posix.dirname(source.path))))
      return kind.lockEdits(Document.of(source), changed);
    if (!manifests.some(({ name }) => source.text.includes(`"${name}"`))) return [];
    try {
      return kind.lockEdits(Document.of(source), changed);
    } catch (error) {
      warn(`a lock file is left as it is: ${rethrowUnless(error, "config").message}`);
      return [];
    }
  });
}
