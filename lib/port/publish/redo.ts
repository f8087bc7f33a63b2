// Makes way for a unit that `run --redo` ports again.

import { backUp } from "../../git/refs.ts";
import { commentOnce } from "../../github/comments.ts";
import { code } from "../../github/markdown.ts";
import { editPull } from "../../github/pull-writes.ts";
import type { Workspace } from "../../project/workspace.ts";
import { unique } from "../../system/lists.ts";
import { note } from "../../system/output.ts";
import { isOurTip } from "../../unit/entry.ts";
import { record } from "../../unit/lifecycle.ts";
import type { Work } from "../../unit/work.ts";
import type { Facts } from "../observe/observe.ts";

/** Closes the PR of each rebuilt unit and saves what its new build replaces. It comes before the state forgets them. */
export async function closeReplacedPrs({ repo, state, github }: Workspace, facts: Facts, work: Work): Promise<void> {
  for (const { unit, branch } of work.ports) {
    const entry = state.get(unit.id);
    const old = facts.portPrs.get(unit.id);
    if (old?.state === "open") {
      const text = `Closed by \`releasy run --redo\`, which ports it again on ${code(branch.name)}.`;
      await commentOnce(github, old, "redo", text);
      await editPull(github, old, { state: "closed" });
      note(`Closed ${old.url}`);
    }
    const tips = unique([branch.local, branch.remote].filter((tip) => tip !== undefined));
    const foreign = tips.filter((tip) => entry?.hand_edited || !isOurTip(entry, tip));
    for (const tip of foreign) note(`What ${branch.name} held is saved as ${await backUp(repo, branch.name, tip)}`);
    if (foreign.length) record(state, unit.id, { kind: "backed up", tips });
  }
}
