// Turns a range's changes into release notes.
import { subjectOf } from "../../git/commits.ts";
import { type RepoAddress, repoUrl, sameRepo, slug } from "../../github/address.ts";
import { credit, defuse, inline } from "../../github/markdown.ts";
import type { PullRequest } from "../../github/pulls.ts";
import { splitBody } from "../../port/text/sections.ts";
import { required } from "../../system/errors.ts";
import { oneLine, shorten } from "../../system/text.ts";
import type { ReleasedChange } from "./changes.ts";
import { type Conventional, conventionalCommits, parseConventional } from "./conventional.ts";

/** One line of the notes. `url` is the PR's, or the commit's if it came without. */
export type Note = {
  section: string;
  text: string;
  url: string;
  author?: string;
  sources: { url: string; author?: string }[];
};

export type Notes = { entries: Note[]; omitted: { url: string; reason: string }[] };

type Section = { place: number; name: string; category: RegExp; types: string[]; label: RegExp };

function section(place: number, name: string, category: RegExp, types: string, label: RegExp): Section {
  return { place, name, category, types: types.split(" "), label };
}

const BUILD_LABEL = /\b(build|tests?|testing|packaging|dependencies)$/;

/** Each section with what leads to it: a changelog category, a Conventional Commits type, a label. The first fit wins. */
const SECTIONS = [
  section(1, "Backward Incompatible Change", /backward.incompatible|breaking/, "", /breaking|incompatible/),
  section(2, "New Features", /new feature/, "feat", /\b(features?|feat|enhancement)\b/),
  section(3, "Performance Improvements", /performance improvement/, "perf", /\b(perf|performance)\b/),
  section(7, "CI Fixes or Improvements", /\bci (fix|improvement)/, "ci", /^(\w+[:/-] ?)?ci$/),
  section(6, "Build/Testing/Packaging Improvements", /build\/testing\/packaging/, "build test", BUILD_LABEL),
  section(8, "Documentation", /documentation/, "docs", /\b(docs?|documentation)$/),
  section(5, "Bug Fixes", /bug ?fix/, "fix revert", /\b(bugs?|bugfix|fix|regression)\b/),
];
const OTHER = { place: 4, name: "Improvements" };

const FORWARD_PORT = /\bforward[- ]?port(s|ed)?\b/i;
const NOT_FOR_NOTES = /not.for.changelog|\b(skip|no).(changelog|release.notes?)/i;
const ENTRY_HEADING = /^ {0,3}#{1,6} .*changelog entry/im;
const PLACEHOLDER = /^(description|no entry|n\/a)\.?$/i;
/** Where a port's entry ends: at our credit, which the bullet has in its own form. No heading need follow it. */
const OUR_CREDIT = / \(https?:\/\/\S+\/pull\/\d+[^()]*\)\.(?:\n\s*\n|$)/;
const ENTRY_LIMIT = 2000;

export const CUT_BRANCHES = "releasy/cut/";

/** With `withCommits`, a Conventional Commit that came without a PR gets a line too. */
export function notesFor(changes: ReleasedChange[], origin: RepoAddress, withCommits: boolean): Notes {
  const notes: Notes = { entries: [], omitted: [] };
  const credited = new Set<string>();
  for (const { pull, sources, commits } of changes) {
    const commit = required(commits.at(-1));
    const url = pull?.url ?? `${repoUrl(origin)}/commit/${commit.sha}`;
    if (!pull && sources.length === 0) {
      const said = parseConventional(subjectOf(commit), commit.message);
      if (withCommits && said)
        notes.entries.push({ section: sectionOf(said), text: prose(textOf(said)), url, sources: [] });
      continue;
    }
    if (pull?.headBranch.startsWith(CUT_BRANCHES) && !pull.fromFork) continue;
    // A group's own entry speaks for all of its sources. Without one, each gets a line.
    const together = sources.length < 2 || (pull && entryOf(pull));
    for (const own of together ? [sources] : sources.map((source) => [source])) {
      const voices = [...(pull ? [pull] : []), ...own];
      const speaker = required(own[0] ?? pull);
      const key = own.map((source) => source.url).join() || url;
      const reason = reasonToOmit(pull, speaker, voices) ?? (credited.has(key) && "its change is listed already");
      if (reason) {
        notes.omitted.push({ url, reason });
        continue;
      }
      credited.add(key);
      const said = parseConventional(speaker.title, speaker.body);
      const from = voices.find(entryOf) ?? speaker;
      const text = entryOf(from) ?? (said ? textOf(said) : speaker.title);
      notes.entries.push({
        section: classify(voices, said, conventionalCommits({ commits: together ? commits : [], sources: own })),
        text: prose(text, sameRepo(from, origin) ? undefined : slug(from)),
        url,
        author: pull?.author,
        sources: own.map((source) => ({ url: source.url, author: source.author })),
      });
    }
  }
  return notes;
}

