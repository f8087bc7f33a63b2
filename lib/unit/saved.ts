// What the state file has saved of each unit. The steps that observe and plan read an entry only through this file.
import { parsePrUrl } from "../github/address.ts";
import type { UnitState } from "../project/schema/state.ts";
import type { State } from "../project/state/state.ts";
import { sourceUrls } from "./entry.ts";
import { hasFailedPick, type PortRecord } from "./port-record.ts";
import { isFinished, isInactive, isInBase } from "./status.ts";

export type Saved = {
  sourceUrls: string[];
  prUrl?: string;
  record: PortRecord;
  /** The last pass left its port under way. */
  isUnderWay: boolean;
  /** The last pass found that it needs no port, and that no open PR can change that. */
  isFinished: boolean;
  isInBase: boolean;
  /** A conflict was reported, and the record may not say in what: the Python tool does not always name the files. */
  hadConflict: boolean;
  buildFailed: boolean;
};

export function savedOf(state: State, id: string): Saved | undefined {
  const entry = state.get(id);
  return entry && asSaved(entry);
}

export function allSaved(state: State): [id: string, saved: Saved][] {
  return [...state.entries].map(([id, entry]) => [id, asSaved(entry)]);
}

function asSaved(entry: UnitState): Saved {
  const { status, superseded_by = "" } = entry;
  return {
    sourceUrls: sourceUrls(entry),
    prUrl: entry.rebase_pr_url,
    record: entry,
    isUnderWay: !isInactive(status),
    isFinished: isFinished(status) && !parsePrUrl(superseded_by),
    isInBase: isInBase(entry),
    hadConflict: status === "conflict" && !entry.lacks && !hasFailedPick(entry),
    buildFailed: status === "build_failed",
  };
}
