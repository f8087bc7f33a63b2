// Finds the lines that a port failed to remove because the base did not have them yet, and whether the base has them now.
import { changesNothing, trySeries } from "../../../git/merge/pick.ts";
import { required } from "../../../system/errors.ts";
import { unique } from "../../../system/lists.ts";
import { sourceBranchTip } from "../../sources/fetch.ts";
import { recordsOf } from "../holders/records.ts";
import type { Source, Sources } from "../source.ts";
import type { Evidence, Finding, MoreEvidence } from "../standing.ts";
import { linesOvertaken } from "./taken-back.ts";
import { linesWithEffect } from "./trials.ts";

type Suspect = { source: Source; idle: readonly string[]; more: Partial<Evidence> };

export async function idleLinesOfLandings(sources: Sources, findings: Finding[]): Promise<MoreEvidence> {
  const overtaken = await linesOvertaken(sources, findings);
  const suspects = findings.flatMap(({ standing, source, landings }): Suspect | [] => {
    const records = standing.kind === "landed" ? recordsOf(sources.workspace, source) : [];
    const byPort = landings.flatMap(({ pr, commit, revertedBy }) => {
      const record = records.findLast(({ branch_name, branch_tip }) =>
        pr ? branch_name === pr.headBranch : branch_tip === commit,
      );
      return record && !revertedBy ? [record.idle_lines ?? []] : [];
    });
    // A second port finds idle all that the first has removed, so only the lines that every port missed count.
    const missed = (byPort[0] ?? []).filter((line) => byPort.every((lines) => lines.includes(line)));
    const idle = unique([...missed, ...(overtaken.get(source) ?? [])]);
    return idle.length ? { source, idle, more: { idleLines: idle } } : [];
  });
  return withEffectNow(sources, suspects);
}

/** A port that a person has worked on is not rebuilt, so its idle lines matter only once it has landed. */
export function idleLinesOfOpenPorts(sources: Sources, findings: Finding[]): Promise<MoreEvidence> {
  const suspects = findings.flatMap(({ source, landings, open }): Suspect | [] => {
    if (open.length === 0 || landings.some(({ olderHead }) => olderHead)) return [];
    const records = recordsOf(sources.workspace, source);
    const own = open.map((holding) => {
      const record = records.findLast(({ branch_tip }) => holding.port.ours && branch_tip === holding.port.tip);
      return { ...holding, idleLines: record?.hand_edited ? undefined : record?.idle_lines };
    });
    const idle = own.flatMap(({ idleLines = [] }) => idleLines);
    return idle.length ? { source, idle, more: { open: own } } : [];
  });
  return withEffectNow(sources, suspects);
}

async function withEffectNow(sources: Sources, suspects: Suspect[]): Promise<MoreEvidence> {
  const effects = await linesWithEffect(
    sources,
    suspects.map(({ source }) => source),
  );
  const found: MoreEvidence = new Map();
  for (const [index, { source, idle, more }] of suspects.entries()) {
    const lines = effects[index] ?? [];
    if (lines.some((line) => idle.includes(line)) && !(await isUndoneAtSource(sources, source)))
      found.set(source, { ...more, linesWithEffect: lines });
  }
  return found;
}

/** #12 removes a line, and #14 puts it back on main. The base then has the line because of #14, and #12 is not due again. */
async function isUndoneAtSource(sources: Sources, source: Source): Promise<boolean> {
  const { workspace, fetched } = sources;
  const [picks] = await sources.picks([source]);
  const onto = source.pr?.mergeCommit && sourceBranchTip(workspace, fetched, source.pr);
  if (!onto || !picks) return false;
  const tried = required((await trySeries(workspace.repo, [{ onto, picks }]))[0]);
  return !tried.conflict && !changesNothing(tried);
}