/** The sections and their bullets, under headings of this depth. */
export function renderNotes(entries: Note[], depth: number): string {
  const by = ({ url, author }: Note["sources"][number]): string => (author ? `${url} by ${credit(author)}` : url);
  const bullet = (note: Note): string =>
    `* ${note.text} (${note.sources.length ? `${note.sources.map(by).join(", ")} via ${note.url}` : by(note)})`;
  return [...SECTIONS, OTHER]
    .sort((one, other) => one.place - other.place)
    .flatMap(({ name }) => {
      const bullets = entries.filter(({ section }) => section === name).map(bullet);
      return bullets.length ? `${"#".repeat(depth)} ${name}\n\n${bullets.join("\n")}` : [];
    })
    .join("\n\n");
}

function reasonToOmit(pull: PullRequest | undefined, speaker: PullRequest, voices: PullRequest[]): string | undefined {
  if (pull && [pull.title, ...pull.labels].some((text) => FORWARD_PORT.test(text))) return "it is a forward-port";
  const marks = [categoryOf(voices) ?? "", ...speaker.labels, ...(pull?.labels ?? [])];
  if (marks.some((text) => NOT_FOR_NOTES.test(text))) return "it is marked as not for the changelog";
  return ENTRY_HEADING.test(speaker.body) && !voices.some(entryOf) ? "its changelog entry is empty" : undefined;
}

function classify(voices: PullRequest[], title: Conventional | undefined, commits: Conventional[]): string {
  const category = categoryOf(voices)?.toLowerCase();
  if (category) return (SECTIONS.find((section) => section.category.test(category)) ?? OTHER).name;
  // A commit that makes the next version a major one must not hide under a milder title.
  const breaking = commits.find((commit) => commit.breaking);
  const said = breaking ?? title;
  if (said) return sectionOf(said);
  const labels = voices.flatMap((pull) => pull.labels).filter((name) => !/\b(no|non|not|skip|needs?)\b/i.test(name));
  const labelled = SECTIONS.find((section) => labels.some((name) => section.label.test(name.toLowerCase())));
  return (labelled ?? OTHER).name;
}

function sectionOf({ type, breaking }: Conventional): string {
  const section = breaking ? SECTIONS[0] : SECTIONS.find(({ types }) => types.includes(type));
  return (section ?? OTHER).name;
}

function categoryOf(voices: PullRequest[]): string | undefined {
  return voices.map(({ body }) => splitBody(body).category).find(Boolean);
}

function entryOf({ body }: PullRequest): string | undefined {
  const [text] = (splitBody(body).entry ?? "").replace(/^[-*] +/, "").split(OUR_CREDIT);
  return text && !PLACEHOLDER.test(text) ? text : undefined;
}

function textOf({ scope, description }: Conventional): string {
  return scope ? `${scope}: ${description}` : description;
}

/** One line that keeps its code spans and links, and can neither hold HTML nor open a block. */
function prose(text: string, fromRepo?: string): string {
  const flat = shorten(oneLine(text), ENTRY_LIMIT);
  if (/^(```|~~~)/.test(flat)) return inline(flat, fromRepo);
  const withoutHtml = flat.replace(/(`+)[^`]+\1(?!`)|</g, (part) => (part === "<" ? "&lt;" : part));
  return defuse(withoutHtml, fromRepo);
}
