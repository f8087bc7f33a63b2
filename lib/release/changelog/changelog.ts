// A changelog's text is one character a byte here, as `readFiles` gives it.
import { asUtf8 } from "../packages/version-files.ts";

export const CHANGELOG = "CHANGELOG.md";

const VERSION_HEADING = /^#{1,3} +\[?v?(\d[\w.+-]*)/m;

/** Puts the section above the last release's, so below a preamble and an "Unreleased" section. */
export function withSection(changelog: string | undefined, section: string): string {
  const text = changelog || "# Changelog\n";
  const newline = text.includes("\r\n") ? "\r\n" : "\n";
  const added = Buffer.from(`${section}\n`.replaceAll("\n", newline)).toString("latin1");
  const mark = text.startsWith("\xef\xbb\xbf") ? 3 : 0;
  const [start, rest] = [text.slice(0, mark), text.slice(mark)];
  const place = (VERSION_HEADING.exec(rest) ?? /^## +(?!\[?unreleased)/im.exec(rest))?.index;
  if (place !== undefined) return start + rest.slice(0, place) + added + newline + rest.slice(place);
  return text + (text.endsWith("\n") ? "" : newline) + newline + added;
}

/** The version at the top of a changelog, and the text under it. */
export function topSection(changelog: string | undefined): { version: string; notes: string } | undefined {
  const text = asUtf8(changelog ?? "").replaceAll("\r\n", "\n");
  const heading = VERSION_HEADING.exec(text);
  if (!heading?.[1]) return undefined;
  const below = text.slice(heading.index).replace(/^.*/, "");
  return { version: heading[1], notes: below.slice(0, /^(#{1,2} |### +\[?v?\d)/m.exec(below)?.index).trim() };
}
