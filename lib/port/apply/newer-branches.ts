// Tells which of origin's release branches are newer than the base, by where they fork from the default branch.
import { cached } from "../../git/cache.ts";
import { ancestry, forkOf } from "../../git/history.ts";
import type { Repo, Sha } from "../../git/repo.ts";
import { byVersion } from "../../system/text.ts";

type Branch = { name: string; tip: Sha };

/** Those of `others` that are newer, the nearest first. Of two that fork at one commit, the higher version is the newer. */
export async function newerBranches(repo: Repo, trunk: Sha, base: Branch, others: Branch[]): Promise<Branch[]> {
  const ask = async (asked: Branch[]): Promise<number[]> => {
    const places = await placesOfForks(repo, trunk, base.tip, asked);
    return asked.map(({ tip }) => places.get(tip) ?? -1);
  };
  const question = { name: `forks/${base.name}`, scope: `${trunk} ${base.tip}`, key: ({ tip }: Branch) => tip, ask };
  const places = await cached(repo, others, question);
  return others
    .map((branch, index) => ({ branch, place: places[index] ?? -1 }))
    .filter(({ branch, place }) => place > 0 || (place === 0 && byVersion(branch.name, base.name) > 0))
    .sort((one, other) => one.place - other.place || byVersion(one.branch.name, other.branch.name))
    .map(({ branch }) => branch);
}

/** By commit: how many of the trunk's own commits after the base's fork it has, or -1 if it lacks even that fork. */
async function placesOfForks(repo: Repo, trunk: Sha, baseTip: Sha, others: Branch[]): Promise<Map<Sha, number>> {
  const fork = await forkOf(repo, trunk, baseTip);
  const places = new Map<Sha, number>();
  if (!fork) return places;
  const graph = await ancestry(repo, [fork], [trunk, ...others.map(({ tip }) => tip)]);
  const firstParents = new Map(graph.map(({ sha, parents }) => [sha, parents[0]]));
  const line: Sha[] = [];
  for (let at: Sha | undefined = trunk; at; at = firstParents.get(at)) line.push(at);
  for (const [place, sha] of line.reverse().entries()) places.set(sha, place);
  for (const { sha, parents } of graph)
    if (!places.has(sha)) places.set(sha, Math.max(-1, ...parents.map((parent) => places.get(parent) ?? -1)));
  return places;
}
