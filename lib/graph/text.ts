// The body of the graph issue: what is to be ported and in which order, with a box for each unit.
import { parsePrUrl, prReference, type RepoAddress } from "../github/address.ts";
import { code, inline } from "../github/markdown.ts";
import { BODY_LIMIT } from "../github/pull-writes.ts";
import type { UnitState } from "../project/schema/state.ts";
import { mask } from "../system/secrets.ts";
import { paragraphs, plural, shorten } from "../system/text.ts";
import { isInBase } from "../unit/status.ts";
import type { Unit } from "../unit/unit.ts";

/** `units` are in the order of their ports, and `read` has the keys of the comments that the plan has taken in. */
export type Drawing = {
  base: string;
  origin: RepoAddress;
  units: Unit[];
  entries: ReadonlyMap<string, UnitState>;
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

/** A unit has its port once a PR is open for it, or the base has it. */
export function hasPort(entry: UnitState | undefined): boolean {
  if (!entry || ["closed", "reverted"].includes(entry.status)) return false;
  return isInBase(entry) || entry.status === "superseded" || (entry.status !== "skipped" && !!entry.rebase_pr_url);
}

export function issueBody({ base, origin, units, entries, excluded, read }: Drawing): string {
  const name = (url: string): string => {
    const pr = parsePrUrl(url);
    return pr ? prReference(pr, origin) : code(url);
  };
  const line = (unit: Unit): string => {
    const entry = entries.get(unit.id);
    const prs = unit.prs.map((pr) => `${prReference(pr, origin)} ${inline(shorten(pr.title, TITLE_WIDTH))}`);
    const after = unit.dependsOn.length > 0 && `after ${unit.dependsOn.map(code).join(", ")}`;
    const parts = [code(unit.id), prs.length === 1 && prs[0], after, standingOf(unit, entry, name)];
    const members = prs.length > 1 ? prs.map((pr, index) => `\n  ${index + 1}. ${pr}`) : [];
    return `- [${hasPort(entry) ? "x" : " "}] ${parts.filter(Boolean).join(" · ")}${members.join("")}`;
  };
  const ported = units.filter(({ id }) => hasPort(entries.get(id)));
  const compose = (shown: Unit[]): string =>
    paragraphs(
      `**The plan for ${code(base)}:** ${ported.length} of ${plural(units.length, "unit")} ported. Each unit gets one PR, in this order.`,
      shown.map(line).join("\n"),
      shown.length < units.length &&
        `There is no room here for ${units.length - shown.length} more; \`releasy status\` lists all.`,
      excluded.length > 0 && `**Excluded:** ${excluded.slice(-KEYS_KEPT).map(name).join(", ")}`,
      "To change the plan, say in a comment which PRs belong together, wait, stay out or are to be added. `releasy graph update` acts on the comments of those who can write to this repository. RelEasy rewrites this text and ticks the boxes.",
      `<!-- releasy:graph ${encodeURIComponent(base)} ${read
        .slice(-KEYS_KEPT)
        .map((key) => `${key} `)
        .join("")}-->`,
    );
  // What has landed makes way first.
  let shown = compose(units).length > BODY_LIMIT ? units.filter(({ id }) => !isInBase(entries.get(id))) : units;
  while (compose(shown).length > BODY_LIMIT) shown = shown.slice(0, Math.floor(shown.length * 0.9));
  return mask(compose(shown));
}

function standingOf(
  { passOver }: Unit,
  entry: UnitState | undefined,
  name: (url: string) => string,
): string | undefined {
  const url = parsePrUrl(entry?.superseded_by ?? "") ? entry?.superseded_by : entry?.rebase_pr_url;
  const port = url ? ` ${name(url)}` : "";
  if (entry && isInBase(entry)) return `landed${port}`;
  if (passOver) return `**${inline(passOver)}**`;
  switch (entry?.status) {
    case "conflict":
    case "build_failed":
    case "closed":
    case "reverted":
    case "skipped":
      return `**${entry.status.replace("_", " ")}**${port}`;
    default:
      return url && `open${port}`;
  }
}
