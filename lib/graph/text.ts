// The body of the graph issue: what is to be ported and in which order, with a box for each unit.
import { nameOfUrl, prReference, type RepoAddress } from "../github/address.ts";
import { code, inline } from "../github/markdown.ts";
import { BODY_LIMIT } from "../github/pulls/writes.ts";
import { mask } from "../system/secrets.ts";
import { paragraphs, plural, shorten } from "../system/text.ts";
import type { Box } from "./plan.ts";

/** `boxes` are in the order of their ports, and `read` has the keys of the comments that the plan has taken in. */
export type Drawing = {
  base: string;
  origin: RepoAddress;
  boxes: Box[];
  excluded: string[];
  read: string[];
};

const MARK = /<!-- releasy:graph (\S+) ([\w. ]*)-->\s*$/;
const TITLE_WIDTH = 80;
const KEYS_KEPT = 200;

/** Undefined for any other issue. */
export function markIn(body: string): { base: string; read: string[] } | undefined {
  const [, base, keys = ""] = MARK.exec(body) ?? [];
  return base === undefined ? undefined : { base, read: keys.split(" ").filter(Boolean) };
}

export function isAbout(body: string, base: string): boolean {
  return markIn(body)?.base === encodeURIComponent(base);
}

export function issueBody({ base, origin, boxes, excluded, read }: Drawing): string {
  const name = (url: string): string => nameOfUrl(url, origin);
  const line = ({ unit, ported, word, ports }: Box): string => {
    const standing =
      word && [word === "open" || word === "landed" ? word : `**${inline(word)}**`, ...ports.map(name)].join(" ");
    const prs = unit.prs.map((pr) => `${prReference(pr, origin)} ${inline(shorten(pr.title, TITLE_WIDTH))}`);
    const after = unit.dependsOn.length > 0 && `after ${unit.dependsOn.map(code).join(", ")}`;
    const parts = [code(unit.id), prs.length === 1 && prs[0], after, standing];
    const members = prs.length > 1 ? prs.map((pr, index) => `\n  ${index + 1}. ${pr}`) : [];
    return `- [${ported ? "x" : " "}] ${parts.filter(Boolean).join(" · ")}${members.join("")}`;
  };
  const done = boxes.filter(({ ported }) => ported);
  const compose = (shown: Box[]): string =>
    paragraphs(
      `**The plan for ${code(base)}:** ${done.length} of ${plural(boxes.length, "unit")} ported. Each unit gets one PR, in this order.`,
      shown.map(line).join("\n"),
      shown.length < boxes.length &&
        `There is no room here for ${boxes.length - shown.length} more; \`releasy status\` lists all.`,
      excluded.length > 0 && `**Excluded:** ${excluded.slice(-KEYS_KEPT).map(name).join(", ")}`,
      "To change the plan, say in a comment which PRs belong together, wait, stay out or are to be added. `releasy graph update` acts on the comments of those who can write to this repository. RelEasy rewrites this text and ticks the boxes.",
      `<!-- releasy:graph ${encodeURIComponent(base)} ${read
        .slice(-KEYS_KEPT)
        .map((key) => `${key} `)
        .join("")}-->`,
    );
  // What has landed makes way first.
  let shown = compose(boxes).length > BODY_LIMIT ? boxes.filter(({ word }) => word !== "landed") : boxes;
  while (compose(shown).length > BODY_LIMIT) shown = shown.slice(0, Math.floor(shown.length * 0.9));
  return mask(compose(shown));
}
