// Turns the agent's attempts into work to publish: it knows what was tried before, and keeps the accounts.
import { AgentFailure, fingerprintOf } from "../../agent/failure.ts";
import { backUp, readRefs } from "../../git/refs.ts";
import type { UnitState } from "../../project/schema/state.ts";
import type { Workspace } from "../../project/workspace.ts";
import { unique } from "../../system/lists.ts";
import { note, warn } from "../../system/output/output.ts";
import { commandsFor } from "../../unit/advice.ts";
import { chargeTo } from "../../unit/decide.ts";
import { sourceUrls } from "../../unit/entry.ts";
import type { AgentWork } from "../../unit/keys.ts";
import { record } from "../../unit/lifecycle.ts";
import { isOurTip } from "../../unit/port-record.ts";
import type { Unit } from "../../unit/unit.ts";
import { type BaseMerge, NO_WORK, type PickedPort, type Work } from "../../unit/work.ts";
import { agentNote } from "../text/notices.ts";
import { writeChangelogEntry } from "./changelog.ts";
import { resolveMerge } from "./merge.ts";
import { type ResolvedPort, resolveWithPrerequisites } from "./prerequisites.ts";
import { stallOf, toStore, UNAVAILABLE } from "./stall.ts";

export class Resolver {
  /** `waiting` are all units of this pass that the agent is to see. */
  constructor(
    private readonly workspace: Workspace,
    private readonly waiting: Unit[],
    private readonly selected: Unit[],
  ) {}

