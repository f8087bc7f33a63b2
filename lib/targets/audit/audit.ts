// `audit`: where each wanted PR stands on each branch, from git and GitHub alone.
import { mergeInto } from "../../git/merge/merge.ts";
import { firstTags } from "../../git/tags.ts";
import { observeTargets, requireAll } from "../../pass/pass.ts";
import { followUps } from "../../port/checks/follow-ups.ts";
import { type Facts, progressFor } from "../../port/observe/observe.ts";
import { packed, type Source } from "../../port/standing/source.ts";
import type { Finding, Standing } from "../../port/standing/standing.ts";
import type { Project } from "../../project/project.ts";
import type { FollowUp } from "../../project/schema/checks.ts";
import type { Workspace } from "../../project/workspace.ts";
import { selectUnits } from "../../session/select.ts";
import { targetsOf } from "../../standalone/pass/targets.ts";
import type { Repository } from "../../standalone/repo/repository.ts";
import { sourceUrl } from "../../standalone/wanted/sources.ts";
import { asRequested, distinct, isReady } from "../../standalone/wanted/wanted.ts";
import { required } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { warn, warnOnFailure } from "../../system/output/output.ts";
import { sideBySide } from "../../system/side-by-side.ts";
import { ON_HOLD } from "../../unit/status.ts";
import { type Unit, unitOf } from "../../unit/unit.ts";
import { wantedSinceFork } from "./labelled.ts";

/** `commit` is the one that brought the change, and `tag` the first that holds that. Only what has landed has `follow_ups`. */
export type Cell = {
  standing: Standing["kind"];
  pr_url: string | null;
  commit: string | null;
  tag: string | null;
  follow_ups?: FollowUp[];
  on_hold?: true;
};

/** A commit that no PR has merged has no number. */
export type AuditedPr = { number: number | null; title: string; url: string; branches: Record<string, Cell> };

export type Audit = { branches: string[]; prs: AuditedPr[] };

/** What an audit looks at: `since` is in milliseconds since 1970, and with `unit`, only that source is shown. */
type Question = { branches: string[]; since?: number; unit?: Unit };

/**
 * Says where all stands that labels, requests and the project's session want. A branch that cannot be read fails the
 * audit, since a gap would pass for nothing missing.
 */
export async function audit(repository: Repository, project: Project | undefined, question: Question): Promise<Audit> {
  const { branches, since = 0, unit } = question;
  const { repo, origin, refs } = repository;
  const base = project?.base ?? "";
  const [labelled, selection] = await Promise.all([
    wantedSinceFork(repository, branches, since),
    project && branches.includes(base) ? selectUnits(project) : undefined,
  ]);
  // One source is judged together with all the others, as one of them may revert it.
  const named = unit ? branches.map((one) => asRequested(repository, { unit, base: one, chosen: false })) : [];
  const wants = distinct([...named, ...labelled]);
  const selected = new Set(selection?.all.flatMap(({ prs }) => prs.map(({ url }) => url)));
  const others = wants.filter((want) => want.base === base && !selected.has(sourceUrl(want.unit, origin)));
  const fromSession = (others.length ? (selection?.all ?? []) : []).flatMap(({ prs }) =>
    prs.map((pr) => ({ unit: { ...unitOf(pr, origin), prs: [pr] }, base, chosen: false })).filter(isReady),
  );
  const targets = targetsOf(repository, {
    wants: distinct([...wants.filter((want) => want.base !== base || others.includes(want)), ...fromSession]),
    narrowed: true,
  });
  // The session's target comes last, so that its cell counts for a PR that a label wants too.
  if (project && selection)
    targets.push({
      workspace: { ...project, repo, base, defaultBranch: repository.defaultBranch },
      selection: {
        ...selection,
        chosen: [],
        narrowed: true,
        prerequisites: [...selection.prerequisites, ...others.map((want) => want.unit)],
      },
      scope: { earlier: refs, originOnly: true },
    });

  const isShown = ({ source: { pr, unit: own } }: Finding): boolean => {
    if (unit) return (pr?.url ?? own.id) === (unit.prs[0]?.url ?? unit.id);
    return pr?.mergedAt ? Date.parse(pr.mergedAt) >= since : !own.passOver;
  };
  const cellsByPass = await sideBySide(
    requireAll(await observeTargets(targets)),
    async ({ workspace, facts, selection }) => {
      const findings = unique(selection.all.flatMap(({ id }) => progressFor(facts, id).findings)).filter(isShown);
      const cells = await cellsOf(workspace, facts, findings);
      return findings.map(({ source }, index) => ({ ...source, base: workspace.base, cell: required(cells[index]) }));
    },
  );
  const all = cellsByPass.flat().sort((one, other) => branches.indexOf(one.base) - branches.indexOf(other.base));
  const timeOf = ({ pr }: Source): number => Date.parse(pr?.mergedAt ?? "") || Number.MAX_SAFE_INTEGER;
  all.sort((one, other) => timeOf(other) - timeOf(one) || (other.pr?.number ?? 0) - (one.pr?.number ?? 0));
  const prs = [...Map.groupBy(all, ({ pr, unit: own }) => pr?.url ?? sourceUrl(own, origin))].map(([url, cells]) => {
    const { pr, unit: own } = required(cells[0]);
    const byBase = Object.fromEntries(cells.map(({ base, cell }) => [base, cell]));
    return { number: pr?.number ?? null, title: pr?.title ?? (own.description || own.id), url, branches: byBase };
  });
  return { branches, prs };
}

