// A repo that has one version: without `release.packages`, it is a single package.
import { posix } from "node:path";
import { isAuto, type VersionedFile } from "../../project/schema/release.ts";
import { unique } from "../../system/lists.ts";
import { listSome } from "../../system/text.ts";
import { readChangelog } from "../changelog/find.ts";
import { topSection } from "../changelog/outline.ts";
import type { Files } from "./files.ts";
import { leftBehind, listedFiles } from "./listed-files.ts";
import type { Manifest } from "./manifests/manifest.ts";
import { readManifests } from "./manifests/workspaces.ts";
import { manifestsOf, type Packages, packageOf, type ReleaseBranch } from "./package.ts";
import { versionTags } from "./tags.ts";
import { requireOneVersion, usualFiles } from "./usual-files.ts";
import { readVersion, type Written } from "./version-files.ts";
import { Versions } from "./versions.ts";

/** A file that has a version, and how surely that is the repo's: `root` before `member` before `private`. */
type Candidate = Written & { rank: "root" | "member" | "private" };

export async function wholeRepo(branch: ReleaseBranch, files: Files): Promise<Packages> {
  const { settings, origin, config, tags } = branch;
  const listed: VersionedFile[] = settings.versioned_files ?? [{ path: "auto" }];
  const cautions: string[] = [];
  const folders = listed.flatMap(({ path, pattern }) => (pattern ? [] : files.matching(path).map(posix.dirname)));
  const manifests = await readManifests(files, [".", ...folders]);

  const name =
    manifests.find((one) => one.folder === "." && one.name && !one.private)?.name ?? origin?.name ?? config.project;
  const versions = new Versions({
    versioning: settings.versioning,
    tag_template: settings.tag_template ?? "v{version}",
    name,
    folder: name,
  });
  const tagged = versions.highest(versionTags(tags, versions, false).filter(({ onBranch }) => onBranch))?.version;
  const candidates = (): Promise<Candidate[]> => candidatesIn(files, manifests);
  const written = await listedFiles(files, manifests, listed, ".");
  if (listed.some(isAuto)) {
    const all = await candidates();
    // Between the merge of a release PR and its tag, only the changelog has the new version.
    const { outline } = await readChangelog(files, { path: ".", changelog: settings.changelog });
    const shared = sharingOneVersion(all, versions, [topSection(outline)?.version ?? "", tagged ?? ""]);
    const apart = all.filter(
      (file) => file.rank === "member" && !shared.includes(file) && !written.some(({ path }) => path === file.path),
    );
    if (apart.length)
      cautions.push(
        `${listSome(unique(apart.map(({ path }) => path)))}: another version, which stays as it is; \`release.packages: auto\` releases each member by itself`,
      );
    written.unshift(...shared);
  }

  const found = packageOf(branch, {
    name,
    path: ".",
    versions,
    written,
    manifests: manifestsOf(manifests, ".", written),
    changelog: settings.changelog,
  });
  const worthNaming = async (): Promise<Written[]> =>
    (await candidates()).filter((file) => file.rank !== "private" || versions.isSame(file.version, tagged ?? ""));
  if (listed.length && !listed.some(isAuto)) cautions.push(...(await leftBehind(found, worthNaming)));
  return { all: [found], whole: true, files, manifests, cautions };
}

async function candidatesIn(files: Files, manifests: Manifest[]): Promise<Candidate[]> {
  const candidates: Candidate[] = [];
  const inWorkspace = manifests.filter(({ workspace }) => workspace === ".");
  for (const folder of unique([".", ...inWorkspace.map((one) => one.folder)])) {
    const found = inWorkspace.filter((one) => one.folder === folder);
    const shown = found.filter((one) => !one.private);
    const usual = shown.length || folder === "." ? await usualFiles(files, folder, shown) : [];
    const hidden = await Promise.all(
      found.flatMap((one) => (one.private && one.versionFile ? readVersion(files, one.versionFile) : [])),
    );
    const rank = folder === "." ? "root" : "member";
    candidates.push(
      ...usual.map((file): Candidate => ({ ...file, rank })),
      ...hidden.map((file): Candidate => ({ ...file, rank: "private" })),
    );
  }
  return candidates;
}

/** The root's files give the version, else the highest of `released` that a file has, else the members, if they agree. */
function sharingOneVersion(all: Candidate[], versions: Versions, released: string[]): Candidate[] {
  const ranked = (rank: Candidate["rank"]): Candidate[] => all.filter((file) => file.rank === rank);
  const having = (version: string): Candidate[] =>
    all.filter((file) => file.version === version || versions.isSame(file.version, version));
  const known = versions.highest(
    released.filter((one) => versions.isValid(one) && having(one).length).map((version) => ({ version })),
  );
  const deciding =
    [ranked("root"), having(known?.version ?? ""), ranked("member"), ranked("private")].find((some) => some.length) ??
    [];
  return having(requireOneVersion(deciding, versions)[0]?.version ?? "");
}
