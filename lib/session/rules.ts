// Applies the session's selection rules.
import { parsePrUrl, prKey, type RepoAddress, sameRepo } from "../github/address.ts";
import { hasLabel } from "../github/labels.ts";
import type { Denied, PullRequest } from "../github/pulls/pulls.ts";
import { byMergeTime } from "../port/sources/order.ts";
import type { Policy } from "../project/policy.ts";
import type { Project } from "../project/project.ts";
import type { Config } from "../project/schema/config.ts";
import type { Feature, Group, LabelEntry, ListedPr, Session } from "../project/schema/session.ts";
import { required } from "../system/errors.ts";
import { unique } from "../system/lists.ts";
import { warn } from "../system/output/output.ts";
import { idInBranchName, PORT_LABEL } from "../unit/branch.ts";
import { onHold } from "../unit/status.ts";
import { type SourcePr, type Unit, unitIdOf } from "../unit/unit.ts";

/** What GitHub said: the PRs with one of the session's labels, and those that it lists, by `prKey`. */
export type Candidates = { labelled: PullRequest[]; listed: Map<string, PullRequest> };

type Rules = { config: Config; session: Session; policy: Policy; origin: RepoAddress | undefined; base: string };

/** The `unreadable` units are left out, and their sources are not ported on their own. */
export function unitsFrom(rules: Rules, candidates: Candidates, unreadable: Unreadable[] = []): Unit[] {
  const { features, pr_sources: sources } = rules.session;
  const readable = sources.groups.filter((group) => !unreadable.some(({ id }) => id === group.id));
  const groups = readable.flatMap((group) => groupUnit(rules, group, candidates) ?? []);
  const unread = unreadable.flatMap(({ id, urls }) => urls.map((url) => [prKey(url), id] as const));
  const grouped = new Set([...groups.flatMap((unit) => unit.prs.map(prKey)), ...unread.map(([key]) => key)]);
  const singles = singleUnits(rules, candidates).filter((unit) => !grouped.has(prKey(required(unit.prs[0]))));
  const discovered = [...groups, ...singles];
  const ids = new Set<string>();
  for (const { id } of discovered) {
    if (ids.has(id)) warn(`a group has the id ${id}, so the PR of that name is left out; rename the group`);
    ids.add(id);
  }
  const statics = features.filter(({ id, enabled }) => enabled && !ids.has(id)).map((one) => featureUnit(rules, one));

  const holder = new Map([
    ...unread,
    ...discovered.flatMap((unit) => unit.prs.map((pr) => [prKey(pr), unit.id] as const)),
  ]);
  const groupIds = new Set([...groups, ...statics].map(({ id }) => id));
  const holderOfId = new Map(groups.flatMap((unit) => unit.prs.map((pr) => [unitIdOf(pr, rules.origin), unit.id])));
  const idOf = (item: string): string => {
    const address = parsePrUrl(item);
    if (address) return holder.get(prKey(address)) ?? unitIdOf(address, rules.origin);
    return groupIds.has(item) ? item : (holderOfId.get(item) ?? item);
  };
  return [...statics, ...groups, ...singles.filter(({ id }) => !groupIds.has(id))].map((unit) => ({
    ...unit,
    dependsOn: unique(unit.dependsOn.map(idOf)).filter((id) => id !== unit.id),
    passOver: reasonToPassOver(rules, unit),
  }));
}

function singleUnits(rules: Rules, { labelled, listed }: Candidates): Unit[] {
  const { by_labels, include_prs, exclude_prs } = rules.session.pr_sources;
  const matches = (pull: PullRequest, { labels, merged_only }: LabelEntry): boolean =>
    labels.length > 0 &&
    labels.every((name) => hasLabel(pull.labels, name)) &&
    !(merged_only && pull.state !== "merged");
  const picked = new Map<string, { source: SourcePr; entry: LabelEntry | undefined }>();
  for (const pull of labelled) {
    const entry = by_labels.find((candidate) => matches(pull, candidate));
    const ownPort =
      pull.baseBranch === rules.base &&
      (hasLabel(pull.labels, PORT_LABEL) ||
        !!idInBranchName(rules.policy.branchTemplates, pull.headBranch, rules.base));
    if (entry && !ownPort && passesFilters(rules, pull)) picked.set(prKey(pull), { source: sourceOf(pull), entry });
  }
  for (const item of include_prs) {
    const pull = listed.get(prKey(item.url));
    if (!pull) continue;
    picked.set(prKey(pull), { source: sourceOf(pull, item), entry: picked.get(prKey(pull))?.entry ?? by_labels[0] });
  }
  for (const url of exclude_prs) picked.delete(prKey(url));
  return [...picked.values()].map(({ source, entry }) => ({
    id: unitIdOf(source, rules.origin),
    kind: "pr",
    prs: [source],
    dependsOn: [],
    ...settingsOf(rules, entry, [source]),
  }));
}

