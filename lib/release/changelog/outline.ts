// Finds the headings of a changelog in Markdown, reStructuredText or plain text, and the section of each version.
import { DATE } from "./dates.ts";

/** `mark` is `##` for a heading that starts with it, an underline's character, or empty for a plain line. */
export type Style = { kind: "hashes" | "underlined" | "overlined" | "plain"; mark: string };

/** `start` is its first line, and `end` the line after its last. The lower its `rank`, the more it holds. */
export type Heading = Style & { title: string; start: number; end: number; rank: number };

/** `version` is absent for "Unreleased", and `last` is the line after the section's last. */
export type Section = { heading: Heading; version?: string; unreleased: boolean; last: number };

/** The `lines` are without their ends. */
export type Outline = { lines: string[]; isMarkdown: boolean; headings: Heading[]; sections: Section[] };

const RULE = /^([=\-~^*+#"'`])\1{2,}\s*$/;
const UNRELEASED =
  /\b(?:un-?|not yet )released\b|^\W*(?:(?:next|upcoming)(?: (?:release|version|changes))?|latest changes|tbd)\W*$/i;
const VERSION_TITLE =
  /^(?:(?:version|release):? |(?<name>[\w@./-]+?)(?:[ @]|[-/](?=v)))??(?:v\.?)?(?<version>\d+(?:!\d+)?\.\d(?:[\w.+-]*\w)?|\d+(?![\w.]))(?<rest>.*)/i;
/** A link's target at the foot of the file, or an anchor above a heading. */
export const LINK_DEFINITION = /^ {0,3}\[([^\]]+)\]: +(\S+)/;
export const ANCHOR = /^(\.\. _\S+:|<a (name|id)="[^"]*"> *<\/a>)\s*$/;

export function outlineOf(path: string, text: string): Outline {
  const lines = text.split(/\r?\n/);
  const isMarkdown = /\.(md|markdown)$/i.test(path) || (!/\.rst$/i.test(path) && /^#{1,6} \S/m.test(text));
  const marked = headingsIn(lines, isMarkdown);
  const plain = marked.some(({ title }) => versionIn(title)) ? [] : plainHeadings(lines, marked);
  const headings = [...marked, ...plain].sort((one, other) => one.start - other.start);

  // Beside versions with dots, a bare number is more likely a year, unless a date goes with it.
  const hasDots = headings.some(({ title }) => versionIn(title)?.includes("."));
  const hasVersion = ({ title }: Heading): boolean => {
    const version = versionIn(title);
    return !!version && (version.includes(".") || !hasDots || new RegExp(DATE).test(title));
  };
  const first = headings.find(hasVersion);
  // Under a version, "Python 3.12" is a subheading.
  const isRelease = (heading: Heading): boolean =>
    hasVersion(heading) && (heading.rank <= (first?.rank ?? 0) || /^\W*v?\d/.test(heading.title));
  const starts = headings.filter(
    (heading) =>
      isRelease(heading) || (UNRELEASED.test(heading.title) && heading.start < (first?.start ?? lines.length)),
  );
  const sections = starts.map((heading): Section => {
    const next = headings.find(
      (other) => other.start > heading.start && (starts.includes(other) || !isBelow(other, heading)),
    );
    let last = next?.start ?? lines.length;
    const isNoText = (line = ""): boolean =>
      !line.trim() ||
      ANCHOR.test(line) ||
      /^(unreleased|v?\d+\.)/i.test(LINK_DEFINITION.exec(line)?.[1] ?? "") ||
      (!next && LINK_DEFINITION.test(line));
    while (last > heading.end && isNoText(lines[last - 1])) last--;
    return { heading, version: versionIn(heading.title), unreleased: UNRELEASED.test(heading.title), last };
  });
  return { lines, isMarkdown, headings, sections };
}

/** The version that a title such as `[1.2.0] - 2026-01-31`, `Version 1.2` or `api@1.2.0` is about. */
function versionIn(title: string): string | undefined {
  const words = title
    .replace(/\]\([^)]*\)|<[^>]*>/g, " ")
    .replace(new RegExp(DATE, "g"), " ")
    .replace(/^[^\w@]+/, "")
    .replace(/[[*`]/g, "")
    .replace(/^(changes|(what['’]s )?new) (in|for) /i, "");
  const { name, version, rest = "" } = VERSION_TITLE.exec(words)?.groups ?? {};
  const isSentence = /^ +[a-z]/i.test(rest) && !UNRELEASED.test(rest);
  return (name || !version?.includes(".")) && (isSentence || (name && !version?.includes("."))) ? undefined : version;
}

function headingsIn(lines: string[], isMarkdown: boolean): Heading[] {
  const headings: Heading[] = [];
  // In reStructuredText, each style has the rank at which it first appears.
  const styles = isMarkdown ? ["underlined =", "underlined -"] : [];
  let closing: RegExp | undefined;
  for (const [index, line] of lines.entries()) {
    if (closing) {
      if (closing.test(line)) closing = undefined;
      continue;
    }
    if (index < (headings.at(-1)?.end ?? 0)) continue;
    const fence = isMarkdown && /^ {0,3}(`{3,}(?!.*`)|~{3,})/.exec(line)?.[1];
    if (fence || /^<!--(?!.*-->)/.test(line)) closing = fence ? new RegExp(`^ {0,3}${fence}`) : /-->/;
    const [, hashes, title] = /^ {0,3}(#{1,6})[ \t]+(.*?)(?:[ \t]+#+)?\s*$/.exec(line) ?? [];
    if (isMarkdown && hashes && title) {
      headings.push({ kind: "hashes", mark: hashes, title, start: index, end: index + 1, rank: hashes.length });
      continue;
    }
    const mark = RULE.exec(lines[index + 1] ?? "")?.[1];
    if (
      closing ||
      !mark ||
      !line.trim() ||
      RULE.test(line) ||
      /^\s*[-*+] /.test(line) ||
      (isMarkdown && !"=-".includes(mark))
    )
      continue;
    const isOverlined =
      !isMarkdown && index > (headings.at(-1)?.end ?? 0) && lines[index - 1]?.trim() === lines[index + 1]?.trim();
    if (!isOverlined && line.startsWith("  ")) continue;
    const kind = isOverlined ? "overlined" : "underlined";
    if (!styles.includes(`${kind} ${mark}`)) styles.push(`${kind} ${mark}`);
    headings.push({
      kind,
      mark,
      title: line.trim(),
      start: index - Number(isOverlined),
      end: index + 2,
      rank: styles.indexOf(`${kind} ${mark}`) + 1,
    });
  }
  return headings;
}

/** In a file whose versions have no marked headings: a line after an empty one that names a version and little else. */
function plainHeadings(lines: string[], marked: Heading[]): Heading[] {
  return lines.flatMap((line, start): Heading | [] => {
    const isTitle =
      /^(v?\d+\.\d|(version|release) v?\d|unreleased\W*$)/i.test(line) && line.length < 60 && !lines[start - 1]?.trim();
    return isTitle && !marked.some((one) => one.start === start)
      ? { kind: "plain", mark: "", title: line.trim(), start, end: start + 1, rank: 9 }
      : [];
  });
}

export function headingLines({ kind, mark }: Style, title: string, width = Bun.stringWidth(title)): string[] {
  const rule = mark.repeat(Math.max(width, [...title].length, 3));
  return { hashes: [`${mark} ${title}`], underlined: [title, rule], overlined: [rule, title, rule], plain: [title] }[
    kind
  ];
}

/** Some tools give a patch `###`, as they do its subheadings. */
export function isBelow(sub: Heading, { kind, rank }: Heading): boolean {
  return sub.rank > (kind === "hashes" ? Math.min(rank, 2) : rank);
}

export function subheadingsOf({ headings }: Outline, { heading, last }: Section): Heading[] {
  return headings.filter(({ start }) => start >= heading.end && start < last);
}

/** The newest version's section. */
export function topSection({ sections }: Outline): Section | undefined {
  return sections.find(({ version, unreleased }) => version && !unreleased);
}

/** A section's text for GitHub, with its subheadings in Markdown. */
export function notesIn(outline: Outline, section: Section): string {
  const lines = outline.lines.slice(0, section.last);
  for (const { kind, title, start, end } of subheadingsOf(outline, section).reverse())
    if (kind !== "hashes") lines.splice(start, end - start, `### ${title}`);
  return lines.slice(section.heading.end).join("\n").trim().toWellFormed();
}
