// The plan as its files have it, and where each of its units stands.
import { observe, progressFor } from "../port/observe/observe.ts";
import type { Progress } from "../port/observe/progress.ts";
import type { Project } from "../project/project.ts";
import { loadSession } from "../project/session/load.ts";
import { openWorkspace, type Workspace } from "../project/workspace.ts";
import { selectUnits } from "../session/select.ts";
import { unique } from "../system/lists.ts";
import type { Unit } from "../unit/unit.ts";

/** It is `ported` once each source that is wanted has landed or is in an open PR. `word` says more, and `ports` are URLs. */
export type Box = { unit: Unit; ported: boolean; word?: string; ports: string[] };

export type Plan = { workspace: Workspace & Project; progress: Progress[]; boxes: Box[] };

export async function observePlan(given: Project): Promise<Plan> {
  const project = { ...given, session: loadSession(given, given.paths.session, given.base).session, hasSession: true };
  const [workspace, selection] = await Promise.all([openWorkspace(project), selectUnits(project)]);
  const facts = await observe(workspace, selection);
  const progress = selection.all.map(({ id }) => progressFor(facts, id));
  return { workspace: { ...project, ...workspace }, progress, boxes: progress.map(boxOf) };
}

function boxOf({ unit, findings, stuck }: Progress): Box {
  const standings = findings.map(({ standing }) => standing);
  const ports = findings.flatMap(({ standing, landings }) => {
    if (standing.kind === "landed") return landings.findLast(({ pr, revertedBy }) => pr && !revertedBy)?.pr?.url ?? [];
    if (standing.kind === "closed") return standing.pr.url;
    return ("holding" in standing && standing.holding?.port.pr?.url) || [];
  });
  const wanted = standings.filter(({ kind }) => kind !== "withdrawn" && kind !== "skipped");
  const done = wanted.filter((one) => one.kind === "landed" || (one.kind === "open" && one.holding.port.pr));
  const ported = wanted.length > 0 && done.length === wanted.length;
  const wordOf = (): string | undefined => {
    if (ported && done.every(({ kind }) => kind === "landed")) return "landed";
    if (wanted.length === 0) return "skipped";
    const ended = wanted.find(({ kind }) => kind === "closed" || kind === "reverted" || kind === "partial")?.kind;
    const trouble = unit.passOver ?? ended ?? (stuck && (stuck === "build" ? "build failed" : "conflict"));
    return trouble ?? (ported ? "open" : done.length ? "partly ported" : undefined);
  };
  return { unit, ported, word: wordOf(), ports: unique(ports) };
}
