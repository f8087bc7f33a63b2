// Writes the entries of a changelog's section, among the notes that it has. It reads only its arguments and changes nothing.
import { nameOfUrl, parsePrUrl, type RepoAddress } from "../../github/address.ts";
import { required } from "../../system/errors.ts";
import { lineOf, type Note } from "../notes/notes.ts";
import { BREAKING, SECTIONS } from "../notes/sections.ts";
import type { Form } from "./form.ts";
import { headingLines, outlineOf } from "./outline.ts";

/** Whether `text` names the note's PR, a source of it or its commit. */
export function isMentioned(text: string, { url, sources, text: words }: Note): boolean {
  if (!url) return text.includes(words);
  return [url, ...sources.map((source) => source.url)].some((one) => {
    const last = one.slice(one.lastIndexOf("/") + 1);
    return parsePrUrl(one)
      ? new RegExp(`(#|/pull/|/issues/|:pr:\`)${last}\\b`).test(text)
      : text.includes(last.slice(0, 7));
  });
}

/** `written` are the section's lines so far. Each entry goes to the end of its subsection, which is added if need be. */
export function withEntries(written: string[], entries: Note[], form: Form, origin: RepoAddress): string[] {
  const ordered = SECTIONS.flatMap(({ name }) => entries.filter(({ section }) => section === name));
  const bullets = (notes: Note[]): string[] => notes.map((note) => bulletOf(note, form, origin));
  if (!form.sub) {
    const endsInProse = ordered.length > 0 && /^[^-*+\s]/.test(written.at(-1) ?? "");
    return [...written, ...blank(Number(endsInProse)), ...bullets(ordered)];
  }
  const lines = [...written];
  const groups = [...Map.groupBy(ordered, ({ section }) => required(form.titles.get(section)))];
  // Keep a Changelog has "Added" first.
  for (const [title, own] of groups.sort(([one], [other]) => Number(other === "Added") - Number(one === "Added"))) {
    const { headings } = outlineOf(form.markup === "markdown" ? "section.md" : "section.rst", lines.join("\n"));
    const index = headings.findIndex((heading) => heading.title.toLowerCase() === title.toLowerCase());
    if (index >= 0) lines.splice(trimmed(lines.slice(0, headings[index + 1]?.start)).length, 0, ...bullets(own));
    else
      lines.push(
        ...blank(lines.length ? 1 : 0),
        ...headingLines(form.sub, title),
        ...blank(form.gaps.afterSub),
        ...bullets(own),
      );
  }
  return lines;
}

function bulletOf(note: Note, { links, sub, titles, markup, bullet }: Form, origin: RepoAddress): string {
  const refer = (url: string): string => (links ? `[${nameOfUrl(url, origin)}](${url})` : nameOfUrl(url, origin));
  const titleSaysIt = sub && BREAKING.label?.test(required(titles.get(note.section)).toLowerCase());
  const line = (note.section === BREAKING.name && !titleSaysIt ? "**Breaking:** " : "") + lineOf(note, refer);
  if (markup === "markdown") return bullet + line;
  const plain = line.replaceAll("&lt;", "<");
  return bullet + (markup === "rst" ? plain.replace(/(?<!`)`([^`]+)`(?!`)/g, "``$1``") : plain);
}

export function blank(count: number): string[] {
  return Array(count).fill("");
}

/** Without empty lines at either end. */
export function trimmed(lines: string[]): string[] {
  return lines.slice(
    Math.max(
      0,
      lines.findIndex((line) => line.trim()),
    ),
    lines.findLastIndex((line) => line.trim()) + 1,
  );
}
