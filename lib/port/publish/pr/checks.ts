// Shows a port's checks on its PR, and with `checks: hold`, keeps one that they warn of from merging unseen.
import { addLabels, ensureLabels, hasLabel, removeLabel } from "../../../github/labels.ts";
import { BODY_LIMIT, editPull } from "../../../github/pulls/writes.ts";
import type { Checks } from "../../../project/schema/checks.ts";
import type { Config } from "../../../project/schema/config.ts";
import type { UnitState } from "../../../project/schema/state.ts";
import type { Workspace } from "../../../project/workspace.ts";
import { warn, warnOnFailure } from "../../../system/output/output.ts";
import { mask } from "../../../system/secrets.ts";
import { shorten } from "../../../system/text.ts";
import { CHECK_LABEL, checksOf, describeChecks, isAlarming } from "../../../unit/checks.ts";
import { decideTip } from "../../../unit/decide.ts";
import type { BaseMerge } from "../../../unit/work.ts";
import { checksBlock, withChecksBlock } from "../../text/checks.ts";
import { stopAutoMerge } from "./extras.ts";

export function needsCheckLabel({ port_prs }: Config, checks: Checks | undefined): boolean {
  return port_prs.checks === "hold" && isAlarming(checks);
}

/** `before` is the unit's entry as it was before this pass. */
type Checked = Pick<BaseMerge, "id" | "branch" | "tip" | "checks"> & { before?: UnitState };

/** For open ports whose PRs are not written anew. The body is edited last, so that a failure is tried again. */
export async function updateChecks(workspace: Workspace, ports: Checked[]): Promise<void> {
  const { state, github, config } = workspace;
  for (const { id, branch, tip, checks, before } of ports) {
    const [entry, { pr }] = [state.get(id), branch];
    // After a refused push, the PR is not at the tip that was checked.
    const isPushed = tip === branch.remote || tip === entry?.branch_tip;
    if (!entry || !before?.checks || !checks || !pr || !config.push || !isPushed) continue;
    state.update(id, { checks });
    const now = { ...entry, checks };
    const isNews = checksBlock(now) !== checksBlock(before);
    if (isNews) decideTip(state, id, now, config.name);
    if (isNews && isAlarming(checks)) warn(`${id}: ${pr.url}: ${describeChecks(checksOf(now) ?? {})}`);

    const present = pr.body.replaceAll("\r\n", "\n");
    const body = shorten(mask(withChecksBlock(present, now, { add: isNews })), BODY_LIMIT);
    if (body === present) continue;
    await warnOnFailure(`update the checks of ${pr.url}`, async () => {
      const [held, labelled] = [needsCheckLabel(config, checks), hasLabel(pr.labels, CHECK_LABEL.name)];
      if (held) await stopAutoMerge(workspace, pr);
      if (held && !labelled) {
        await ensureLabels(github, pr, [CHECK_LABEL]);
        await addLabels(github, pr, [CHECK_LABEL.name]);
      } else if (!held && labelled) await removeLabel(github, pr, CHECK_LABEL.name);
      await editPull(github, pr, { title: pr.title, body });
    });
  }
}
