// Reads which versions the last release PR has merged.
import { findCommit } from "../../git/commits.ts";
import { ancestorsAmong, isAncestor } from "../../git/history.ts";
import type { Sha } from "../../git/repo.ts";
import type { PullRequest } from "../../github/pulls/pulls.ts";
import { fail, required, rethrowUnless } from "../../system/errors.ts";
import { warn } from "../../system/output/output.ts";
import { readChangelog } from "../changelog/find.ts";
import { notesIn, topSection } from "../changelog/outline.ts";
import { readSpelt } from "../next/forced.ts";
import { Files } from "../packages/files.ts";
import type { Link } from "../packages/manifests/manifest.ts";
import { linksAmong, namesakesAmong, readManifests } from "../packages/manifests/workspaces.ts";
import { packagesAt } from "../packages/moved.ts";
import type { Package } from "../packages/package.ts";
import type { VersionTag } from "../packages/tags.ts";
import { versionPlaces } from "../packages/version-files.ts";
import { readMark } from "./plan.ts";
import type { CutView } from "./view.ts";

/** `tag` is absent until origin has it. */
export type Merged = { pkg: Package; version: string; notes: string; changelog: string; tag?: VersionTag };

/** What a commit says of a package: the top of its changelog, and the version in each of its files. */
type Said = { changelog: string; version?: string; notes: string; inFiles: { path: string; version: string }[] };

type Merge = { pull: PullRequest; commit: Sha };

/**
 * The versions and the notes are those of the changelogs as they were merged, so that what reviewers changed in the PR
 * counts. They may also have taken a package out of it, or put one in.
 */
export async function mergedVersions(view: CutView, merge: Merge): Promise<Merged[]> {
  const [{ repo, packages }, { pull, commit }] = [view, merge];
  const marked = readMark(pull.body).versions;
  const proposed = new Map(readSpelt(packages, marked));
  const unknown = marked.filter((text) => readSpelt(packages, [text]).length === 0);
  if (unknown.length && !view.tags.some((tag) => tag.commit === commit))
    warn(`${pull.url} merged ${unknown.join(", ")}, but no package in the settings matches that now; tag that by hand`);
  if (marked.length && proposed.size === 0) return [];

  // A rebase lands as many commits as the PR has. After a squash this goes too far back, which only adds versions that have tags.
  const depth = pull.mergeCommit?.parentCount === 1 ? pull.commitCount : 1;
  const before = (await findCommit(repo, `${commit}~${depth}`)) ?? required(await findCommit(repo, `${commit}~`));
  const [files, earlier] = await Promise.all([Files.at(repo, commit), Files.at(repo, before.sha)]);
  const asMerged = await packagesAt(
    repo,
    packages.all.map((pkg) => ({ pkg, commit })),
  );
  const found: Merged[] = [];
  for (const [index, pkg] of packages.all.entries()) {
    const [said, saidBefore] = [
      await saidAt(files, required(asMerged[index])),
      await saidAt(earlier, required(asMerged[index])),
    ];
    const isChanged = !Bun.deepEquals([said.version, said.inFiles], [saidBefore.version, saidBefore.inFiles]);
    const isMeant = packages.whole || (proposed.has(pkg) && (isChanged || said.version === proposed.get(pkg)));
    // Some other commit may have changed a version too. It counts only if it is complete.
    const isComplete = !!said.version && !disagreement(pkg, said);
    if (isMeant || (isChanged && isComplete)) found.push(...(await toRelease(view, merge, pkg, said, isMeant)));
  }
  if (found.some(({ tag }) => !tag)) await warnOfUnmet(view, files, earlier);
  return found;
}

