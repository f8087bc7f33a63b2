// Turns a range's changes into release notes.
import { subjectOf } from "../../git/commits.ts";
import { commitUrl, type RepoAddress, sameRepo, slug } from "../../github/address.ts";
import { credit, defuse, inline } from "../../github/markdown.ts";
import type { PullRequest } from "../../github/pulls/pulls.ts";
import { splitBody } from "../../port/text/sections.ts";
import { required } from "../../system/errors.ts";
import { oneLine, shorten } from "../../system/text.ts";
import type { ReleasedChange } from "./changes.ts";
import { type Conventional, conventionalCommits, parseConventional } from "./conventional.ts";
import { categoryOf, classify, SECTIONS, sectionOf } from "./sections.ts";

/** One line of the notes. `url` is the PR's, or the commit's if it came without. A line that no change gave has none. */
export type Note = {
  section: string;
  text: string;
  url?: string;
  author?: string;
  sources: { url: string; author?: string }[];
};

export type Notes = { entries: Note[]; omitted: { url: string; reason: string }[] };

const FORWARD_PORT = /\bforward[- ]?port(s|ed)?\b/i;
const NOT_FOR_NOTES = /not.for.changelog|\b(skip|no).(changelog|release.notes?)/i;
const ENTRY_HEADING = /^ {0,3}#{1,6} .*changelog entry/im;
const PLACEHOLDER = /^(description|no entry|n\/a)\.?$/i;
/** Where a port's entry ends: at our credit, which the bullet has in its own form. No heading need follow it. */
const OUR_CREDIT = / \(https?:\/\/\S+\/pull\/\d+[^()]*\)\.(?:\n\s*\n|$)/;
const ENTRY_LIMIT = 2000;

export const CUT_BRANCHES = "releasy/cut/";

export function isReleasePr(pull: PullRequest | undefined): boolean {
  return !!pull?.headBranch.startsWith(CUT_BRANCHES) && !pull.fromFork;
}

/** With `withCommits`, a Conventional Commit that came without a PR gets a line too. */
export function notesFor(changes: ReleasedChange[], origin: RepoAddress, withCommits: boolean): Notes {
  const notes: Notes = { entries: [], omitted: [] };
  const credited = new Set<string>();
  for (const { pull, sources, commits } of changes) {
    const commit = required(commits.at(-1));
    const url = pull?.url ?? commitUrl(origin, commit.sha);
    if (!pull && sources.length === 0) {
      const said = parseConventional(subjectOf(commit), commit.message);
      if (withCommits && said)
        notes.entries.push({ section: sectionOf(said).name, text: prose(textOf(said)), url, sources: [] });
      continue;
    }
    if (isReleasePr(pull)) continue;
    // A group's own entry speaks for all of its sources. Without one, each gets a line.
    const together = sources.length < 2 || (pull && entryOf(pull));
    for (const own of together ? [sources] : sources.map((source) => [source])) {
      const pulls = [...(pull ? [pull] : []), ...own];
      const main = required(own[0] ?? pull);
      const key = own.map((source) => source.url).join() || url;
      const reason = reasonToOmit(pull, main, pulls) ?? (credited.has(key) && "its change is listed already");
      if (reason) {
        notes.omitted.push({ url, reason });
        continue;
      }
      credited.add(key);
      const said = parseConventional(main.title, main.body);
      const from = pulls.find(entryOf) ?? main;
      const text = entryOf(from) ?? (said ? textOf(said) : main.title);
      notes.entries.push({
        section: classify(pulls, said, conventionalCommits({ commits: together ? commits : [], sources: own })).name,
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
  return SECTIONS.flatMap(({ name }) => {
    const bullets = entries.filter(({ section }) => section === name).map((note) => `* ${lineOf(note)}`);
    return bullets.length ? `${"#".repeat(depth)} ${name}\n\n${bullets.join("\n")}` : [];
  }).join("\n\n");
}

/** A note's text and credits, with each PR or commit as `refer` writes its URL. */
export function lineOf({ text, url, author, sources }: Note, refer: (url: string) => string = String): string {
  if (!url) return text;
  const by = (one: Note["sources"][number]): string => refer(one.url) + (one.author ? ` by ${credit(one.author)}` : "");
  return `${text} (${sources.length ? `${sources.map(by).join(", ")} via ${refer(url)}` : by({ url, author })})`;
}

function reasonToOmit(pull: PullRequest | undefined, main: PullRequest, pulls: PullRequest[]): string | undefined {
  // "fix: forward ports to the container" is about something else.
  const names = pull ? [...pull.labels, pull.title.replace(/^(feat|fix)(\(.*?\))?!?: .*/i, "")] : [];
  if (names.some((text) => FORWARD_PORT.test(text))) return "it is a forward-port";
  const marks = [categoryOf(pulls) ?? "", ...main.labels, ...(pull?.labels ?? [])];
  if (marks.some((text) => NOT_FOR_NOTES.test(text))) return "it is marked as not for the changelog";
  return ENTRY_HEADING.test(main.body) && !pulls.some(entryOf) ? "its changelog entry is empty" : undefined;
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