  async port(conflicted: PickedPort): Promise<Work> {
    const { workspace } = this;
    const { policy } = workspace;
    const { unit, branch, kind, start, picks, conflict } = conflicted;
    const entry = workspace.state.get(unit.id);
    const fingerprint = await this.#fingerprint(conflicted);
    const sameSpot =
      kind === "fresh" || (isOurTip(entry, start) && picks[conflict?.index ?? 0]?.source === entry?.failed_commit);
    if (entry && sameSpot && this.#isStalled(unit.id, fingerprint)) return asItWas(conflicted, entry);

    const options = { waiting: this.waiting, onCost: this.#charge(conflicted) };
    const resolved = await resolveWithPrerequisites(workspace, conflicted, options);
    const { port, stall } = policy.keepsLocalBranches
      ? resolved
      : await wholeOrNothing(workspace, conflicted, resolved);
    const paidTip = kind === "fresh" && entry?.ai_resolved && isOurTip(entry, branch.local) ? branch.local : undefined;
    if (stall?.kind === UNAVAILABLE && !port.agent?.ai_resolved) {
      if (entry && paidTip) {
        warn(`${unit.id}: ${stall.detail}`);
        return asItWas(conflicted, entry);
      }
      // A draft PR would end the agent's part before it has had its try.
      if (kind === "fresh" && !branch.remote) port.tip = start;
    }
    // `run` comes back to a draft only to append to it.
    if (stall?.kind === UNAVAILABLE && port.tip !== start && unit.ifExists !== "append" && !policy.takesPushedFixes) {
      stall.kind = "retries_exhausted";
    }
    const agent = kind === "fresh" ? port.agent : addedTo(entry, port.agent);
    const stalled = { ...port.stalled, stall: stall && toStore(stall, fingerprint) };
    return { ...NO_WORK, ports: [{ ...port, agent, stalled }] };
  }

  async merge(merge: BaseMerge): Promise<BaseMerge> {
    const { workspace } = this;
    const { id, start, baseTip, base } = merge;
    const entry = workspace.state.get(id);
    const unit = this.selected.find((one) => one.id === id);
    const fingerprint = fingerprintOf(workspace, [start, baseTip, unit && notesOf(unit)]);
    if (this.#isStalled(id, fingerprint)) return { ...merge, stalled: { stall: entry?.stall } };

    let costUsd = 0;
    const result = await resolveMerge(workspace, merge, unit, (usd) => {
      costUsd += usd;
      chargeTo(workspace.state, id)(usd);
    });
    if (result instanceof AgentFailure) return { ...merge, stalled: { stall: toStore(stallOf(result), fingerprint) } };
    const { tip, agent } = result;
    const text = agentNote({ ...agent, ai_cost_usd: costUsd }, { base, tip });
    return { ...merge, tip, conflicts: [], agent: { ...addedTo(entry, agent), ai_merge_note: { tip, text } } };
  }

  /** An entry that was written for the same PRs is used again. */
  async changelog(port: PickedPort): Promise<PickedPort> {
    const { unit } = port;
    const entry = this.workspace.state.get(unit.id);
    const urls = unit.prs.map(({ url }) => url);
    const known = entry && Bun.deepEquals(sourceUrls(entry), urls) ? entry.ai_changelog_entry : undefined;
    const text = known ?? (await writeChangelogEntry(this.workspace, unit, this.#charge(port)));
    return { ...port, agent: { ...port.agent, ai_changelog_entry: text } };
  }

  #charge(port: PickedPort): (usd: number) => void {
    const { state } = this.workspace;
    return (usd) => {
      record(state, port.unit.id, { kind: "agent started", port });
      chargeTo(state, port.unit.id)(usd);
    };
  }

  /** Whether the unit has met a dead end on this very input. */
  #isStalled(id: string, fingerprint: string): boolean {
    const { state, policy } = this.workspace;
    const stalled = policy.honorStalls && state.get(id)?.stall?.fingerprint === fingerprint;
    const again = commandsFor(id, state.get(id), this.workspace).retryAgent;
    if (stalled) note(`${id}: nothing has changed since the agent's last try; \`${again}\` tries again`);
    return stalled;
  }

  async #fingerprint({ unit, kind, start }: PickedPort): Promise<string> {
    const { remote } = await readRefs(this.workspace.repo);
    const sources = unit.feature
      ? remote.get(unit.feature.source_branch)
      : unit.prs.map((pr) => pr.mergeCommit?.sha ?? pr.headSha);
    const base = kind === "fresh" ? start : remote.get(this.workspace.base);
    return fingerprintOf(this.workspace, [base, sources, unit.mode, notesOf(unit)]);
  }
}

/** With no local branch to keep unfinished work on, the port stays the conflict that it was. */
async function wholeOrNothing(
  { repo }: Workspace,
  conflicted: PickedPort,
  resolved: ResolvedPort,
): Promise<ResolvedPort> {
  const { port, stall } = resolved;
  if (!stall || !port.agent?.ai_resolved) return resolved;
  warn(`${port.unit.id}: the agent's unfinished work is kept at ${await backUp(repo, port.unit.id, port.tip)}`);
  return { port: conflicted, stall };
}

function notesOf({ aiContext, prs }: Unit): string[] {
  return [aiContext, ...prs.map((pr) => pr.aiContext)];
}

/** The unit as the last try left it, with the work that was paid for. */
function asItWas(port: PickedPort, entry: UnitState): Work {
  const { unit, branch, kind, start } = port;
  const outcome = entry.status === "build_failed" && branch.local ? "build_failed" : undefined;
  if (outcome || entry.ai_resolved) return { ...NO_WORK, leftAlone: [{ id: unit.id, unit, outcome }] };
  const { stall, missing_prereq_prs, missing_prereq_note, queued_prereq_units, prereq_recovery_exhausted } = entry;
  const stalled = { stall, missing_prereq_prs, missing_prereq_note, queued_prereq_units, prereq_recovery_exhausted };
  const tip = kind === "fresh" && missing_prereq_prs ? start : port.tip;
  return { ...NO_WORK, ports: [{ ...port, tip, stalled }] };
}

/** On a branch that grows, the reviewer is told of all that agents did to it. */
function addedTo(entry: UnitState | undefined, work: AgentWork = {}): AgentWork {
  const keys = ["ai_files", "ai_outside_files", "ai_dropped", "ai_caveats"] as const;
  const lists = keys.map((key) => [key, unique([...(entry?.[key] ?? []), ...(work[key] ?? [])])]);
  return { ...work, ...Object.fromEntries(lists) };
}
