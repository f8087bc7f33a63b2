import { parsePrUrl, prKey } from "../../github/address.ts";
import { findPulls, type PullRequest } from "../../github/pulls.ts";
import type { Project } from "../../project/project.ts";
import type { UnitState } from "../../project/schema/state.ts";
import { warn } from "../../system/output.ts";
import { hasFailedPick, NOT_STUCK, SKIPPED_AFTER_REVERT } from "../../unit/entry.ts";

/** Reads each recorded port PR that can still change, and records which were merged, closed or reopened. */
export async function readPortPrs({ state, github, origin }: Project): Promise<Map<string, PullRequest>> {
  const tracked = [...state.entries].flatMap(([id, entry]) => {
    const address = parsePrUrl(entry.rebase_pr_url ?? "");
    return origin && address && entry.status !== "merged" && entry.status !== "reverted"
      ? [{ id, entry, address }]
      : [];
  });
  const pulls = await findPulls(
    github,
    tracked.map(({ address }) => address),
  );
  const byUnit = new Map<string, PullRequest>();
  for (const { id, entry, address } of tracked) {
    const pull = pulls.get(prKey(address));
    if (!pull) {
      warn(`${id}: its port PR ${entry.rebase_pr_url} does not exist`);
      continue;
    }
    state.update(id, changesFrom(pull, entry));
    byUnit.set(id, pull);
  }
  return byUnit;
}

/** What the state of its port PR means for an entry. */
export function changesFrom(pull: PullRequest, entry: UnitState | undefined): Partial<UnitState> {
  if (entry?.status === "reverted" || entry?.skip_reason === SKIPPED_AFTER_REVERT) return {};
  if (pull.state === "merged") return { ...NOT_STUCK, status: "merged", publishing: undefined };
  if (entry?.status === "skipped" || entry?.status === "superseded") return {};
  if (pull.state === "closed") return { status: "closed", blocked_by: undefined, publishing: undefined };
  const reopened = entry?.status === "closed" || entry?.status === "branch_created";
  return reopened ? { status: hasFailedPick(entry) ? "conflict" : "needs_review" } : {};
}
