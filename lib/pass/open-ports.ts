// Sorts units into those whose PR can be worked on, and the rest, for the commands that work on open PRs.
import { parsePrUrl, sameRepo, slug } from "../github/address.ts";
import { type PullRequest, readPull } from "../github/pulls/pulls.ts";
import { fetchSources } from "../port/sources/fetch.ts";
import { Sources } from "../port/standing/source.ts";
import { requireOrigin } from "../project/connection.ts";
import { type Context, openWorkspace } from "../project/workspace.ts";
import { fail, required } from "../system/errors.ts";
import { entryWithPort } from "../unit/entry.ts";
import { inOrder, leftAloneResult } from "../unit/result.ts";
import { NO_SELECTION } from "../unit/selection.ts";
import { isInactive } from "../unit/status.ts";
import type { LeftAlone, OpenPort } from "../unit/work.ts";
import { type Pass, type Ports, passOf } from "./pass.ts";

/** `ids` are all the units to report on, in order. `named` is the PR of `--pr`, and `pass` is absent if that is no port of ours. */
export type OpenPorts = {
  context: Context;
  ids: string[];
  open: OpenPort[];
  leftAlone: LeftAlone[];
  named?: PullRequest;
  pass?: Pass;
};

export function openPortsAmong(context: Context, ids: string[], pass?: Pass): OpenPorts {
  const ports: OpenPorts = { context, ids, open: [], leftAlone: [], pass };
  for (const id of ids) {
    const entry = context.state.get(id);
    const pull = pass?.facts?.progress.get(id)?.branch.pr;
    const reason = pull ? obstacle(context, pull) : entry?.rebase_pr_url && "its port PR cannot be read";
    if (entry && isInactive(entry.status)) ports.leftAlone.push({ id });
    else if (pull && !reason) ports.open.push({ id, pull });
    else ports.leftAlone.push({ id, reason });
  }
  return ports;
}

/** The ids of the units that have had a port PR. */
export function withPorts({ state }: Context): string[] {
  return [...state.entries].flatMap(([id, entry]) => (entry.rebase_pr_url ? [id] : []));
}

export function readOwnPull(context: Context, url: string): Promise<PullRequest> {
  const origin = requireOrigin(context);
  const address = required(parsePrUrl(url));
  if (!sameRepo(address, origin)) fail("refused", `${url} is not a PR of origin, ${slug(origin)}`);
  return readPull(context.github, address);
}

/** Just this PR, tracked or not. */
export function namedPort(context: Context, pull: PullRequest, pass?: Pass): OpenPorts {
  const id = entryWithPort(context.state, pull) ?? `#${pull.number}`;
  const status = context.state.get(id)?.status;
  const reason = obstacle(context, pull) ?? (status && isInactive(status) && `${id} is ${status}`);
  return {
    context,
    ids: [id],
    open: reason ? [] : [{ id, pull }],
    leftAlone: reason ? [{ id, reason }] : [],
    named: pull,
    pass,
  };
}

/** The pass that keeps these PRs current. For a PR that is no port, it has fetched origin and knows of no unit. */
export async function passFor({ context, ids, open, pass }: OpenPorts): Promise<Pass | undefined> {
  const [first] = open;
  if (pass || !first) return pass;
  const workspace = await openWorkspace(context, first.pull.baseBranch);
  const fetched = await fetchSources(workspace, []);
  const sources = await Sources.read(workspace, fetched, []);
  const facts = {
    ...fetched,
    sources,
    selection: NO_SELECTION,
    progress: new Map(),
    leftovers: [],
    news: new Set<string>(),
    lastPull: 0,
  };
  return { ...passOf({ workspace, selection: NO_SELECTION }), facts, ids, open };
}

/** The pass's results, with one for each unit that it has left alone. */
export function withLeftAlone({ context, ids, leftAlone }: OpenPorts, pass: Pass | undefined): Ports {
  const results = inOrder(
    [
      ...(pass?.results ?? []),
      ...leftAlone.flatMap((one) =>
        pass?.results.some(({ id }) => id === one.id) ? [] : leftAloneResult(context, one),
      ),
    ],
    ids,
  );
  return { ...(pass ?? { workspace: { ...context, base: context.base ?? "" } }), ids, results };
}

function obstacle({ origin, base }: Context, pull: PullRequest): string | undefined {
  if (pull.state !== "open") return `${pull.url} is ${pull.state}`;
  if (pull.fromFork || !sameRepo(pull, origin)) return `the branch of ${pull.url} is not on origin`;
  return pull.headBranch === base ? `the head of ${pull.url} is the base, which is never pushed to` : undefined;
}
