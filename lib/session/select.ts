// Reads the session's PRs from GitHub, and gives the units that a command works on.
import { type PrAddress, parsePrUrl, prKey, prsAt, prUrl } from "../github/address.ts";
import { GitHubError } from "../github/client/failures.ts";
import { hasLabel, unknownLabels } from "../github/labels.ts";
import { takeClosingCommits } from "../github/pulls/closed-by.ts";
import { pullsWithAnyLabel } from "../github/pulls/lists.ts";
import { type Denied, failForMissing, findPulls } from "../github/pulls/pulls.ts";
import { findSources } from "../port/sources/find.ts";
import { inPortOrder } from "../port/sources/order.ts";
import { requireOrigin } from "../project/connection.ts";
import type { Project } from "../project/project.ts";
import { requireBase } from "../project/workspace.ts";
import { fail, rethrowUnless } from "../system/errors.ts";
import { unique } from "../system/lists.ts";
import { progress, warn } from "../system/output/output.ts";
import { NO_SELECTION, type Selection } from "../unit/selection.ts";
import { type Unit, unitOf } from "../unit/unit.ts";
import { unifyRepoNames } from "./renamed.ts";
import { type Candidates, READ_OTHER_REPO, unitsFrom, unreadableUnits } from "./rules.ts";

export type Narrowing = { only?: string; pr?: string };

/**
 * The units that the session asks for, in the order in which they are ported. It fails if one cannot be read, unless the
 * caller can work with `some`.
 */
export async function selectUnits(
  project: Project,
  { only, pr }: Narrowing = {},
  { some = false } = {},
): Promise<Selection> {
  const base = requireBase(project);
  await unifyRepoNames(project);
  const { labelled, listed, denied } = await readCandidates(project);
  const [reason] = denied.values();
  // In a sequence, the units after it would have to wait, and nothing says where its place is.
  if (reason && (!some || project.config.sequential)) fail("github", reason, { remedy: READ_OTHER_REPO });
  const unreadable = unreadableUnits(project, denied);
  const { closed = [], live = [] } = Object.groupBy(labelled, ({ state }) => (state === "closed" ? "closed" : "live"));
  const all = inPortOrder(unitsFrom({ ...project, base }, { labelled: live, listed }, unreadable));
  const name = only ?? pr;
  const chosen = name === undefined ? all : all.filter((unit) => isNamed(project, unit, name));
  const named = unreadable.find(({ id, urls }) => id === name || urls.some((url) => prKey(url) === prKey(name ?? "")));
  if (named) fail("github", named.reason, { remedy: READ_OTHER_REPO });
  if (only !== undefined && chosen.length === 0) {
    fail("usage", `--only ${only} matches nothing that the session selects`, {
      remedy: "`releasy run --dry-run` lists the units.",
    });
  }
  const prerequisites = await prerequisitesOf(project, all);
  const failed = unreadable.map(({ id, reason }) => ({ id, reason, remedy: READ_OTHER_REPO }));
  const others = project.hasSession ? "unwanted" : "unknown";
  return { all, chosen, narrowed: name !== undefined, prerequisites, closed, others, unreadable: failed };
}

function isNamed({ state }: Project, unit: Unit, name: string): boolean {
  const urls = [...unit.prs.map(({ url }) => url), state.get(unit.id)?.rebase_pr_url];
  return unit.id === name || urls.some((url) => url && prKey(url) === prKey(name));
}

async function readCandidates(project: Project): Promise<Candidates & { denied: Denied }> {
  const { by_labels, include_prs, exclude_prs, groups } = project.session.pr_sources;
  // GitHub gives the PRs that have any of the labels, and a PR needs all of an entry's, so one of each is enough.
  const labels = unique(by_labels.flatMap((entry) => entry.labels.slice(0, 1)));
  const excluded = new Set(exclude_prs.map(prKey));
  const urls = [...include_prs, ...groups.flatMap(({ prs }) => prs)].map(({ url }) => url);
  const listed = prsAt(urls).filter((address) => !excluded.has(prKey(address)));
  const denied: Denied = new Map();
  if (labels.length === 0 && listed.length === 0) return { labelled: [], listed: new Map(), denied };

  const origin = requireOrigin(project);
  const elsewhere = listed.find(({ host }) => host !== origin.host);
  if (elsewhere) fail("config", `${prUrl(elsewhere)} is not on ${origin.host}, where origin is`);
  progress("Reading PRs from GitHub");
  const [labelled, found] = await Promise.all([
    pullsWithAnyLabel(project.github, origin, labels),
    findPulls(project.github, listed, { origin, denied }),
  ]);
  const missing = listed.find((address) => !found.has(prKey(address)) && !denied.has(prKey(address)));
  if (missing) failForMissing(missing);
  const unused = by_labels
    .flatMap((entry) => entry.labels)
    .filter((name) => !labelled.some((pull) => hasLabel(pull.labels, name)));
  for (const text of await unknownLabels(project.github, origin, unique(unused)))
    warn(`${text}, so the session selects nothing by it`);
  await takeClosingCommits(project.github, [...labelled, ...found.values()]);
  return { labelled, listed: found, denied };
}

async function prerequisitesOf(project: Project, all: Unit[]): Promise<Unit[]> {
  const { origin, session } = project;
  const wanted = new Set(all.flatMap((unit) => unit.dependsOn));
  for (const { id } of all) wanted.delete(id);
  if (!origin || wanted.size === 0) return [];

  const items = [...session.features, ...session.pr_sources.groups].flatMap((unit) => unit.depends_on);
  const addresses = items.flatMap((item): PrAddress | [] => {
    const number = /^pr-(\d{1,9})$/.exec(item)?.[1];
    return parsePrUrl(item) ?? (number && wanted.has(item) ? { ...origin, number: Number(number) } : []);
  });
  const pulls = await findSources(project, addresses);
  return [...pulls.values()].map((pull) => unitOf(pull, origin)).filter(({ id }) => wanted.has(id));
}

/** For a command that keeps ports alive: it chooses no unit, and goes by the state if the session cannot be followed. */
export async function selectForUpkeep(project: Project): Promise<Selection> {
  try {
    const selection = await selectUnits(project, {}, { some: true });
    for (const { reason } of selection.unreadable ?? []) warn(reason);
    return { ...selection, chosen: [] };
  } catch (error) {
    const { message } = rethrowUnless(error, "config", "github");
    if (error instanceof GitHubError) throw error;
    warn(`going on without the session: ${message}`);
    return NO_SELECTION;
  }
}