async function cellsOf(workspace: Workspace, facts: Facts, findings: Finding[]): Promise<Cell[]> {
  const [{ repo, base, config }, { baseTip }] = [workspace, facts];
  const tips = findings.flatMap(({ standing: one }) =>
    one.kind === "open" && one.holding.port.ours ? one.holding.port.tip : [],
  );
  const merged = await mergeInto(repo, baseTip, tips);
  const unmergeable = new Set(tips.filter((_, index) => merged[index]?.conflicts.length));
  const landed = findings.flatMap(({ standing }) => (standing.kind === "landed" && standing.landing?.commit) || []);
  const tags = await firstTags(repo, baseTip, landed);
  const arrived = config.port_prs.checks === "off" ? [] : findings.filter(({ standing }) => standing.kind === "landed");
  const held = arrived.map(({ source }) => ({ unit: packed(source.unit, [[source, []]]), tip: baseTip }));
  const later =
    (await warnOnFailure("look for follow-ups", () => followUps(workspace, facts, held), "rate_limit")) ?? [];
  const laterBySource = new Map(arrived.map(({ source }, index) => [source, later[index]]));

  return findings.map(({ standing, source, landings }) => {
    if (!source.isReadable && standing.kind !== "landed")
      warn(`could not find the commits of ${source.name}, so ${base} may have it although the table says otherwise`);
    const landing = "landing" in standing ? standing.landing : undefined;
    const port = "holding" in standing ? standing.holding?.port : undefined;
    const pull =
      port?.pr ??
      (standing.kind === "closed" ? standing.pr : landing && (landing.pr ?? landings.findLast(({ pr }) => pr)?.pr));
    const commit = landing?.commit ?? null;
    return {
      standing: port?.ours && unmergeable.has(port.tip) ? "conflict" : standing.kind,
      pr_url: pull?.url ?? null,
      commit,
      tag: (standing.kind === "landed" && tags.get(commit ?? "")) || null,
      ...(!isSettled({ standing: standing.kind }) && source.unit.passOver?.startsWith(ON_HOLD) && { on_hold: true }),
      ...(laterBySource.get(source)?.length && { follow_ups: laterBySource.get(source) }),
    };
  });
}

/** Nobody need do anything more about it. */
export function isSettled({ standing }: Pick<Cell, "standing">): boolean {
  return standing === "landed" || standing === "skipped" || standing === "withdrawn";
}
