// `check`: what porting a PR would come to, also before it is merged.

import { commentsOn } from "../../github/comments.ts";
import { checkRunsNamed } from "../../github/commits/check-runs.ts";
import { openWithAnyLabel } from "../../github/pulls/lists.ts";
import { hasForecast } from "../../port/text/source-comment.ts";
import { required, rethrowUnless } from "../../system/errors.ts";
import { isAlarming } from "../../unit/checks.ts";
import { policyFrom } from "../../unit/policy.ts";
import { unitOf } from "../../unit/unit.ts";
import { observeBranches, pickBranches, publishBranches } from "../pass/pass.ts";
import { type BranchResult, isConflict, resultsOf } from "../pass/report.ts";
import type { Repository } from "../repo/repository.ts";
import { labelledBranches } from "../wanted/sources.ts";
import { isReady, type Want, wantedByName } from "../wanted/wanted.ts";
import { checkRunName } from "./post.ts";

/** A dry run of `port`, in which an open PR is picked as it is now. None of its code is run. */
export async function foresee(opened: Repository, named: Want[]): Promise<BranchResult[]> {
  if (named.length === 0) return [];
  const repository = {
    ...opened,
    project: { ...opened.project, dryRun: true },
    repo: { ...opened.repo, readOnly: true },
  };
  const policy = policyFrom(repository.project.config, {});
  const wanted = await wantedByName(repository, named, { open: true });
  const passes = await observeBranches(repository, wanted);
  await pickBranches(repository, passes, policy);
  await publishBranches(repository, passes, policy);
  // There is nothing to resolve before the merge.
  const open = new Set(named.flatMap(({ unit }) => (isReady({ unit }) ? [] : unit.id)));
  return resultsOf(repository, { ...wanted, passes }).map((one) =>
    open.has(one.id) ? { ...one, next: undefined } : one,
  );
}

/** The open PRs whose labels name branches, on those. With `untold`, less the ones whose head has its forecast. */
export async function openLabelled(repository: Repository, { untold }: { untold: boolean }): Promise<Want[]> {
  const { project, origin, labels } = repository;
  const all = (await openWithAnyLabel(project.github, origin, labels)).flatMap((pull) => {
    const bases = labelledBranches(repository, pull, false);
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
