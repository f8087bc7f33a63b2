// Makes way for the units that are ported again, by `--redo` or by a setting.
import { backUp } from "../../git/refs.ts";
import { code } from "../../github/markdown.ts";
import type { Workspace } from "../../project/workspace.ts";
import { unique } from "../../system/lists.ts";
import { note } from "../../system/output/output.ts";
import { commandsFor } from "../../unit/advice.ts";
import { isOurTip } from "../../unit/port-record.ts";
import type { Work } from "../../unit/work.ts";
import { type Facts, progressFor } from "../observe/observe.ts";
import { track } from "../record/record.ts";
import { closePort } from "./pr/outdated.ts";

/**
 * Records the intent before anything is closed, so that a rerun on any machine carries it out once. Then it closes the
 * PRs that are replaced, and saves what a rebuild in place would drop.
 */
export async function makeWayForPorts(workspace: Workspace, facts: Facts, work: Work): Promise<void> {
  const { repo, state, base, policy } = workspace;
  const anew = work.ports.filter((port) => port.anew);
  for (const { unit, branch, anew: sources = [] } of anew) {
    for (const [landed, own] of Map.groupBy(sources, (one) => one.landed)) {
      const about = { base, unit: unit.id, sources: own.flatMap(({ keys }) => keys) };
      const upto = landed ? facts.baseTip : undefined;
      const gaps = own.flatMap(({ lacking = [] }) => lacking);
      state.decisions.add({
        kind: "redo",
        ...about,
        branch: branch.name,
        after: facts.lastPull,
        upto,
        rest: gaps.length ? { gaps, tip: facts.baseTip } : undefined,
        request: policy.redo?.request,
      });
    }
  }
  if (anew.length) state.save();

  for (const { unit, branch, anew } of work.ports) {
    const { findings, pulls } = progressFor(facts, unit.id);
    const replaced = pulls.filter((pull) =>
      anew ? pull.state === "open" : findings.some((one) => one.replaced === pull),
    );
    for (const old of replaced) {
      await closePort(
        workspace,
        unit,
        old,
        "redo",
        `Closed by ${code(commandsFor(unit.id, state.get(unit.id), workspace).redo)}, which ports it again on ${code(branch.name)}.`,
      );
    }
    if (!anew) continue;
    const entry = state.get(unit.id);
    const tips = unique([branch.local, branch.remote].filter((tip) => tip !== undefined));
    const foreign = tips.filter((tip) => entry?.hand_edited || !isOurTip(entry, tip));
    for (const tip of foreign) note(`What ${branch.name} held is saved as ${await backUp(repo, branch.name, tip)}`);
    if (foreign.length === 0) continue;
    track(workspace, progressFor(facts, unit.id));
    // With a backup, those tips may be replaced as if they were ours.
    state.update(unit.id, { earlier_tips: tips, hand_edited: undefined });
  }
}
