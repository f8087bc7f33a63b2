// The targets of a repo without a project: the branches on which labels and requests want something.
import { namedPort, openPortsAmong, readOwnPull, withPorts } from "../pass/open-ports.ts";
import { eachPass, type Observed, observeTargets, type Pass, type Ports, requireAll } from "../pass/pass.ts";
import { mergeBases } from "../port/apply/merges.ts";
import { progressFor } from "../port/observe/observe.ts";
import { requireSaved, shareDecisions } from "../port/publish/decisions.ts";
import { track } from "../port/record/record.ts";
import { urlOf } from "../port/sources/find.ts";
import { reportBranches, resultsOf, tellSources } from "../standalone/pass/report.ts";
import { targetsOf } from "../standalone/pass/targets.ts";
import { type Repository, requireBranch, workspaceFor } from "../standalone/repo/repository.ts";
import {
  finish,
  follow,
  followOrFinish,
  request,
  setHold,
  standingHold,
  standingSkip,
} from "../standalone/wanted/follow.ts";
import { labelledBranches } from "../standalone/wanted/labelled.ts";
import { sourceBehind, sourceName, sourceUrl } from "../standalone/wanted/sources.ts";
import { allDue, pairsOf, type Want, type Wanted, wantedByName } from "../standalone/wanted/wanted.ts";
import { fail, required } from "../system/errors.ts";
import { unique } from "../system/lists.ts";
import { record } from "../unit/lifecycle.ts";
import { isInactive } from "../unit/status.ts";
import { type PortName, reportHold, type Targets } from "./ports.ts";

export function labelTargets(repository: Repository): Targets {
  const { project: context, origin, decisions } = repository;
  let unmerged: Want[] = [];

  const observeWanted = async (wanted: Wanted, local: boolean): Promise<Pass[]> => {
    const passes = requireAll(await observeTargets(targetsOf(repository, wanted, { local })));
    for (const { workspace, facts, ids } of passes) for (const id of ids) track(workspace, progressFor(facts, id));
    return passes;
  };

  // Naming an open PR is no error for `skip` and `status`, which say what is to become of it after its merge.
  const awaitingMerge = ({ unit, base }: Want): Ports => {
    const workspace = workspaceFor(repository, base);
    const skip = standingSkip(repository, { unit, base });
    record(workspace.state, unit.id, {
      kind: "blocked",
      unit,
      by: [unit.prs[0]?.isStranded ? unit.prs[0].baseBranch : sourceName(unit, origin)],
    });
    if (skip) record(workspace.state, unit.id, { kind: "skipped", reason: skip.reason });
    return { workspace, ids: [unit.id], results: [] };
  };

  return {
    context,
    [Symbol.dispose]: () => {},

    recall: async (named) => {
      const wanted = named ? await wantedAs(repository, named) : await allDue(repository, { labels: true });
      unmerged = wanted.unmerged;
      const passes = await observeWanted(wanted, false);
      await eachPass(passes, recordObstacles);
      return [...requireAll(passes), ...wanted.unmerged.map(awaitingMerge)];
    },

    observe: async (named) => {
      if (!named)
        fail("usage", "no conflict is checked out here; name the PR and its branch, as in `12 1.0`", { exitCode: 1 });
      const wanted = await wantedAs(repository, named);
      for (const { unit } of wanted.unmerged) {
        const why = unit.prs[0]?.isStranded ? `has only reached ${unit.prs[0].baseBranch}` : "is not merged";
        fail("refused", `${sourceUrl(unit, origin)} ${why}`, { remedy: "Only what was merged is ported." });
      }
      return observeWanted(wanted, true);
    },

    openPorts: async ({ pr, only }) => {
      const pull = pr ? await readOwnPull(context, await urlOf(context, pr)) : undefined;
      const isPort = pull && (await sourceBehind(repository, pull.url)).base !== undefined;
      if (pull && !isPort) return [namedPort(context, pull)];
      const wanted = await allDue(repository, { labels: false, only: pull?.url ?? only });
      if (only !== undefined && wanted.wants.length === 0)
        fail("not_found", `${only} has no port yet`, { remedy: "`releasy port` makes one." });
      const passes = await observeTargets(targetsOf(repository, wanted));
      if (pull) return [namedPort(passes[0]?.workspace ?? context, pull, passes[0])];
      return passes.map((pass) => {
        const ported = withPorts(pass.workspace);
        const ids = pass.ids.filter((id) => only !== undefined || ported.includes(id));
        return openPortsAmong(pass.workspace, ids, pass);
      });
    },

    candidates: async ({ pr, base }) => {
      const wanted = pr
        ? await wantedAs(repository, { name: pr, base }, { open: true })
        : await allDue(repository, { labels: true });
      const bases = base === undefined ? undefined : [requireBranch(repository, base)];
      return targetsOf(repository, {
        ...wanted,
        wants: wanted.wants.filter((want) => bases?.includes(want.base) ?? true),
      });
    },

    remember: ({ workspace: { base }, facts }, id) => {
      const { unit } = progressFor(facts, id);
      const [pr] = unit.prs;
      if (!pr || !labelledBranches(repository, pr, false).includes(base)) request(repository, { unit, base });
      return { port: { url: sourceUrl(unit, origin), decisions: decisions.unsent } };
    },

    hold: async (name, hold) => {
      const { unit } = await sourceBehind(repository, name);
      const changed = setHold(repository, unit, hold);
      await shareDecisions({ ...context, repo: repository.repo });
      requireSaved(context, "the hold");
      const reason = standingHold(repository, unit)?.reason;
      return reportHold(sourceUrl(unit, origin), hold && { reason }, { changed, dry_run: context.dryRun });
    },

    conclude: async (all, { saves } = {}) => {
      for (const { workspace, results, facts } of all) {
        for (const { id, outcome, status } of results.filter(
          (one) => one.outcome !== "failed" && !one.id.startsWith("#"),
        )) {
          const progress = facts?.progress.get(id);
          const unit = progress?.unit ?? unmerged.find((want) => want.unit.id === id)?.unit;
          const pair = { unit: required(unit), base: workspace.base };
          if (outcome === "reverted" || (outcome === "skipped" && standingSkip(repository, pair)))
            finish(repository, pair);
          else if (status && !isInactive(status)) follow(repository, pair);
          else if (progress) followOrFinish(repository, workspace.base, progress);
        }
      }
      await shareDecisions({ ...context, repo: repository.repo });
      if (saves) requireSaved(context, saves);
      await tellSources(repository, { passes: all, unmerged: [], dropped: [] });
    },

    report: (all, stuck) => {
      const units = resultsOf(repository, { passes: all, unmerged: [] });
      const report = reportBranches({ dry_run: context.dryRun, units }, [], { brief: units.length > BRIEF_FROM });
      return stuck ? { ...report, exitCode: 1 } : report;
    },
  };
}

