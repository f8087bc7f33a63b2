// What a command reports of each unit.

import type { Report } from "../cli/command.ts";
import type { Evidence } from "../project/schema/evidence.ts";
import type { UnitState } from "../project/schema/state.ts";
import type { State } from "../project/state/state.ts";
import type { Workspace } from "../project/workspace.ts";
import { unique } from "../system/lists.ts";
import { paint, warn } from "../system/output.ts";
import { type Cell, table } from "../system/table.ts";
import { listSome, oneLine, paragraphs } from "../system/text.ts";
import { type Advice, adviceFor, rowWithAdvice } from "./advice.ts";
import type { Destination } from "./branch.ts";
import { type Cause, causesIn } from "./causes.ts";
import { sourceUrls } from "./entry.ts";
import { describeEvidence, evidenceOf, isAlarming } from "./evidence.ts";
import { transition } from "./lifecycle.ts";
import { isFinished, isStuck, statusName } from "./status.ts";
import type { Unit } from "./unit.ts";
import type { LeftAlone } from "./work.ts";

/** What a command did with a unit, with the words and colour that show it. */
const OUTCOMES = {
  ported: ["ported", paint.green],
  /** A dry run's word for `ported`. */
  clean: ["clean", paint.green],
  appended: ["appended", paint.green],
  published: ["published", paint.green],
  base_merged: ["base merged in", paint.green],
  /** A merge conflict is gone, with nothing for us to push. */
  resolved: ["resolved", paint.green],
  already_in_target: ["already in target", paint.dim],
  skipped: ["skipped", paint.yellow],
  reverted: ["reverted", paint.yellow],
  cleared: ["cleared", paint.yellow],
  unchanged: ["unchanged", paint.dim],
  passed_over: ["passed over", paint.yellow],
  blocked: ["blocked", paint.yellow],
  /** In sequential mode, for a PR to be merged. */
  waiting: ["waiting", paint.yellow],
  conflict: ["conflict", paint.red],
  build_failed: ["build failed", paint.red],
  failed: ["failed", paint.red],
} as const;

export type Outcome = keyof typeof OUTCOMES;

/** After this outcome of a merge, the PR can be merged into its base. */
export function isCurrent(outcome: Outcome): boolean {
  return outcome === "unchanged" || outcome === "base_merged" || outcome === "resolved";
}

/** One unit in a command's JSON. `status` is absent for a unit that is not tracked. */
export type UnitResult = {
  id: string;
  outcome: Outcome;
  status?: string;
  title?: string;
  sources: string[];
  branch?: string;
  pr_url?: string;
  conflict_files: string[];
  likely_missing_prs: string[];
  /** For a conflict: the commits behind it, the likeliest first. */
  causes?: Cause[];
  /** For a whole port that is still on its way. */
  checks?: Evidence;
  /** The URLs of what was put in front of its sources. */
  prerequisites?: string[];
  /** For a port that an agent has worked on: what it left out, and its caveats. */
  agent_notes?: string[];
  detail?: string;
  next?: string;
  /** For a conflict: how to fix it with plain git. */
  git_commands?: string[];
  /** Without a project: this command has opened its PR. */
  opened?: boolean;
};

export type PassData = { base: string; dry_run: boolean; units: UnitResult[] };

export function resultOf(
  id: string,
  outcome: Outcome,
  entry: UnitState | undefined,
  said: Advice = {},
  to?: Destination,
): UnitResult {
  const advice = entry && !said.reason ? adviceFor(id, entry, to) : {};
  const notes = [...(entry?.ai_dropped ?? []).map((part) => `left out: ${part}`), ...(entry?.ai_caveats ?? [])];
  // A port that was just made and has no PR to come is not stuck.
  const settled = outcome === "clean" || outcome === "already_in_target";
  return {
    id,
    outcome,
    status: entry && statusName(entry),
    title: entry?.pr_title,
    sources: sourceUrls(entry),
    branch: entry?.branch_name,
    pr_url: entry?.rebase_pr_url,
    conflict_files: (isStuck(entry?.status) && entry?.conflict_files) || [],
    likely_missing_prs: entry?.missing_prereq_prs ?? entry?.likely_missing_prs ?? [],
    causes: entry?.status === "conflict" ? causesIn(entry) : undefined,
    checks: isFinished(entry?.status) ? undefined : evidenceOf(entry),
    prerequisites: entry?.dynamic_prereq_urls,
    agent_notes: notes.length && !isFinished(entry?.status) ? notes : undefined,
    detail: said.reason ?? (settled ? undefined : advice.reason),
    next: said.remedy ?? (settled ? undefined : advice.remedy),
  };
}

export function leftAloneResult(
  project: { state: State; base?: string; standalone?: boolean },
  leftAlone: LeftAlone,
): UnitResult {
  const { state, base = "", standalone } = project;
  const { id, unit, unmet, outcome = leftAlone.reason ? "passed_over" : "unchanged" } = leftAlone;
  const entry = unit && unmet ? transition(state.get(id), { kind: "blocked", unit, by: unmet }) : state.get(id);
  const result = resultOf(id, outcome, entry, leftAlone, { base, standalone });
  return unit ? { ...result, title: unit.prs[0]?.title, sources: unit.prs.map(({ url }) => url) } : result;
}

