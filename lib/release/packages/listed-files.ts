// Reads the files that `versioned_files` lists, and tells which usual ones it leaves out.
import { isAuto, type VersionedFile } from "../../project/schema/release.ts";
import { fail, rethrowUnless } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { listSome } from "../../system/text.ts";
import { type Files, pathFrom } from "./files.ts";
import type { Manifest } from "./manifests/manifest.ts";
import type { Package } from "./package.ts";
import { readVersion, versionPlaces, type Written } from "./version-files.ts";

/** A path is looked for in the package's `folder`, then from the root. */
export async function listedFiles(
  files: Files,
  manifests: Manifest[],
  listed: VersionedFile[],
  folder: string,
): Promise<Written[]> {
  const written: Written[] = [];
  for (const file of listed.filter((one) => !isAuto(one))) {
    const inFolder = files.matching(pathFrom(folder, file.path));
    const paths = inFolder.length ? inFolder : files.matching(file.path);
    const isGlob =
      paths.length > 0 && !paths.some((path) => path === file.path || path === pathFrom(folder, file.path));
    const found = (await files.readAll(paths)).flatMap((source) => {
      const one = { ...file, path: source.path };
      if (versionPlaces(one, source).length) return one;
      // A Cargo member can take its version from the workspace.
      const inherited = file.pattern ? undefined : manifests.find(({ path }) => path === source.path)?.versionFile;
      return inherited ?? (isGlob ? [] : one);
    });
    if (isGlob && found.length === 0)
      fail("config", `no file that matches ${file.path} has a version`, { remedy: "Correct release.versioned_files." });
    for (const one of found.length ? found : [file]) written.push(await readVersion(files, one));
  }
  return written;
}

/** A caution on the usual files that have the package's version now, and that a new version would not reach. */
export async function leftBehind(
  { written, last, versions }: Package,
  usual: () => Promise<Written[]>,
): Promise<string[]> {
  try {
    const present = [...written, ...(last ? [last] : [])];
    const missed = (await usual()).filter(
      (file) =>
        !written.some(({ path }) => path === file.path) &&
        present.some(({ version }) => versions.isSame(version, file.version)),
    );
    const names = unique(missed.map(({ path, version }) => `${path} (${version})`));
    return names.length
      ? [`the new version is not written into ${listSome(names)}; add \`auto\` to versioned_files to have it written`]
      : [];
  } catch (error) {
    // A file that is not listed need not be readable.
    rethrowUnless(error, "config");
    return [];
  }
}
