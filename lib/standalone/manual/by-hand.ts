// `resolve`, `continue` and `skip` for a port that has no project.

import type { Report } from "../../cli/command.ts";
import { checkFixes, forgetResolved } from "../../port/manual/continue.ts";
import { beginResolving, findConflict } from "../../port/manual/resolve.ts";
import { progressFor } from "../../port/observe/observe.ts";
import { shareDecisions } from "../../port/publish/decisions.ts";
import { fail, required } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { warn } from "../../system/output/output.ts";
import { listSome } from "../../system/text.ts";
import { commandsFor } from "../../unit/commands.ts";
import { decide, reportStuck } from "../../unit/decide.ts";
import { sourceKeys } from "../../unit/keys.ts";
import { record } from "../../unit/lifecycle.ts";
import type { Policy } from "../../unit/policy.ts";
import { policyFrom } from "../../unit/policy.ts";
import { leftAloneResult } from "../../unit/result.ts";
import { isFinished } from "../../unit/status.ts";
import type { BranchPass, Observed } from "../pass/pass.ts";
import { eachBranch, observeBranches, publishBranches, unobserved } from "../pass/pass.ts";
import type { BranchResult, PortData } from "../pass/report.ts";
import { isConflict, reportBranches, resultsOf, tellSources } from "../pass/report.ts";
import type { Repository } from "../repo/repository.ts";
import { openRepository, requireBranch } from "../repo/repository.ts";
import { finish, request, standingSkip } from "../wanted/follow.ts";
import { labelledBranches, portOnBranch, sourceBehind, sourceName, sourceUrl } from "../wanted/sources.ts";
import { pairsOf, wantedByName } from "../wanted/wanted.ts";
import type { UnitOptions } from "./locate.ts";

type Named = { options: UnitOptions; decisions: string[]; checkedOut?: string };

export async function resolvePort(named: Named): Promise<Report> {
  const { repository, passes } = await observeNamed(named);
  const pass = theOne(repository, passes, isInConflict, "resolve");
  const {
    workspace,
    facts,
    units: [unit],
  } = pass;
  const pair = { unit: required(unit), base: workspace.base };
  const conflict = await findConflict(workspace, required(facts), pair.unit.id);
  const [pr] = pair.unit.prs;
  if (!pr || !labelledBranches(repository, pr, false).includes(pair.base)) request(repository, pair);
  const url = sourceUrl(pair.unit, repository.origin);
  return beginResolving(workspace, conflict, () => ({ port: { url, decisions: repository.decisions.unsent } }));
}

export async function continuePort(named: Named): Promise<Report<PortData>> {
  const { repository, passes: all } = await observeNamed(named);
  const hasBranch = ({ facts, units }: BranchPass): boolean => {
    const { local, remote } = facts?.progress.get(required(units[0]).id)?.branch ?? {};
    return !!(local ?? remote);
  };
  const begun = all.filter((pass) => pass.failure || (isInConflict(pass) && hasBranch(pass)));
  const passes = begun.length ? begun : all;
  const policy = policyFrom(repository.project.config, {});
  // One after the other, as only one command at a time may use the checkout.
  for (const one of passes) await eachBranch([one], (pass) => takeFix(repository, pass, policy));
  await publishBranches(
    repository,
    passes.filter(({ results }) => results.length === 0),
    policy,
  );
  const unused = await Promise.all(
    passes.map(({ workspace, facts, work, results }) => facts && forgetResolved(workspace, facts, work, results)),
  );
  const units = await conclude(repository, passes);
  const left = units.filter(
    (unit) => isConflict(unit) || unit.outcome === "passed_over" || unit.status === "branch_created",
  );
  const problems =
    left.length && !repository.project.dryRun ? [`Not finished yet: ${listSome(left.map(({ base }) => base))}.`] : [];
  return reportBranches({ dry_run: repository.project.dryRun, units }, [
    ...problems,
    ...unused.flatMap((text) => text ?? []),
  ]);
}

async function takeFix(repository: Repository, pass: Observed, policy: Policy): Promise<void> {
  const { workspace, facts } = pass;
  const { id } = required(pass.units[0]);
  if (!workspace.state.get(id)) record(workspace.state, id, progressFor(facts, id).event);
  pass.work = await checkFixes(workspace, facts, [id], policy, true);
  // Nothing else would remember that someone has found the whole change needless.
  const isEmpty = pass.work.ports.some(
    ({ kind, start, tip, conflict }) => kind === "fresh" && start === tip && !conflict,
  );
  if (isEmpty) giveUp(repository, pass, "its conflict was resolved to no change");
}

