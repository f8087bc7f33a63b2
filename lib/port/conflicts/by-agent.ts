import { AgentFailure, fingerprintOf } from "../../agent/failure.ts";
import { backUp, readRefs } from "../../git/refs.ts";
import type { UnitState } from "../../project/schema/state.ts";
import type { Workspace } from "../../project/workspace.ts";
import { rethrowUnless } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { warn } from "../../system/output.ts";
import { chargeTo, isOurTip, sourceUrls } from "../../unit/entry.ts";
import { sourceKeys, type Unit } from "../../unit/unit.ts";
import { type BaseMerge, NO_WORK, type PickedPort, type Work } from "../../unit/work.ts";
import { selectUnits } from "../select/select.ts";
import { writeChangelogEntry } from "../text/changelog.ts";
import { agentNote } from "../text/notices.ts";
import { resolveMerge } from "./merge.ts";
import { UNTRACED } from "./port.ts";
import { resolveWithPrerequisites } from "./prerequisites.ts";
import { dated, isStalled, stallOf, UNAVAILABLE } from "./stall.ts";

/** Turns the agent's attempts into work to publish: it knows what was tried before, and keeps the accounts. */
export class Resolver {
  #selected: Promise<Unit[]> | undefined;

  /** `waiting` are all units of this pass that the agent is to see. */
  constructor(
    private readonly workspace: Workspace,
    private readonly waiting: Unit[],
    private readonly ignoreStalls: boolean,
  ) {}

  async port(conflicted: PickedPort): Promise<Work> {
    const { workspace } = this;
    const { unit, branch, kind, start, picks, conflict } = conflicted;
    const entry = workspace.state.get(unit.id);
    const fingerprint = await this.#fingerprint(conflicted);
    const sameSpot =
      kind === "fresh" || (isOurTip(entry, start) && picks[conflict?.index ?? 0]?.source === entry?.failed_commit);
    if (entry && sameSpot && !this.ignoreStalls && isStalled(workspace, unit.id, fingerprint)) {
      return asItWas(conflicted, entry);
    }

    const onCost = this.#charge(unit, { status: "conflict", conflict_files: conflict?.files });
    const { port, stall } = await resolveWithPrerequisites(workspace, conflicted, this.waiting, onCost);
    const paidTip = kind === "fresh" && entry?.ai_resolved && isOurTip(entry, branch.local) ? branch.local : undefined;
    if (stall?.kind === UNAVAILABLE && !port.record.ai_resolved) {
      if (entry && paidTip) {
        warn(`${unit.id}: ${stall.detail}`);
        return asItWas(conflicted, entry);
      }
      // A draft PR would end the agent's part before it has had its try.
      if (kind === "fresh" && !branch.remote) port.tip = start;
    }
    // `run` comes back to a draft only to append to it.
    if (stall?.kind === UNAVAILABLE && port.tip !== start && unit.ifExists !== "append") {
      stall.kind = "retries_exhausted";
    }
    if (paidTip && paidTip !== branch.remote && (port.conflict || port.buildFailed)) {
      warn(`${unit.id}: the agent's earlier work is kept at ${await backUp(workspace.repo, unit.id, paidTip)}`);
    }
    const record = {
      ...(kind === "fresh" ? port.record : addedTo(entry, port.record)),
      stall: stall && dated(stall, fingerprint, entry?.stall),
    };
    return { ...NO_WORK, ports: [{ ...port, record }] };
  }

