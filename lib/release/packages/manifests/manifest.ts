// What npm's, Cargo's and Python's manifests have in common, and what RelEasy must know of each kind.
import { posix } from "node:path";
import { type Edit, type Files, type Place, pathFrom } from "../files.ts";
import type { VersionFile } from "../version-files.ts";
import type { Document, Keys } from "./document.ts";

export type Manifest = {
  kind: Kind;
  path: string;
  folder: string;
  /** The folder of the workspace that it is the root or a member of, else its own. */
  workspace: string;
  name?: string;
  /** Where its version is written, which for a Cargo member can be its workspace's manifest. */
  versionFile?: VersionFile;
  version?: string;
  /** It is not for a registry. */
  private: boolean;
  /** The only Cargo registries that may get it. */
  registries?: string[];
  requirements: Requirement[];
  document: Document;
};

/**
 * `range` is in the manifest's own syntax, and absent if any version will do. `keys` lead to the entry in the manifest,
 * and `place` is where the range is written. Users of the package do not get a `dev` one. Cargo also says
 * `at` which folder the other one is.
 */
export type Requirement = { name: string; dev: boolean; range?: string; keys: Keys; place?: Place; at?: string };

/** A manifest, and the other one of its workspace that it requires. */
export type Link = { from: Manifest; to: Manifest; requirement: Requirement };

/** What a release changes in the manifests, and a lock file must follow. */
export type Changed = { versions: Map<Manifest, string>; ranges: (Link & { range: string })[] };

export type Kind = {
  name: "npm" | "cargo" | "python";
  /** The manifest in `folder`, and those of its members if it is the root of a workspace. */
  read: (files: Files, folder: string) => Promise<Manifest[]>;
  /** Whether the requirement is met from the repo, and not from a registry. */
  isLinked: (link: Link) => boolean;
  /** The range that asks for `version` in the way that `range` is written; undefined if it cannot be told. */
  rangeFor: (range: string, version: string) => string | undefined;
  lockFiles: string[];
  lockEdits: (lock: Document, changed: Changed) => Edit[];
  /** Lock files that repeat the ranges, and that only their own program can write. */
  otherLockFiles: string[];
};

/** The manifests called `name` in the folders that a workspace in `root` lists by globs. */
export function memberPaths(files: Files, root: string, name: string, include: string[], exclude: string[]): string[] {
  const find = (globs: string[]): string[] =>
    globs.flatMap((glob) => files.matching(posix.join(pathFrom(root, glob), name)));
  const left = new Set([...find(exclude), posix.join(root, name)]);
  return [...new Set(find(include)).difference(left)].sort();
}

export function editAt(document: Document, keys: Keys, text: string): Edit[] {
  const place = document.placeAt(keys);
  return place ? [{ place, text }] : [];
}
