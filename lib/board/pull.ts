// `project pull`: makes decisions of what the cards show, and then writes the state as any pass does.
import { prKey } from "../github/address.ts";
import { hasLabel } from "../github/labels.ts";
import { observe, progressFor } from "../port/observe/observe.ts";
import type { Progress } from "../port/observe/progress.ts";
import { observeAndRecord, track } from "../port/record/record.ts";
import { keysOf } from "../port/standing/standing.ts";
import type { Project } from "../project/project.ts";
import type { UnitState } from "../project/schema/state.ts";
import { openWorkspace } from "../project/workspace.ts";
import { selectUnits } from "../session/select.ts";
import { warn } from "../system/output/output.ts";
import { listSome } from "../system/text.ts";
import { decide } from "../unit/decide.ts";
import { record } from "../unit/lifecycle.ts";
import { statusName } from "../unit/status.ts";
import { decisionsByCards, type UnitCards } from "./decisions.ts";
import { type Home, openBoard, snapshotOf } from "./open.ts";
import { cardName, type OwnCards, ownCards } from "./own.ts";

export type PulledUnit = {
  id: string;
  change: "added" | "updated" | "unchanged" | "not_found";
  status?: string;
  branch?: string;
  pr_url?: string;
  ai_cost_usd?: number;
};

/** Reads the units, their ports and the board if there is one, and only then changes the state. */
export async function pullFromGitHub(project: Project, home: Home): Promise<PulledUnit[]> {
  const { config, state } = project;
  const url = config.notifications.github_project;
  const before = new Map(state.entries);
  const [workspace, selected, { cards = [], fields = {} } = {}] = await Promise.all([
    openWorkspace(project, home.base),
    selectUnits({ ...project, base: home.base }),
    url ? openBoard(project, url).then((board) => snapshotOf(project, board)) : undefined,
  ]);
  // A unit that has neither a port nor a card gets no entry.
  const selection = { ...selected, chosen: [] };
  const first = await observe(workspace, selection);
  const units = [...selection.all, ...selection.prerequisites].map(({ id }) => progressFor(first, id));
  const own = ownCards(
    home,
    state,
    cards,
    units.flatMap(({ pulls }) => pulls.map((pull) => pull.url)),
  );
  const cardsOf = ({ unit, pulls }: Progress): UnitCards => ({
    card: own.pulls.get(prKey(pulls.at(-1)?.url ?? "")),
    draft: own.drafts.get(unit.id)?.[0],
  });
  for (const one of units)
    for (const content of decisionsByCards(workspace, one, cardsOf(one), fields))
      decide(state, one.unit.id, { ...content, sources: keysOf(one.findings) });

  const facts = await observeAndRecord({ workspace, selection, scope: { earlier: first.refs } });
  const pulled = units.map(({ unit }): PulledUnit => {
    const { id } = unit;
    const now = progressFor(facts, id);
    const isFound = now.pulls.length > 0 || !!cardsOf(now).draft;
    if (isFound) track(workspace, now);
    if (isFound && !now.ended && now.unmet.length) record(state, id, { kind: "blocked", unit, by: now.unmet });
    if (hasLabel(now.branch.pr?.labels ?? [], config.ai_resolve.label)) state.update(id, { ai_resolved: true });
    const entry = state.get(id);
    const { branch_name: branch, rebase_pr_url: pr_url, ai_cost_usd } = entry ?? {};
    const change = isFound ? changeBetween(before.get(id), entry) : "not_found";
    return { id, change, status: entry && statusName(entry), branch, pr_url, ai_cost_usd };
  });
  warnOfStrays(project, own);
  return pulled;
}

function changeBetween(before: UnitState | undefined, after: UnitState | undefined): PulledUnit["change"] {
  if (!before) return "added";
  return Bun.deepEquals(before, after) ? "unchanged" : "updated";
}

function warnOfStrays({ state }: Project, own: OwnCards): void {
  const tracked = new Set([...state.entries.values()].map(({ rebase_pr_url }) => rebase_pr_url));
  const strays = [
    ...[...own.pulls.values()].filter((card) => !tracked.has(cardName(card))),
    ...[...own.drafts].flatMap(([id, drafts]) => (state.get(id) ? [] : drafts)),
  ].filter(({ archived }) => !archived);
  if (strays.length === 0) return;
  warn(
    `no unit of the session has these cards, so \`releasy project push\` would remove them: ${listSome(strays.map(cardName))}`,
  );
}
