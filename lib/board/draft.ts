// The text of a draft card, which stands for a unit that has no PR.
import { z } from "zod";
import { parsePrUrl, repoUrl, slug } from "../github/address.ts";
import type { DraftText } from "../github/boards/cards.ts";
import { code, inline } from "../github/markdown.ts";
import { TITLE_LIMIT } from "../github/pulls/writes.ts";
import { fileList } from "../port/text/notices.ts";
import type { UnitState } from "../project/schema/state.ts";
import { mask } from "../system/secrets.ts";
import { paragraphs, parseJson, plural, shorten } from "../system/text.ts";
import { adviceFor } from "../unit/advice.ts";
import { sourceUrls } from "../unit/entry.ts";
import { hasFailedPick } from "../unit/port-record.ts";
import { statusName } from "../unit/status.ts";
import type { Home } from "./open.ts";

/** What one of our drafts says. `label` is the branch, or what stands in for one. */
export type DraftFacts = { id: string; label: string; status?: string; record: z.infer<typeof recordSchema> };

const ITEMS_SHOWN = 50;
const LINE_LIMIT = 1000;

const line = z.string().transform((text) => shorten(mask(text), LINE_LIMIT));
const sha = z.string().regex(/^[0-9a-f]{40,64}$/);
const lines = z.array(line).transform((items) => items.slice(0, ITEMS_SHOWN));

/**
 * The keys that a draft keeps for `project pull`. Whoever can edit the board can edit them, so none may say what to
 * port or which branch can be overwritten.
 */
const recordSchema = z
  .object({
    skip_reason: line,
    blocked_by: lines,
    conflict_files: lines,
    failed_step_index: z.int().min(0),
    partial_pr_count: z.int().min(0),
    failed_commit: sha,
    superseded_by: sha.or(line.refine((url) => parsePrUrl(url))),
    never_superseded: z.boolean(),
    stall: z.object({ kind: line, detail: line, fingerprint: line }).partial(),
  })
  .partial()
  .catch({});

export function draftTitle(id: string, label: string): string {
  const room = Math.max(1, TITLE_LIMIT - id.length - " ()".length);
  return `${shorten(label.replace(/\s/g, "-"), room)} (${id})`;
}

export function draftBody(home: Home, onto: string | undefined, id: string, entry: UnitState): string {
  const { remedy: next } = adviceFor(id, entry, home);
  const parts = [
    `**Status:** ${inline(statusName(entry))}`,
    onto && `**Onto:** ${code(onto)}`,
    baseLine(home),
    repoLine(home),
    entry.pr_url && `**Source:** ${some(sourceUrls(entry))}${entry.pr_title ? ` — ${quoted(entry.pr_title)}` : ""}`,
    entry.rebase_pr_url && `**Port PR:** ${quoted(entry.rebase_pr_url)}`,
    entry.status === "branch_created" && entry.branch_name && branchLinks(home, entry.branch_name),
    entry.status === "conflict" && hasFailedPick(entry) && callForHelp(entry),
    entry.blocked_by && `**Waits for:** ${some(entry.blocked_by)}`,
    entry.superseded_by && `**Superseded by:** ${quoted(entry.superseded_by)}`,
    entry.skip_reason && `**Reason:** ${quoted(entry.skip_reason)}`,
    prerequisites(entry),
    entry.conflict_files && `**Conflict files:**\n${fileList(entry.conflict_files)}`,
    next && `**Next:** ${code(next)}`,
  ];
  // Escaped so that nothing in it can end the comment or mention someone.
  const escaped = (sign: string): string => `\\u00${sign.charCodeAt(0).toString(16)}`;
  const record = JSON.stringify(recordSchema.parse(entry)).replace(/[<>@]/g, escaped);
  return `${mask(paragraphs(...parts))}\n\n<!-- releasy:entry ${record} -->`;
}

