// Finds the open port PRs, for the commands that work on those.
import { parsePrUrl, prKey, sameRepo, slug } from "../../github/address.ts";
import { type PullRequest, readPull } from "../../github/pulls.ts";
import { requireOrigin } from "../../project/connection.ts";
import type { Project } from "../../project/project.ts";
import { fail, required } from "../../system/errors.ts";
import { findEntry } from "../../unit/entry.ts";
import { record } from "../../unit/lifecycle.ts";
import { isInactive } from "../../unit/status.ts";
import type { LeftAlone } from "../../unit/work.ts";
import { readPortPrs } from "./port-prs.ts";

/** A PR to keep current. One that is not tracked has the id `#<number>`, which no unit has. */
export type OpenPort = { id: string; pull: PullRequest };

/** `ids` are all the units to report on, in order. */
export type OpenPorts = { ids: string[]; open: OpenPort[]; leftAlone: LeftAlone[] };

/** Brings the state up to date with GitHub, and gives the PR that `--pr` names, else the tracked ports that are open. */
export function findOpenPorts(project: Project, { pr, only }: { pr?: string; only?: string }): Promise<OpenPorts> {
  return pr ? namedPort(project, pr) : trackedPorts(project, only);
}

async function trackedPorts(project: Project, only: string | undefined): Promise<OpenPorts> {
  const { state } = project;
  const pulls = await readPortPrs(project);
  const ids =
    only === undefined
      ? [...state.entries].flatMap(([id, entry]) => (entry.rebase_pr_url ? [id] : []))
      : [findEntry(state, only) ?? fail("not_found", `--only ${only} matches no tracked unit`)];
  const ports: OpenPorts = { ids, open: [], leftAlone: [] };
  for (const id of ids) {
    const entry = required(state.get(id));
    const pull = pulls.get(id);
    const reason = pull ? obstacle(project, pull) : entry.rebase_pr_url && "its port PR cannot be read";
    if (isInactive(entry.status)) ports.leftAlone.push({ id });
    else if (pull && !reason) ports.open.push({ id, pull });
    else ports.leftAlone.push({ id, reason });
  }
  return ports;
}

async function namedPort(project: Project, url: string): Promise<OpenPorts> {
  const { state, github } = project;
  const origin = requireOrigin(project);
  const address = required(parsePrUrl(url));
  if (!sameRepo(address, origin)) fail("refused", `${url} is not a PR of origin, ${slug(origin)}`);
  const pull = await readPull(github, address);
  const [tracked, entry] = [...state.entries].find(([, own]) => prKey(own.rebase_pr_url ?? "") === prKey(pull)) ?? [];
  const id = tracked ?? `#${pull.number}`;
  const status = entry && record(state, id, { kind: "PR seen", state: pull.state }).status;
  const reason = obstacle(project, pull) ?? (status && isInactive(status) && `${id} is ${status}`);
  return { ids: [id], open: reason ? [] : [{ id, pull }], leftAlone: reason ? [{ id, reason }] : [] };
}

function obstacle({ origin, base }: Project, pull: PullRequest): string | undefined {
  if (pull.state !== "open") return `${pull.url} is ${pull.state}`;
  if (pull.fromFork || !sameRepo(pull, origin)) return `the branch of ${pull.url} is not on origin`;
  return pull.headBranch === base ? `the head of ${pull.url} is the base, which is never pushed to` : undefined;
}
