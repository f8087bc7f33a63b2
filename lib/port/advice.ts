import { listSome, shellWord } from "../cli/text.ts";
import type { Entry } from "../project/schema/state.ts";
import { hasFailedPick, sourceUrls } from "./entry.ts";

/** Why a unit is where it is, and the one command that moves it on. */
export type Advice = { why?: string; next?: string };

export function adviceFor(id: string, entry: Entry): Advice {
  const unit = shellWord(id);
  switch (entry.status) {
    case "conflict": {
      const [missing] = [...(entry.missing_prereq_prs ?? []), ...(entry.likely_missing_prs ?? [])];
      return {
        why: conflictCause(entry),
        next: missing ? `releasy pr add ${missing}` : `releasy resolve --branch ${unit}`,
      };
    }
    case "build_failed":
      return {
        why: entry.stall?.detail ?? entry.last_error ?? "resolved, but the build fails",
        next: `releasy run --only ${unit} --ignore-stalls`,
      };
    case "blocked":
      return { why: `waits for ${listSome(entry.blocked_by ?? [])} to be merged`, next: "releasy run" };
    case "branch_created":
      return { why: entry.last_error ?? "has no PR yet", next: "releasy continue" };
    case "closed":
      return { why: "its PR was closed without being merged", next: `releasy run --only ${unit} --redo` };
    default:
      return entry.last_error ? { why: entry.last_error, next: "releasy run" } : { why: entry.skip_reason };
  }
}

function conflictCause(entry: Entry): string {
  const sources = sourceUrls(entry);
  const failed = sources.length > 1 ? sources[entry.failed_step_index ?? -1] : undefined;
  const what = hasFailedPick(entry) || !entry.rebase_pr_url ? (failed ?? "the pick") : "merging the base";
  const missing = entry.missing_prereq_prs ?? entry.likely_missing_prs;
  const behind = entry.conflicting_base_commits?.map((sha) => sha.slice(0, 12));
  return [
    `${what} conflicts${entry.conflict_files?.length ? ` in ${listSome(entry.conflict_files)}` : ""}`,
    missing?.length && `likely missing: ${listSome(missing)}`,
    behind?.length && `the base changed those lines in ${listSome(behind)}`,
    entry.missing_prereq_note ?? entry.stall?.detail,
    entry.last_error,
  ]
    .filter(Boolean)
    .join("; ");
}
