// The tracked units, as `status` and `list` show them.
import { STATUSES, type UnitState } from "../project/schema/state.ts";
import type { Context } from "../project/workspace.ts";
import { required } from "../system/errors.ts";
import { paint } from "../system/output/output.ts";
import { table } from "../system/output/table.ts";
import { oneLine } from "../system/text.ts";
import { rowWithAdvice } from "./advice.ts";
import type { Destination } from "./branch.ts";
import { checksForTerminal } from "./report.ts";
import { resultOf, type UnitResult } from "./result.ts";
import { isFinished, statusName } from "./status.ts";

/** `base` is there where a command shows several. */
export type TrackedUnit = Omit<UnitResult, "outcome" | "detail"> &
  Pick<UnitState, "ai_resolved" | "ai_cost_usd"> & { status: string; base?: string; why?: string };

/** `passOver` is why passes leave the unit alone, where that is known. */
export function trackedUnit(workspace: Context & Destination, id: string, passOver?: string): TrackedUnit {
  const entry = required(workspace.state.get(id));
  const reason = isFinished(entry.status) ? undefined : passOver;
  const { outcome: _, detail: why, ...result } = resultOf(id, "unchanged", entry, workspace, { reason });
  const { ai_resolved = false, ai_cost_usd } = entry;
  return { ...result, status: statusName(entry), why, ai_resolved, ai_cost_usd };
}

/** Those that need someone first. A status that this version does not know comes last. */
export function byUrgency<One extends { status: string }>(units: One[]): One[] {
  const rank = ({ status }: One): number => STATUSES.findIndex((known) => known === status || known === "other");
  return units.toSorted((one, other) => rank(one) - rank(other));
}

export function countByStatus(units: { status: string }[]): Record<string, number> {
  return Object.fromEntries(
    [...Map.groupBy(units, ({ status }) => status)].map(([status, own]) => [status, own.length]),
  );
}

const COLOURS: Record<string, (text: string) => string> = {
  conflict: paint.red,
  build_failed: paint.red,
  partial: paint.red,
  blocked: paint.yellow,
  branch_created: paint.yellow,
  needs_review: paint.cyan,
  merged: paint.green,
};

/** A table for each status. Without `all`, finished units are only counted. */
export function describeUnits(units: TrackedUnit[], all: boolean): string[] {
  return [...Map.groupBy(units, ({ status }) => status)].map(([status, own]) => {
    const heading = (COLOURS[status] ?? paint.dim)(`${status} (${own.length})`);
    if (!all && isFinished(status)) return `${heading}  ${paint.dim("--all lists them")}`;
    const rows = own.map(
      ({ id, base, title = "", pr_url, branch, ai_resolved, ai_cost_usd, checks, why: reason, next: remedy }) => {
        const agent = [ai_resolved && "AI-resolved", ai_cost_usd && `$${ai_cost_usd.toFixed(2)}`]
          .filter(Boolean)
          .join(" ");
        const cells = [oneLine(id), ...(base ? [oneLine(base)] : []), { title }, pr_url ?? branch ?? "", agent];
        return rowWithAdvice(cells, [checksForTerminal({ outcome: "unchanged", checks })], { reason, remedy });
      },
    );
    return `${heading}\n${table(rows, "  ")}`;
  });
}
