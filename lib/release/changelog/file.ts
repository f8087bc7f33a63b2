// Gives a package's changelog with the section of the next version.
import { readBlobs } from "../../git/blobs.ts";
import { changesTo } from "../../git/diff/diffs.ts";
import type { Repo } from "../../git/repo.ts";
import { type RepoAddress, repoUrl } from "../../github/address.ts";
import { fail, required } from "../../system/errors.ts";
import { note, warn } from "../../system/output/output.ts";
import type { Upcoming } from "../next/next.ts";
import type { ReleasedChange } from "../notes/changes.ts";
import { notesFor } from "../notes/notes.ts";
import { type Source, sourceOf } from "../packages/files.ts";
import type { Package } from "../packages/package.ts";
import { isMentioned } from "./entries.ts";
import { outlineOf, topSection } from "./outline.ts";
import { pendingSections, withSection, withTopRenamed } from "./section.ts";

/** `section` is the new part, with its heading. */
export type NewChangelog = { path: string; content: Buffer; section: string };

/** `old` is the file as it is, if it exists. */
export async function newChangelog(
  { repo, origin }: { repo: Repo; origin: RepoAddress },
  { pkg, version, previous, changes, reverted, ownEntries }: Upcoming,
  { path, old, date }: { path: string; old?: Source; date: Date },
): Promise<NewChangelog> {
  const { versions } = pkg;
  const before = old && withPendingRenamed(pkg, old, version);
  const outline = outlineOf(path, before ?? "");
  if (pkg.last && outline.sections.length === 0 && outline.lines.some((line) => /^\W*(\w+ ){0,5}v?\d+\.\d/.test(line)))
    warn(`no heading of a version was recognised in ${path}; check where the new section is put`);

  const written = pendingSections(outline, version).flatMap(({ heading, last }) =>
    outline.lines.slice(heading.end, last),
  );
  for (const entry of notesFor(reverted, origin, true).entries) {
    if (isMentioned(written.join("\n"), entry))
      warn(`the notes in ${path} name ${entry.url}, which was reverted; they are kept as they are`);
  }
  const unwritten = await withoutOwnNotes(repo, changes, path, written);
  const notes = notesFor(unwritten, origin, true);
  for (const { url, reason } of notes.omitted) note(`Left ${url} out of ${path}: ${reason}.`);
  const entries = [...notes.entries, ...ownEntries];
  if (entries.length === 0 && changes.length > 0 && unwritten.length === changes.length && !/\w/.test(written.join("")))
    warn(
      `the section for ${version} in ${path} is empty, as none of its changes is a listed PR or a Conventional Commit`,
    );
  const tag = versions.tagOf(version);
  const compare = `${repoUrl(origin)}/${previous ? `compare/${previous.name}...${tag}` : `releases/tag/${tag}`}`;
  const text = withSection(path, before, { version, tag, date, compare, entries, origin });
  const after = outlineOf(path, text);
  const added = topSection(after);
  // The tag is made from what is read back.
  if (added?.version !== version)
    fail("refused", `a section for ${version} in the form of ${path} could not be read back`, {
      remedy: `Put one at its top yourself, with a heading such as "## ${version}".`,
    });
  const { heading, last } = added;
  return {
    path,
    content: old?.encode(text) ?? Buffer.from(text),
    section: after.lines.slice(heading.start, last).join("\n"),
  };
}

/** A section that was written ahead for 1.0.1 is that of 1.1.0 once a feature has come. */
function withPendingRenamed(
  { versions, last, tags, written }: Package,
  { path, text }: Source,
  version: string,
): string {
  const top = topSection(outlineOf(path, text))?.version;
  if (!top || top === version || !last || !versions.isValid(top) || !versions.isHigher(top, last.version)) return text;
  if (written.some((file) => versions.isSame(file.version, top))) return text;
  if (!versions.isHigher(top, version) && !tags.some((tag) => versions.isSame(tag.version, top)))
    return withTopRenamed(path, text, version);
  warn(`${path} starts with ${top}, which has no tag on this branch; ${version} gets a section of its own above it`);
  return text;
}

/** A change that added one of the `written` lines has given its own entry, in whatever words. */
async function withoutOwnNotes(
  repo: Repo,
  changes: ReleasedChange[],
  path: string,
  written: string[],
): Promise<ReleasedChange[]> {
  const bullets = written.filter((line) => /^\s*[-*+] +\S/.test(line));
  if (bullets.length === 0) return changes;
  const commits = changes.flatMap((change) => change.commits.filter(({ parents }) => parents.length === 1));
  const authors = new Set<string>();
  for (const [index, [edit]] of (await changesTo(repo, commits, [path])).entries()) {
    if (!edit?.blob) continue;
    const [now, before] = (await readBlobs(repo, [edit.blob, ...(edit.oldBlob ? [edit.oldBlob] : [])])).map(
      (bytes) => new Set(sourceOf(path, required(bytes)).text.split(/\r?\n/)),
    );
    if (bullets.some((line) => now?.has(line) && !before?.has(line))) authors.add(required(commits[index]).sha);
  }
  // A port of several sources may have a line for only one of them.
  return changes.filter((change) => change.sources.length > 1 || !change.commits.some(({ sha }) => authors.has(sha)));
}
