// Walks the commit graph.
import { required } from "../system/errors.ts";
import { perInvocation } from "../system/invocation.ts";
import { reachable } from "../system/lists.ts";
import { type Commit, readCommits } from "./commits.ts";
import { KEPT_APART } from "./remote/letter-case.ts";
import { askGit, failWithReason, fields, git, type Repo, type Sha, tryGit } from "./repo.ts";

export type WithParents = { sha: Sha; parents: Sha[] };

type Walk = { merges?: boolean; firstParent?: boolean; limit?: number };

/** The commits that `include` reaches and `exclude` does not, parents before their children. */
export async function ancestry(repo: Repo, exclude: Sha[], include: Sha[], walk: Walk = {}): Promise<WithParents[]> {
  if (include.length === 0) return [];
  const flags = walk.merges === false ? ["--no-merges"] : [];
  if (walk.firstParent) flags.push("--first-parent");
  if (walk.limit) flags.push(`--max-count=${walk.limit}`);
  const input = revisions(include, exclude);
  const listing = await git(repo, { input })`rev-list --stdin --parents --reverse --topo-order ${flags}`;
  return parseGraph(listing);
}

/** As `ancestry`, with each commit's tree, author and message. */
export async function commitsBetween(repo: Repo, exclude: Sha[], include: Sha[], walk?: Walk): Promise<Commit[]> {
  const shas = (await ancestry(repo, exclude, include, walk)).map(({ sha }) => sha);
  return readCommits(repo, shas);
}

/** The commits that `tips` have and that neither `kept` nor any of origin's branches has, parents before their children. */
export async function commitsAheadOfOrigin(repo: Repo, tips: Sha[], kept?: Sha): Promise<Commit[]> {
  const theirs = [`--remotes=${repo.remote}`, `--glob=${KEPT_APART}*`, ...(kept ? [kept] : [])];
  return readCommits(repo, fields(await git(repo)`rev-list --reverse --topo-order ${tips} --not ${theirs}`, "\n"));
}

/** For each tip, the commits that it has and `base` lacks, newest first. Two git processes serve all tips. */
export async function commitsAhead(repo: Repo, base: Sha, tips: Sha[]): Promise<Map<Sha, Commit[]>> {
  const commits = new Map((await commitsBetween(repo, [base], tips)).map((commit) => [commit.sha, commit]));
  const reachedFrom = (tip: Sha): Sha[] => [...reachable([tip], (sha) => commits.get(sha)?.parents ?? [])];
  return new Map(tips.map((tip) => [tip, reachedFrom(tip).flatMap((sha) => commits.get(sha) ?? [])]));
}

/** The commits of the base that a branch's own `commits` start from or have merged. */
export function forkPointsOf(commits: Commit[]): Sha[] {
  const own = new Set(commits.map(({ sha }) => sha));
  return commits.flatMap(({ parents }) => parents).filter((parent) => !own.has(parent));
}

export async function isAncestor(repo: Repo, ancestor: Sha, descendant: Sha): Promise<boolean> {
  return ancestor === descendant || (await mergeBase(repo, ancestor, descendant)) === ancestor;
}

/** With several `others`, it is that of `one` and a merge of them all. */
export async function mergeBase(repo: Repo, one: Sha, ...others: Sha[]): Promise<Sha | undefined> {
  const result = await tryGit(repo)`merge-base --end-of-options ${one} ${others}`;
  if (result.exitCode > 1) failWithReason(result);
  return result.stdout.toString().trim() || undefined;
}

/** A renamed file counts under both names. */
export async function changedFiles(repo: Repo, from: Sha, to: Sha): Promise<string[]> {
  return fields(await git(repo)`diff-tree -r -z --name-only --no-renames ${from} ${to}`, "\0");
}

/** Those of `commits` that are in the clone and that `tip` reaches. */
export async function ancestorsAmong(repo: Repo, commits: Sha[], tip: Sha): Promise<Set<Sha>> {
  const present = await presentAmong(repo, commits);
  if (present.size === 0) return present;
  const input = revisions([...present], [tip]);
  return present.difference(new Set(fields(await git(repo, { input })`rev-list --stdin`, "\n")));
}

