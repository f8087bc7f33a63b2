// Finds the PRs in a range of commits, and the sources of those that are ports.
import { type Commit, readCommits, subjectOf } from "../../git/commits.ts";
import { changesTo } from "../../git/diff/diffs.ts";
import { ancestry } from "../../git/history.ts";
import { pickedFrom } from "../../git/message.ts";
import type { Repo, Sha } from "../../git/repo.ts";
import { type PrAddress, parsePrName, parsePrUrl, prKey, type RepoAddress, repoUrl } from "../../github/address.ts";
import type { GitHub } from "../../github/client/client.ts";
import { pullsThatMerged } from "../../github/commits/merged-by.ts";
import { mergedMessages } from "../../github/commits/merged-messages.ts";
import { findPulls, type PullRequest } from "../../github/pulls/pulls.ts";
import { marksOf } from "../../port/sources/marks.ts";
import { claimsOf } from "../../port/standing/holders/claims.ts";
import { required } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { note, progress, warn, warnOnFailure } from "../../system/output/output.ts";
import { plural } from "../../system/text.ts";
import { withoutReverted } from "./reverted.ts";

/** One PR of a range, or one commit that came without. A port has the `sources` that it was made from. */
export type ReleasedChange = { pull?: PullRequest; sources: ReleasedSource[]; commits: Commit[] };

/** `messages` are those of its commits, which a port squashes if it was merged with a merge commit. */
type ReleasedSource = PullRequest & { messages: string[] };

export type History = { repo: Repo; github: GitHub; origin: RepoAddress };

/** Each lookup is a fiftieth of a request, and a first release can span a whole history. */
const MAX_UNNUMBERED_LOOKUPS = 2000;
const MAX_PORTS_OF_PORTS = 3;

/** The commits after `from`, or all. With `owns`, only those that change one of its paths. */
export type Range = { from?: Sha; owns?: (path: string) => boolean };

/**
 * For each range, what came onto `to` in it and was not reverted, oldest first, each PR once. GitHub is asked once for
 * all ranges, and only about commits that one of them has.
 */
export async function changesIn(
  history: History,
  to: Sha,
  ranges: Range[],
): Promise<{ changes: ReleasedChange[]; reverted: ReleasedChange[] }[]> {
  const { commits, members } = await commitsIn(history.repo, to, ranges);
  const wanted = new Set(members.flatMap((shas) => [...shas]));
  const arrivals = [...byArrival(commits, to)].filter(([, brought]) => brought.some(({ sha }) => wanted.has(sha)));
  const asked = arrivals.flatMap(([, brought]) => brought);
  progress(`Finding the PRs of ${plural(asked.length, "commit")}`);
  const pullOf = await pullsOf(history, asked, new Set(arrivals.map(([landing]) => landing)));

  const changes = new Map<string, ReleasedChange>();
  for (const [landing, brought] of arrivals) {
    for (const commit of brought) {
      const pull = pullOf.get(commit) ?? pullOf.get(landing);
      if (!pull && commit.parents.length > 1) continue;
      const key = pull?.url ?? commit.sha;
      const change = changes.get(key) ?? { pull, sources: [], commits: [] };
      change.commits.push(commit);
      changes.set(key, change);
    }
  }
  await addSources(history, [...changes.values()]);
  const results = members.map((shas) => {
    const own = [...changes.values()].flatMap((change) => {
      const commits = change.commits.filter(({ sha }) => shas.has(sha));
      return commits.length ? { ...change, commits } : [];
    });
    return withoutReverted(history, own);
  });
  for (const remark of unique(results.flatMap(({ remarks }) => remarks))) note(remark);
  return results.map(({ kept, reverted }) => ({ changes: kept, reverted }));
}

/** The commits of all ranges, and those that each range has. */
async function commitsIn(repo: Repo, to: Sha, ranges: Range[]): Promise<{ commits: Commit[]; members: Set<Sha>[] }> {
  const walks = new Map<Sha | undefined, Sha[]>();
  for (const { from } of ranges) {
    if (!walks.has(from))
      walks.set(
        from,
        (await ancestry(repo, from ? [from] : [], [to])).map(({ sha }) => sha),
      );
  }
  const commits = await readCommits(repo, unique([...walks.values()].flat()));
  // A merge into a PR's own branch changes paths that the PR does not.
  const line = new Set(byArrival(commits, to).keys());
  const diffed = ranges.some(({ owns }) => owns)
    ? commits.filter((one) => one.parents.length < 2 || line.has(one))
    : [];
  const changed = new Map((await changesTo(repo, diffed, [])).map((files, index) => [diffed[index]?.sha, files]));
  const members = ranges.map(
    ({ from, owns }) =>
      new Set(required(walks.get(from)).filter((sha) => !owns || changed.get(sha)?.some(({ path }) => owns(path)))),
  );
  return { commits, members };
}