function groupUnit(rules: Rules, group: Group, { listed }: Candidates): Unit | undefined {
  const named = new Map(rules.session.pr_sources.include_prs.map((item) => [prKey(item.url), item]));
  const prs = group.prs.flatMap((item) => {
    const pull = listed.get(prKey(item.url));
    if (!pull || !passesFilters(rules, pull)) return [];
    // The overlay is generated, so being listed there is nobody's approval of a fork's code.
    return sourceOf(pull, group.auto_discovered ? named.get(prKey(pull)) : item);
  });
  if (prs.length === 0) {
    warn(`the group ${group.id} is skipped: all of its PRs are excluded`);
    return undefined;
  }
  if (group.sort === "merged_at") prs.sort(byMergeTime);
  const { id, depends_on: dependsOn, auto_discovered: discovered } = group;
  return { id, kind: "group", prs, dependsOn, discovered, ...settingsOf(rules, group, prs) };
}

function featureUnit(rules: Rules, feature: Feature): Unit {
  const { id, depends_on: dependsOn } = feature;
  return { id, kind: "feature", prs: [], feature, dependsOn, ...settingsOf(rules, feature, []) };
}

function sourceOf(pull: PullRequest, item?: ListedPr): SourcePr {
  return { ...pull, aiContext: item?.ai_context ?? "", named: item !== undefined, pinnedHead: item?.head };
}

type Settings = Partial<Pick<LabelEntry, "description" | "if_exists" | "mode" | "ai_context">>;

function settingsOf(
  { config, session, origin }: Rules,
  given: Settings | undefined,
  prs: SourcePr[],
): Pick<Unit, "description" | "ifExists" | "mode" | "isModeGiven" | "aiContext"> {
  const forward = session.pr_sources.forward_port_labels.some((name) => prs.some((pr) => hasLabel(pr.labels, name)));
  const backward = config.upstream !== undefined || prs.some((pr) => !sameRepo(pr, origin));
  const automatic = backward && !forward ? "backport" : "forward_port";
  const named = given?.mode === "auto" ? undefined : given?.mode;
  return {
    description: given?.description ?? "",
    ifExists: given?.if_exists ?? config.pr_policy.if_exists,
    mode: named ?? automatic,
    isModeGiven: !!named || forward,
    aiContext: given?.ai_context ?? "",
  };
}

function passesFilters({ session }: Rules, pull: PullRequest): boolean {
  const { exclude_labels, exclude_authors, include_authors } = session.pr_sources;
  const isAuthor = (login: string): boolean => login.toLowerCase() === pull.author?.toLowerCase();
  return (
    !exclude_labels.some((label) => pull.labels.includes(label)) &&
    !exclude_authors.some(isAuthor) &&
    (include_authors.length === 0 || include_authors.some(isAuthor))
  );
}

function reasonToPassOver({ config, session, origin, base }: Rules, { id, kind, prs }: Unit): string | undefined {
  if (kind === "feature") return undefined;
  if (session.features.some((feature) => feature.id === id)) return "a static feature has its id";
  const hold = session.pr_sources.on_hold.find(({ url }) => prs.some((pr) => prKey(pr) === prKey(url)));
  if (hold) return onHold(hold.reason);
  if (prs.every((pr) => sameRepo(pr, origin) && pr.baseBranch === base)) return `its own base is ${base}`;
  const unreviewed = prs.find((pr) => pr.state !== "merged" && pr.fromFork && !pr.named);
  if (unreviewed && !config.pr_policy.port_open_forks) {
    return `${unreviewed.url} is an open PR from a fork; list its URL in the session to port it`;
  }
  return undefined;
}

/** A unit with a source in another repo that the token may not read. `urls` are those of all its sources. */
export type Unreadable = { id: string; urls: string[]; reason: string };

export const READ_OTHER_REPO =
  "Use a token that can read that repo, authorised for its organization if that has single sign-on, or take its PRs out of the session.";

export function unreadableUnits({ session, origin }: Project, denied: Denied): Unreadable[] {
  const { groups, include_prs } = session.pr_sources;
  const grouped = new Set(groups.flatMap(({ prs }) => prs.map(({ url }) => prKey(url))));
  const singles = include_prs.flatMap(({ url }) =>
    denied.has(prKey(url)) && !grouped.has(prKey(url))
      ? { id: unitIdOf(required(parsePrUrl(url)), origin), prs: [{ url }] }
      : [],
  );
  return [...groups, ...singles].flatMap(({ id, prs }) => {
    const urls = prs.map(({ url }) => url);
    const [reason] = urls.flatMap((url) => denied.get(prKey(url)) ?? []);
    return reason ? { id, urls, reason } : [];
  });
}
