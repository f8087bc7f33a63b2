// Tells which commits are ancestors of others, and remembers the answers.
import { cached } from "./cache.ts";
import { ancestorsAmong, isAncestor, presentAmong } from "./history.ts";
import type { Repo, Sha } from "./repo.ts";

/** Those of `commits` that are ancestors of a branch's tip. Kept by that tip, as most passes find it where it was. */
export async function inBaseAmong(
  { repo, base }: { repo: Repo; base: string },
  tip: Sha,
  commits: Sha[],
): Promise<Set<Sha>> {
  const ask = async (asked: Sha[]): Promise<boolean[]> => {
    const found = await ancestorsAmong(repo, asked, tip);
    return asked.map((sha) => found.has(sha));
  };
  const answers = await cached(repo, commits, { name: `in-base/${base}`, scope: tip, key: String, ask });
  return new Set(commits.filter((_, index) => answers[index]));
}

/** For each pair, whether the first commit is the second or one of its ancestors. */
export function areAncestors(repo: Repo, pairs: [Sha, Sha][]): Promise<(boolean | undefined)[]> {
  const ask = async (asked: [Sha, Sha][]): Promise<(boolean | undefined)[]> => {
    const present = await presentAmong(repo, asked.flat());
    const answers: (boolean | undefined)[] = [];
    for (const [one, other] of asked)
      answers.push(present.has(one) && present.has(other) ? await isAncestor(repo, one, other) : undefined);
    return answers;
  };
  return cached(repo, pairs, { name: "ancestry", key: String, ask });
}

/** Those of `commits` that came after `earlier`: it is one of their ancestors. */
export async function commitsAfter(repo: Repo, earlier: Sha, commits: Sha[]): Promise<Sha[]> {
  const pairs = commits.map((sha): [Sha, Sha] => [earlier, sha]);
  const isLater = await areAncestors(repo, pairs);
  return commits.filter((sha, index) => isLater[index] && sha !== earlier);
}
