// `audit`: where each wanted PR stands on each branch, from git and GitHub alone.
import { mergeInto } from "../../git/merge/merge.ts";
import { followUps } from "../../port/checks/follow-ups.ts";
import type { Facts } from "../../port/observe/observe.ts";
import { contentOf, gapsOf } from "../../port/standing/arrival.ts";
import { firstTagsWith } from "../../port/standing/content/tags.ts";
import { packed, type Source } from "../../port/standing/source.ts";
import { type Finding, hasPort, isSettled, type Standing } from "../../port/standing/standing.ts";
import type { Project } from "../../project/project.ts";
import type { FollowUp, Place } from "../../project/schema/checks.ts";
import type { Workspace } from "../../project/workspace.ts";
import type { Repository } from "../../standalone/repo/repository.ts";
import { sourceUrl } from "../../standalone/wanted/sources.ts";
import { required } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { warnOnFailure } from "../../system/output/output.ts";
import { sideBySide } from "../../system/side-by-side.ts";
import { placesOf } from "../../unit/checks.ts";
import { ON_HOLD } from "../../unit/status.ts";
import { observeWanted, type Question } from "./observe.ts";

/** `commit` is the one that brought the change, and `tag` the first that has it. Only what has a port has `follow_ups`. */
export type Cell = {
  standing: Standing["kind"] | "accepted";
  /** Nobody need do anything more about it. */
  settled: boolean;
  pr_url: string | null;
  commit: string | null;
  tag: string | null;
  gaps?: Place[];
  /** The commit that took it back. */
  undone_by?: string;
  accepted?: { by: string; reason?: string };
  follow_ups?: FollowUp[];
  on_hold?: true;
};

/** A commit that no PR has merged has no number. */
export type AuditedPr = { number: number | null; title: string; url: string; branches: Record<string, Cell> };

/** `doubts` say why the audit may lack something that is wanted. */
export type Audit = { branches: string[]; prs: AuditedPr[]; doubts: string[] };

/** With `units`, only those sources are shown. With `needsWants`, it is a doubt if nothing could ever be wanted on a branch. */
export async function audit(
  repository: Repository,
  project: Project | undefined,
  question: Question & { needsWants?: boolean },
): Promise<Audit> {
  const { branches, since = 0, units, needsWants } = question;
  const survey = await observeWanted(repository, project, question);
  const isShown = ({ source: { pr, unit: own } }: Finding): boolean => {
    if (units) return units.some((unit) => (pr?.url ?? own.id) === (unit.prs[0]?.url ?? unit.id));
    return pr?.mergedAt ? Date.parse(pr.mergedAt) >= since : !own.passOver;
  };
  const cellsByPass = await sideBySide(survey.passes, async ({ workspace, facts, findings }) => {
    const shown = findings.filter(isShown);
    const cells = await cellsOf(workspace, facts, shown);
    return shown.map((finding, index) => ({
      ...finding.source,
      finding,
      base: workspace.base,
      cell: required(cells[index]),
    }));
  });
  // The session's pass comes last, so its cell counts for a PR that a label wants too.
  const all = cellsByPass.flat().sort((one, other) => branches.indexOf(one.base) - branches.indexOf(other.base));
  const timeOf = ({ pr }: Source): number => Date.parse(pr?.mergedAt ?? "") || Number.MAX_SAFE_INTEGER;
  all.sort((one, other) => timeOf(other) - timeOf(one) || (other.pr?.number ?? 0) - (one.pr?.number ?? 0));
  const prs = [...Map.groupBy(all, ({ pr, unit }) => pr?.url ?? sourceUrl(unit, repository.origin))].map(
    ([url, cells]) => {
      const { pr, unit } = required(cells[0]);
      const byBase = Object.fromEntries(cells.map(({ base, cell }) => [base, cell]));
      return { number: pr?.number ?? null, title: pr?.title ?? (unit.description || unit.id), url, branches: byBase };
    },
  );

  const unread = all.flatMap(({ finding, name, base }) =>
    isUnchecked(finding)
      ? `the commits of ${name} cannot be found, so it is not known whether ${base} has all of it`
      : [],
  );
  const unmeant = survey.unmeant.map((base) =>
    repository.hasEnded(base)
      ? `${base} is listed under \`ended\`, so nothing is wanted there`
      : `no label, request or session means ${base}, so nothing could be wanted there`,
  );
  const none =
    branches.length || survey.doubts.length
      ? []
      : ["no label, request or session means any branch, so nothing could be wanted"];
  return {
    branches,
    prs,
    doubts: unique([...(units ? [] : survey.doubts), ...unread, ...(needsWants ? [...unmeant, ...none] : [])]),
  };
}

/** The branch of a feature may be deleted once the base has its commits. */
function isUnchecked({ source, standing, content }: Finding): boolean {
  const isDecided =
    standing.kind === "skipped" || standing.kind === "withdrawn" || (standing.kind === "landed" && !!standing.accepted);
  const isAncestor = standing.kind === "landed" && standing.landing?.by === "source";
  return !!source.pr && !isDecided && !isAncestor && (!source.isReadable || content === "unread");
}

async function cellsOf(workspace: Workspace, facts: Facts, findings: Finding[]): Promise<Cell[]> {
  const [{ repo, config }, { baseTip }] = [workspace, facts];
  const tips = findings.flatMap(({ standing: one }) =>
    one.kind === "open" && one.holding.port.ours ? one.holding.port.tip : [],
  );
  const merged = await mergeInto(repo, baseTip, tips);
  const unmergeable = new Set(tips.filter((_, index) => merged[index]?.conflicts.length));
  const tags = await firstTagsWith(facts.sources, findings);
  const arrived = config.port_prs.checks === "off" ? [] : findings.filter(({ standing }) => hasPort(standing));
  const held = arrived.map(({ source }) => ({ unit: packed(source.unit, [[source, []]]), tip: baseTip }));
  const later =
    (await warnOnFailure("look for follow-ups", () => followUps(workspace, facts, held), "rate_limit")) ?? [];
  const laterBySource = new Map(arrived.map(({ source }, index) => [source, later[index]]));

  return findings.map((finding) => {
    const { standing, source, landings } = finding;
    const landing = "landing" in standing ? standing.landing : undefined;
    const port = "holding" in standing ? standing.holding?.port : undefined;
    const pull =
      port?.pr ??
      (standing.kind === "closed" ? standing.pr : landing && (landing.pr ?? landings.findLast(({ pr }) => pr)?.pr));
    const accepted = standing.kind === "landed" ? standing.accepted : undefined;
    const gaps = standing.kind === "partial" ? standing.gaps : accepted ? gapsOf(finding).all : [];
    const undoneBy = standing.kind === "partial" ? contentOf(finding)?.undoneBy : landing?.revertedBy;
    return {
      standing: port?.ours && unmergeable.has(port.tip) ? "conflict" : accepted ? "accepted" : standing.kind,
      settled: isSettled(standing),
      pr_url: pull?.url ?? null,
      commit: landing?.commit ?? null,
      tag: tags.get(source) ?? null,
      ...(gaps.length && { gaps: placesOf(gaps) }),
      ...(undoneBy && undoneBy !== "mark" && { undone_by: undoneBy }),
      ...(accepted && { accepted: { by: accepted.by, reason: accepted.reason } }),
      ...(!isSettled(standing) && source.unit.passOver?.startsWith(ON_HOLD) && { on_hold: true }),
      ...(laterBySource.get(source)?.length && { follow_ups: laterBySource.get(source) }),
    };
  });
}
