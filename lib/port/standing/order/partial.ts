// A pick that takes out lines which the base does not have yet does nothing there. If they arrive later, the source
// is no longer wholly ported, and this finds that. The same holds if an earlier source lands after it and sets them back.
import { changesNothing, trySeries } from "../../../git/merge/pick.ts";
import { required } from "../../../system/errors.ts";
import { unique } from "../../../system/lists.ts";
import { sourceBranchTip } from "../../sources/fetch.ts";
import type { Finding, Findings } from "../findings.ts";
import { NOTHING } from "../holders/holding.ts";
import { recordsOf } from "../holders/records.ts";
import type { Source, Sources } from "../source.ts";
import { standingOf } from "../standing.ts";
import { linesOvertaken } from "./taken-back.ts";
import { Trials } from "./trials.ts";

/** Enough to notice that they have come to matter. */
export const IDLE_LINES_KEPT = 50;

/** Our landings stop counting for a source whose pick would now change just such lines, so it gets a follow-up. */
export async function discountPartialLandings(sources: Sources, findings: Findings): Promise<void> {
  const overtaken = await linesOvertaken(sources, findings);
  const suspects = [...findings.values()].flatMap((finding) => {
    const { standing, source, evidence } = finding;
    const records = standing.kind === "landed" ? recordsOf(sources.workspace, source) : [];
    const landed = evidence.landings.flatMap(({ pr, commit, revertedBy }) => {
      const record = records.findLast(({ branch_name, branch_tip }) =>
        pr ? branch_name === pr.headBranch : branch_tip === commit,
      );
      return record && !revertedBy ? [record.idle_lines ?? []] : [];
    });
    // A follow-up finds all that the first port did without effect, so only the lines that every port missed count.
    const missed = (landed[0] ?? []).filter((line) => landed.every((lines) => lines.includes(line)));
    const idle = unique([...missed, ...(overtaken.get(source) ?? [])]);
    return idle.length ? { finding, idle } : [];
  });
  for (const { finding, idle, effective } of await withEffectNow(sources, suspects)) {
    if (effective.length === 0 || (idle.length < IDLE_LINES_KEPT && !effective.every((line) => idle.includes(line))))
      continue;
    if (!effective.some((line) => idle.includes(line)) || (await isUndoneAtSource(sources, finding.source))) continue;
    for (const landing of finding.evidence.landings) landing.commits = [];
    finding.standing = standingOf(finding.evidence);
  }
}

/** An open port that we wrote alone stops holding such a source, so it is rebuilt. Any other gets its follow-up later. */
export async function discountPartialPorts(sources: Sources, findings: Findings): Promise<void> {
  const suspects = [...findings.values()].flatMap((finding) =>
    finding.evidence.open.flatMap((holding) => {
      const records = holding.port.ours ? recordsOf(sources.workspace, finding.source) : [];
      const { idle_lines: idle, hand_edited } =
        records.findLast(({ branch_tip }) => branch_tip === holding.port.tip) ?? {};
      return idle && !hand_edited && !finding.evidence.landings.some(({ olderHead }) => olderHead)
        ? { finding, idle, holding }
        : [];
    }),
  );
  for (const { finding, idle, effective, holding } of await withEffectNow(sources, suspects)) {
    if (effective.some((line) => idle.includes(line)) && !(await isUndoneAtSource(sources, finding.source)))
      holding.commits = [];
  }
}

/** Adds the hashes of the lines that a clean pick of each source changes on the base as it is now. */
async function withEffectNow<Suspect extends { finding: Finding }>(
  sources: Sources,
  suspects: Suspect[],
): Promise<(Suspect & { effective: string[] })[]> {
  const lines = await new Trials(sources, () => NOTHING).linesWithEffect(suspects.map(({ finding }) => finding.source));
  return suspects.map((suspect, index) => ({ ...suspect, effective: lines[index] ?? [] }));
}

/** Whether a later change on the source's own branch has brought those lines back, which is then why the base has them. */
async function isUndoneAtSource(sources: Sources, source: Source): Promise<boolean> {
  const { workspace, fetched } = sources;
  const [picks] = await sources.picks([source]);
  const onto = source.pr?.mergeCommit && sourceBranchTip(workspace, fetched, source.pr);
  if (!onto || !picks) return false;
  const tried = required((await trySeries(workspace.repo, [{ onto, picks }]))[0]);
  return !tried.conflict && !changesNothing(tried);
}
