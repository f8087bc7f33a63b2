// `cherry-pick` onto one branch, and its conflict through `resolve` and `continue`.
import {
  endResolving,
  forgetCherryPicks,
  readResolving,
  type StoppedCherryPick,
  saveCherryPick,
} from "../checkout/resolving.ts";
import type { Report } from "../cli/command.ts";
import { readRefs } from "../git/refs.ts";
import { operationInProgress, readHead } from "../git/worktree/worktree.ts";
import { sameRepo } from "../github/address.ts";
import { explainConflicts } from "../port/causes/explain.ts";
import { commitResolution, prepareCheckoutForTip } from "../port/manual/checkout.ts";
import type { ManualFix } from "../port/manual/fix.ts";
import { beginResolving } from "../port/manual/resolve.ts";
import {
  ending,
  finishOneOff,
  type OneOffResult,
  oneOffWorkspace,
  orFailure,
  pickOneOff,
  resolveOneOff,
  targetTip,
} from "../port/one-off/port.ts";
import { ciOptionsOf, fetchSource, type PickSource, parseSource } from "../port/one-off/source.ts";
import { openProject } from "../project/project.ts";
import { openClone, openWorkspace, type Workspace } from "../project/workspace.ts";
import { fail } from "../system/errors.ts";
import { invocation } from "../system/invocation.ts";
import { paragraphs, shellWord } from "../system/text.ts";
import { reportPass } from "../unit/report.ts";
import { resultOf } from "../unit/result.ts";
import { isStuck } from "../unit/status.ts";
import { NO_WORK, type PickedPort } from "../unit/work.ts";
import type { UnitOptions } from "./locate.ts";

type Picking = { workspace: Workspace; source: PickSource; wanted: StoppedCherryPick; ciOptions?: string };

export async function cherryPickOnto({ workspace: home, source, wanted, ciOptions }: Picking): Promise<OneOffResult> {
  const workspace = oneOffWorkspace(home, wanted.target);
  const { repo } = workspace;
  if ((await operationInProgress(repo)) && (await readHead(repo)).branch === wanted.branch) {
    const remedy = "Fix the files and run `releasy continue`, or give up with `releasy resolve --abort`.";
    fail("refused", `${repo.dir} is in the middle of this pick`, {
      remedy: readResolving(repo) ? remedy : "Finish it with `git cherry-pick --continue`, and run this command again.",
    });
  }
  const picked = await pickOneOff(workspace, source.refs, { ...source, branch: wanted.branch });
  return finish({ workspace, source, wanted, ciOptions }, await resolveOneOff(workspace, picked));
}

async function finish({ workspace, source, wanted, ciOptions }: Picking, port: PickedPort): Promise<OneOffResult> {
  const { repo, dryRun, origin } = workspace;
  const { text, refs } = source;
  const pull = wanted.withPr ? { title: text.title, body: paragraphs(text.body, ciOptions), draft: false } : undefined;
  const result = await finishOneOff(workspace, port, { push: wanted.push, pull });
  if (!port.conflict || result.outcome !== "conflict") {
    if (dryRun || result.outcome === "failed") return result;
    forgetCherryPicks(repo, [wanted]);
    endResolving(repo, wanted.branch);
    return result;
  }

  if (!dryRun) saveCherryPick(repo, wanted);
  const baseTip = targetTip(workspace, refs, wanted.target);
  const traced =
    origin && port.unit.prs.length
      ? await explainConflicts(workspace, { baseTip }, { ...NO_WORK, ports: [port] }, [])
      : undefined;
  const entry = {
    status: "conflict",
    conflict_files: port.conflict.files,
    ...traced?.ports[0]?.trace,
    ...port.stalled,
  } as const;
  const [pr] = port.unit.prs;
  const name = pr && sameRepo(pr, origin) ? String(pr.number) : wanted.url;
  const elsewhere = `${invocation().cwd}/`.startsWith(`${repo.dir}/`) ? "" : `cd ${shellWord(repo.dir)} && `;
  const { detail, likely_missing_prs, causes } = resultOf(port.unit.id, "conflict", entry, workspace);
  const next = dryRun ? undefined : `${elsewhere}releasy resolve ${shellWord(name)} ${shellWord(wanted.target)}`;
  return { ...result, detail, likely_missing_prs, causes, next };
}

type Stopped = { options: UnitOptions; stopped: StoppedCherryPick };

export async function resolveCherryPick(located: Stopped): Promise<Report> {
  const { workspace, fix, port } = await pickAgain(located);
  return beginResolving(workspace, { fix, progress: { port, unmoved: false, unchanged: [] } }, () => ({
    cherryPick: located.stopped,
  }));
}

export async function continueCherryPick(located: Stopped): Promise<Report> {
  const { stopped: wanted } = located;
  const { workspace, source, fix } = await pickAgain(located);
  const { repo, dryRun } = workspace;
  const conclude = async (): Promise<OneOffResult> => {
    if ((await readHead(repo)).branch === wanted.branch) await commitResolution(workspace, fix);
    const refs = await readRefs(repo);
    if (fix.branch.local) refs.local.set(wanted.branch, fix.branch.local);
    const port = await pickOneOff(workspace, refs, { ...source, branch: wanted.branch });
    if (!dryRun && port.kind !== "fresh") await prepareCheckoutForTip(repo, port.branch, port.tip, !port.conflict);
    const ciOptions = wanted.formattingExample && (await ciOptionsOf(workspace, wanted.formattingExample));
    return finish({ workspace, source: { ...source, refs }, wanted, ciOptions }, port);
  };
  return reportCherryPick(wanted.url, new Map([[wanted.target, await orFailure(conclude())]]), dryRun);
}

export async function skipCherryPick({ options, stopped }: Stopped): Promise<Report> {
  using project = await openProject(options, { session: "none" });
  if (!options.dryRun) forgetCherryPicks(await openClone(project), [stopped]);
  return reportCherryPick(stopped.url, new Map([[stopped.target, ending("skipped")]]), project.dryRun);
}

export function reportCherryPick(source: string, byTarget: Map<string, OneOffResult>, dry_run: boolean): Report {
  const units = [...byTarget].map(([id, result]) => ({ id, sources: [source], ...result }));
  const stuck = units.some(({ outcome }) => isStuck(outcome));
  return { ...reportPass({ base: "", dry_run, units }, stuck), data: { source, dry_run, units } };
}

async function pickAgain({
  options,
  stopped,
}: Stopped): Promise<{ workspace: Workspace; source: PickSource; fix: ManualFix; port: PickedPort }> {
  using project = await openProject(options, { session: "none" });
  const workspace = await openWorkspace(project, stopped.target);
  const source = await fetchSource(workspace, parseSource(stopped.url));
  const port = await pickOneOff(workspace, source.refs, { ...source, branch: stopped.branch });
  const { unit, branch } = port;
  const fix = {
    unit,
    branch,
    picks: source.picks,
    base: stopped.target,
    baseTip: targetTip(workspace, source.refs, stopped.target),
  };
  return { workspace, source, fix, port };
}