/** No state file remembers which units wait for another, and which open ports conflict with their base. */
async function recordObstacles({ workspace, facts, ids }: Observed): Promise<void> {
  const all = ids.map((id) => progressFor(facts, id));
  for (const { unit, ended, unmet } of all)
    if (unmet.length && !ended && !unit.passOver)
      record(workspace.state, unit.id, { kind: "blocked", unit, by: unmet });
  const open = all.flatMap(({ unit, branch }) => (branch.pr ? { id: unit.id, branch } : []));
  for (const merge of (await mergeBases(workspace, facts, open)).merges)
    if (merge.conflicts.length) record(workspace.state, merge.id, { kind: "base merged", merge });
}

/** With more rows than this, those to which nothing has happened are only counted. */
const BRIEF_FROM = 10;

/** The named source on the named base, or else on each that it is wanted on. With `open`, it need not be merged. */
async function wantedAs(repository: Repository, { name, base }: PortName, { open = false } = {}): Promise<Wanted> {
  const { decisions, refs, origin } = repository;
  const { unit, base: own } = await sourceBehind(repository, name);
  const [pr] = unit.prs;
  const asked = decisions.all().filter((one) => one.unit === unit.id && one.standalone && refs.remote.has(one.base));
  const known = [...(pr ? labelledBranches(repository, pr) : []), ...asked.map((one) => one.base)];
  const given = base ?? own;
  const bases = given === undefined ? unique(known) : [requireBranch(repository, given)];
  if (bases.length === 0)
    fail("usage", `${sourceName(unit, origin)} is wanted on no branch yet`, { remedy: "Name the branch too." });
  return wantedByName(repository, pairsOf(repository, [unit], bases), { looks: true, open });
}
