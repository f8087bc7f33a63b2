// A package: what gets one version, one changelog and one tag.
import { basename } from "node:path";
import type { Commit } from "../../git/commits.ts";
import type { Refs } from "../../git/refs.ts";
import type { OriginTag } from "../../git/tags.ts";
import type { ReleaseSettings } from "../../project/schema/release.ts";
import type { Workspace } from "../../project/workspace.ts";
import { fail } from "../../system/errors.ts";
import { listSome } from "../../system/text.ts";
import { type Files, isInside } from "./files.ts";
import type { Manifest } from "./manifests/manifest.ts";
import { type VersionTag, versionTags } from "./tags.ts";
import type { Written } from "./version-files.ts";
import type { Versions } from "./versions.ts";

/** The branch that is released, as origin has it. */
export type ReleaseBranch = Workspace & { settings: ReleaseSettings; refs: Refs; tip: Commit; tags: OriginTag[] };

export type Package = {
  name: string;
  /** Its folder, which is "." for the root. */
  path: string;
  versions: Versions;
  /** The files that have its version, and the manifests that are released with it. */
  written: Written[];
  manifests: Manifest[];
  /** The path of its changelog, if the settings give one. */
  changelog?: string;
  /** Its tags on any branch, and the highest on this one. */
  tags: VersionTag[];
  last?: VersionTag;
};

export type Packages = {
  all: Package[];
  /** The repo is one package, as it is without `release.packages`. */
  whole: boolean;
  files: Files;
  /** All that were found, also those that are not released. */
  manifests: Manifest[];
  /** What a new version would leave behind, for the commands that propose one. */
  cautions: string[];
};

/** Of npm and Cargo, which take nothing but SemVer. */
export function needsSemver({ path, pattern }: Written): boolean {
  return !pattern && basename(path) !== "pyproject.toml";
}

export function packageOf({ tags: all }: ReleaseBranch, found: Omit<Package, "tags" | "last">): Package {
  const { versions, written } = found;
  for (const { path, version } of written) {
    if (!versions.isValid(version))
      fail("config", `${path} has the version "${version}", which is not one such as ${versions.example}`, {
        remedy: "Correct it there, or set release.versioning to the scheme that it follows.",
      });
  }
  const tags = versionTags(all, versions, written.some(needsSemver));
  return { ...found, tags, last: versions.highest(tags.filter(({ onBranch }) => onBranch)) };
}

/** The manifests whose version is among `written`, and those in the folder that have none of their own. */
export function manifestsOf(manifests: Manifest[], folder: string, written: Written[]): Manifest[] {
  const isWritten = ({ versionFile, version }: Manifest): boolean =>
    written.some(
      (file) =>
        file.path === versionFile?.path && (file.keys ? file.keys === versionFile.keys : file.version === version),
    );
  return manifests.filter((one) =>
    one.versionFile ? isWritten(one) : one.folder === folder && !!one.name && !one.private,
  );
}

/** Whether a path is in the package's folder, and in no other package inside that. Undefined if all are. */
export function ownedBy({ all, whole }: Packages, pkg: Package): ((path: string) => boolean) | undefined {
  const inner = all.filter((other) => other !== pkg && isInside(other.path, pkg.path));
  return whole ? undefined : (path) => isInside(path, pkg.path) && !inner.some((other) => isInside(path, other.path));
}

export function packageNamed({ all }: Packages, name: string): Package {
  const names = all.map((one) => one.name);
  return (
    all.find((one) => one.name === name) ??
    fail("usage", `there is no package ${name}`, { remedy: `The packages are ${listSome(names, 20)}.` })
  );
}

/** Splits `name@version`. A scope's `@` is part of the name. */
export function splitAtVersion(text: string): { name: string; version?: string } {
  const at = text.lastIndexOf("@");
  return at > 0 ? { name: text.slice(0, at), version: text.slice(at + 1).replace(/^v/, "") } : { name: text };
}