const foundPresent = perInvocation(() => new Set<string>());

/** Those of `commits` that are in the clone. A partial clone fetches nothing for this. */
export async function presentAmong(repo: Repo, commits: Sha[]): Promise<Set<Sha>> {
  const keyOf = (sha: Sha): string => `${repo.commonDir} ${sha}`;
  const unknown = commits.filter((sha) => !foundPresent().has(keyOf(sha)));
  const found = (await withParents(repo, unknown)).map(({ sha }) => sha);
  for (const sha of found) foundPresent().add(keyOf(sha));
  return new Set([...found, ...commits.filter((sha) => foundPresent().has(keyOf(sha)))]);
}

/** The commits that `names` mean, oldest first. A name may be a short SHA, and may mean nothing. */
export async function withParents(repo: Repo, names: string[]): Promise<WithParents[]> {
  if (names.length === 0) return [];
  const flags = ["--no-walk=sorted", "--reverse", "--parents", "--missing=allow-any", "--ignore-missing"];
  return parseGraph(await git(repo, { input: revisions(names, []) })`rev-list ${flags} --stdin`);
}

/**
 * What each merge brought that its first parent lacks, oldest first and without the merge itself. Merges that follow
 * one another on a branch, and are given in that order, share one walk.
 */
export async function commitsBrought(repo: Repo, merges: WithParents[]): Promise<Map<Sha, Sha[]>> {
  const brought = new Map<Sha, Sha[]>();
  for (let left = merges; left[0]; left = left.filter(({ sha }) => !brought.has(sha))) {
    const tips = left.map(({ sha }) => sha);
    const graph = await ancestry(repo, left[0].parents.slice(0, 1), tips);
    const nodes = new Map(graph.map(({ sha, parents }, order) => [sha, { parents, order }]));
    const seen = new Set<Sha>();
    const unseenFrom = (starts: Sha[]): Set<Sha> =>
      reachable(starts, (sha) => (seen.has(sha) ? [] : (nodes.get(sha)?.parents ?? [])));
    let previous: Sha | undefined;
    for (const { sha, parents } of left) {
      const before = unseenFrom(parents.slice(0, 1));
      if (brought.has(sha) || (previous && !before.has(previous))) continue;
      for (const one of before) seen.add(one);
      const own = [...unseenFrom(parents.slice(1))].filter((one) => nodes.has(one) && !seen.has(one));
      for (const one of [...own, sha]) seen.add(one);
      const order = (one: Sha): number => required(nodes.get(one)).order;
      brought.set(
        sha,
        own.sort((one, other) => order(one) - order(other)),
      );
      previous = sha;
    }
  }
  return brought;
}

/** The commits that `tip` has, that `exclude` lacks, and that have a line which matches one of `patterns`. Newest first. */
export async function commitsSaying(
  repo: Repo,
  patterns: string[],
  tip: Sha,
  exclude: Sha[],
  { anyCase = false } = {},
): Promise<{ sha: Sha; message: string }[]> {
  const flags = ["-z", "--no-notes", "--topo-order", "--encoding=UTF-8", "--format=%H %B", "-E"];
  const filter = [...(anyCase ? ["-i"] : []), ...patterns.map((pattern) => `--grep=${pattern}`)];
  const log = await git(repo, { input: revisions([tip], exclude) })`log --stdin ${flags} ${filter}`;
  return fields(log, "\0").map((record) => {
    const gap = record.indexOf(" ");
    return { sha: record.slice(0, gap), message: record.slice(gap + 1) };
  });
}

/** The commits that `tip` has and that were made since `time`, newest first. Times are in milliseconds since 1970. */
export async function commitsSince(
  repo: Repo,
  tip: Sha,
  time: number,
): Promise<(WithParents & { time: number; message: string })[]> {
  const flags = ["-z", "--no-notes", "--topo-order", "--encoding=UTF-8", "--format=%ct %H %P%n%B"];
  const log = await git(repo)`log ${flags} --max-age=${Math.max(0, Math.floor(time / 1000))} ${tip} --`;
  return fields(log, "\0").map((record) => {
    const end = record.indexOf("\n");
    const [seconds, sha = "", ...parents] = fields(record.slice(0, end), " ");
    return { sha, parents, time: Number(seconds) * 1000, message: record.slice(end + 1) };
  });
}

