// Tells where a package was at an earlier commit, since its folder may have been moved.
import { posix } from "node:path";
import { blobsAt } from "../../git/blobs.ts";
import type { Repo, Sha } from "../../git/repo.ts";
import { rethrowUnless } from "../../system/errors.ts";
import { Files, isInside } from "./files.ts";
import { readManifests } from "./manifests/workspaces.ts";
import type { Package } from "./package.ts";

/** Each package, with the paths that it had at its commit. */
export async function packagesAt(repo: Repo, asked: { pkg: Package; commit?: Sha }[]): Promise<Package[]> {
  const ownOf = ({ manifests, path }: Package): Package["manifests"] =>
    manifests.filter(({ folder }) => folder === path);
  const blobs = await blobsAt(
    repo,
    asked.map(({ pkg, commit = "HEAD" }) => `${commit}:${ownOf(pkg)[0]?.path ?? ""}`),
  );
  const found: Package[] = [];
  for (const [index, { pkg, commit }] of asked.entries()) {
    const [own] = ownOf(pkg);
    const mayHaveMoved = commit && own && pkg.path !== "." && !blobs[index];
    const before = mayHaveMoved
      ? await readManifests(await Files.at(repo, commit), [own.workspace]).catch(
          (error: unknown) => void rethrowUnless(error, "config"),
        )
      : [];
    const folder = before?.find(({ kind, name }) => kind === own?.kind && name === own.name)?.folder;
    const move = (path: string): string =>
      folder && isInside(path, pkg.path) ? posix.join(folder, posix.relative(`/${pkg.path}`, `/${path}`)) : path;
    const written = pkg.written.map((file) => ({ ...file, path: move(file.path) }));
    found.push(folder ? { ...pkg, path: folder, written, changelog: pkg.changelog && move(pkg.changelog) } : pkg);
  }
  return found;
}
