// What a unit's cards say that neither git, GitHub nor the decisions do. It reads only its arguments and changes nothing.
import type { Card } from "../github/boards/cards.ts";
import type { Progress } from "../port/observe/progress.ts";
import { keysOf } from "../port/standing/standing.ts";
import type { DecisionContent } from "../project/schema/decision.ts";
import type { Workspace } from "../project/workspace.ts";
import { costOf, keptKeys, sumOfCosts } from "../unit/decide.ts";
import { isDerivedSkip } from "../unit/status.ts";
import { type Fields, optionNamed, optionNameOf, statusShown, valueIn } from "./fields.ts";
import type { OwnDraft } from "./own.ts";
import { roundCost } from "./wanted.ts";

/** The card of the unit's last PR, and its draft. */
export type UnitCards = { card?: Card; draft?: OwnDraft };

export function decisionsByCards(
  { state, base }: Workspace,
  { unit, findings, ended, pulls, stuck }: Progress,
  { card, draft }: UnitCards,
  fields: Fields,
): DecisionContent[] {
  const entry = state.get(unit.id);
  const standing = ended?.standing;
  const landed = standing?.kind === "landed" ? standing.landing?.commit : undefined;
  const { status: written = entry?.status, record = {} } = draft?.facts ?? {};
  // A board without a Skipped column leaves a skipped unit's card where it was.
  const hasColumn = !written || optionNamed(fields.status, optionNameOf(written));
  const shown = (hasColumn && (statusShown(card, fields) ?? statusShown(draft, fields))) || draft?.facts.status;
  const wasMoved = !!shown && shown !== entry?.status;
  const isDerived =
    standing?.kind === "withdrawn" || isDerivedSkip({ status: "skipped", skip_reason: record.skip_reason });
  const decisions: DecisionContent[] = [];

  if (wasMoved && shown === "skipped" && !isDerived && standing?.kind !== "skipped")
    decisions.push({ kind: "skip", reason: record.skip_reason });
  else if (wasMoved && shown === "reverted" && standing?.kind !== "reverted")
    decisions.push({ kind: "reverted", upto: landed });
  else if (wasMoved && entry?.status === "skipped" && standing?.kind === "skipped") decisions.push({ kind: "cleared" });

  // The Python tool has opened a second port after the first was backed out, in a commit that does not say so.
  const last = pulls.at(-1);
  if (landed && last?.state === "open" && pulls.some(({ state }) => state === "merged"))
    decisions.push({ kind: "redo", branch: last.headBranch, after: last.number - 1, upto: landed });

  const conflict = keptKeys("stuck", record);
  if (!entry && !stuck && !last && Object.keys(conflict).length) decisions.push({ kind: "stuck", keys: conflict });

  // A card shows 0 for a cost that is not known.
  const cost = Number(valueIn(card, fields.cost) || valueIn(draft, fields.cost) || 0);
  const known = costOf(state.decisions, base, keysOf(findings));
  if (cost > roundCost(known)) decisions.push({ kind: "cost", usd: sumOfCosts([cost, -known]) });
  return decisions;
}
