import type { Workspace } from "../../project/workspace.ts";
import { hasFailedPick } from "../../unit/entry.ts";
import type { UnitResult } from "../../unit/result.ts";
import { type BaseMerge, NO_WORK, type PickedPort, type Work } from "../../unit/work.ts";
import type { MergeNote } from "../publish/merge-notes.ts";
import { forecast, publish } from "../publish/publish.ts";

export type ResolveOptions = { resolveConflicts: boolean; ignoreStalls?: boolean };

/** Publishes built work, with what the agent makes of its conflicts. A dry run only forecasts. */
export async function resolveAndPublish(
  workspace: Workspace,
  work: Work,
  options: ResolveOptions,
): Promise<UnitResult[]> {
  if (workspace.dryRun) return forecast(workspace, work);
  const results: UnitResult[] = [];
  for await (const batch of resolveConflicts(workspace, work, options)) {
    results.push(...(await publish(workspace, batch)));
  }
  return results;
}

/**
 * Hands over the work in batches: first all that needs no agent, then each unit as the agent ends it. Publish a batch
 * before asking for the next.
 */
export async function* resolveConflicts(
  workspace: Workspace,
  work: Work,
  options: ResolveOptions,
): AsyncGenerator<Work> {
  const { enabled } = workspace.config.ai_resolve;
  const resolves = enabled && options.resolveConflicts;
  const ports = work.ports.filter((port) => (resolves && port.conflict) || wantsChangelog(workspace, port));
  const merges = work.merges.filter(({ conflicts }) => resolves && conflicts.length);
  const forAgent = new Set([...ports, ...merges]);
  // A pass with the agent switched off must not make the next one pay again.
  const withStall = <Item extends PickedPort | BaseMerge>(item: Item, id: string, stuck: unknown): Item =>
    enabled && stuck ? { ...item, record: { ...item.record, stall: workspace.state.get(id)?.stall } } : item;
  yield {
    ports: work.ports.flatMap((port) => (forAgent.has(port) ? [] : withStall(port, port.unit.id, port.conflict))),
    merges: work.merges.flatMap((one) => (forAgent.has(one) ? [] : withStall(one, one.id, one.conflicts.length))),
    leftAlone: work.leftAlone,
  };
  await announce(workspace, notesDue(workspace));
  if (ports.length + merges.length === 0) return;

  const { Resolver } = await import("./by-agent.ts");
  const units = ports.map(({ unit }) => unit);
  const resolver = new Resolver(workspace, units, options.ignoreStalls ?? false);
  for (const port of ports) {
    const batch = port.conflict ? await resolver.port(port) : { ...NO_WORK, ports: [port] };
    const [done] = batch.ports;
    yield done && wantsChangelog(workspace, done) ? { ...batch, ports: [await resolver.changelog(done)] } : batch;
  }
  for (const conflicted of merges) {
    const merge = await resolver.merge(conflicted);
    yield { ...NO_WORK, merges: [merge] };
    const { id, branch, record } = merge;
    const note = record.ai_merge_note;
    await announce(workspace, note ? [{ id, branch: branch.name, prUrl: branch.pr?.url, ...note }] : []);
  }
}

/** A whole group, whose PR text is about to be written. */
function wantsChangelog({ config, state, origin }: Workspace, port: PickedPort): boolean {
  const { unit, branch, kind, start, tip } = port;
  if (!config.ai_changelog.enabled || unit.prs.length < 2 || port.conflict || port.buildFailed) return false;
  if (!origin || !config.push || !(branch.pr || config.pr_policy.auto_pr)) return false;
  const unfinished = hasFailedPick(state.get(unit.id));
  if (kind === "existing") return !branch.pr && !unfinished;
  return tip !== start || (kind === "append" && (unfinished || !branch.pr));
}

function notesDue({ state }: Workspace): MergeNote[] {
  return [...state.entries].flatMap(([id, { ai_merge_note: note, branch_name, rebase_pr_url }]) =>
    note ? { id, branch: branch_name, prUrl: rebase_pr_url, ...note } : [],
  );
}

async function announce(workspace: Workspace, notes: MergeNote[]): Promise<void> {
  if (notes.length) await (await import("../publish/merge-notes.ts")).postMergeNotes(workspace, notes);
}
