// Adds a version's section to a changelog, in the file's own form. It reads only its arguments and changes nothing.
import { type RepoAddress, repoUrl } from "../../github/address.ts";
import { withoutHtmlComments } from "../../github/markdown.ts";
import { required } from "../../system/errors.ts";
import type { Note } from "../notes/notes.ts";
import { DATE, dateLike } from "./dates.ts";
import { blank, isMentioned, trimmed, withEntries } from "./entries.ts";
import { type Form, formOf, type Release, titleOf } from "./form.ts";
import {
  ANCHOR,
  headingLines,
  LINK_DEFINITION,
  type Outline,
  outlineOf,
  type Section,
  subheadingsOf,
  topSection,
} from "./outline.ts";

export type NewSection = Release & { entries: Note[]; origin: RepoAddress };

/** Lines from `start` up to `end` give way to `lines`. */
type Splice = { start: number; end: number; lines: string[] };

const NOTHING_YET = /^\W*(none|nothing( yet| changed yet)?|no (unreleased )?changes( yet)?|n\/a|tbd)?\W*$/i;

/**
 * The notes under "Unreleased" move into the section. If the file has one for this version, that is kept and filled up.
 * Either way, an entry is added only if the notes do not name its PR.
 */
export function withSection(path: string, text: string | undefined, added: NewSection): string {
  const before = text?.trim() ? text : path.endsWith(".rst") ? "Changelog\n=========\n" : "# Changelog\n";
  const outline = outlineOf(path, before);
  const form = formOf(path, outline);
  const top = topSection(outline);
  const existing = top?.version === added.version ? top : undefined;
  const pending = pendingSections(outline, added.version);
  const written = pending.toReversed().flatMap((section) => [...writtenLines(outline, section), ""]);
  const entries = added.entries.filter((note) => !isMentioned(written.join("\n"), note));
  const body = withEntries(dated(outline, trimmed(written), added.date), entries, form, added.origin);
  const below = body.length ? [...blank(form.gaps.afterHeading), ...body] : [];

  const splices = pending.map(
    (section): Splice => ({ start: section.heading.end, end: section.last, lines: section === existing ? below : [] }),
  );
  if (existing && !pending.includes(existing))
    splices.push({ start: existing.heading.end, end: existing.last, lines: below });
  const isMoved = ({ start }: Splice): boolean =>
    pending.some(({ heading, last }) => start >= heading.end && start < last);
  if (!existing)
    splices.push(
      insertion(outline, form, added, below),
      ...linkDefinitions(outline, added).filter((one) => !isMoved(one)),
    );
  return spliced(before, splices);
}

/** Gives the newest section another version, in its heading, its anchor and its links. */
export function withTopRenamed(path: string, text: string, version: string): string {
  const outline = outlineOf(path, text);
  const { heading, version: old = "" } = required(topSection(outline));
  const rename = (line: string): string => withVersion(line, old, version);
  const others = outline.lines.flatMap((line, start): Splice | [] =>
    (ANCHOR.test(line) || /^(unreleased$|v?\d)/i.test(LINK_DEFINITION.exec(line)?.[1] ?? "")) && rename(line) !== line
      ? { start, end: start + 1, lines: [rename(line)] }
      : [],
  );
  return spliced(text, [
    { start: heading.start, end: heading.end, lines: headingLines(heading, rename(heading.title)) },
    ...others,
  ]);
}

/** The sections that someone has written ahead for `version`. */
export function pendingSections(outline: Outline, version: string): Section[] {
  const top = topSection(outline);
  return outline.sections.filter(
    (section) =>
      (section.unreleased || (section === top && top.version === version)) && writtenLines(outline, section).length,
  );
}

/** Some files give the date in a line below the heading, which says "Unreleased" until then. */
function dated({ lines, sections }: Outline, written: string[], date: Date): string[] {
  const firstLines = sections
    .slice(0, 3)
    .flatMap(({ heading, last }) => trimmed(lines.slice(heading.end, last))[0] ?? []);
  const dateLine = new RegExp(`^(\\W*release(?:d| date)(?: on)?\\W*)(${DATE})(\\W*)$`, "i");
  const [, start, sample, end] = firstLines.map((line) => dateLine.exec(line)).find(Boolean) ?? [];
  const rest = /^\W*unreleased\W*$/i.test(written[0] ?? "") ? trimmed(written.slice(1)) : written;
  return sample && !dateLine.test(rest[0] ?? "") ? trimmed([start + dateLike(sample, date) + end, "", ...rest]) : rest;
}