function giveUp(repository: Repository, pass: BranchPass, reason?: string): void {
  const { workspace } = pass;
  const { state, base } = workspace;
  const unit = required(pass.units[0]);
  const earlier = standingSkip(repository, { unit, base });
  const entry = record(state, unit.id, {
    kind: "settled",
    status: "skipped",
    keys: { ...sourceKeys(unit), skip_reason: earlier?.reason ?? reason },
  });
  reportStuck(state, unit.id, entry);
  if (!earlier) decide(state, unit.id, { kind: "skip", reason });
  finish(repository, { unit, base });
  pass.results = [leftAloneResult(workspace, { id: unit.id, unit, outcome: earlier ? "unchanged" : "skipped" })];
}

export async function skipPort(named: Named): Promise<Report<PortData>> {
  const { repository, passes } = await observeNamed({ ...named, decisions: [] }, true);
  const isUnfinished = ({ workspace, units }: BranchPass): boolean =>
    !isFinished(workspace.state.get(required(units[0]).id)?.status);
  const pass = theOne(repository, passes, isUnfinished, "skip");
  const { workspace, facts } = pass;
  const { base } = workspace;
  const unit = required(pass.units[0]);
  const [found] = facts?.progress.get(unit.id)?.findings ?? [];
  if (found?.standing.kind === "landed")
    fail("refused", `${base} has ${sourceName(unit, repository.origin)} already, so there is nothing to give up`);
  giveUp(repository, pass);

  const open = facts?.progress.get(unit.id)?.pulls.find((pull) => pull.state === "open");
  if (open) warn(`${open.url} stays open; close it if it is not needed`);
  await shareDecisions(workspace);
  if (repository.decisions.refused)
    fail("git", "the skip could not be saved on origin, so it does not hold", {
      remedy: "Run it with write access to the repo.",
    });

  return reportBranches({ dry_run: workspace.dryRun, units: await conclude(repository, [pass]) }, []);
}

async function conclude(repository: Repository, passes: BranchPass[]): Promise<BranchResult[]> {
  await tellSources(repository, { passes, unmerged: [], dropped: [] });
  return resultsOf(repository, { passes, unmerged: [] });
}

/** The named source on the named base, or else on each that it is wanted on. With `unmerged`, an open PR will do. */
async function observeNamed(
  { options, decisions, checkedOut }: Named,
  unmerged = false,
): Promise<{ repository: Repository; passes: BranchPass[] }> {
  const unnamed = (): never =>
    fail("usage", "no conflict is checked out here; name the PR and its branch, as in `12 1.0`", { exitCode: 1 });
  const name = options.branch ?? checkedOut ?? unnamed();
  const repository = await openRepository(options);
  if (options.branch === undefined && !portOnBranch(repository, name)) unnamed();
  repository.decisions.resume(decisions);
  const { unit, base } = await sourceBehind(repository, name);
  const [pr] = unit.prs;
  const asked = repository.decisions
    .all()
    .filter((one) => one.unit === unit.id && one.standalone && repository.refs.remote.has(one.base));
  const known = [...(pr ? labelledBranches(repository, pr) : []), ...asked.map((one) => one.base)];
  const given = options.base ?? base;
  const bases = given === undefined ? unique(known) : [requireBranch(repository, given)];
  if (bases.length === 0)
    fail("usage", `${sourceName(unit, repository.origin)} is wanted on no branch yet`, {
      remedy: "Name the branch too.",
    });
  const wanted = await wantedByName(repository, pairsOf(repository, [unit], bases), { looks: true });
  if (wanted.unmerged.length && !unmerged)
    fail("refused", `${pr?.url} is not merged`, { remedy: "Only what was merged is ported." });
  const waiting = wanted.unmerged.map((want) => unobserved(repository, want.base, [want.unit]));
  return { repository, passes: [...(await observeBranches(repository, wanted, { local: true })), ...waiting] };
}

function isInConflict({ workspace, facts, units }: BranchPass): boolean {
  const { id } = required(units[0]);
  return (
    workspace.state.get(id)?.status === "conflict" || facts?.progress.get(id)?.findings[0]?.standing.kind === "conflict"
  );
}

/** The only branch, or of several, the only one that `fits`. */
function theOne(
  { origin }: Repository,
  passes: BranchPass[],
  fits: (pass: BranchPass) => boolean,
  verb: "resolve" | "skip",
): BranchPass {
  for (const { failure } of passes) if (failure) throw failure;
  const fitting = passes.filter(fits);
  const [first, other] = fitting.length ? fitting : passes;
  const { workspace, units } = required(first);
  if (!other) return required(first);
  const unit = required(units[0]);
  const bases = (fitting.length ? fitting : passes).map((pass) => pass.workspace.base);
  return fail("usage", `which branch do you mean for ${sourceName(unit, origin)}: ${bases.join(", ")}?`, {
    remedy: `Name it, as in \`${commandsFor(unit.id, sourceKeys(unit), workspace)[verb]}\`.`,
  });
}
