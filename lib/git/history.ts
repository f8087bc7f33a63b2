// Walks the commit graph.
import { reachable } from "../system/lists.ts";
import { type Commit, readCommits } from "./commits.ts";
import { pickedFrom } from "./message.ts";
import { failWithReason, fields, git, type Repo, type Sha, tryGit } from "./repo.ts";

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
  return fields(listing, "\n").map((line) => {
    const [sha = "", ...parents] = line.split(" ");
    return { sha, parents };
  });
}

/** As `ancestry`, with each commit's tree, author and message. */
export async function commitsBetween(repo: Repo, exclude: Sha[], include: Sha[], walk?: Walk): Promise<Commit[]> {
  const shas = (await ancestry(repo, exclude, include, walk)).map(({ sha }) => sha);
  return readCommits(repo, shas);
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

export async function mergeBase(repo: Repo, one: Sha, other: Sha): Promise<Sha | undefined> {
  const result = await tryGit(repo)`merge-base --end-of-options ${one} ${other}`;
  if (result.exitCode > 1) failWithReason(result);
  return result.stdout.toString().trim() || undefined;
}

/** A renamed file counts under both names. */
export async function changedFiles(repo: Repo, from: Sha, to: Sha): Promise<string[]> {
  return fields(await git(repo)`diff-tree -r -z --name-only --no-renames ${from} ${to}`, "\0");
}

/** `commit` says that it was picked from `source`. It was reached from `tip`. */
export type PickedCommit = { source: Sha; commit: Sha; tip: Sha };

/** The cherry-picks made after `since` that `tips` reach and `exclude` does not, in one git process. */
export async function picksSince(repo: Repo, since: Date, tips: Sha[], exclude: Sha[] = []): Promise<PickedCommit[]> {
  if (tips.length === 0) return [];
  const filter = [`--max-age=${Math.floor(since.getTime() / 1000)}`, "-F", "--grep=(cherry picked from commit "];
  const input = revisions(tips, exclude);
  const log = await git(repo, { input })`log --stdin --source -z --no-notes --format=${"%S %H %B"} ${filter}`;
  return fields(log, "\0").flatMap((record) => {
    const [head = "", tip = "", commit = ""] = /^(\S+) (\S+) /.exec(record) ?? [];
    return pickedFrom(record.slice(head.length)).map((source) => ({ source, commit, tip }));
  });
}

function revisions(include: Sha[], exclude: Sha[]): string {
  return [...include, ...exclude.map((sha) => `^${sha}`)].map((line) => `${line}\n`).join("");
}
