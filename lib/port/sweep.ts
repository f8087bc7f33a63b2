import { tolerate } from "../cli/errors.ts";
import { warn } from "../cli/output.ts";
import { parsePrUrl, prKey, sameRepo } from "../github/address.ts";
import { addLabels, ensureLabels, removeLabel } from "../github/labels.ts";
import { findPulls, type PullRequest } from "../github/pulls.ts";
import type { Project } from "../project/project.ts";
import type { Entry } from "../project/schema/state.ts";
import { hasFailedPick, NOT_STUCK, SKIPPED_AFTER_REVERT, sourceUrls } from "./entry.ts";
import { warnOnFailure } from "./habits.ts";

/** Reads each recorded port PR that can still change, and records which were merged, closed or reopened. */
export async function sweepPorts({ state, github, origin }: Project): Promise<Map<string, PullRequest>> {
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
export function changesFrom(pull: PullRequest, entry: Entry | undefined): Partial<Entry> {
  if (entry?.status === "reverted" || entry?.skip_reason === SKIPPED_AFTER_REVERT) return {};
  if (pull.state === "merged") return { ...NOT_STUCK, status: "merged", publishing: undefined };
  if (entry?.status === "skipped" || entry?.status === "superseded") return {};
  if (pull.state === "closed") return { status: "closed", blocked_by: undefined, publishing: undefined };
  const reopened = entry?.status === "closed" || entry?.status === "branch_created";
  return reopened ? { status: hasFailedPick(entry) ? "conflict" : "needs_review" } : {};
}

/** Once for each merged port, moves `merged_label` from its source PRs on origin to the port PR. */
export async function labelMergedPorts({ config, state, github, origin, dryRun }: Project): Promise<void> {
  const { merged_label: name, merged_label_color: color } = config;
  const due = [...state.entries].filter(([, entry]) => entry.status === "merged" && !entry.merged_label_applied);
  if (dryRun || !config.push || !name || !origin || due.length === 0) return;
  try {
    await ensureLabels(github, origin, [{ name, color }]);
    for (const [id, entry] of due) {
      await warnOnFailure(`apply merged_label for ${id}`, async () => {
        const port = parsePrUrl(entry.rebase_pr_url ?? "");
        if (port && sameRepo(port, origin)) await addLabels(github, port, [name]);
        for (const source of sourceUrls(entry).map(parsePrUrl)) {
          if (source && sameRepo(source, origin)) await removeLabel(github, source, name);
        }
        state.update(id, { merged_label_applied: true });
      });
    }
  } catch (error) {
    warn(`could not apply merged_label: ${tolerate(error, "github", "rate_limit").message}`);
  }
}
