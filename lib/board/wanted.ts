// What the board should show, by the state.
import type { Project } from "../project/project.ts";
import { statusName } from "../unit/status.ts";
import { draftBody } from "./draft.ts";
import type { Home } from "./open.ts";

/** What the board should show of a unit. `label` and `body` are for a draft, should it need one. */
export type Wanted = {
  id: string;
  status: string;
  cost: number;
  dev?: string;
  prUrl?: string;
  label?: string;
  body: string;
};

/** GitHub refuses more. */
const DECIMALS = 8;

export function roundCost(usd: number): number {
  return Number(usd.toFixed(DECIMALS));
}

export function wantedCards({ state, session, config }: Project, home: Home): Wanted[] {
  const sourceBranches = new Map(session.features.map(({ id, source_branch }) => [id, source_branch]));
  return Array.from(state.entries, ([id, entry]) => ({
    id,
    status: statusName(entry),
    cost: roundCost(entry.ai_cost_usd ?? 0),
    dev: config.notifications.assignee_dev_login_map.get(entry.pr_author?.toLowerCase() ?? ""),
    prUrl: entry.rebase_pr_url,
    label: entry.branch_name ?? sourceBranches.get(id),
    body: draftBody(home, state.lastRun.onto, id, entry),
  }));
}
