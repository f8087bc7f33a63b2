// `project pull`: rebuilds the state from the port PRs and the board.

import { allPullsInto } from "../github/pulls/lists.ts";
import { claimsOf } from "../port/standing/holders/claims.ts";
import { unitsByWords } from "../port/standing/holders/owners.ts";
import type { Project } from "../project/project.ts";
import type { UnitState } from "../project/schema/state.ts";
import type { State } from "../project/state/state.ts";
import { selectUnits } from "../session/select.ts";
import { progress, warn } from "../system/output/output.ts";
import { listSome } from "../system/text.ts";
import { decide } from "../unit/decide.ts";
import { record } from "../unit/lifecycle.ts";
import { isDerivedSkip, statusName } from "../unit/status.ts";
import { type Home, openBoard, snapshotOf } from "./open.ts";
import { allOf, cardName, ownCards } from "./own.ts";
import { type Evidence, type Recovered, recoverEntries } from "./recover.ts";

export type PulledUnit = {
  id: string;
  change: "added" | "updated" | "unchanged" | "not_found";
  status?: string;
  branch?: string;
  pr_url?: string;
  ai_cost_usd?: number;
};

/** Reads the units, their PRs and the board if there is one, and only then changes the state. */
export async function pullFromGitHub(project: Project, home: Home): Promise<PulledUnit[]> {
  const { config, github, state } = project;
  const url = config.notifications.github_project;
  progress("Reading port PRs");
  const [selection, pulls, snapshot] = await Promise.all([
    selectUnits({ ...project, base: home.base }),
    allPullsInto(github, home.origin, home.base),
    url ? openBoard(project, url).then((board) => snapshotOf(project, board)) : undefined,
  ]);
  // A prerequisite that is no longer selected still has to be known as merged.
  const units = new Map([...selection.all, ...selection.prerequisites].map((unit) => [unit.id, unit]));
  const madeFor = unitsByWords(project, [...units.values()]);
  const ports = new Map(
    pulls.flatMap((pull) => {
      const unit = madeFor({ ...pull, claims: claimsOf(pull) });
      return unit ? [[pull.url, unit.id]] : [];
    }),
  );
  const own = ownCards(home, state, snapshot?.cards ?? [], [...ports.keys()]);
  const evidence = { home, pulls, ports, fields: snapshot?.fields ?? {}, own };
  const recovered = recoverEntries(project, [...units.values()], evidence);

  const pulled = recovered.map(({ id, event }): PulledUnit => {
    const before = state.get(id);
    const entry = event ? record(state, id, event) : before;
    if (before && entry) decideByCard(state, id, before, entry);
    const change = event ? changeBetween(before, entry) : "not_found";
    const { branch_name: branch, rebase_pr_url: pr_url, ai_cost_usd } = entry ?? {};
    return { id, change, status: entry && statusName(entry), branch, pr_url, ai_cost_usd };
  });
  warnOfStrays(project, evidence, recovered);
  return pulled;
}

/** Someone has moved the card of a tracked unit into or out of Skipped or Reverted. */
function decideByCard(state: State, id: string, before: UnitState, { status }: UnitState): void {
  if (status === before.status) return;
  if (status === "skipped") decide(state, id, { kind: "skip" });
  else if (status === "reverted") decide(state, id, { kind: "reverted", upto: before.landed_as });
  else if (before.status === "skipped" && !isDerivedSkip(before)) decide(state, id, { kind: "cleared" });
}

function changeBetween(before: UnitState | undefined, after: UnitState | undefined): PulledUnit["change"] {
  if (!before) return "added";
  return Bun.deepEquals(before, after) ? "unchanged" : "updated";
}

function warnOfStrays({ state }: Project, { own }: Evidence, recovered: Recovered[]): void {
  const used = new Set(recovered.flatMap(({ cards }) => cards));
  const tracked = new Set([...state.entries].flatMap(([id, entry]) => [id, entry.rebase_pr_url]));
  const kept = new Set([...own.drafts].flatMap(([id, drafts]) => (tracked.has(id) ? drafts.map((one) => one.id) : [])));
  const strays = allOf(own).filter(
    (card) => !used.has(card) && !card.archived && !kept.has(card.id) && !tracked.has(cardName(card)),
  );
  if (strays.length === 0) return;
  warn(
    `no unit of the session has these cards, so \`releasy project push\` would remove them: ${listSome(strays.map(cardName))}`,
  );
}
