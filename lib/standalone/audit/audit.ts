// `audit`: where each wanted PR stands on each branch, from git and GitHub alone.
import { ancestorsAmong, commitTime, forkOf } from "../../git/history.ts";
import { mergeTrees } from "../../git/merge/merge.ts";
import type { Sha } from "../../git/repo.ts";
import { firstTags } from "../../git/tags.ts";
import { hasLabel } from "../../github/labels.ts";
import { mergedWithAnyLabel } from "../../github/pulls/lists.ts";
import { followUps } from "../../port/checks/follow-ups.ts";
import { type Facts, progressFor } from "../../port/observe/observe.ts";
import type { Progress } from "../../port/observe/progress.ts";
import type { Standing } from "../../port/standing/standing.ts";
import type { FollowUp } from "../../project/schema/checks.ts";
import type { Workspace } from "../../project/workspace.ts";
import { required } from "../../system/errors.ts";
import { warn, warnOnFailure } from "../../system/output/output.ts";
import { listSome, oneLine } from "../../system/text.ts";
import { DAY_MS } from "../../system/time.ts";
import { unitOf } from "../../unit/unit.ts";
import { eachBranch, observeBranches } from "../pass/pass.ts";
import type { Repository } from "../repo/repository.ts";
import { labelledBranches, sourceUrl } from "../wanted/sources.ts";
import { asRequested, distinct, isReady, type Want, wantsAt } from "../wanted/wanted.ts";

/** `commit` is the one that brought the change, and `tag` the first that holds that. Only what has landed has `follow_ups`. */
export type Cell = {
  standing: Standing["kind"];
  pr_url: string | null;
  commit: string | null;
  tag: string | null;
  follow_ups?: FollowUp[];
};

/** A commit that no PR has merged has no number. */
export type AuditedPr = { number: number | null; title: string; url: string; branches: Record<string, Cell> };

export type Audit = { branches: string[]; prs: AuditedPr[] };

/** The merged PRs whose labels or requests want these branches, and that came after each branch forked and after `since`. */
export async function wantedSinceFork(repository: Repository, branches: string[], since = 0): Promise<Want[]> {
  const { project, origin, repo, refs, defaultBranch, labels, targetOf, decisions } = repository;
  const trunk = required(refs.remote.get(defaultBranch));
  const forks = new Map<string, Sha | undefined>();
  for (const base of branches)
    forks.set(base, base === defaultBranch ? undefined : await forkOf(repo, trunk, required(refs.remote.get(base))));
  // A commit's date comes from its author's clock.
  const times = await Promise.all(
    [...forks.values()].map(async (fork) => (fork ? (await commitTime(repo, fork)) - DAY_MS : 0)),
  );
  const from = new Date(Math.max(since, Math.min(Date.now(), ...times), 0)).toISOString();

  // A label that names no branch is read too, as whoever set it expects a port.
  const stray = labels.filter((label) => !targetOf(label)?.branch);
  const asked = [...labels.filter((label) => forks.has(targetOf(label)?.branch ?? "")), ...stray];
  const pulls = await mergedWithAnyLabel(project.github, origin, asked, from);
  for (const label of stray) {
    const own = pulls.flatMap((pull) =>
      pull.updatedAt >= from && hasLabel(pull.labels, label) ? `#${pull.number}` : [],
    );
    if (own.length)
      warn(`the label "${oneLine(label)}" names no branch, so it is not audited; it is on ${listSome(own)}`);
  }
  const labelled = pulls.flatMap((pull) =>
    labelledBranches(repository, pull, false).map((base) => ({ unit: unitOf(pull, origin), base, chosen: false })),
  );
  const requests = decisions.all().flatMap((one) => (one.kind === "request" && forks.has(one.base) ? one : []));
  const wants = distinct([...(await wantsAt(repository, requests)), ...labelled])
    .map((want) => asRequested(repository, want))
    .filter(isReady);

  const later: Want[] = [];
  for (const [base, fork] of forks) {
    const own = wants.filter(
      (want) => want.base === base && want.unit.prs.every(({ mergedAt }) => !mergedAt || Date.parse(mergedAt) >= since),
    );
    const mergeOf = ({ unit }: Want): Sha => unit.prs[0]?.mergeCommit?.sha ?? "";
    const before = fork ? await ancestorsAmong(repo, own.map(mergeOf).filter(Boolean), fork) : new Set();
    later.push(...own.filter((want) => !before.has(mergeOf(want))));
  }
  return later;
}

/** Says where each of `wants` stands. A branch that cannot be read fails it, since a gap would pass for nothing missing. */
export async function audit(repository: Repository, branches: string[], wants: Want[]): Promise<Audit> {
  const quiet = wants.map((want) => ({ ...want, chosen: false }));
  const passes = await observeBranches(repository, { wants: quiet, narrowed: true });
  const rows = new Map<string, AuditedPr & { mergedAt: number }>();
  await eachBranch(passes, async ({ workspace, facts, selection }) => {
    const all = selection.all.map(({ id }) => progressFor(facts, id));
    const cells = await cellsOf(workspace, facts, all);
    for (const [index, { unit }] of all.entries()) {
      const [pr] = unit.prs;
      const url = sourceUrl(unit, repository.origin);
      const row = rows.get(url) ?? {
        number: pr?.number ?? null,
        title: pr?.title ?? unit.description,
        url,
        branches: {},
        mergedAt: Date.parse(pr?.mergedAt ?? "") || Number.MAX_SAFE_INTEGER,
      };
      row.branches[workspace.base] = required(cells[index]);
      rows.set(url, row);
    }
  });
  for (const { failure } of passes) if (failure) throw failure;
  const prs = [...rows.values()].sort(
    (one, other) => other.mergedAt - one.mergedAt || (other.number ?? 0) - (one.number ?? 0),
  );
  const inOrder = (cells: Record<string, Cell>): Record<string, Cell> =>
    Object.fromEntries(branches.flatMap((base) => (cells[base] ? [[base, cells[base]]] : [])));
  return { branches, prs: prs.map(({ mergedAt: _, ...pr }) => ({ ...pr, branches: inOrder(pr.branches) })) };
}

async function cellsOf(workspace: Workspace, facts: Facts, all: Progress[]): Promise<Cell[]> {
  const [{ repo, base, config }, { baseTip }] = [workspace, facts];
  const findings = all.map((progress) => required(progress.findings[0]));
  const ours = findings.flatMap(({ standing }) =>
    standing.kind === "open" && standing.holding.port.ours ? standing.holding.port : [],
  );
  const merged = await mergeTrees(
    repo,
    ours.map(({ tip }) => ({ ours: tip, theirs: baseTip })),
  );
  const unmergeable = new Set(ours.filter((_, index) => merged[index]?.conflicts.length));
  const landed = findings.flatMap(({ standing }) => (standing.kind === "landed" && standing.landing?.commit) || []);
  const tags = await firstTags(repo, baseTip, landed);
  const arrived = config.port_prs.checks === "off" ? [] : findings.filter(({ standing }) => standing.kind === "landed");
  const held = arrived.map(({ source }) => ({ unit: source.unit, tip: baseTip }));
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
      standing: port && unmergeable.has(port) ? "conflict" : standing.kind,
      pr_url: pull?.url ?? null,
      commit,
      tag: (standing.kind === "landed" && tags.get(commit ?? "")) || null,
      ...(laterBySource.get(source)?.length && { follow_ups: laterBySource.get(source) }),
    };
  });
}

/** Nobody need do anything more about it. */
export function isSettled({ standing }: Cell): boolean {
  return standing === "landed" || standing === "skipped" || standing === "withdrawn";
}
