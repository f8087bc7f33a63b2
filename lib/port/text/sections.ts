// Splits a PR's body into its changelog sections and the rest.
import { fenceAfter, withoutHtmlComments } from "../../github/markdown.ts";

/** The parts of a PR body that a port carries in places of their own, and what is left without them. */
export type BodyParts = { category?: string; entry?: string; ciOptions?: string; rest: string };

export function splitBody(body: string): BodyParts {
  const lines = body.split(/\r?\n/);
  let fence: string | undefined;
  const headings = lines.flatMap((line, index) => {
    const level = fence === undefined ? (/^ {0,3}(#{1,6})(?:\s|$)/.exec(line)?.[1]?.length ?? 0) : 0;
    fence = fenceAfter(line, fence);
    return level ? [{ index, level, text: line.toLowerCase() }] : [];
  });
  const taken = new Set<number>();
  const take = (title: string, withSubsections: boolean): string[] => {
    const start = headings.find(({ text }) => text.includes(title));
    if (!start) return [];
    const end = headings.find(({ index, level }) => index > start.index && (!withSubsections || level <= start.level));
    const section = lines.slice(start.index, end?.index);
    for (const offset of section.keys()) taken.add(start.index + offset);
    return section;
  };
  const textUnder = (title: string): string => withoutHtmlComments(take(title, false).slice(1).join("\n")).trim();

  const category = textUnder("changelog category")
    .split("\n")
    .map((line) => line.trim().replace(/^[-*+]\s*/, ""))
    .find((line) => line && !/^(\(|leave one)/i.test(line));
  const entry = textUnder("changelog entry");
  const ciOptions = take("ci/cd options", true).join("\n").trim();
  return {
    category,
    entry: /^(\.\.\.|(n\/a|na|none|-|)$)/i.test(entry) ? undefined : entry,
    ciOptions: ciOptions || undefined,
    rest: lines
      .filter((_, index) => !taken.has(index))
      .join("\n")
      .trim(),
  };
}
