// Learns how a changelog is written from its latest sections. It reads only its arguments and changes nothing.
import { SECTIONS } from "../notes/sections.ts";
import { DATE, dateLike } from "./dates.ts";
import { type Heading, isBelow, type Outline, type Style, subheadingsOf, topSection } from "./outline.ts";

/** The gaps count empty lines. Without `sub`, a section is one list. */
export type Form = {
  markup: "markdown" | "rst" | "text";
  style: Style;
  sub?: Style;
  bullet: string;
  /** `#12` is written as a link. */
  links: boolean;
  gaps: { afterHeading: number; afterSub: number; betweenSections: number };
  /** The subheading for each section of the notes. */
  titles: Map<string, string>;
};

/** `compare` is the URL of what it adds to the version before. */
export type Release = { version: string; tag: string; date: Date; compare: string };

const SECTIONS_READ = 30;
const KEEP_A_CHANGELOG = /^(added|changed|deprecated|removed|fixed)$/i;

/** For each section of the notes: what Keep a Changelog calls it, and what other changelogs do. */
const OTHER_NAMES: Record<string, [keepAChangelog: string, elsewhere: RegExp]> = {
  "Backward Incompatible Change": ["Changed", /breaking|incompatible/],
  "New Features": ["Added", /^(new )?(feat|features?)$|^added$/],
  "Performance Improvements": ["Changed", /^perf(ormance)?( improvements?)?$/],
  Improvements: ["Changed", /^(improvements?|changed|changes|other|misc|miscellaneous( tasks| chores)?|chores?)$/],
  "Bug Fixes": ["Fixed", /^(bug ?)?fix(es|ed)?$/],
  "Build/Testing/Packaging Improvements": ["Changed", /^build( system)?$|^other$/],
  "CI Fixes or Improvements": ["Changed", /^(ci|continuous integration|other)$/],
  Documentation: ["Changed", /^(docs|documentation|other)$/],
  Dependencies: ["Changed", /^(deps|dependencies|other)$/],
};

export function formOf(path: string, outline: Outline): Form {
  const { lines, sections, isMarkdown } = outline;
  const recent = sections.slice(0, SECTIONS_READ);
  const top = topSection(outline);
  const subs = recent.flatMap((section) =>
    subheadingsOf(outline, section).filter(({ rank }, _, own) => rank <= (own[0]?.rank ?? 0)),
  );
  const text = lines.slice(recent[0]?.heading.end ?? lines.length, recent.at(-1)?.last).join("\n");
  const follows =
    /keep ?a ?changelog/i.test(lines.slice(0, top?.heading.start).join()) ||
    subs.some(({ title }) => KEEP_A_CHANGELOG.test(title));
  const first = (top ?? sections[0])?.heading;
  const style = first ?? firstStyle(outline);
  // One version without subheadings is no habit yet.
  const isFlat =
    style.kind === "plain" || (subs.length === 0 && !follows && recent.filter(({ version }) => version).length > 1);
  const gapAt = (from: number | undefined, step: number): number => {
    if (from === undefined) return 1;
    const gap = [0, 1, 2].find((count) => lines[from + count * step]?.trim() !== "");
    return gap === undefined || lines[from + gap * step] === undefined ? 1 : gap;
  };
  const filled = recent.filter(({ heading, last }) => last > heading.end);
  const words = ({ title }: Heading): string =>
    title
      .toLowerCase()
      .replace(/:\w+:|[^a-z ]/g, "")
      .trim();
  const titles = SECTIONS.map(({ name }): [string, string] => {
    const [usual = name, elsewhere] = OTHER_NAMES[name] ?? [];
    return [
      name,
      subs.find((sub) => sub.title === name || elsewhere?.test(words(sub)))?.title ?? (follows ? usual : name),
    ];
  });
  return {
    markup: isMarkdown ? "markdown" : path.endsWith(".rst") ? "rst" : "text",
    style,
    sub: isFlat ? undefined : (subs.find((sub) => first && isBelow(sub, first)) ?? styleBelow(style, outline)),
    bullet: /^ {0,4}[-*+] +(?=\S)/m.exec(text)?.[0] ?? (follows ? "- " : "* "),
    links: isMarkdown && /\[(#\d+|`?[0-9a-f]{7}`?)\]\(http/.test(text),
    gaps: {
      afterHeading: gapAt(filled[0]?.heading.end, 1),
      afterSub: gapAt(subs[0]?.end, 1),
      betweenSections: Math.max(1, gapAt(filled[0]?.last, 1)),
    },
    titles: new Map(titles),
  };
}

function firstStyle(outline: Outline): Style {
  const [title] = outline.headings;
  return outline.isMarkdown && title?.kind !== "underlined"
    ? { kind: "hashes", mark: "##" }
    : styleBelow(title ?? { kind: "overlined", mark: "=" }, outline);
}

function styleBelow({ kind, mark }: Style, { isMarkdown, headings }: Outline): Style {
  if (isMarkdown) return kind === "underlined" && mark === "=" ? { kind, mark: "-" } : { kind: "hashes", mark: "###" };
  const isFree = (one: string): boolean => one !== mark && !headings.some((heading) => heading.mark === one);
  return { kind: "underlined", mark: [..."-~^+"].find(isFree) ?? '"' };
}

/** The newest version's title, with the new version, link and date. That version's name, and all after its date, is left out. */
export function titleOf(outline: Outline, { version, date, compare }: Release): string {
  const { heading, version: old = "" } = topSection(outline) ?? {};
  if (!heading) {
    const usesBrackets = /keep ?a ?changelog|^#+ *\[unreleased\]/im.test(outline.lines.join("\n"));
    return usesBrackets ? `[${version}] - ${dateLike("", date)}` : `${version} (${dateLike("", date)})`;
  }
  const link = "\0";
  const title = heading.title.replace(/(?<=\]\(|<)https?:[^)>]*/g, link).replace(/ ["“][^"”]*["”]/g, "");
  const ends = [
    String.raw`${RegExp.escape(old)}(?: <\0>\x60_+|\]\(\0\)|[\]*\x60:]|<\/\w+>)*`,
    String.raw`${DATE}[)\]_*]*(?:<\/\w+>)?`,
  ].map((pattern) => {
    const match = new RegExp(pattern).exec(title);
    return match ? match.index + match[0].length : 0;
  });
  const kept = title.slice(0, Math.max(...ends));
  const closing = ")".repeat(Math.max(0, kept.split("(").length - kept.split(")").length));
  const replaced = new RegExp(String.raw`(${DATE})|(?<!\d\.?)${RegExp.escape(old)}(?!\d)|\0`, "g");
  return (
    kept.replace(replaced, (part, sample?: string) =>
      part === link ? compare : sample ? dateLike(sample, date) : version,
    ) + closing
  );
}
