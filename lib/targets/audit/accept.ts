// `accept`: records someone's word that a branch has all that it needs of a source.
import type { GlobalOptions } from "../../cli/flags.ts";
import { sameRepo } from "../../github/address.ts";
import { observeTargets, requireAll } from "../../pass/pass.ts";
import { progressFor } from "../../port/observe/observe.ts";
import { track } from "../../port/record/record.ts";
import { gapsOf } from "../../port/standing/arrival.ts";
import { gapsOfOpenPort } from "../../port/standing/content/read.ts";
import { type Finding, isSettled } from "../../port/standing/standing.ts";
import { openProject, type Project } from "../../project/project.ts";
import type { Gap } from "../../project/schema/checks.ts";
import type { Decision } from "../../project/schema/decision.ts";
import type { BranchResult } from "../../standalone/pass/report.ts";
import { targetsOf } from "../../standalone/pass/targets.ts";
import { type Repository, requireBranch } from "../../standalone/repo/repository.ts";
import { labelledBranches } from "../../standalone/wanted/labelled.ts";
import { sourceBehind, sourceUrl } from "../../standalone/wanted/sources.ts";
import { fail, required } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { listSome } from "../../system/text.ts";
import { describeGaps } from "../../unit/checks.ts";
import { sourceUrls } from "../../unit/entry.ts";
import { resultOf } from "../../unit/result.ts";
import { type Unit, unitIdOf } from "../../unit/unit.ts";
import { labelTargets } from "../labels.ts";
import { projectTargets } from "../project.ts";
import { observeWanted, type Survey } from "./observe.ts";

/** A source on a branch. `decision` is absent if there is nothing to accept. */
export type Accepted = {
  pass: Survey["passes"][number];
  finding: Finding;
  gaps: readonly Gap[];
  decision?: Omit<Extract<Decision, { kind: "accept" }>, "at">;
};

/** Without `names`, it is about every source that is `partial` or `reverted`. */
type Request = { names?: string[]; base?: string; by: string; reason?: string };

/** It fails for a name that means nothing, and writes nothing. */
export async function findAccepted(
  repository: Repository,
  project: Project | undefined,
  request: Request,
): Promise<Accepted[]> {
  const { ids, units, base } = await resolveNames(repository, project, request);
  const { passes } = await observeWanted(repository, project, { branches: [base], units });
  const isMeant = ({ source: { pr, unit }, standing }: Finding): boolean => {
    if (!request.names) return !isSettled(standing) && (standing.kind === "partial" || standing.kind === "reverted");
    return ids.includes(unit.id) || units.some((one) => (pr?.url ?? unit.id) === (one.prs[0]?.url ?? one.id));
  };
  // The session's pass comes last, and counts for a PR that a label wants too.
  const bySource = new Map(
    passes.flatMap((pass) => pass.findings.map((finding) => [finding.source.name, { pass, finding }])),
  );
  const all: Accepted[] = [];
  for (const { pass, finding } of bySource.values().filter((one) => isMeant(one.finding))) {
    const { source, standing } = finding;
    const pr = standing.kind === "open" ? standing.holding.port.pr?.number : undefined;
    const gaps = pr ? await gapsOfOpenPort(pass.facts.sources, finding) : gapsOf(finding).all;
    const about = { base, unit: source.unit.id, sources: source.keys, by: request.by, reason: request.reason };
    const ids = pr || gaps.length ? unique(gaps.map(({ id }) => id)) : undefined;
    const last = pass.workspace.state.decisions.latest(base, source.keys, "accept");
    const isKnown =
      isSettled(standing) || (!!pr && (gaps.length === 0 || (last?.pr === pr && Bun.deepEquals(last.gaps, ids))));
    all.push({
      pass,
      finding,
      gaps,
      decision: isKnown ? undefined : { kind: "accept", ...about, tip: pass.facts.baseTip, gaps: ids, pr },
    });
  }
  return all;
}

