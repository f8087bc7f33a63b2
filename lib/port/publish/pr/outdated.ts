// Deals with the open ports that are no longer what their sources and the base call for, and were not rebuilt.
import { commentOnce } from "../../../github/comments.ts";
import { code, inline } from "../../../github/markdown.ts";
import type { PullRequest } from "../../../github/pulls/pulls.ts";
import { editPull } from "../../../github/pulls/writes.ts";
import type { Workspace } from "../../../project/workspace.ts";
import { note, warn, warnOnFailure } from "../../../system/output/output.ts";
import { paragraphs, shortHash } from "../../../system/text.ts";
import { adviceFor } from "../../../unit/advice.ts";
import { keysOfUnit, markHandled } from "../../../unit/decide.ts";
import { sourceUrls } from "../../../unit/entry.ts";
import type { Unit } from "../../../unit/unit.ts";
import type { Facts } from "../../observe/observe.ts";
import { stopAutoMerge } from "./extras.ts";

/** Closes those of `ids` whose sources are all withdrawn, and tells the people on the others, once for each change. */
export async function flagOutdatedPorts(workspace: Workspace, facts: Facts, ids: string[]): Promise<void> {
  const { state, github, config, dryRun } = workspace;
  for (const id of ids) {
    const { unit, branch, toClose, gained = [], findings = [] } = facts.progress.get(id) ?? {};
    const entry = state.get(id);
    if (!unit || !branch || !entry || unit.passOver) continue;
    if (toClose) {
      warn(`${id}: ${toClose.why}, so ${toClose.pr.url} ${dryRun ? "would be" : "is"} closed`);
      const why = `RelEasy has closed this port: ${inline(toClose.why)}.`;
      if (!dryRun) await closePort(workspace, unit, toClose.pr, "withdrawn", why);
      continue;
    }
    if (dryRun) continue;

    const recorded = new Set(sourceUrls(entry));
    const lacking = gained.flatMap(({ source: { pr } }) => (pr && !recorded.has(pr.url) ? pr.url : []));
    if (entry.status === "closed" && gained.length) {
      warn(
        `${id}: its PR was closed, so ${gained.map(({ source }) => source.pr?.url).join(", ")} is not ported either`,
      );
    } else if (lacking.length && (unit.ifExists !== "append" || unit.kind === "pr")) {
      warn(
        `${id}: its branch lacks ${lacking.join(", ")}, which gets a PR of its own once this one is merged; set if_exists: append on the group to add to it now`,
      );
    }

    const { pr } = branch;
    if (!entry.outdated || !pr || entry.rebase_pr_url !== pr.url) continue;
    warn(`${id}: ${pr.url} is out of date and was not rebuilt: ${entry.outdated}`);
    const told = shortHash(`${pr.number} ${entry.outdated} ${findings.map(({ source }) => source.commits)}`);
    if (!config.push || entry.last_outdated_note === told) continue;
    const text = paragraphs(
      `**This port is out of date:** ${inline(entry.outdated)}.`,
      `RelEasy could not rebuild it without a conflict or without dropping someone's commits. Bring it up to date by hand, or run ${code(adviceFor(id, entry, workspace).remedy ?? "")}.`,
    );
    await warnOnFailure(`tell ${pr.url} that it is out of date`, async () => {
      await stopAutoMerge(workspace, pr);
      await commentOnce(github, pr, `outdated:${told}`, text);
      markHandled(state, id, { last_outdated_note: told });
    });
  }
}

/** Says why, closes the PR, and records that it was we who closed it. */
export async function closePort(
  { state, github, base, origin }: Workspace,
  unit: Unit,
  pull: PullRequest,
  key: string,
  why: string,
): Promise<void> {
  await commentOnce(github, pull, key, why);
  await editPull(github, pull, { state: "closed" });
  note(`Closed ${pull.url}`);
  const sources = unit.keys ?? keysOfUnit(unit, origin).flat();
  state.decisions.add({ kind: "closed", base, unit: unit.id, sources, pr: pull.number });
  state.save();
}
