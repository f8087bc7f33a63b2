// Finds the manifests of a commit, and which of them require each other.
import { posix } from "node:path";
import { rethrowUnless } from "../../../system/errors.ts";
import { unique } from "../../../system/lists.ts";
import { warn } from "../../../system/output/output.ts";
import { type Files, upFrom } from "../files.ts";
import { cargo } from "./cargo.ts";
import type { Link, Manifest } from "./manifest.ts";
import { npm } from "./npm.ts";
import { python } from "./python.ts";

/** The manifests in `folders` and above them, with the members of those that are workspaces. */
export async function readManifests(files: Files, folders: string[]): Promise<Manifest[]> {
  const manifests: Manifest[] = [];
  // From the root down, so that a member is read as part of its workspace.
  for (const folder of unique(folders.flatMap((one) => upFrom(one).reverse()))) {
    for (const kind of [npm, cargo, python]) {
      if (manifests.some((one) => one.kind === kind && one.folder === folder)) continue;
      const found = await kind.read(files, folder);
      manifests.push(...found.filter(({ path }) => !manifests.some((one) => one.path === path)));
    }
  }
  return manifests;
}

export function linksAmong(manifests: Manifest[]): Link[] {
  return namesakesAmong(manifests).filter((link) => link.from.kind.isLinked(link));
}

/** Each requirement that has a manifest's name, also one that only another version from a registry can meet. */
export function namesakesAmong(manifests: Manifest[]): Link[] {
  const byName = Map.groupBy(manifests, ({ kind, name }) => `${kind.name} ${name}`);
  return manifests.flatMap((from) =>
    from.requirements.flatMap((requirement) =>
      (byName.get(`${from.kind.name} ${requirement.name}`) ?? []).map((to) => ({ from, to, requirement })),
    ),
  );
}

/** The crates outside the workspaces, such as a fuzzer, that may require one of `crates` by its path. */
export async function outsideCrates(files: Files, known: Manifest[], crates: Manifest[]): Promise<Manifest[]> {
  const isNew = (path: string): boolean => !known.some((one) => one.path === path);
  const sources = crates.length ? await files.readAll(files.matching("**/Cargo.toml").filter(isNew)) : [];
  const found: Manifest[] = [];
  for (const { path, text } of sources) {
    if (!/\bpath\s*=/.test(text) || !crates.some(({ name = "" }) => text.includes(name))) continue;
    try {
      found.push(...(await readManifests(files, [posix.dirname(path)])).filter((one) => one.path === path));
    } catch (error) {
      warn(`a crate outside the workspace is left as it is: ${rethrowUnless(error, "config").message}`);
    }
  }
  return found;
}
