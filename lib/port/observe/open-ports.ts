// Finds the open port PRs, for the commands that work on those.

import { parsePrUrl, prKey, sameRepo, slug } from "../../github/address.ts";
import { hasLabel } from "../../github/labels.ts";
import { type PullRequest, readPull } from "../../github/pulls/pulls.ts";
import { requireOrigin } from "../../project/connection.ts";
import type { Project } from "../../project/project.ts";
import type { State } from "../../project/state/state.ts";
import { openWorkspace, type Workspace } from "../../project/workspace.ts";
import { fail, required } from "../../system/errors.ts";
import { idInBranchName, PORT_LABEL } from "../../unit/branch.ts";
import { findEntry } from "../../unit/entry.ts";
import { isInactive } from "../../unit/status.ts";
import type { LeftAlone } from "../../unit/work.ts";
import { selectForUpkeep } from "../select/select.ts";
import { type Facts, observe } from "./observe.ts";

/** A PR to keep current. One that is not tracked has the id `#<number>`, which no unit has. */
export type OpenPort = { id: string; pull: PullRequest };

export type OpenPorts = {
  /** All the units to report on, in order. */
  ids: string[];
  open: OpenPort[];
  leftAlone: LeftAlone[];
  /** Absent if the PR that `--pr` names is no port of the project. */
  observed?: { workspace: Workspace; facts: Facts };
};

/** Brings the state up to date, and gives the PR that `--pr` names, else the tracked ports that are open. */
export async function findOpenPorts(
  project: Project,
  { pr, only }: { pr?: string; only?: string },
): Promise<OpenPorts> {
  const { state, base } = project;
  const named = pr ? await readNamed(project, pr) : undefined;
  const mayBeOurs =
    !named ||
    trackedAs(state, named) !== undefined ||
    (named.baseBranch === base &&
      (hasLabel(named.labels, PORT_LABEL) || !!idInBranchName({ config: project.config }, named.headBranch)));
  const observed =
    base && state.path && mayBeOurs && (project.hasSession || state.entries.size)
      ? await observeForUpkeep(project, !!pr || only !== undefined)
      : undefined;
  return { ...(named ? namedPort(project, named) : trackedPorts(project, observed?.facts, only)), observed };
}

/** For a command that chooses no unit from the session. With `narrowed`, it is about one unit, so the others get no warnings. */
export async function observeForUpkeep(
  project: Project,
  narrowed = false,
): Promise<{ workspace: Workspace; facts: Facts }> {
  const [opened, selection] = await Promise.all([openWorkspace(project), selectForUpkeep(project)]);
  const workspace = { ...opened, hasSession: project.hasSession };
  return { workspace, facts: await observe(workspace, { ...selection, narrowed }) };
}

function trackedPorts(project: Project, facts: Facts | undefined, only: string | undefined): OpenPorts {
  const { state } = project;
  const ids =
    only === undefined
      ? [...state.entries].flatMap(([id, entry]) => (entry.rebase_pr_url ? [id] : []))
      : [findEntry(state, only) ?? fail("not_found", `--only ${only} matches no tracked unit`)];

  const ports: OpenPorts = { ids, open: [], leftAlone: [] };
  for (const id of ids) {
    const entry = required(state.get(id));
    const pull = facts?.progress.get(id)?.branch.pr;
    const reason = pull ? obstacle(project, pull) : entry.rebase_pr_url && "its port PR cannot be read";
    if (isInactive(entry.status)) ports.leftAlone.push({ id });
    else if (pull && !reason) ports.open.push({ id, pull });
    else ports.leftAlone.push({ id, reason });
  }
  return ports;
}

function readNamed(project: Project, url: string): Promise<PullRequest> {
  const origin = requireOrigin(project);
  const address = required(parsePrUrl(url));
  if (!sameRepo(address, origin)) fail("refused", `${url} is not a PR of origin, ${slug(origin)}`);
  return readPull(project.github, address);
}

function trackedAs(state: State, pull: PullRequest): string | undefined {
  return [...state.entries].find(([, own]) => prKey(own.rebase_pr_url ?? "") === prKey(pull))?.[0];
}

function namedPort(project: Project, pull: PullRequest): OpenPorts {
  const id = trackedAs(project.state, pull) ?? `#${pull.number}`;
  const status = project.state.get(id)?.status;
  const reason = obstacle(project, pull) ?? (status && isInactive(status) && `${id} is ${status}`);
  return { ids: [id], open: reason ? [] : [{ id, pull }], leftAlone: reason ? [{ id, reason }] : [] };
}

function obstacle({ origin, base }: Project, pull: PullRequest): string | undefined {
  if (pull.state !== "open") return `${pull.url} is ${pull.state}`;
  if (pull.fromFork || !sameRepo(pull, origin)) return `the branch of ${pull.url} is not on origin`;
  return pull.headBranch === base ? `the head of ${pull.url} is the base, which is never pushed to` : undefined;
}
