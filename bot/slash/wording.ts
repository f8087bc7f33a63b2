// Words a script's JSON as a comment.
import { z } from "zod";
import { parsePrUrl, prKey, prUrl, type RepoAddress, slug } from "../../lib/github/address.ts";
import { code, codeBlock, inline, markdownTable } from "../../lib/github/markdown.ts";
import { MARKDOWN } from "../../lib/port/text/checks.ts";
import { checkResults } from "../../lib/project/schema/checks.ts";
import { asReleasyError } from "../../lib/system/errors.ts";
import { listSome, paragraphs, shorten } from "../../lib/system/text.ts";
import { describeChecks } from "../../lib/unit/checks.ts";
import type { Listing } from "../projects.ts";
import type { CommandDelivery } from "../webhooks/delivery.ts";

const text = z.string().optional();
const texts = z.array(z.string()).default([]);

const followUp = z.object({ url: z.string(), outcome: z.string(), summary: text, next: text, comment_url: text });
const followUps = z.array(followUp).optional();

const dependencies = z.object({
  base_branch: text,
  mermaid: text,
  nodes: z.array(z.object({ unit_id: z.string(), pr_urls: texts, detail: text })).optional(),
});

/** The parts of the scripts' JSON that a reply shows. */
export const scriptResult = z.object({
  ok: z.boolean(),
  command: text,
  dry_run: z.boolean().optional(),
  error: z.object({ code: z.string(), message: z.string(), remedy: text }).optional(),
  units: z
    .array(
      z.object({
        id: z.string(),
        base: text,
        opened: z.boolean().optional(),
        git_commands: z.array(z.string()).optional(),
        outcome: text,
        status: text,
        title: text,
        sources: texts,
        branch: text,
        pr_url: text,
        conflict_files: texts,
        likely_missing_prs: texts,
        checks: checkResults.optional(),
        agent_notes: z.array(z.string()).optional(),
        detail: text,
        why: text,
        next: text,
      }),
    )
    .optional(),
  // The `prs` of an audit are of another kind; its `markdown` shows them.
  prs: followUps.catch(undefined),
  markdown: text,
  ci: followUps,
  reviews: followUps,
  ...dependencies.shape,
  reports: z.array(dependencies).optional(),
  changed: z.boolean().optional(),
  warnings: texts,
});

export type ScriptResult = z.infer<typeof scriptResult>;
type FollowUp = z.infer<typeof followUp>;
type Unit = NonNullable<ScriptResult["units"]>[number];

const STUCK = ["conflict", "build_failed", "failed", "partial", "unresolved", "unreadable"];
const ROWS = 50;
const FILES = 20;
const SENTENCE = 1500;

export function failureOf(error: unknown): ScriptResult {
  return { ok: false, error: asReleasyError(error), warnings: [] };
}

export function isAbout(unit: Unit, pr: string): boolean {
  return [...unit.sources, unit.pr_url ?? ""].some((url) => prKey(url) === prKey(pr));
}

/** The first line of a reply. In code and behind other words, it is no command. */
export function headingFor(event: Pick<CommandDelivery, "repo" | "number" | "comment" | "line">): string {
  return `[Command](${prUrl({ ...event.repo, number: event.number })}#issuecomment-${event.comment}) ${code(shorten(event.line, 200))}`;
}

export function aboutProject({ name, base }: Listing, news: string): string {
  return `**${code(base)}** (project ${code(name)}): ${news}`;
}

export function aboutRepo(repo: RepoAddress, news: string): string {
  return `**${code(slug(repo))}**: ${news}`;
}

export function notAWriter(login: string): string {
  return `${code(login)}: only people with write permission on this repository can command RelEasy.`;
}

/** The hidden mark of the reply to a comment. The bot and the Action share it, so each knows what the other has answered. */
export function replyKey(comment: number): string {
  return `bot:${comment}`;
}

export function refusalKey(login: string): string {
  return `bot:refused:${login}`;
}

/** A script's result as Markdown: a word for how it went, then the details. */
export function describeResult(result: ScriptResult, base?: string): string {
  const { error, units = [], prs = [], ci = [], reviews = [], reports, warnings } = result;
  const blocks = error
    ? ["failed.", codeBlock(shorten(error.message, 4000)), error.remedy && `Next: ${remedy(error.remedy)}`]
    : [
        verdict(result),
        result.markdown,
        table(
          ["Unit", ...(base ? [] : ["Branch"]), "Result", "Port", "Title"],
          units.toSorted(mostNewsFirst).map((unit) => unitRow(unit, !base)),
        ),
        ...units.flatMap((unit) => explain(unit, base) ?? []).slice(0, ROWS),
        table(["PR", "Result", "Summary"], prs.map(followUpRow)),
        table(["PR", "CI", "Summary"], ci.map(followUpRow)),
        table(["PR", "Review", "Summary"], reviews.map(followUpRow)),
        ...(reports ?? [result]).flatMap(({ base_branch, mermaid, nodes = [] }) => [
          reports && `On ${cell(base_branch)}:`,
          mermaid && codeBlock(mermaid, "mermaid"),
          table(
            ["Unit", "PRs", "Finding"],
            nodes.map(({ unit_id, pr_urls, detail }) => [cell(unit_id), pr_urls.map(link).join(" "), sentence(detail)]),
          ),
        ]),
      ];
  const cautions = warnings.slice(0, 10).map((warning) => `- Warning: ${sentence(warning)}`);
  return [...blocks, cautions.join("\n")].filter(Boolean).join("\n\n");
}

