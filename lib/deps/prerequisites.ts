// Puts a conflicting source's proven prerequisites in front of it, so that one PR ports them all.
import { commitUrl, prReference } from "../github/address.ts";
import { pickAndCompare } from "../port/apply/notes.ts";
import type { Facts } from "../port/observe/observe.ts";
import { namingSource } from "../port/sources/picks.ts";
import type { Workspace } from "../project/workspace.ts";
import { required } from "../system/errors.ts";
import { progress, warn } from "../system/output/output.ts";
import { plural } from "../system/text.ts";
import { keysOfUnit } from "../unit/decide.ts";
import { hasFailedPick } from "../unit/port-record.ts";
import type { Unit } from "../unit/unit.ts";
import type { PickedPort, Work } from "../unit/work.ts";
import type { TracedChange } from "./search/changes.ts";
import { type SearchFinding, withNeeds } from "./search/finding.ts";
import { Search } from "./search/search.ts";

/** More would make a PR that nobody has asked for. */
const MOST = 5;

/** Changes those of the work's ports that are `asked` for and conflict. One that stays in conflict says why. */
export async function addPrerequisites(
  workspace: Workspace,
  facts: Facts,
  work: Work,
  { selected, asked }: { selected: Unit[]; asked: (unit: Unit) => boolean },
): Promise<void> {
  const ports = work.ports.filter(({ kind, conflict, unit }) => kind === "fresh" && conflict && asked(unit));
  for (const { id } of [...work.merges, ...work.leftAlone]) {
    const [entry, unit] = [workspace.state.get(id), facts.progress.get(id)?.unit];
    if (unit && asked(unit) && entry?.branch_tip && hasFailedPick(entry))
      warn(`${id} has a branch already, so no prerequisites are added to it; --redo starts it over`);
  }
  if (ports.length === 0) return;
  progress(`Looking for the prerequisites of ${plural(ports.length, "conflict")}`);
  const findings = await new Search(workspace, facts, selected, Number.POSITIVE_INFINITY).examine(
    ports.map(({ unit }) => unit),
  );
  const taken = new Set(work.ports.flatMap(({ unit, conflict }) => (conflict ? [] : unit.id)));
  for (const [index, port] of ports.entries()) {
    const finding = required(findings[index]);
    const needs = withNeeds(finding.needs).map(({ change }) => change);
    const objection = objectionTo(workspace, facts, finding, taken) ?? (await putInFront(workspace, port, needs));
    if (objection) port.stalled = { missing_prereq_note: objection };
    else for (const id of [port.unit.id, ...needs.map((need) => need.id)]) taken.add(id);
  }
}

/** `taken` are the ids of the changes that another port of this pass holds. */
function objectionTo(
  workspace: Workspace,
  facts: Facts,
  finding: SearchFinding,
  taken: Set<string>,
): string | undefined {
  const name = ({ unit, id }: TracedChange): string =>
    unit?.prs.map((pr) => prReference(pr, workspace.origin)).join(", ") || id.replace(/^commit-/, "");
  if (finding.verdict !== "verified")
    return `no prerequisites were found with which it applies${finding.bounded ? " before the search reached its work limit" : ""}`;
  const needs = withNeeds(finding.needs).map(({ change }) => change);
  const count = needs.reduce((sum, { unit }) => sum + (unit?.prs.length || 1), 0);
  if (count > MOST) return `it has ${count} prerequisites, which is more than ${MOST}: ${needs.map(name).join(", ")}`;
  for (const need of needs) {
    const { findings = [], unit } = facts.progress.get(need.id) ?? {};
    const kinds = findings.map(({ standing }) => standing.kind);
    // One that nothing wants here is not observed, but someone may have decided against it all the same.
    const keys = need.unit ? keysOfUnit(need.unit, workspace.origin).flat() : [];
    const isSkipped = workspace.state.decisions.standingSkip(workspace.base, keys);
    const refused = isSkipped
      ? "skipped"
      : kinds.find((kind) => kind === "closed" || kind === "reverted" || kind === "partial");
    if (need.unit?.prs.some((pr) => workspace.policy.excludes(pr)))
      return `it needs ${name(need)}, which is in exclude_prs`;
    if (workspace.state.decisions.standingHold(keys) || need.unit?.prs.some(workspace.policy.holds))
      return `it needs ${name(need)}, which is on hold`;
    if (taken.has(need.id) || kinds.includes("open")) return `it needs ${name(need)}, which has a port already`;
    if (refused || unit?.passOver) return `it needs ${name(need)}, which is ${refused ?? "passed over"} on this branch`;
  }
  return undefined;
}

async function putInFront(workspace: Workspace, port: PickedPort, needs: TracedChange[]): Promise<string | undefined> {
  const before = needs.flatMap(({ unit, picks }) => (unit ? picks : picks.map(({ commit }) => namingSource(commit))));
  const picks = [...before, ...port.picks];
  const made = await pickAndCompare(workspace.repo, port, port.start, picks);
  if (made.conflict) return "it does not apply after its prerequisites either";
  const dynamic_prereq_urls = needs.flatMap(({ unit, picks, home }) =>
    unit?.prs.length ? unit.prs.map(({ url }) => url) : picks.map(({ source }) => commitUrl(home, source)),
  );
  Object.assign(port, made, { agent: { dynamic_prereq_urls } });
  return undefined;
}