/** Each commit of the first-parent line, oldest first, with all that it brought onto that line, itself last. */
function byArrival(commits: Commit[], tip: Sha): Map<Commit, Commit[]> {
  const left = new Map(commits.map((commit) => [commit.sha, commit]));
  const line: Commit[] = [];
  for (let commit = left.get(tip); commit; commit = left.get(commit.parents[0] ?? "")) line.push(commit);
  return new Map(
    line.reverse().map((landing) => {
      const brought = [landing];
      left.delete(landing.sha);
      for (const { parents } of brought) {
        brought.push(...parents.flatMap((parent) => left.get(parent) ?? []));
        for (const parent of parents) left.delete(parent);
      }
      return [landing, brought.reverse()];
    }),
  );
}

/**
 * A number in a subject is only a lead, since a cherry-pick keeps it and a fork inherits it. So that PR counts if GitHub
 * has this commit as its merge; for the other commits of the first-parent line, GitHub is asked which PR merged them.
 */
async function pullsOf(
  { github, origin }: History,
  commits: Commit[],
  line: Set<Commit>,
): Promise<Map<Commit, PullRequest>> {
  const read = async (numbers: (number | undefined)[]): Promise<(PullRequest | undefined)[]> => {
    const addresses = numbers.flatMap((number) => (number ? { ...origin, number } : []));
    const found = await findPulls(github, addresses);
    return numbers.map((number) => (number ? found.get(prKey({ ...origin, number })) : undefined));
  };
  const named = await read(commits.map(numberInSubject));
  const pulls = new Map<Commit, PullRequest>();
  const unsure: { commit: Commit; lead?: PullRequest }[] = [];
  for (const [index, commit] of commits.entries()) {
    const lead = named[index];
    if (lead?.mergeCommit?.sha === commit.sha) pulls.set(commit, lead);
    else if (line.has(commit)) unsure.push({ commit, lead });
  }

  if (unsure.length > MAX_UNNUMBERED_LOOKUPS)
    warn(`only the latest ${MAX_UNNUMBERED_LOOKUPS} commits without a PR's number were traced to their PRs`);
  const asked = unsure.slice(-MAX_UNNUMBERED_LOOKUPS);
  const shas = asked.map(({ commit }) => commit.sha);
  const mergers = await read(
    (await pullsThatMerged(github, origin, shas, { patient: true })).map((pull) => pull?.number),
  );
  for (const [index, { commit, lead }] of asked.entries()) {
    const pull = mergers[index] ?? (lead && isCopyOf(commit, lead) ? lead : undefined);
    if (pull) pulls.set(commit, pull);
  }
  return pulls;
}

function numberInSubject(commit: Commit): number | undefined {
  const [, merged, squashed] = /^Merge pull request #(\d{1,9}) from |\(#(\d{1,9})\)\s*$/.exec(subjectOf(commit)) ?? [];
  return Number(merged ?? squashed) || undefined;
}

function isCopyOf({ message }: Commit, pull: PullRequest): boolean {
  return message.includes(pull.title) || pickedFrom(message).includes(pull.mergeCommit?.sha ?? "");
}

/** Follows each port back to the PRs that first made its change. */
async function addSources({ github, origin }: History, changes: ReleasedChange[]): Promise<void> {
  const known = new Map<string, PullRequest | undefined>();
  const direct = ({ pull, commits }: ReleasedChange): PrAddress[] =>
    pull ? citedBy(pull) : commits.flatMap(trailedBy);
  let wanted = changes.flatMap(direct);
  for (let depth = 0; depth < MAX_PORTS_OF_PORTS; depth++) {
    const fresh = wanted.filter((address) => address.host === origin.host && !known.has(prKey(address)));
    for (const [url, addresses] of Map.groupBy(fresh, repoUrl)) {
      const found = await warnOnFailure(`credit the sources in ${url}`, () => findPulls(github, addresses));
      for (const key of addresses.map(prKey)) known.set(key, found?.get(key));
    }
    wanted = fresh.flatMap((address) => known.get(prKey(address)) ?? []).flatMap(citedBy);
  }
  const firstSources = (addresses: PrAddress[], depth: number): PullRequest[] =>
    addresses
      .flatMap((address) => known.get(prKey(address)) ?? [])
      .flatMap((pull) => {
        const earlier = depth < MAX_PORTS_OF_PORTS ? firstSources(citedBy(pull), depth + 1) : [];
        return earlier.length ? earlier : [pull];
      });
  const sources = new Map(changes.map((change) => [change, unique(firstSources(direct(change), 1))]));
  const messages = await mergedMessages(github, unique([...sources.values()].flat()));
  for (const [change, pulls] of sources) {
    change.sources = pulls.map((pull) => ({ ...pull, messages: required(messages.get(pull)) }));
  }
}

/** The PRs that a port names as its sources, in our words or another tool's. */
function citedBy(pull: PullRequest): PrAddress[] {
  const { ours, any } = claimsOf(pull);
  return (ours.length ? ours : any)
    .flatMap((name) => parsePrName(name, pull) ?? [])
    .filter((address) => prKey(address) !== prKey(pull));
}

/** The commits of a branch that `release` made have no PR, and name their sources themselves. */
function trailedBy(commit: Commit): PrAddress[] {
  return marksOf(commit).prs.flatMap(({ url = "" }) => parsePrUrl(url) ?? []);
}