/** Not by the exit code alone: `run` also exits 1 for an old conflict that this command was not about. */
export function needsAttention({ ok, units = [], prs = [], ci = [], reviews = [] }: ScriptResult): boolean {
  const outcomes = [...units, ...prs, ...ci, ...reviews].map(({ outcome }) => outcome);
  const words = [...outcomes, ...units.map(({ status }) => status)];
  return words.length ? words.some((word) => word && STUCK.includes(word)) : !ok;
}

function verdict(result: ScriptResult): string {
  const { command, dry_run, changed, units, prs } = result;
  if (command === "hold") return changed ? "on hold." : "on hold already.";
  if (command === "unhold") return changed ? "the hold is lifted." : "it was not on hold.";
  if (command === "status")
    return units?.length ? (units[0]?.base ? "as of now." : "as of the last run.") : "nothing is tracked for this.";
  if (dry_run && !result.mermaid) return "dry run; nothing was written.";
  if (command === "audit") return result.ok ? "done." : "not all has arrived.";
  if (needsAttention(result)) return "needs attention.";
  return (units || prs) && !units?.length && !prs?.length ? "nothing to do." : "done.";
}

function mostNewsFirst(one: Unit, other: Unit): number {
  return Number(one.outcome === "unchanged") - Number(other.outcome === "unchanged");
}

function unitRow({ id, outcome, status, title, pr_url, branch, base }: Unit, withBase: boolean): string[] {
  const word = (outcome === "unchanged" ? undefined : outcome) ?? status ?? "unchanged";
  return [
    cell(id),
    ...(withBase ? [cell(base)] : []),
    inline(word.replaceAll("_", " ")),
    pr_url ? link(pr_url) : cell(branch),
    sentence(title),
  ];
}

function followUpRow({ url, outcome, summary, next, comment_url }: FollowUp): string[] {
  const said = [sentence(summary), comment_url && `[Details](${comment_url})`, next && `Next: ${remedy(next)}`];
  return [link(url), inline(outcome.replaceAll("_", " ")), said.filter(Boolean).join(" ")];
}

/** Without a project's `base`, the commands work in any clone. */
function explain(unit: Unit, base: string | undefined): string | undefined {
  const { id, detail = unit.why, conflict_files: files, likely_missing_prs: missing, next, git_commands: byGit } = unit;
  const checked = unit.checks && describeChecks(unit.checks, MARKDOWN);
  const notes = unit.outcome === "unchanged" ? [] : (unit.agent_notes ?? []);
  if (!detail && !next && !checked && files.length + notes.length === 0) return undefined;
  const step =
    missing.length && base
      ? `write ${code(`/releasy port ${base}`)} on each missing PR and merge its port, then \`/releasy run\` here`
      : next && !(byGit && base) && nextStep(next, base);
  const points = [
    ...notes.map((note) => `The agent: ${sentence(note)}`),
    files.length > 0 && `Conflicting files: ${listSome(files.map(code), FILES)}`,
    missing.length > 0 && `Likely missing PRs: ${listSome(missing.map(link), FILES)}`,
    step && `Next: ${step}`,
  ];
  const said = [
    `${code(id)}${unit.base ? ` on ${code(unit.base)}` : ""}: ${[sentence(detail), checked].filter(Boolean).join("; ")}`,
    ...points.flatMap((point) => (point ? `- ${point}` : [])),
  ].join("\n");
  const byHand = byGit && [
    `To fix it in your own clone, run these and then write ${code(`/releasy continue ${base ?? unit.base}`)} here:`,
    codeBlock(byGit.join("\n"), "sh"),
  ];
  return paragraphs(said, ...(byHand ?? []));
}

function nextStep(next: string, base: string | undefined): string {
  return next.startsWith("releasy ") ? `${code(next)} ${base ? "on the bot's host" : "in your clone"}` : remedy(next);
}

function table(head: string[], rows: string[][]): string {
  if (rows.length === 0) return "";
  return paragraphs(
    markdownTable(head, rows.slice(0, ROWS)),
    rows.length > ROWS && `… and ${rows.length - ROWS} more.`,
  );
}

function cell(name: string | undefined): string {
  return name ? code(name).replaceAll("|", "\\|") : "";
}

function link(url: string): string {
  return parsePrUrl(url) && !/[\s|<]/.test(url) ? url : inline(url);
}

/** Text that may hold anyone's words. */
function sentence(words = ""): string {
  return inline(shorten(words, SENTENCE));
}

/** A remedy, whose commands stay code so that they can be copied. */
function remedy(words: string): string {
  const pieces = shorten(words, SENTENCE).split(/`([^`\n|]+)`/);
  const shown = pieces.map((piece, index) => (index % 2 ? code(piece) : inline(piece)));
  return shown
    .filter(Boolean)
    .join(" ")
    .replace(/` ([.,;])/g, "`$1");
}
