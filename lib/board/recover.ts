// Works out each unit's entry from its PRs and cards. It reads only its arguments and changes nothing.
import { prKey, sameRepo } from "../github/address.ts";
import type { Card } from "../github/boards/cards.ts";
import { hasLabel } from "../github/labels.ts";
import type { PastPull } from "../github/pulls/lists.ts";
import { hasBanner, stoppedAt } from "../port/text/notices.ts";
import type { Project } from "../project/project.ts";
import type { Status, UnitState } from "../project/schema/state.ts";
import { portBranchName } from "../unit/branch.ts";
import { sourceKeys } from "../unit/keys.ts";
import type { UnitEvent } from "../unit/lifecycle.ts";
import { statusName } from "../unit/status.ts";
import type { Unit } from "../unit/unit.ts";
import { type Fields, optionNamed, optionNameOf, statusShown, valueIn } from "./fields.ts";
import type { Home } from "./open.ts";
import type { OwnCards, OwnDraft } from "./own.ts";
import { roundCost } from "./wanted.ts";

/** What GitHub has. Without a board, `fields` and `own` are empty. */
/** `ports` has, by URL, the id of the unit that a PR says it is for. */
export type Evidence = { home: Home; pulls: PastPull[]; ports: Map<string, string>; fields: Fields; own: OwnCards };

/** `event` is absent for a unit that has neither a PR nor a card. */
export type Recovered = { id: string; event?: UnitEvent; cards: Card[] };

/** `portedAgain` says that an earlier port was merged, so it must have been reverted. */
type Traces = { branch?: string; pull?: PastPull; card?: Card; draft?: OwnDraft; portedAgain: boolean };

export function recoverEntries(project: Project, units: Unit[], evidence: Evidence): Recovered[] {
  const ids = [...units.map(({ id }) => id), ...project.state.entries.keys()];
  const taken = new Set(ids.map((id) => portBranchName(evidence.home, id)));
  return units.map((unit) => {
    const entry = project.state.get(unit.id);
    const traces = tracesOf(unit.id, entry, taken, evidence);
    const cards = [traces.card, traces.draft].filter((card) => card !== undefined);
    const event = traces.pull || cards.length ? eventOf(project, unit, entry, traces, evidence) : undefined;
    return { id: unit.id, event, cards };
  });
}

function tracesOf(
  id: string,
  entry: UnitState | undefined,
  taken: Set<string>,
  { home, pulls, ports, own }: Evidence,
): Traces {
  const first = portBranchName(home, id);
  /** 0 for the unit's first branch, n for `<first>-n`, and -1 for any other. */
  const attempt = (branch = ""): number => {
    if (branch === first) return 0;
    const suffix = branch.startsWith(`${first}-`) && !taken.has(branch) ? branch.slice(first.length + 1) : "";
    return /^[1-9]\d*$/.test(suffix) ? Number(suffix) : -1;
  };
  const isKnown = ({ headBranch, url }: PastPull): boolean =>
    headBranch === entry?.branch_name || ports.get(url) === id;
  const related = pulls.filter((pull) => isKnown(pull) || attempt(pull.headBranch) >= 0);
  // A branch is renumbered only after a PR from the first one; otherwise `cache-2` is not `cache`, but another unit.
  const renumbered = related.some(({ headBranch }) => headBranch === first);
  const attempts = related
    .filter((pull) => renumbered || isKnown(pull))
    .sort((one, other) => Number(other.state === "open") - Number(one.state === "open") || other.number - one.number);
  const [newest] = attempts;

  const draft = own.drafts.get(id)?.[0];
  const named = [entry?.branch_name, attempt(draft?.facts.label) >= 0 ? draft?.facts.label : undefined];
  const [branch] = named.filter((name) => name !== undefined).sort((one, other) => attempt(other) - attempt(one));
  // The unit has moved on from that PR to a branch that has none yet.
  const outdated = newest && newest.state !== "open" && attempt(branch) > Math.max(0, attempt(newest.headBranch));
  const pull = outdated ? undefined : newest;
  const portedAgain = attempts.some((other) => other !== pull && other.state === "merged");
  return { branch: pull?.headBranch ?? branch, pull, card: pull && own.pulls.get(prKey(pull.url)), draft, portedAgain };
}