/** Undefined unless the draft is this project's. The Python tool's drafts name no repository. */
export function readDraft(home: Home, { title, body }: DraftText): DraftFacts | undefined {
  const [, label, id] = /^(\S+) \((.+)\)$/.exec(title) ?? [];
  const all = body.split("\n").map((text) => text.trim());
  const headed = (heading: string): string | undefined => all.find((text) => text.startsWith(`**${heading}:** `));
  const repo = headed("Repository") ?? repoLine(home);
  if (!label || !id || headed("Base") !== baseLine(home)) return undefined;
  if (repo.toLowerCase() !== repoLine(home).toLowerCase()) return undefined;
  const status = /^\S+ `?(\w+)`?$/.exec(headed("Status") ?? "")?.[1];
  const hidden = all.findLast((text) => text.startsWith("<!-- releasy:entry ")) ?? "";
  const record = recordSchema.parse(parseJson(hidden.slice(hidden.indexOf("{"), hidden.lastIndexOf("}") + 1)));
  return { id, label, status, record };
}

function baseLine({ base }: Home): string {
  return `**Base:** ${code(base)}`;
}

function repoLine({ origin }: Home): string {
  return `**Repository:** ${code(slug(origin))}`;
}

function branchLinks({ origin, base }: Home, branch: string): string {
  const path = (name: string): string => name.split("/").map(encodeURIComponent).join("/");
  const compare = `${repoUrl(origin)}/compare/${path(base)}...${path(branch)}?expand=1`;
  return `[The branch](<${repoUrl(origin)}/tree/${path(branch)}>) has no PR yet: [open one](<${compare}>).`;
}

function callForHelp(entry: UnitState): string {
  const applied = plural(entry.partial_pr_count ?? 0, entry.pr_url ? "PR" : "commit");
  return `**This port needs manual work.** Step ${(entry.failed_step_index ?? 0) + 1} failed, with ${applied} applied before it.`;
}

function prerequisites(entry: UnitState): string | undefined {
  const block = (heading: string, items: string[]): string =>
    [`**${heading}:**`, ...items.slice(0, ITEMS_SHOWN).map((item) => `- ${quoted(item)}`)].join("\n");
  const queued = entry.queued_prereq_units?.filter(({ queued_in }) => queued_in) ?? [];
  if (queued.length) {
    const others = (entry.missing_prereq_prs ?? entry.likely_missing_prs ?? []).filter(
      (url) => !queued.some(({ prereq_url }) => prereq_url === url),
    );
    const places = queued.map(({ prereq_url, queued_in, queued_in_pr_url }) =>
      [prereq_url, queued_in && `in ${queued_in}`, queued_in_pr_url].filter(Boolean).join(" "),
    );
    return paragraphs(
      block("Prerequisites that are queued elsewhere", places),
      others.length > 0 && block("Missing prerequisites", others),
    );
  }
  if (entry.prereq_recovery_exhausted) {
    const trail = (entry.prereq_trail ?? []).map(
      ({ triggering_pr = "the port", discovered = [] }) => `${triggering_pr} needs ${discovered.join(", ")}`,
    );
    return block("The search for prerequisites reached its limit", trail);
  }
  if (entry.dynamic_prereq_urls)
    return block("Prerequisites that were ported automatically", entry.dynamic_prereq_urls);
  if (entry.missing_prereq_prs) {
    const reason = entry.missing_prereq_note ? `\n\n**Why:** ${quoted(entry.missing_prereq_note)}` : "";
    return block("Missing prerequisites", entry.missing_prereq_prs) + reason;
  }
  return entry.likely_missing_prs && block("Likely missing prerequisites", entry.likely_missing_prs);
}

function quoted(text: string): string {
  return inline(shorten(mask(text), LINE_LIMIT));
}

function some(items: string[]): string {
  return items.slice(0, ITEMS_SHOWN).map(quoted).join(", ") + (items.length > ITEMS_SHOWN ? ", …" : "");
}
