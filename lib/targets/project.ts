// A project's one target: its base, and the units that its session selects.
import { realpathSync } from "node:fs";

import { syncBoard } from "../board/sync.ts";
import type { Report } from "../cli/command.ts";
import type { GlobalOptions } from "../cli/flags.ts";
import { candidatesOf } from "../deps/discover/candidates.ts";
import { type PrAddress, prKey, prUrl } from "../github/address.ts";
import { hasLabel } from "../github/labels.ts";
import { syncGraph } from "../graph/sync.ts";
import { namedPort, openPortsAmong, readOwnPull, withPorts } from "../pass/open-ports.ts";
import { type Observed, observeTargets, onlyPass, type Pass, type Ports } from "../pass/pass.ts";
import type { Progress } from "../port/observe/progress.ts";
import { shareDecisions } from "../port/publish/decisions.ts";
import { labelMergedPorts } from "../port/publish/pr/merged-label.ts";
import { commentOnSources } from "../port/publish/pr/source-comment.ts";
import { givenConfigPath } from "../project/config.ts";
import { expandPath } from "../project/environment.ts";
import type { Project } from "../project/project.ts";
import { SessionEditor } from "../project/session/editor.ts";
import { enlist, HELD, listingsOf, requirePrUrl, unlist } from "../project/session/prs.ts";
import { openWorkspace } from "../project/workspace.ts";
import { withUrls } from "../session/names.ts";
import { type Narrowing, selectForUpkeep, selectUnits } from "../session/select.ts";
import { fail } from "../system/errors.ts";
import { idInBranchName, PORT_LABEL } from "../unit/branch.ts";
import { entryWithPort, findEntry, requireEntry, sourcesBehind } from "../unit/entry.ts";
import { reportPass } from "../unit/report.ts";
import type { Target } from "../unit/selection.ts";
import { reportHold, type Targets } from "./ports.ts";

export async function sessionTarget(
  project: Project,
  { withPrerequisites, ...narrowing }: Narrowing & { withPrerequisites?: boolean } = {},
): Promise<Target> {
  const [workspace, selection] = await Promise.all([
    openWorkspace(project),
    selectUnits(project, narrowing, { some: true }),
  ]);
  const asked = new Set(withPrerequisites ? selection.chosen.map(({ id }) => id) : []);
  return { workspace, selection: { ...selection, withPrerequisites: asked }, scope: { missingBaseExitCode: 2 } };
}

/** A pass that only waits for a merge leaves the state file as it is. */
export function recordStart({ workspace: { state, base }, facts, work }: Observed, onto = base): void {
  const waiting = work.leftAlone.some(({ outcome }) => outcome === "waiting");
  if (waiting && !state.entriesChanged && work.ports.length === 0) return;
  const started_at = new Date().toISOString();
  state.updateLastRun({ started_at, onto, phase: "init", base_branch: base, base_tip: facts.baseTip });
}

export function recordEnd({ workspace: { state } }: Pass): void {
  if (state.lastRun.phase === "init") state.updateLastRun({ phase: "ports_done" });
}

/** Ends a command in a project. With `syncsAll`, the board's cards are compared even if the state has not changed. */
export async function tellProject(project: Project, all: Ports[], { syncsAll = false } = {}): Promise<void> {
  if (!project.state.path) return;
  for (const { results, facts } of all) {
    if (facts) await labelMergedPorts(project);
    await commentOnSources({ ...project, base: project.base ?? "" }, results, facts);
  }
  await shareDecisions(project);
  await syncBoard(project, { always: syncsAll });
  await syncGraph(project);
}

