// The state's record of the last pass over the session.
import type { Workspace } from "../../project/workspace.ts";
import type { Work } from "../../unit/work.ts";
import type { Fetched } from "../sources/fetch.ts";

/** A pass that only waits for a merge leaves the state file as it is. */
export function recordStart(
  { workspace, facts, work }: { workspace: Workspace; facts: Fetched; work: Work },
  onto = workspace.base,
): void {
  const [{ state, base }, { baseTip }] = [workspace, facts];
  const waiting = work.leftAlone.some(({ outcome }) => outcome === "waiting");
  if (waiting && !state.entriesChanged && work.ports.length === 0) return;
  state.updateLastRun({
    started_at: new Date().toISOString(),
    onto,
    phase: "init",
    base_branch: base,
    base_tip: baseTip,
  });
}

export function recordEnd({ workspace: { state } }: { workspace: Workspace }): void {
  if (state.lastRun.phase === "init") state.updateLastRun({ phase: "ports_done" });
}
