// Finds the packages of a branch, by its settings and its manifests.
import { posix } from "node:path";
import { isValidBranchName } from "../../git/refs.ts";
import { isAuto, type ListedPackage, PACKAGE_NAME } from "../../project/schema/release.ts";
import { fail } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { warn } from "../../system/output/output.ts";
import { listSome } from "../../system/text.ts";
import { Files, isInside } from "./files.ts";
import { leftBehind, listedFiles } from "./listed-files.ts";
import type { Manifest } from "./manifests/manifest.ts";
import { readManifests } from "./manifests/workspaces.ts";
import { manifestsOf, type Package, type Packages, packageOf, type ReleaseBranch } from "./package.ts";
import { versionTags } from "./tags.ts";
import { requireOneVersion, usualFiles } from "./usual-files.ts";
import { Versions } from "./versions.ts";
import { wholeRepo } from "./whole-repo.ts";

const MEMBER_TAGS = "{name}@v{version}";
const AUTO = [{ path: "auto" }];

export async function findPackages(branch: ReleaseBranch): Promise<Packages> {
  const { repo, settings, tip, base } = branch;
  const files = await Files.at(repo, tip.sha);
  const listed: ListedPackage[] | undefined =
    settings.packages ?? ((await looksLikePackages(branch, files)) ? AUTO : undefined);
  if (!listed) return wholeRepo(branch, files);

  const paths = files.paths;
  // The settings are those of the default branch, which may have gained a package since.
  const named = listed.filter((one) => !isAuto(one) && paths.some((path) => isInside(path, one.path)));
  for (const one of listed)
    if (!isAuto(one) && !named.includes(one)) warn(`${one.name} is left out: ${base} has no folder ${one.path}`);
  const manifests = await readManifests(files, [".", ...named.map(({ path }) => path)]);
  const members = listed.some(isAuto)
    ? membersOf(branch, manifests).filter(({ path }) => !named.some((one) => one.path === path))
    : [];
  const entries = [...named, ...members];
  if (entries.length === 0)
    fail("config", `release.packages gives no package on ${base}`, {
      remedy: "`auto` needs an npm, Cargo or uv workspace at the root. Otherwise list each name and path.",
    });

  const cautions: string[] = [];
  const all: Package[] = [];
  for (const entry of entries) all.push(await memberPackage(branch, files, manifests, entry, cautions));
  refuseNamesakes(all);
  return { all, whole: false, files, manifests, cautions };
}

/** With no settings at all, a workspace's members are packages if they have tags, or have no version in common. */
async function looksLikePackages({ settings, tags }: ReleaseBranch, files: Files): Promise<boolean> {
  if (settings.versioned_files || settings.tag_template || settings.changelog) return false;
  const members = (await readManifests(files, ["."])).filter(isMember);
  if (members.every(({ folder }) => folder === ".")) return false;
  if (tags.some((tag) => tag.onBranch && members.some(({ name }) => tag.name.startsWith(`${name}@v`)))) return true;
  return (
    unique(members.map(({ version }) => version)).length > 1 &&
    !tags.some(({ name, onBranch }) => onBranch && /^v\d/.test(name))
  );
}

/** A private root only holds its workspace together. Of the others, only a Python project can do without a version. */
function isMember({ name, version, folder, kind, private: isPrivate }: Manifest): boolean {
  return (
    !!name &&
    !(isPrivate && folder === "." && kind.name !== "cargo") &&
    (version !== undefined || (kind.name === "python" && !isPrivate))
  );
}

function membersOf({ tags, settings }: ReleaseBranch, manifests: Manifest[]): ListedPackage[] {
  const hasTags = ({ name }: Manifest): boolean => {
    const versions = new Versions({
      versioning: settings.versioning,
      tag_template: settings.tag_template ?? MEMBER_TAGS,
      name,
      folder: name,
    });
    return !!name && versionTags(tags, versions, false).length > 0;
  };
  const members = manifests.filter(
    (one) => one.workspace === "." && (isMember(one) || (one.folder === "." && hasTags(one))),
  );
  return [...Map.groupBy(members, ({ folder }) => folder)].map(([path, [first]]) => ({ name: first?.name, path }));
}

async function memberPackage(
  branch: ReleaseBranch,
  files: Files,
  manifests: Manifest[],
  entry: ListedPackage,
  cautions: string[],
): Promise<Package> {
  const { name = "", path, changelog, versioned_files = AUTO } = entry;
  const { versioning, tag_template = MEMBER_TAGS } = branch.settings;
  const versions = new Versions({
    versioning: entry.versioning ?? versioning,
    tag_template: entry.tag_template ?? tag_template,
    name,
    folder: path === "." ? name : posix.basename(path),
  });
  if (!PACKAGE_NAME.test(name) || !isValidBranchName(versions.tagOf("1")))
    fail("config", `the package in ${path} is called "${name}", which cannot be part of a tag`, {
      remedy: "Give it a name in release.packages.",
    });

  const inFolder = manifests.filter(({ folder }) => folder === path);
  // A private package.json beside another kind of manifest is there for tools.
  const own = inFolder.some((one) => !one.private && one.name) ? inFolder.filter((one) => !one.private) : inFolder;
  const usual = (): ReturnType<typeof usualFiles> => usualFiles(files, path, own);
  const written = [
    ...(versioned_files.some(isAuto) ? requireOneVersion(await usual(), versions) : []),
    ...(await listedFiles(files, manifests, versioned_files, path)),
  ];
  const released = manifestsOf(manifests, path, written).filter(
    (one) => one.folder === path || one.versionFile?.path === one.path,
  );
  const found = packageOf(branch, { name, path, versions, written, manifests: released, changelog });
  if (versioned_files.length) cautions.push(...(await leftBehind(found, usual)));
  return found;
}

function refuseNamesakes(all: Package[]): void {
  const remedy = "Give each its own in release.packages, and put {name} into tag_template.";
  const keys = {
    name: ({ name }: Package) => name,
    folder: ({ path }: Package) => path,
    changelog: ({ path, changelog }: Package) => changelog ?? posix.join(path, "CHANGELOG.md"),
    tag: ({ versions }: Package) => versions.tagOf("{version}"),
  };
  for (const [what, keyOf] of Object.entries(keys)) {
    const [key, same] = [...Map.groupBy(all, keyOf)].find(([, group]) => group.length > 1) ?? [];
    if (same)
      fail("config", `the packages in ${listSome(same.map(({ path }) => path))} have the same ${what}, ${key}`, {
        remedy,
      });
  }
}
