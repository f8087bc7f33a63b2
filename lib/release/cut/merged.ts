// Reads which versions the last release PR has merged.
import { findCommit } from "../../git/commits.ts";
import { ancestorsAmong, isAncestor } from "../../git/history.ts";
import type { Sha } from "../../git/repo.ts";
import type { PullRequest } from "../../github/pulls.ts";
import { fail, required, rethrowUnless } from "../../system/errors.ts";
import { warn } from "../../system/output.ts";
import { findChangelog } from "../changelog/file.ts";
import { notesIn, outlineOf, topSection } from "../changelog/outline.ts";
import { readSpelt } from "../next/forced.ts";
import { Files } from "../packages/files.ts";
import type { Package } from "../packages/package.ts";
import type { VersionTag } from "../packages/tags.ts";
import { versionPlaces } from "../packages/version-files.ts";
import { readMark } from "./plan.ts";
import type { CutView } from "./view.ts";

/** `tag` is absent until origin has it. */
export type Merged = { pkg: Package; version: string; notes: string; changelog: string; tag?: VersionTag };

/** What a commit says of a package: the top of its changelog, and the version in each of its files. */
type Said = { changelog: string; version?: string; notes: string; inFiles: { path: string; version: string }[] };

/**
 * The versions and the notes are those of the changelogs as they were merged, so that what reviewers changed in the PR
 * counts. A version that a later one has followed is left out.
 */
export async function mergedVersions(view: CutView, pull: PullRequest, commit: Sha): Promise<Merged[]> {
  const { repo, packages } = view;
  // A rebase lands as many commits as the PR has. After a squash this goes too far back, which only adds versions that have tags.
  const depth = pull.mergeCommit?.parentCount === 1 ? pull.commitCount : 1;
  const before = (await findCommit(repo, `${commit}~${depth}`)) ?? required(await findCommit(repo, `${commit}~`));
  const [merged, earlier] = await Promise.all([Files.at(repo, commit), Files.at(repo, before.sha)]);
  const marked = readMark(pull.body).versions;
  const proposed = new Set(marked.map((text) => readSpelt(packages, text)?.[0]));
  const unknown = marked.filter((text) => !readSpelt(packages, text));
  if (unknown.length && !view.tags.some((tag) => tag.commit === commit))
    warn(`${pull.url} merged ${unknown.join(", ")}, which the settings no longer give a package for; tag that by hand`);
  if (marked.length && unknown.length === marked.length) return [];

  const found: Merged[] = [];
  for (const pkg of packages.all) {
    const { versions, last } = pkg;
    const said = await saidAt(merged, pkg);
    const versionsOf = ({ version, inFiles }: Said): string => JSON.stringify([version, inFiles]);
    if (!packages.whole && !proposed.has(pkg) && versionsOf(said) === versionsOf(await saidAt(earlier, pkg))) continue;
    const { version, notes, changelog } = said;
    const holdsMerge = !!last && (await isAncestor(repo, commit, last.commit));
    // Someone has tagged it as another version, or a later release has followed.
    if (holdsMerge && !versions.isSame(last.version, version ?? "")) continue;
    const other = said.inFiles.find((file) => !versions.isSame(file.version, version ?? ""));
    if (!version || !versions.isValid(version)) {
      if (proposed.has(pkg) || packages.whole)
        warn(
          `${pull.url} is not released: the ${changelog} that it merged does not start with a version such as ${versions.example}`,
        );
      continue;
    }
    const tag = pkg.tags.find((one) => versions.isSame(one.version, version));
    const remedy = `Tag ${commit.slice(0, 12)} by hand with the right version and push that tag; \`cut\` goes on from there.`;
    // A tag cannot be taken back, so it must agree with the files.
    if (other && !holdsMerge) {
      if (!proposed.has(pkg) && !packages.whole) continue;
      fail("refused", `the merged release PR has ${version} in ${changelog}, but ${other.version} in ${other.path}`, {
        remedy,
      });
    }
    if (tag && !holdsMerge) {
      // Reviewers have taken this package out of the PR.
      if (!packages.whole && (await ancestorsAmong(repo, [tag.commit], commit)).size) continue;
      fail("refused", `${pull.url} sets ${version}, but the tag ${tag.name} does not hold its merge`, { remedy });
    }
    found.push({ pkg, version, notes, changelog, tag });
  }
  return found;
}

async function saidAt(files: Files, pkg: Package): Promise<Said> {
  const changelog = await findChangelog(files, pkg);
  const outline = outlineOf(changelog, (await files.read(changelog))?.text ?? "");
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
