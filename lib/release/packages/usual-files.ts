// Finds the files in which a folder's package usually has its version.
import { posix } from "node:path";
import { fail } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { type Files, pathFrom } from "./files.ts";
import type { Manifest } from "./manifests/manifest.ts";
import { readVersion, type VersionFile, versionPlaces, type Written } from "./version-files.ts";
import type { Versions } from "./versions.ts";

const PLAIN_FILES: VersionFile[] = [
  { path: "VERSION", pattern: String.raw`^[ \t]*(\S+)[ \t]*$` },
  { path: "version.txt", pattern: String.raw`^[ \t]*(\S+)[ \t]*$` },
  { path: "setup.cfg", pattern: String.raw`^version *[=:] *(\d\S*) *$` },
  { path: "setup.py", pattern: String.raw`^\s*(?:setup\(.*\b)?version *= *["'](\d[^"']*)["'] *[,)]` },
];

/** Without indentation, as an indented one is a fallback for a version that is looked up. */
const PYTHON_VERSION = String.raw`^(?:__version__|VERSION)(?: *: *\w+)? *= *(?:\w+ *= *)?["'](v?\d[^"']*)["']`;
const PYTHON_MODULES = ["__init__", "__version__", "_version", "version", "__about__"];
const FROM_TAGS = /[-_]scm\b|["']scm["']|\bvcs\b|versioningit|dynamic-versioning|versioneer|git-versioning/;

/** `manifests` are those in `folder`. */
export async function usualFiles(files: Files, folder: string, manifests: Manifest[]): Promise<Written[]> {
  const project = manifests.find(({ kind, name }) => kind.name === "python" && name);
  const fromTags = !!project && !project.versionFile && FROM_TAGS.test((await files.read(project.path))?.text ?? "");
  const candidates = [...PLAIN_FILES, ...(project && !fromTags ? pythonFiles(project) : [])].map((file) => ({
    ...file,
    path: pathFrom(folder, file.path),
  }));
  const found = manifests.flatMap(({ versionFile }) => versionFile ?? []);
  for (const file of new Map(candidates.map((one) => [one.path, one])).values()) {
    const source = await files.read(file.path);
    if (source && versionPlaces(file, source).length) found.push(file);
  }
  if (project && !project.private && !fromTags && found.length === 0)
    fail(
      "config",
      `${project.path} does not hold its version, and neither does __init__.py, _version.py, VERSION or the like`,
      {
        remedy:
          "Name the file and a pattern in release.versioned_files, or set that to [] if tags alone give the version.",
      },
    );
  return Promise.all(found.map((file) => readVersion(files, file)));
}

/** Those that the build back end is told to read, and the package's modules. */
function pythonFiles({ document, name = "" }: Manifest): VersionFile[] {
  const setting = (keys: string): string[] =>
    [document.valueAt(keys.split("."))].flat().filter((value) => typeof value === "string");
  const attributes = setting("tool.setuptools.dynamic.version.attr").map((attribute) =>
    attribute.split(".").slice(0, -1).join("/"),
  );
  const modules = unique([name.replaceAll("-", "_"), ...attributes]).flatMap((module) => [module, `src/${module}`]);
  const paths = [
    ...setting("tool.hatch.version.path"),
    ...setting("tool.pdm.version.path"),
    ...modules.flatMap((module) => [`${module}.py`, ...PYTHON_MODULES.map((file) => posix.join(module, `${file}.py`))]),
  ];
  return [
    ...paths.map((path) => ({ path, pattern: PYTHON_VERSION })),
    ...setting("tool.setuptools.dynamic.version.file").map((path) => ({ ...PLAIN_FILES[0], path })),
  ];
}

/** Files that were only guessed to belong together must agree: one of them may hold the version of something else. */
export function requireOneVersion(written: Written[], versions: Versions): Written[] {
  const [first] = written;
  const other = written.find(
    ({ version }) => version !== first?.version && !versions.isSame(version, first?.version ?? ""),
  );
  if (first && other)
    fail("config", `${first.path} has the version ${first.version}, but ${other.path} has ${other.version}`, {
      remedy:
        "If each package has its own, set `release.packages: auto` in .github/releasy.yml. Otherwise make them agree, or list the right ones in release.versioned_files.",
    });
  return written;
}
