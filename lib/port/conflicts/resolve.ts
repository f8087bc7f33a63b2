// Decides which of a pass's work goes to the agent.
import type { Workspace } from "../../project/workspace.ts";
import { hasFailedPick } from "../../unit/port-record.ts";
import type { Unit } from "../../unit/unit.ts";
import { type BaseMerge, NO_WORK, type PickedPort, type Work } from "../../unit/work.ts";

/** Hands over the work in batches: first all that needs no agent, then each unit as the agent ends it. */
export async function* resolveConflicts(workspace: Workspace, work: Work, selected: Unit[]): AsyncGenerator<Work> {
  const { policy } = workspace;
  const ports = work.ports.filter((port) => (policy.resolves && port.conflict) || wantsChangelog(workspace, port));
  const merges = work.merges.filter(({ conflicts }) => policy.resolves && conflicts.length);
  const forAgent = new Set([...ports, ...merges]);
  const rest = {
    ports: work.ports.filter((port) => !forAgent.has(port)),
    merges: work.merges.filter((merge) => !forAgent.has(merge)),
    leftAlone: work.leftAlone,
  };
  yield withStalls(workspace, rest);
  if (forAgent.size === 0) return;

  const { Resolver } = await import("./by-agent.ts");
  const units = ports.map(({ unit }) => unit);
  const resolver = new Resolver(workspace, units, selected);
  for (const port of ports) {
    const batch = port.conflict ? await resolver.port(port) : { ...NO_WORK, ports: [port] };
    const [done] = batch.ports;
    yield done && wantsChangelog(workspace, done) ? { ...batch, ports: [await resolver.changelog(done)] } : batch;
  }
  for (const merge of merges) yield { ...NO_WORK, merges: [await resolver.merge(merge)] };
}

/** Conflicts keep the agent's dead ends, as a pass without the agent must not make the next one pay again. */
export function withStalls({ state, config }: Workspace, work: Work): Work {
  const withStall = <Item extends PickedPort | BaseMerge>(item: Item, id: string, stuck: unknown): Item => {
    const { stall } = state.get(id) ?? {};
    return stuck && (stall?.fingerprint || config.ai_resolve.enabled)
      ? { ...item, stalled: { ...item.stalled, stall } }
      : item;
  };
  return {
    ...work,
    ports: work.ports.map((port) => withStall(port, port.unit.id, port.conflict)),
    merges: work.merges.map((merge) => withStall(merge, merge.id, merge.conflicts.length)),
  };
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
