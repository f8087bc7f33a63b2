// `check`: what porting a PR would come to, also before it is merged.
import { sameRepo } from "../../github/address.ts";
import { commentsOn } from "../../github/comments.ts";
import { checkRunsNamed } from "../../github/commits/check-runs.ts";
import { pullsWithAnyLabel } from "../../github/pulls/lists.ts";
import { observeTargets, pickPorts } from "../../pass/pass.ts";
import { forecastPorts } from "../../pass/publish.ts";
import { hasForecast } from "../../port/text/source-comment.ts";
import { type BranchResult, isConflict, resultsOf } from "../../standalone/pass/report.ts";
import { targetsOf } from "../../standalone/pass/targets.ts";
import type { Repository } from "../../standalone/repo/repository.ts";
import { labelledBranches } from "../../standalone/wanted/labelled.ts";
import { isReady, pairsOf, type Want, wantedByName } from "../../standalone/wanted/wanted.ts";
import { required, rethrowUnless } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { isAlarming } from "../../unit/checks.ts";
import type { Target } from "../../unit/selection.ts";
import { type Unit, unitOf } from "../../unit/unit.ts";
import { checkRunName } from "./post.ts";

/** A dry run of a pass, in which an open PR is picked as it is now. None of its code is run. */
export async function foresee(opened: Repository, session: Target | undefined, named: Want[]): Promise<BranchResult[]> {
  if (named.length === 0) return [];
  const repo = { ...opened.repo, readOnly: true };
  const repository = { ...opened, project: { ...opened.project, dryRun: true }, repo };
  const selecting = ({ unit, base }: Want): Unit | undefined =>
    base === session?.workspace.base ? unitWith(session, unit) : undefined;
  const wanted = await wantedByName(
    repository,
    named.filter((want) => !selecting(want)),
    { open: true },
  );
  const targets = targetsOf(repository, wanted);

  // A project may not port a PR yet, as when it is from a fork or has to wait its turn, but its pick can be foreseen.
  const chosen = unique(named.flatMap((want) => selecting(want) ?? []));
  for (const unit of chosen)
    if (unit.prs.some(({ state, fromFork }) => state === "open" && fromFork)) unit.passOver = undefined;
  if (session && chosen.length) {
    const workspace = { ...session.workspace, repo, policy: { ...session.workspace.policy, sequential: false } };
    targets.push({
      workspace,
      selection: { ...session.selection, chosen, narrowed: true },
      scope: { earlier: opened.refs, originOnly: true },
    });
  }

  const passes = await observeTargets(targets);
  await pickPorts(passes);
  await forecastPorts(passes);
  // There is nothing to resolve before the merge.
  const open = new Set(named.flatMap(({ unit }) => (isReady({ unit }) ? [] : unit.prs.map(({ url }) => url))));
  return resultsOf(repository, { ...wanted, passes }).map((one) =>
    one.sources.some((url) => open.has(url)) ? { ...one, next: undefined } : one,
  );
}

function unitWith({ selection }: Target, { prs: [pr] }: Unit): Unit | undefined {
  return selection.all.find(({ prs }) => prs.some(({ url }) => url === pr?.url));
}

/** The branches on which the PR's labels or the session want it. */
function basesOf(repository: Repository, session: Target | undefined, unit: Unit, warns: boolean): string[] {
  const [pr] = unit.prs;
  const selected =
    session && unitWith(session, unit) && pr?.baseBranch !== session.workspace.base ? [session.workspace.base] : [];
  return unique([...(pr ? labelledBranches(repository, pr, warns) : []), ...selected]);
}

/** The named PRs on `branches`, or without any, on those that want them. */
export function namedOn(
  repository: Repository,
  session: Target | undefined,
  units: Unit[],
  branches: string[],
): Want[] {
  return units.flatMap((unit) =>
    pairsOf(repository, [unit], branches.length ? branches : basesOf(repository, session, unit, true)),
  );
}

/** The open PRs of origin that are wanted on some branch, on those. With `untold`, less the ones whose head has its forecast. */
export async function openWanted(
  repository: Repository,
  session: Target | undefined,
  { untold }: { untold: boolean },
): Promise<Want[]> {
  const { project, origin, labels } = repository;
  const selected = session?.selection.all.flatMap(({ prs }) =>
    prs.filter((pr) => pr.state === "open" && sameRepo(pr, origin)),
  );
  const pulls = [...(await pullsWithAnyLabel(project.github, origin, labels, { open: true })), ...(selected ?? [])];
  const all = [...new Map(pulls.map((pull) => [pull.url, pull])).values()].flatMap((pull) => {
    const bases = basesOf(repository, session, unitOf(pull, origin), false);
    return bases.length ? { pull, bases } : [];
  });
  const asked = untold ? all.map(({ pull, bases }) => ({ commit: pull.headSha, name: checkRunName(bases) })) : [];
  // A token that may not write check runs often may not read them either.
  const runs = await checkRunsNamed(project.github, origin, asked).catch(
    (error) => void rethrowUnless(error, "github"),
  );
  const withoutRun = all.filter((_, index) => !runs?.[index]);
  const comments = await commentsOn(project.github, untold ? withoutRun.map(({ pull }) => pull) : []);
  return withoutRun.flatMap(({ pull, bases }, index) => {
    const isTold = (base: string): boolean =>
      untold &&
      required(comments[index]).some(({ body, byViewer }) => byViewer && hasForecast(body, base, pull.headSha));
    const unit = unitOf(pull, origin);
    return bases.every(isTold) ? [] : bases.map((base) => ({ unit, base, chosen: true }));
  });
}

/** It cannot be ported as it is, or someone should look at its port. */
export function needsWork(result: BranchResult): boolean {
  return isConflict(result) || result.outcome === "blocked" || isAlarming(result.checks);
}