/** For each of `commits`, which `tip` has, the commit of its first-parent line that brought it: a merge, or itself. */
export async function firstParentsBringing(repo: Repo, tip: Sha, commits: Sha[]): Promise<Map<Sha, WithParents>> {
  const found = new Map<Sha, WithParents>();
  const [oldest] = await withParents(repo, commits);
  if (!oldest) return found;
  const graph = new Map((await ancestry(repo, oldest.parents, [tip])).map((one) => [one.sha, one]));
  const line: WithParents[] = [];
  for (let at = graph.get(tip); at; at = graph.get(at.parents[0] ?? "")) line.push(at);
  for (const one of line.reverse()) {
    const unseen = reachable([one.sha], (sha) => (found.has(sha) ? [] : (graph.get(sha)?.parents ?? [])));
    for (const sha of unseen) if (graph.has(sha) && !found.has(sha)) found.set(sha, one);
  }
  // With a wrong clock, a commit can be an ancestor of the one that seems oldest.
  const rest = commits.filter((sha) => !graph.has(sha) && sha !== oldest.sha);
  return new Map([...found, ...(await firstParentsBringing(repo, tip, rest))]);
}

/** The latest commits that change one of `paths`, that `tip` has and that `exclude` lacks. A merge is one commit. */
export async function commitsChanging(repo: Repo, paths: string[], tip: Sha, exclude: Sha[]): Promise<WithParents[]> {
  const input = `${revisions([tip], exclude)}--\n${paths.flatMap((path) => (path.includes("\n") ? [] : `${path}\n`)).join("")}`;
  const log = await git(repo, { input })`log --stdin --first-parent --max-count=2000 --format=${"%H %P"}`;
  return parseGraph(log);
}

function revisions(include: Sha[], exclude: Sha[]): string {
  return [...include, ...exclude.map((sha) => `^${sha}`)].map((line) => `${line}\n`).join("");
}

function parseGraph(listing: string): WithParents[] {
  return fields(listing, "\n").map((line) => {
    const [sha = "", ...parents] = fields(line, " ");
    return { sha, parents };
  });
}

/** Where `branch` forked: the newest commit of the first-parent line of `trunk` that it has. A merge base moves when a branch is merged back. */
export async function forkOf(repo: Repo, trunk: Sha, branch: Sha): Promise<Sha | undefined> {
  const [oldest] = await ancestry(repo, [branch], [trunk], { firstParent: true });
  return oldest ? oldest.parents[0] : trunk;
}

/** Where `branch` began: the newest commit on the first-parent lines of both. Unlike `forkOf`, no later merge moves that. */
export async function startOf(repo: Repo, trunk: Sha, branch: Sha): Promise<Sha | undefined> {
  const own = await git(repo)`rev-list --parents --first-parent --exclude-first-parent-only ${branch} ^${trunk}`;
  const oldest = parseGraph(own).at(-1);
  return oldest ? oldest.parents[0] : branch;
}

/** The commit that the branch at `tip` was at, at that time in milliseconds since 1970. */
export async function tipAt(repo: Repo, tip: Sha, time: number): Promise<Sha | undefined> {
  return (await git(repo)`rev-list -1 --first-parent --min-age=${time / 1000} ${tip} --`) || undefined;
}

/** When the commit was made, in milliseconds since 1970. */
export async function commitTime(repo: Repo, sha: Sha): Promise<number> {
  return Number(await git(repo)`log -1 --format=%ct ${sha} --`) * 1000;
}

/** The commit of origin's `branch` that `tip` starts from, even if it was taken off since, as far as the reflog knows. */
export function startOn(repo: Repo, branch: string, tip: Sha): Promise<Sha | undefined> {
  return askGit(repo)`merge-base --fork-point ${`refs/remotes/${repo.remote}/${branch}`} ${tip}`;
}