async function toRelease(
  view: CutView,
  { pull, commit }: Merge,
  pkg: Package,
  said: Said,
  isMeant: boolean,
): Promise<Merged[]> {
  const [{ repo, packages }, { versions, last }, { version = "", notes, changelog }] = [view, pkg, said];
  const subject = packages.whole ? pull.url : `${pkg.name} in ${pull.url}`;
  const holdsMerge = !!last && (await isAncestor(repo, commit, last.commit));
  // Someone has tagged it as another version, or a later release has followed.
  if (holdsMerge && !versions.isSame(last.version, version)) return [];
  if (!versions.isValid(version)) {
    warn(
      `${subject} is not released: the ${changelog} that it merged does not start with a version such as ${versions.example}`,
    );
    return [];
  }
  const tag = pkg.tags.find((one) => versions.isSame(one.version, version));
  if (holdsMerge) return [{ pkg, version, notes, changelog, tag }];

  const known = new Set(packages.all.flatMap(({ tags }) => tags.map(({ name }) => name)));
  // It was released under an earlier `tag_template`.
  if (view.tags.some((one) => one.commit === commit && one.name.endsWith(version) && !known.has(one.name))) return [];
  if (tag && !isMeant && (await ancestorsAmong(repo, [tag.commit], commit)).size) return [];
  if (await isTakenBack(view, pkg, version)) {
    warn(`${subject} is not released: it was reverted on ${view.base}`);
    return [];
  }
  const remedy = `Tag ${commit.slice(0, 12)} by hand with the right version and push that tag; \`cut\` goes on from there.`;
  if (tag)
    fail("refused", `${pull.url} sets ${version}, but the tag ${tag.name} does not contain its merge commit`, {
      remedy,
    });
  // A tag cannot be taken back, so it must agree with the files.
  const other = disagreement(pkg, said);
  if (other)
    fail("refused", `the merged release PR has ${version} in ${changelog}, but ${other.version} in ${other.path}`, {
      remedy,
    });
  return [{ pkg, version, notes, changelog }];
}

function disagreement({ versions }: Package, { version = "", inFiles }: Said): Said["inFiles"][number] | undefined {
  return inFiles.find((file) => !versions.isSame(file.version, version));
}

/** A revert that was squashed need not say what it reverts, but the branch no longer has the version. */
async function isTakenBack({ packages }: CutView, pkg: Package, version: string): Promise<boolean> {
  const { outline } = await readChangelog(packages.files, pkg);
  return (
    !outline.sections.some((section) => section.version === version) &&
    pkg.written.every((file) => pkg.versions.isHigher(version, file.version))
  );
}

/** Whoever changed a version in the PR may have forgotten what requires it. */
async function warnOfUnmet({ packages }: CutView, files: Files, earlier: Files): Promise<void> {
  const read = (at: Files): ReturnType<typeof readManifests> =>
    readManifests(
      at,
      packages.manifests.map(({ workspace }) => workspace),
    ).catch((error: unknown) => rethrowUnless(error, "config") && []);
  const keyOf = ({ from, requirement }: Link): string => `${from.path} ${requirement.keys}`;
  const linked = new Set(linksAmong(await read(earlier)).map(keyOf));
  for (const link of namesakesAmong(await read(files))) {
    if (linked.has(keyOf(link)) && !link.from.kind.isLinked(link))
      warn(
        `as merged, ${link.from.path} requires ${link.to.name} as "${link.requirement.range}", which its version ${link.to.version} does not meet`,
      );
  }
}

async function saidAt(files: Files, pkg: Package): Promise<Said> {
  const { path: changelog, outline } = await readChangelog(files, pkg);
  const top = topSection(outline);
  const inFiles: Said["inFiles"] = [];
  for (const file of pkg.written) {
    const source = await files.read(file.path);
    try {
      inFiles.push(...(source ? versionPlaces(file, source) : []).map(({ path, text }) => ({ path, version: text })));
    } catch (error) {
      inFiles.push({ path: file.path, version: `none that can be read (${rethrowUnless(error, "config").message})` });
    }
  }
  return { changelog, version: top?.version, notes: top ? notesIn(outline, top) : "", inFiles };
}
