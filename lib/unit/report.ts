// Shows the results of a pass on a terminal, and gives its exit code.
import type { Report } from "../cli/command.ts";
import type { Workspace } from "../project/workspace.ts";
import { unique } from "../system/lists.ts";
import { paint, warn } from "../system/output/output.ts";
import { type Cell, table } from "../system/output/table.ts";
import { listSome, oneLine, paragraphs } from "../system/text.ts";
import { rowWithAdvice } from "./advice.ts";
import { describeChecks, isAlarming } from "./checks.ts";
import { inOrder, isCurrent, OUTCOMES, type PassData, type UnitResult } from "./result.ts";
import type { Selection } from "./selection.ts";
import { isFinished, isStuck } from "./status.ts";

/** For a unit that is unchanged, its status says more. */
export function outcomeWord({ outcome, status, sources }: UnitResult): string {
  // Only a group has PRs appended. A port of one PR has this outcome after a fix by hand.
  const [word, colour] = OUTCOMES[outcome === "appended" && sources.length < 2 ? "published" : outcome];
  return (status === "conflict" || (status === "partial" && outcome === "unchanged") ? paint.red : colour)(
    outcome === "unchanged" && status ? status.replace("_", " ") : word,
  );
}

/** For a terminal. Of a port to which nothing has happened, only an alarm is worth a line. */
export function checksForTerminal({
  outcome,
  checks,
  prerequisites,
}: Pick<UnitResult, "outcome" | "checks" | "prerequisites">): string | undefined {
  if (!(checks || prerequisites) || (!isAlarming(checks) && isCurrent(outcome))) return undefined;
  const said = [describeChecks(checks ?? {}), prerequisites && `ported after ${prerequisites.join(", ")}`];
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
    rowWithAdvice(cells(unit), [checksForTerminal(unit), ...agentNotesFor(unit)], {
      reason: unit.detail,
      remedy: unit.next,
    }),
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
  { workspace, selection, results }: { workspace: Workspace; selection: Selection; results: UnitResult[] },
  { pr }: { pr?: string } = {},
): Report<PassData> {
  const [{ state, base, dryRun }, { all, chosen }] = [workspace, selection];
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