function eventOf(
  { config }: Project,
  unit: Unit,
  entry: UnitState | undefined,
  traces: Traces,
  { home, fields }: Evidence,
): UnitEvent {
  const { branch, pull, card, draft } = traces;
  const recorded = recordedStatus(entry, traces, fields);
  const status = pull ? statusWithPr(pull, recorded) : statusWithoutPr(recorded, entry, config.push);
  const record = !pull && status === draft?.facts.status ? draft.facts.record : {};
  // A card shows 0 for a cost that is not known.
  const cost = Number(valueIn(card, fields.cost) || valueIn(draft, fields.cost) || 0);
  const label = config.merged_label;
  const labelMoved =
    label &&
    hasLabel(pull?.labels ?? [], label) &&
    !unit.prs.some((pr) => sameRepo(pr, home.origin) && hasLabel(pr.labels, label));
  const keys = {
    ...sourceKeys(unit),
    blocked_by: status === "blocked" ? (entry?.blocked_by ?? unit.dependsOn) : undefined,
    // What the state knows of the same status is fuller than what a draft keeps.
    ...(entry?.status !== status && record),
    ...(pull &&
      pull.state !== "merged" &&
      status !== "skipped" &&
      entry?.failed_step_index === undefined &&
      stoppedAt(pull.body)),
    branch_name: branch,
    ...((pull || branch !== entry?.branch_name) && { rebase_pr_url: pull?.url }),
    ...(cost > 0 && cost !== roundCost(entry?.ai_cost_usd ?? 0) && { ai_cost_usd: cost }),
    ...(hasLabel(pull?.labels ?? [], config.ai_resolve.label) && { ai_resolved: true }),
    // If the earlier port was taken back without a word, `run` would go by it and not by the new one.
    ...(traces.portedAgain && { never_superseded: true }),
    ...(status === "superseded" && entry?.status !== status && { from_board: true }),
    ...(status === "merged" && labelMoved && { merged_label_applied: true }),
  };
  return { kind: "recovered", status, keys };
}

/** What was last recorded of a unit: its card's column, unless the board has none for what the draft or state says. */
function recordedStatus(
  entry: UnitState | undefined,
  { pull, card, draft }: Traces,
  fields: Fields,
): string | undefined {
  const samePr = !entry?.rebase_pr_url || !pull || prKey(entry.rebase_pr_url) === prKey(pull.url);
  const local = samePr ? entry && statusName(entry) : undefined;
  // Nothing takes a revert back but a new PR.
  if (local === "reverted") return local;
  const written = draft?.facts.status ?? local;
  const canShow = !written || optionNamed(fields.status, optionNameOf(written));
  return (canShow && (statusShown(card, fields) ?? statusShown(draft, fields))) || written;
}

function statusWithPr(pull: PastPull, recorded: string | undefined): Status {
  if (recorded === "skipped") return recorded;
  if (pull.state === "merged") return recorded === "reverted" ? recorded : "merged";
  if (recorded === "superseded" || recorded === "blocked") return recorded;
  if (pull.state === "closed") return "closed";
  if (recorded === "build_failed") return recorded;
  const conflicts = pull.conflicting || hasBanner(pull.body) || (recorded === "conflict" && !pull.mergesCleanly);
  return conflicts ? "conflict" : "needs_review";
}

const NEED_NO_PR: Status[] = ["skipped", "conflict", "build_failed", "blocked", "superseded", "reverted"];

function statusWithoutPr(recorded: string | undefined, entry: UnitState | undefined, push: boolean): Status {
  if (entry && recorded === statusName(entry)) return entry.status;
  if (recorded === "needs_review" && !push) return recorded;
  return NEED_NO_PR.find((status) => status === recorded) ?? "branch_created";
}