/** `flags` are the global flags that led to the project. */
export function projectTargets(project: Project, flags: Pick<GlobalOptions, "config" | "sessionFile">): Targets {
  const { state, base = "" } = project;
  const urlOf = async (name: string): Promise<string> => (await withUrls(project, { unit: name })).unit;
  const isObservable = (): boolean => !!base && !!state.path && (project.hasSession || state.entries.size > 0);

  // No unit is chosen from the session, and if the session cannot be followed, the state says what is wanted.
  const observeAll = async (narrowed: boolean): Promise<Observed> => {
    const [workspace, selection] = await Promise.all([openWorkspace(project), selectForUpkeep(project)]);
    const pass = onlyPass(await observeTargets([{ workspace, selection: { ...selection, narrowed } }]));
    return { ...pass, ids: [...state.entries.keys()] };
  };

  return {
    context: project,
    project,
    [Symbol.dispose]: () => project[Symbol.dispose](),

    recall: async (named) => {
      const ids = named ? [requireEntry(state, await urlOf(named.name)).id] : [...state.entries.keys()];
      return [{ workspace: { ...project, base }, ids, results: [] }];
    },

    observe: async (named) => {
      const name = named && (await urlOf(named.name));
      const pass = isObservable() ? await observeAll(!!named) : undefined;
      if (name === undefined) return pass ? [pass] : [];
      const isNamed = ({ unit }: Progress): boolean =>
        unit.id === name || unit.prs.some((pr) => prKey(pr) === prKey(name));
      const id =
        findEntry(state, name) ?? pass?.facts.progress.values().find(isNamed)?.unit.id ?? requireEntry(state, name).id;
      return [
        {
          ...(pass ?? fail("config", "no base branch is set", { remedy: "Set target_branch in the config." })),
          ids: [id],
        },
      ];
    },

    openPorts: async (narrowing) => {
      const { pr, only } = await withUrls(project, narrowing);
      const pull = pr ? await readOwnPull(project, pr) : undefined;
      const mayBeOurs =
        !pull ||
        entryWithPort(state, pull) !== undefined ||
        (pull.baseBranch === base &&
          (hasLabel(pull.labels, PORT_LABEL) || !!idInBranchName(project.policy.branchTemplates, pull.headBranch)));
      const pass = mayBeOurs && isObservable() ? await observeAll(!!pull || only !== undefined) : undefined;
      const idOf = (name: string): string =>
        findEntry(state, name) ?? fail("not_found", `--only ${name} matches no tracked unit`);
      const ports = pull
        ? namedPort(project, pull)
        : openPortsAmong(project, only === undefined ? withPorts(project) : [idOf(only)], pass);
      return [{ ...ports, pass: pass && { ...pass, ids: ports.ids, open: ports.open } }];
    },

    candidates: async (narrowing) => [await candidatesOf(project, await withUrls(project, narrowing))],

    remember: ({ workspace: { repo } }) => {
      const { paths, config, session, hasSession } = project;
      const root = `${realpathSync(repo.dir)}/`;
      const inClone = [paths.config, paths.session].some((path) => path.startsWith(root));
      const kept = inClone ? { config, session: hasSession ? session : undefined } : undefined;
      const typed = expandPath(givenConfigPath(flags.config) ?? paths.config);
      return {
        project: { config: paths.config, typed, sessionFile: flags.sessionFile && expandPath(flags.sessionFile), kept },
      };
    },

    hold: async (name, hold) =>
      holdInSession(project, requirePrUrl((await withUrls(project, { url: name })).url), hold),

    conclude: (all, options) => tellProject(project, all, options),

    report: (all, stuck) => {
      const units = all.flatMap(({ results }) => results);
      return reportPass({ base: all[0]?.workspace.base ?? base, dry_run: project.dryRun, units }, stuck);
    },
  };
}

function holdInSession(project: Project, given: PrAddress, hold: { reason?: string } | undefined): Report {
  const prs = sourcesBehind(project.state, given);
  const [pr] = prs;
  const url = prUrl(pr);
  if (hold && project.policy.excludes(pr)) {
    fail("refused", `${url} is in exclude_prs, so there is nothing to hold`, {
      remedy: `\`releasy pr add ${url}\` lifts the exclusion.`,
    });
  }
  const editor = new SessionEditor(project);
  if (hold) enlist(editor, pr, HELD, hold);
  else for (const one of prs) unlist(editor, one, ["on_hold"]);
  const change = editor.save();
  const reason = listingsOf(editor.session, pr).find(({ list }) => list === "on_hold")?.reason;
  return reportHold(url, hold && { reason }, change);
}
