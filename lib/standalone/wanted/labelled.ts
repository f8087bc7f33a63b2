// Reads the merged PRs that labels or the setting `always` want ported, and says which labels name no single branch.
import { sameRepo } from "../../github/address.ts";
import { type LabelledPull, mergedSince } from "../../github/pulls/lists.ts";
import type { PullRequest } from "../../github/pulls/pulls.ts";
import { claimsOf } from "../../port/standing/holders/claims.ts";
import { fail } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { warn } from "../../system/output/output.ts";
import { listSome, oneLine } from "../../system/text.ts";
import { forbids, plainlyAsks, type Unclear } from "../repo/labels.ts";
import { type Repository, releaseBranches } from "../repo/repository.ts";

/** A label of a merged PR that asks for a port, and names no branch or several. */
export type UnclearLabel = Unclear & { label: string; pull: PullRequest };

/** At least those that have changed since the time `since`, and have one of `labels` or are wanted by `always`. */
export async function mergedAndWanted(
  repository: Repository,
  labels: string[],
  since: string,
): Promise<LabelledPull[]> {
  const { project, origin, always, defaultBranch, settings } = repository;
  for (const one of always.unclear) fail("config", `${defaultBranch}:${settings.from}: always: ${whyUnclear(one)}`);
  const labelled = await mergedSince(project.github, origin, { labels }, since);
  const all = always.branches.length ? await mergedSince(project.github, origin, { base: defaultBranch }, since) : [];
  return [...new Map([...labelled, ...all].map((pull) => [pull.number, pull])).values()];
}

/** The branches on which the PR's labels, or `always`, want it. With `warns`, it says why a label does not count. */
export function labelledBranches(repository: Repository, pull: PullRequest, warns = true): string[] {
  const { origin, targetOf, always, defaultBranch } = repository;
  if (!sameRepo(pull, origin)) return [];
  if (warns) warnOfLabels(repository, [pull]);
  // A release branch that is merged back, or a release of the default branch, is no change to port.
  const isChange = (): boolean =>
    pull.fromFork || !(pull.headBranch.startsWith("releasy/") || releaseBranches(repository).includes(pull.headBranch));
  const isAlways = always.branches.length > 0 && pull.baseBranch === defaultBranch && isChange();
  const named = [
    ...pull.labels.flatMap((label) => targetOf(label)?.branches ?? []),
    ...(isAlways ? always.branches : []),
  ];
  const branches = unique(named).filter((branch) => branch !== pull.baseBranch && !forbidder(pull, branch));
  return branches.length && portedBy(repository, pull).length ? [] : branches;
}

/** The PR's label, such as `no-backport`, that keeps it off the branch. */
export function forbidder({ labels }: PullRequest, branch: string): string | undefined {
  return labels.find((label) => forbids(label, branch));
}

/** A label such as `needs-backport` is answered by another of the PR's labels that names a branch. */
export function unclearLabels(repository: Repository, pull: PullRequest): UnclearLabel[] {
  const { origin, targetOf } = repository;
  const isNamed = pull.labels.some((label) => targetOf(label)?.branches.length);
  const all = pull.labels.flatMap((label) => (targetOf(label)?.unclear ?? []).map((one) => ({ ...one, label, pull })));
  const counts = ({ label, ...one }: UnclearLabel): boolean =>
    plainlyAsks(label, one) &&
    !forbidder(pull, one.name) &&
    !one.branches.includes(pull.baseBranch) &&
    !(isNamed && !/\d/.test(label) && /need|requ|want/i.test(label));
  const unclear = sameRepo(pull, origin) ? all.filter(counts) : [];
  return unclear.length && portedBy(repository, pull).length ? [] : unclear;
}

/** One warning for each label, however many PRs have it. */
export function warnOfLabels(repository: Repository, pulls: PullRequest[]): void {
  const { targetOf } = repository;
  for (const text of describeUnclear(pulls.flatMap((pull) => unclearLabels(repository, pull)))) warn(text);
  for (const label of unique(pulls.flatMap(({ labels }) => labels))) {
    const { branches = [], rivals = [] } = targetOf(label) ?? {};
    if (rivals.length)
      warn(
        `the label "${oneLine(label)}" names ${branches[0]}, though origin also has ${listSome(rivals)}; if it means the highest of those, say so in \`targets\`, as in \`branch: ${rivals[0]?.replace(/\d+$/, "*")}\``,
      );
  }
  for (const pull of pulls) {
    const branches = unique(pull.labels.flatMap((label) => targetOf(label)?.branches ?? [])).filter(
      (branch) => branch !== pull.baseBranch,
    );
    const originals = branches.length ? portedBy(repository, pull) : [];
    if (originals.length)
      warn(
        `#${pull.number} is a port of ${listSome(originals)}, so its labels for ${listSome(branches)} do not count; label the original instead`,
      );
    for (const [label, own] of Map.groupBy(branches, (branch) => forbidder(pull, branch)))
      if (label) warn(`#${pull.number} is also labelled "${oneLine(label)}", so it is not ported to ${listSome(own)}`);
  }
}

/** A sentence for each label, with the PRs that have it and the setting that would settle it. */
export function describeUnclear(all: UnclearLabel[]): string[] {
  return [...Map.groupBy(all, ({ label, name }) => `${label}\0${name}`).values()].flatMap(([first, ...others]) => {
    if (!first) return [];
    const numbers = [first, ...others].map(({ pull }) => `#${pull.number}`);
    const quote = (text: string): string => `\`${text}\``;
    return `the label "${oneLine(first.label)}" on ${listSome(numbers)} names no branch: ${oneLine(`${whyUnclear(first)}. ${remedyFor(first, quote)}`)}`;
  });
}

export function whyUnclear({ name, branches, isUnmapped }: Unclear, show = (text: string): string => text): string {
  if (isUnmapped) return "it fits none of the label patterns in the settings";
  return branches.length
    ? `${show(name)} may mean ${branches.map(show).join(" or ")}`
    : `origin has no ${show(name)}, nor one with a similar name`;
}

export function remedyFor({ label, name, branches }: UnclearLabel, code: (text: string) => string): string {
  const pattern = label.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&").replaceAll("'", "''");
  const target = code(`targets: [{ label: '${pattern}', branch: ${branches[0] ?? "<branch>"} }]`);
  const ended = branches.length
    ? ""
    : `, or ${code(`ended: ['${name.replaceAll("'", "''")}']`)} if that branch is over`;
  return `Add ${target} to .github/releasy.yml, beside patterns for your other labels${ended}`;
}

/** The PRs that this one says it is a port of. A fix on the default branch is no port, unless we wrote that. */
function portedBy({ defaultBranch }: Repository, pull: PullRequest): string[] {
  const { ours, any } = claimsOf(pull);
  return ours.length || pull.baseBranch === defaultBranch ? ours : any;
}