  async merge(merge: BaseMerge): Promise<BaseMerge> {
    const { workspace } = this;
    const { id, from, baseTip, base } = merge;
    const entry = workspace.state.get(id);
    const unit = entry && (await this.#unit(id));
    const fingerprint = fingerprintOf(workspace, [from, baseTip, unit && notesOf(unit)]);
    const recording = (keys: Partial<UnitState>): BaseMerge => ({ ...merge, record: { ...merge.record, ...keys } });
    if (!this.ignoreStalls && isStalled(workspace, id, fingerprint)) return recording({ stall: entry?.stall });

    let costUsd = 0;
    const result = await resolveMerge(workspace, merge, unit, (usd) => {
      costUsd += usd;
      chargeTo(workspace.state, id)(usd);
    });
    if (result instanceof AgentFailure) return recording({ stall: dated(stallOf(result), fingerprint, entry?.stall) });
    const { tip, record } = result;
    const text = agentNote({ ...record, ai_cost_usd: costUsd }, { base, tip });
    return { ...recording({ ...addedTo(entry, record), ai_merge_note: { tip, text } }), tip, conflicts: [] };
  }

  /** An entry that was written for the same PRs is used again. */
  async changelog(port: PickedPort): Promise<PickedPort> {
    const { unit } = port;
    const entry = this.workspace.state.get(unit.id);
    const urls = unit.prs.map(({ url }) => url);
    const known = entry && Bun.deepEquals(sourceUrls(entry), urls) ? entry.ai_changelog_entry : undefined;
    const text =
      known ?? (await writeChangelogEntry(this.workspace, unit, this.#charge(unit, { status: "branch_created" })));
    return { ...port, record: { ...port.record, ai_changelog_entry: text } };
  }

  /** A new unit gets its entry with its first cost, so that Ctrl-C cannot lose that. */
  #charge(unit: Unit, first: Partial<UnitState>): (usd: number) => void {
    const { state } = this.workspace;
    return (usd) => {
      if (!state.get(unit.id)) state.update(unit.id, { ...first, ...sourceKeys(unit) });
      chargeTo(state, unit.id)(usd);
    };
  }

  async #fingerprint({ unit, kind, start }: PickedPort): Promise<string> {
    const { remote } = await readRefs(this.workspace.repo);
    const sources = unit.feature
      ? remote.get(unit.feature.source_branch)
      : unit.prs.map((pr) => pr.mergeCommit?.sha ?? pr.headSha);
    const base = kind === "fresh" ? start : remote.get(this.workspace.base);
    return fingerprintOf(this.workspace, [base, sources, unit.mode, notesOf(unit)]);
  }

  /** `refresh` selects no units, so the session's notes for a merge are looked up here. */
  async #unit(id: string): Promise<Unit | undefined> {
    this.#selected ??= selectUnits(this.workspace).then(
      ({ all }) => all,
      (error: unknown) => {
        warn(`the agent works without the session's ai_context: ${rethrowUnless(error, "github", "config").message}`);
        return [];
      },
    );
    return (await this.#selected).find((unit) => unit.id === id);
  }
}

function notesOf({ aiContext, prs }: Unit): string[] {
  return [aiContext, ...prs.map((pr) => pr.aiContext)];
}

/** The unit as the last try left it, with the work that was paid for. */
function asItWas(port: PickedPort, entry: UnitState): Work {
  const { unit, branch, kind, start } = port;
  const record = { ...port.record, ...UNTRACED, ...entry };
  if (entry.status === "build_failed" && branch.local) {
    return { ...NO_WORK, ports: [{ ...port, tip: branch.local, conflict: undefined, buildFailed: true, record }] };
  }
  if (entry.ai_resolved) return { ...NO_WORK, leftAlone: [{ id: unit.id, unit }] };
  const { stall, missing_prereq_prs, missing_prereq_note, queued_prereq_units, prereq_recovery_exhausted } = entry;
  const reasons = { stall, missing_prereq_prs, missing_prereq_note, queued_prereq_units, prereq_recovery_exhausted };
  const tip = kind === "fresh" && missing_prereq_prs ? start : port.tip;
  return { ...NO_WORK, ports: [{ ...port, tip, record: { ...port.record, ...reasons } }] };
}

/** On a branch that grows, the reviewer is told of all that agents did to it. */
function addedTo(entry: UnitState | undefined, record: Partial<UnitState>): Partial<UnitState> {
  const lists = (["ai_files", "ai_outside_files", "ai_dropped"] as const).map((key) => [
    key,
    unique([...(entry?.[key] ?? []), ...(record[key] ?? [])]),
  ]);
  return { ...record, ...Object.fromEntries(lists) };
}