/** Puts results in the order of `ids`. Of two for one unit, the one that says more stays. */
export function inOrder(results: UnitResult[], ids: string[]): UnitResult[] {
  const byId = new Map<string, UnitResult | undefined>(ids.map((id) => [id, undefined]));
  for (const result of results) if (result.outcome !== "unchanged" || !byId.get(result.id)) byId.set(result.id, result);
  return [...byId.values()].filter((result) => result !== undefined);
}

/** For a unit that is unchanged, its status says more. */
export function outcomeWord({ outcome, status, sources }: UnitResult): string {
  // Only a group has PRs appended. A port of one PR has this outcome after a fix by hand.
  const [word, colour] = OUTCOMES[outcome === "appended" && sources.length < 2 ? "published" : outcome];
  return (status === "conflict" ? paint.red : colour)(
    outcome === "unchanged" && status ? status.replace("_", " ") : word,
  );
}

/** For a terminal. Of a port to which nothing has happened, only an alarm is worth a line. */
export function evidenceFor({
  outcome,
  checks,
  prerequisites,
}: Pick<UnitResult, "outcome" | "checks" | "prerequisites">): string | undefined {
  if (!(checks || prerequisites) || (!isAlarming(checks) && isCurrent(outcome))) return undefined;
  const said = [describeEvidence(checks ?? {}), prerequisites && `ported after ${prerequisites.join(", ")}`];
  const text = oneLine(said.filter(Boolean).join("; "));
  return isAlarming(checks) ? paint.yellow(`check: ${text}`) : paint.dim(text);
}

/** For a terminal, when the port has changed. */
function agentNotesFor({ outcome, agent_notes = [] }: UnitResult): string[] {
  return outcome === "unchanged" ? [] : agent_notes.map((note) => paint.yellow(`agent: ${oneLine(note)}`));
}

type Listing<Result> = { shown: Result[]; cells: (unit: Result) => Cell[]; base?: string; dryRun: boolean };

/** A row for each of `shown`, and a last line that counts those rows, and then the other units. */
export function describeResults<Result extends UnitResult>(units: Result[], listing: Listing<Result>): string {
  const { shown, cells, base, dryRun } = listing;
  const rows = shown.map((unit) =>
    rowWithAdvice(cells(unit), [evidenceFor(unit), ...agentNotesFor(unit)], { reason: unit.detail, remedy: unit.next }),
  );
  const count = (words: string[]): string =>
    [...Map.groupBy(words, (word) => word)].map(([word, own]) => `${own.length} ${word}`).join(", ");
  const listed = count(shown.map((unit) => Bun.stripANSI(outcomeWord(unit))));
  const others = count([...new Set(units).difference(new Set(shown))].map(({ outcome }) => OUTCOMES[outcome][0]));
  const counts = [listed, others].filter(Boolean).join("; not listed: ") || "nothing to do";
  return paragraphs(
    table(rows),
    `${base ? `${base}: ` : ""}${counts}${dryRun ? " (dry run: nothing was written)" : ""}`,
  );
}

/** More open ports than this, to which nothing has happened, are only counted. */
const IDLE_ROWS_SHOWN = 10;

/** The report of a pass over units. It exits 1 if one of them failed, or if the command says that it is `stuck`. */
export function reportPass(data: PassData, stuck: boolean): Report<PassData> {
  const { base, dry_run, units } = data;
  // Finished units would bury the rest after a few months.
  const unfinished = units.filter(
    ({ outcome, status }) => outcome !== "unchanged" || !isFinished(status) || units.length === 1,
  );
  const idle = new Set(
    unfinished.filter(
      ({ outcome, detail, next, checks }) => outcome === "unchanged" && !detail && !next && !isAlarming(checks),
    ),
  );
  const shown = idle.size > IDLE_ROWS_SHOWN ? unfinished.filter((unit) => !idle.has(unit)) : unfinished;
  const cells = (unit: UnitResult): Cell[] => {
    const { id, title = "", pr_url, branch } = unit;
    return [oneLine(id), outcomeWord(unit), { title }, pr_url ?? branch ?? ""];
  };
  const failed = units.some(({ outcome }) => outcome === "failed");
  const text = describeResults(units, { shown, cells, base, dryRun: dry_run });
  return { data, text, exitCode: stuck || failed ? 1 : 0 };
}

/** A stuck unit that the session selects makes the exit code 1, or with `--pr` only the one that it names. */
export function reportRun(
  { state, base, dryRun }: Workspace,
  { all, chosen }: { all: Unit[]; chosen: Unit[] },
  results: UnitResult[],
  { pr }: { pr?: string } = {},
): Report<PassData> {
  const ids = unique([...chosen, ...results].map(({ id }) => id));
  const stuck = unique([...ids, ...(pr ? [] : all.map(({ id }) => id))]).filter((id) => isStuck(state.get(id)?.status));
  const unnamed = stuck.filter((id) => !results.some((result) => result.id === id));
  if (unnamed.length)
    warn(
      `${listSome(unnamed)} ${unnamed.length > 1 ? "are" : "is"} still stuck, so the exit code is 1; \`releasy status\` says why`,
    );
  const waiting = results.some(({ outcome }) => outcome === "waiting");
  return reportPass({ base, dry_run: dryRun, units: inOrder(results, ids) }, stuck.length > 0 || waiting);
}
