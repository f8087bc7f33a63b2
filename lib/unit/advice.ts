// Says why a unit is where it is, and what moves it on.
import { parsePrUrl } from "../github/address.ts";
import type { PortCommands } from "../project/policy.ts";
import type { UnitState } from "../project/schema/state.ts";
import { unique } from "../system/lists.ts";
import { paint } from "../system/output/output.ts";
import type { Cell, Row } from "../system/output/table.ts";
import { listSome, oneLine, shellWord } from "../system/text.ts";
import type { Destination } from "./branch.ts";
import { likelyMissing } from "./causes.ts";
import { sourceUrls } from "./entry.ts";
import { hasFailedPick } from "./port-record.ts";
import { isDerivedSkip, isInBase } from "./status.ts";
import type { Unit } from "./unit.ts";

/** Why a unit is where it is, and the one command that moves it on. */
export type Advice = { reason?: string; remedy?: string };

export function commandsFor(
  id: string,
  entry: Pick<UnitState, "pr_url"> | undefined,
  { base, policy }: Destination,
): PortCommands {
  return policy.commandsFor({ id, url: entry?.pr_url, base });
}

export function commandsForUnit({ id, prs }: Unit, to: Destination): PortCommands {
  return commandsFor(id, { pr_url: prs[0]?.url }, to);
}

export function adviceFor(id: string, entry: UnitState, to: Destination): Advice {
  const commands = commandsFor(id, entry, to);
  if (entry.outdated && entry.status !== "build_failed") {
    const { outdated, lacks, conflict_files } = entry;
    const pick = conflict_files ? commands.resolve : commands.continue;
    const reason = conflict_files ? `${outdated}; ${conflictCause(entry)}` : outdated;
    return { reason, remedy: lacks ? pick : commands.redo };
  }
  if (entry.accepted && isInBase(entry)) return { reason: entry.accepted };
  switch (entry.status) {
    case "conflict":
      return {
        reason: conflictCause(entry),
        remedy: commands.select ? wayOutOfConflict(commands, entry) : commands.resolve,
      };
    case "build_failed":
      return {
        reason: entry.stall?.detail ?? entry.last_error ?? "resolved, but the build fails",
        // `run` rebuilds the branch, which it will not do over someone's commits.
        remedy: entry.hand_edited ? commands.continue : commands.retryAgent,
      };
    case "blocked":
      return { reason: `waits for ${listSome(entry.blocked_by ?? [])} to be merged`, remedy: commands.pass };
    case "branch_created":
      if (!entry.branch_tip && !entry.base_commit) return { reason: "is still to be ported", remedy: commands.pass };
      return { reason: entry.last_error ?? "has no PR yet", remedy: commands.publish };
    case "closed":
      return { reason: "its PR was closed without being merged", remedy: commands.redo };
    case "superseded": {
      const by = entry.superseded_by ?? "";
      const why = parsePrUrl(by) ? `${by} ports the same change` : by && `the base has it as ${by.slice(0, 12)}`;
      return { reason: why || entry.skip_reason };
    }
    case "partial":
      return { reason: `${entry.skip_reason}; if that is as meant, run \`${commands.accept}\``, remedy: commands.rest };
    case "reverted": {
      const reason = entry.skip_reason ?? "its port was reverted";
      return entry.reverted_on_both ? { reason: `${reason}, as on its own branch` } : { reason, remedy: commands.redo };
    }
    case "skipped":
      return { reason: entry.skip_reason, remedy: isDerivedSkip(entry) ? undefined : commands.unskip };
    case "other":
      return { reason: "this version does not know its status", remedy: commands.pass };
    default:
      if (entry.last_error) return { reason: entry.last_error, remedy: commands.pass };
      return entry.publishing ? { reason: "its last update was cut short", remedy: commands.pass } : {};
  }
}

/** A unit's row in a table, with its `notes`, reason and remedy on lines of their own below it. */
export function rowWithAdvice(cells: Cell[], notes: (string | undefined)[], { reason, remedy }: Advice): Row {
  const below = [...notes, reason && oneLine(reason)].flatMap((line) => line || []);
  return { cells, below, command: remedy && `next: ${paint.bold(remedy)}` };
}

function wayOutOfConflict(commands: PortCommands, entry: UnitState): string {
  if (entry.publishing?.appending) return commands.continue;
  const queued = new Set(entry.queued_prereq_units?.map(({ prereq_url }) => prereq_url));
  const missing = [...(entry.missing_prereq_prs ?? []), ...(entry.likely_missing_prs ?? [])].find(
    (url) => !queued.has(url),
  );
  if (missing && entry.stall?.kind !== "waiting_for_merge") return `${commands.select} ${shellWord(missing)}`;
  const isComing = entry.queued_prereq_units?.some(({ queued_in }) => queued_in);
  const passing = isComing || ["resolver_unavailable", "waiting_for_merge"].includes(entry.stall?.kind ?? "");
  if (!passing) return commands.resolve;
  // `run` keeps a draft as it is, so its failed pick would never meet the newer base.
  if (!entry.rebase_pr_url || !hasFailedPick(entry)) return commands.pass;
  return entry.hand_edited ? commands.resolve : commands.redo;
}

function conflictCause(entry: UnitState): string {
  const sources = sourceUrls(entry);
  const failed = sources.length > 1 ? sources[entry.failed_step_index ?? -1] : undefined;
  const what = hasFailedPick(entry) || !entry.rebase_pr_url ? (failed ?? "the pick") : "merging the base";
  const missing = likelyMissing(entry);
  const behind = entry.conflicting_base_commits?.map((sha) => sha.slice(0, 12));
  const queued = unique(entry.queued_prereq_units?.flatMap(({ queued_in }) => queued_in ?? []) ?? []);
  return [
    `${what} conflicts${entry.conflict_files?.length ? ` in ${listSome(entry.conflict_files)}` : ""}`,
    missing.length && `likely missing: ${listSome(missing, 3)}`,
    behind?.length && `the base changed those lines in ${listSome(behind, 3)}`,
    queued.length && `merge the port of ${listSome(queued)} first`,
    entry.stall?.detail ?? entry.missing_prereq_note,
    entry.last_error,
  ]
    .filter(Boolean)
    .join("; ");
}