/** `ids` are the names that are units of the project. The branch may be left out where only one can be meant. */
async function resolveNames(
  repository: Repository,
  project: Project | undefined,
  { names = [], base: given }: Request,
): Promise<{ ids: string[]; units: Unit[]; base: string }> {
  const named = given === undefined ? undefined : requireBranch(repository, given);
  const { features = [], pr_sources: sources } = project?.session ?? {};
  const known = [...features, ...(sources?.groups ?? [])]
    .map(({ id }) => id)
    .concat([...(project?.state.entries.keys() ?? [])]);
  const ids = names.filter((name) => known.includes(name) && !/^pr-\d+$/.test(name));
  const found: { unit: Unit; base?: string }[] = [];
  for (const name of names.filter((one) => !ids.includes(one))) found.push(await sourceBehind(repository, name));

  const wantedOn = found.flatMap(
    ({ unit, base }) =>
      base ?? [
        ...unit.prs.flatMap((pr) => labelledBranches(repository, pr, false)),
        ...repository.decisions
          .all()
          .flatMap((one) => (one.kind === "request" && one.unit === unit.id ? one.base : [])),
      ],
  );
  const [base, other] = unique([named ?? project?.base ?? wantedOn].flat());
  if (!base || other)
    fail("usage", other ? `which branch do you mean: ${listSome(unique(wantedOn))}?` : "name the branch", {
      remedy: `Write it after the PRs, as in \`releasy accept ${names.join(",") || "--all"} ${base ?? "1.0"}\`.`,
    });
  const isSelected = (url: string): boolean =>
    base === project?.base && [...project.state.entries.values()].some((entry) => sourceUrls(entry).includes(url));
  for (const pr of found.flatMap(({ unit }) => unit.prs)) {
    if (!pr.mergeCommit && !isSelected(pr.url))
      fail("refused", `${pr.url} is not merged, so there is nothing to accept`);
    if (pr.baseBranch === base && sameRepo(pr, repository.origin))
      fail("usage", `${base} is the base of #${pr.number} itself`, { remedy: "Name another branch." });
  }
  return { ids, units: found.map(({ unit }) => unit), base };
}

/** Saves the decisions, and brings up to date what shows those sources: their comments, and a project's state and board. */
export async function saveAccepted(repository: Repository, options: GlobalOptions, all: Accepted[]): Promise<void> {
  const { projects = [], labels = [] } = Object.groupBy(
    all.filter(({ decision }) => decision),
    ({ pass }) => (pass.isProjects ? "projects" : "labels"),
  );
  if (projects.length) {
    using targets = projectTargets(await openProject(options, { session: "required" }), options);
    for (const { decision } of projects) targets.context.state.decisions.add(required(decision));
    targets.context.state.save();
    await targets.conclude(await targets.observe());
  }
  const [first] = labels;
  if (!first) return;
  for (const { decision } of labels) repository.decisions.add(required(decision));
  const chosen = new Set(labels.map(({ finding }) => finding.source.unit.id));
  const {
    selection,
    workspace: { base },
  } = first.pass;
  const wants = selection.all.map((unit) => ({ unit, base, chosen: chosen.has(unit.id) }));
  const passes = requireAll(await observeTargets(targetsOf(repository, { wants, narrowed: true })));
  for (const pass of passes) {
    for (const id of pass.ids) track(pass.workspace, progressFor(pass.facts, id));
    pass.results = pass.ids.map((id) => resultOf(id, "unchanged", pass.workspace.state.get(id), pass.workspace));
  }
  await labelTargets(repository).conclude(passes, { saves: "the acceptance" });
}

export function resultOfAccepted({ origin }: Repository, { pass, finding, gaps, decision }: Accepted): BranchResult {
  const {
    source: { pr, unit },
    standing,
  } = finding;
  const { base } = pass.workspace;
  const port =
    "holding" in standing ? standing.holding?.port.pr : "landing" in standing ? standing.landing?.pr : undefined;
  const lacked = gaps.length
    ? `the port ${describeGaps(gaps)}`
    : `it was ${standing.kind === "conflict" ? "in conflict" : standing.kind}`;
  const isAccepted = standing.kind === "landed" ? !!standing.accepted : standing.kind === "open" && gaps.length > 0;
  const idle = isAccepted
    ? "it is accepted already"
    : standing.kind === "open"
      ? "its open port leaves nothing out"
      : `it is ${standing.kind}, so there is nothing to accept`;
  return {
    id: pr ? unitIdOf(pr, origin) : unit.id,
    base,
    outcome: decision ? "accepted" : "unchanged",
    title: pr?.title ?? unit.description,
    sources: [pr?.url ?? sourceUrl(unit, origin)],
    pr_url: port?.url,
    conflict_files: [],
    likely_missing_prs: [],
    detail: decision ? `${lacked}${decision.pr ? "; this counts once that port is merged" : ""}` : idle,
  };
}
