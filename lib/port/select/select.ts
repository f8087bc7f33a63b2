// Reads the session's PRs from GitHub, and gives the units that a command works on.
import { type PrAddress, parsePrUrl, prKey, prUrl } from "../../github/address.ts";
import { pullsWithAnyLabel } from "../../github/pull-lists.ts";
import { findPulls, readPulls } from "../../github/pulls.ts";
import { requireOrigin } from "../../project/connection.ts";
import { type Project, requireBase } from "../../project/project.ts";
import type { Workspace } from "../../project/workspace.ts";
import { fail } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { progress } from "../../system/output.ts";
import { sourceUrls } from "../../unit/entry.ts";
import { type Unit, unitOf } from "../../unit/unit.ts";
import type { LeftAlone } from "../../unit/work.ts";
import { inPortOrder } from "./order.ts";
import { type Candidates, unitsFrom } from "./rules.ts";

/** `chosen` is `all`, narrowed by `--only` or `--pr`. `prerequisites` are what they depend on, selected or not. */
export type Selection = { all: Unit[]; chosen: Unit[]; prerequisites: Unit[] };

export type Narrowing = { only?: string; pr?: string };

/** The units that the session asks for, in the order in which they are ported. */
export async function selectUnits(project: Project, { only, pr }: Narrowing = {}): Promise<Selection> {
  const all = inPortOrder(unitsFrom({ ...project, base: requireBase(project) }, await readCandidates(project)));
  const name = only ?? pr;
  const chosen = name === undefined ? all : all.filter((unit) => isNamed(project, unit, name));
  if (only !== undefined && chosen.length === 0) {
    fail("usage", `--only ${only} matches nothing that the session selects`, {
      remedy: "`releasy run --dry-run` lists the units.",
    });
  }
  return { all, chosen, prerequisites: await prerequisitesOf(project, chosen, all) };
}

function isNamed({ state }: Project, unit: Unit, name: string): boolean {
  const urls = [...unit.prs.map(({ url }) => url), state.get(unit.id)?.rebase_pr_url];
  return unit.id === name || urls.some((url) => url && prKey(url) === prKey(name));
}

async function readCandidates(project: Project): Promise<Candidates> {
  const { by_labels, include_prs, exclude_prs, groups } = project.session.pr_sources;
  // GitHub gives the PRs that have any of the labels, and a PR needs all of an entry's, so one of each is enough.
  const labels = unique(by_labels.flatMap((entry) => entry.labels.slice(0, 1)));
  const excluded = new Set(exclude_prs.map(prKey));
  const listed = [...include_prs, ...groups.flatMap(({ prs }) => prs)]
    .flatMap(({ url }) => parsePrUrl(url) ?? [])
    .filter((address) => !excluded.has(prKey(address)));
  if (labels.length === 0 && listed.length === 0) return { labelled: [], listed: new Map() };

  const origin = requireOrigin(project);
  const elsewhere = listed.find(({ host }) => host !== origin.host);
  if (elsewhere) fail("config", `${prUrl(elsewhere)} is not on ${origin.host}, where origin is`);
  progress("Reading PRs from GitHub");
  const [labelled, found] = await Promise.all([
    labels.length ? pullsWithAnyLabel(project.github, origin, labels) : [],
    readPulls(project.github, listed),
  ]);
  return { labelled, listed: found };
}

async function prerequisitesOf(project: Project, chosen: Unit[], all: Unit[]): Promise<Unit[]> {
  const { origin, session } = project;
  const wanted = new Set(chosen.flatMap((unit) => unit.dependsOn));
  const selected = all.filter((unit) => wanted.delete(unit.id));
  if (!origin || wanted.size === 0) return selected;

  const items = [...session.features, ...session.pr_sources.groups].flatMap((unit) => unit.depends_on);
  const addresses = items.flatMap((item): PrAddress | [] => {
    const number = /^pr-(\d{1,9})$/.exec(item)?.[1];
    return parsePrUrl(item) ?? (number && wanted.has(item) ? { ...origin, number: Number(number) } : []);
  });
  const onHost = addresses.filter(({ host }) => host === origin?.host);
  const pulls = await findPulls(project.github, onHost);
  return [...selected, ...[...pulls.values()].map((pull) => unitOf(pull, origin)).filter(({ id }) => wanted.has(id))];
}

/**
 * The units of these entries: as the session has them, or where it no longer selects one, as the state recorded it.
 * `lost` are the entries for which there is neither.
 */
export async function selectTracked(workspace: Workspace, ids: string[]): Promise<Selection & { lost: LeftAlone[] }> {
  const { state, origin, config } = workspace;
  const { all } = await selectUnits(workspace);
  const selected = new Map(all.map((unit) => [unit.id, unit]));
  const urlsOf = (id: string): string[] => sourceUrls(state.get(id));
  const addresses = ids.flatMap((id) => (selected.has(id) ? [] : urlsOf(id))).flatMap((url) => parsePrUrl(url) ?? []);
  const onHost = addresses.filter(({ host }) => host === origin?.host);
  const pulls = await findPulls(workspace.github, onHost);

  const recorded = (id: string): Unit | undefined => {
    const singles = urlsOf(id)
      .flatMap((url) => pulls.get(prKey(url)) ?? [])
      // Its author can still change it, and the session no longer vouches for it.
      .filter((pull) => !pull.fromFork || pull.mergeCommit || config.pr_policy.port_open_forks)
      .map((pull) => unitOf(pull, origin));
    const [first] = singles;
    if (!first || singles.length < urlsOf(id).length) return undefined;
    return first.id === id ? first : { ...first, id, kind: "group", prs: singles.flatMap(({ prs }) => prs) };
  };
  const units = new Map(ids.map((id) => [id, selected.get(id) ?? recorded(id)]));
  const reason = "the session no longer selects it, and its sources cannot be told or trusted without that";
  const remedy = "Put it back in the session, or drop it with `releasy skip`.";
  return {
    all,
    chosen: [...units.values()].filter((unit) => unit !== undefined),
    prerequisites: [],
    lost: ids.flatMap((id) => (units.get(id) ? [] : { id, outcome: "failed", reason, remedy })),
  };
}
