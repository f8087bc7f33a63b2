// Finds the manifests of a commit, and which of them require each other.
import { unique } from "../../system/lists.ts";
import { cargo } from "./cargo.ts";
import { type Files, upFrom } from "./files.ts";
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
  const byName = Map.groupBy(manifests, ({ kind, name }) => `${kind.name} ${name}`);
  return manifests.flatMap((from) =>
    from.requirements.flatMap((requirement) =>
      (byName.get(`${from.kind.name} ${requirement.name}`) ?? [])
        .map((to) => ({ from, to, requirement }))
        .filter((link) => from.kind.isLinked(link)),
    ),
  );
}