/** Without the subheadings that have nothing under them. Empty if that leaves only a comment or "Nothing yet". */
function writtenLines(outline: Outline, section: Section): string[] {
  const subs = subheadingsOf(outline, section);
  const hasText = (start: number, end: number): boolean =>
    !NOTHING_YET.test(withoutHtmlComments(outline.lines.slice(start, end).join("\n")));
  const parts = [
    { start: section.heading.end, end: section.heading.end, rank: Number.POSITIVE_INFINITY },
    ...subs,
  ].flatMap(({ start, end, rank }, index) => {
    const last = subs[index]?.start ?? section.last;
    return hasText(end, last) || (subs[index]?.rank ?? 0) > rank ? outline.lines.slice(start, last) : [];
  });
  return trimmed(parts);
}

/** Above the newest version, else below "Unreleased", else above the first heading after the title, else at the end. */
function insertion(outline: Outline, form: Form, added: NewSection, below: string[]): Splice {
  const { lines, sections, headings } = outline;
  const top = topSection(outline);
  const title = titleOf(outline, added);
  const rule = top?.heading.kind === "underlined" ? (lines[top.heading.end - 1]?.trim().length ?? 0) : 0;
  // Some files give every underline one length.
  const width = rule > Bun.stringWidth(top?.heading.title ?? "") ? Math.max(rule, Bun.stringWidth(title)) : undefined;
  const heading = headingLines(form.style, title, width);

  const placeholder = sections.find(({ unreleased, version }) => unreleased && version === added.version);
  if (placeholder)
    return { start: placeholder.heading.start, end: placeholder.heading.end, lines: [...heading, ...below] };
  const next = top?.heading ?? (sections.length ? undefined : headings.find(({ rank }) => rank === 2));
  if (!next) {
    const end = sections.at(-1)?.last ?? lines.findLastIndex((line) => line.trim()) + 1;
    return { start: end, end, lines: ["", ...heading, ...below] };
  }
  const anchor = lines.findLastIndex((line, index) => index < next.start && line.trim());
  const renamed = (line = ""): string => (top?.version ? withVersion(line, top.version, added.version) : line);
  const start = ANCHOR.test(lines[anchor] ?? "") && renamed(lines[anchor]) !== lines[anchor] ? anchor : next.start;
  const lead = lines.slice(start, next.start).map(renamed);
  // A section that was emptied has no gap left below it.
  const gap = start > 0 && lines[start - 1]?.trim() ? [""] : [];
  return { start, end: start, lines: [...gap, ...lead, ...heading, ...below, ...blank(form.gaps.betweenSections)] };
}

/** Keep a Changelog gives each version's link at the foot of the file. */
function linkDefinitions(outline: Outline, { version, tag, compare, origin }: NewSection): Splice[] {
  const definitions = outline.lines.flatMap((line, start) => {
    const [, label = "", url = ""] = LINK_DEFINITION.exec(line) ?? [];
    return label ? { label, url, start } : [];
  });
  const old = topSection(outline)?.version;
  const unreleased = definitions.find(({ label }) => /^unreleased$/i.test(label));
  const previous = old ? definitions.find(({ label }) => label === old || label === `v${old}`) : undefined;
  const at = previous?.start ?? (unreleased && unreleased.start + 1);
  const splices: Splice[] =
    at === undefined
      ? []
      : [{ start: at, end: at, lines: [`[${previous?.label.replace(old ?? "", version) ?? version}]: ${compare}`] }];
  if (unreleased) {
    const head = /\/compare\/.*?(\.{2,3}[^.].*)$/.exec(unreleased.url)?.[1] ?? "...HEAD";
    splices.push({
      start: unreleased.start,
      end: unreleased.start + 1,
      lines: [`[${unreleased.label}]: ${repoUrl(origin)}/compare/${tag}${head}`],
    });
  }
  return splices;
}

/** The other lines keep their own ends, and the new ones get those that most have. */
function spliced(text: string, splices: Splice[]): string {
  const lines = text.split(/(?<=\n)/);
  const ending =
    lines.filter((line) => line.endsWith("\r\n")).length * 2 >= lines.length - 1 && text.includes("\r\n")
      ? "\r\n"
      : "\n";
  for (const { start, end, lines: added } of splices.toSorted(
    (one, other) => other.start - one.start || other.end - one.end,
  )) {
    const above = lines[start - 1];
    if (added.length && above?.endsWith("\n") === false) lines[start - 1] = above + ending;
    lines.splice(start, end - start, ...added.map((line) => line + ending));
  }
  return lines.join("");
}

/** An anchor may have dashes in the place of a version's dots. */
function withVersion(line: string, old: string, version: string): string {
  const spelt = new RegExp(`(?<!\\d\\.?)${old.split(".").map(RegExp.escape).join("([._-])")}(?!\\.?\\d)`, "g");
  return line.replace(spelt, (_, dot: unknown) => version.replaceAll(".", typeof dot === "string" ? dot : "."));
}
