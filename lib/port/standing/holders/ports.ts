// The PRs and branches that may hold a source, with what their commits say.
import { cached } from "../../../git/cache.ts";
import { type Commit, findCommits, subjectOf } from "../../../git/commits.ts";
import type { Span } from "../../../git/diff/patches.ts";
import {
  commitsAhead,
  commitsBetween,
  commitsBrought,
  forkPointsOf,
  presentAmong,
  withParents,
} from "../../../git/history.ts";
import type { Repo, Sha } from "../../../git/repo.ts";
import type { Workspace } from "../../../project/workspace.ts";
import { required } from "../../../system/errors.ts";
import { reachable } from "../../../system/lists.ts";
import { type Marks, marksOf, saysAnything } from "../../sources/marks.ts";
import { type Source, spanOfCommit } from "../source.ts";
import type { PortPr } from "./pulls.ts";
import { builtOn } from "./records.ts";

export type Port = {
  branch: string;
  tip: Sha;
  pr?: PortPr;
  /** It is on a port branch, or the state records it. */
  ours: boolean;
  /** For one of ours, the sources that it is meant to hold. */
  claims: Source[];
  /** What else it is meant to hold, by name. */
  strays: string[];
  /** For one of ours, the unit that it was made for. */
  unit?: string;
  /** Of its own commits, newest first. */
  marks: Marks[];
  /** The commit that its own commits start from or last merged, where that is known. */
  from?: Sha;
  /** It has commits that were on the base, and were taken off it. */
  rewritten?: boolean;
};

export const ENDED_PORTS = "port-contents";

/** The marks of a PR's commits are wanted unless it was closed, or anyone could have opened it and it names no source. */
export function isWorthReading({ state, fromFork, claims }: PortPr): boolean {
  return state === "merged" || (state === "open" && (!fromFork || claims.any.length > 0 || claims.isPrefixed));
}

/** Fills in the marks of merged PRs. They never change, so they are remembered. */
export async function readMergedPorts(repo: Repo, baseTip: Sha, ports: Port[]): Promise<void> {
  const ask = async (asked: Port[]): Promise<(Pick<Port, "marks" | "from"> | undefined)[]> => {
    const commits = await commitsOfMerged(repo, baseTip, asked);
    return commits.map((own) => own && { marks: own.map(marksOf).filter(saysAnything), from: forkPointsOf(own)[0] });
  };
  const found = await cached(repo, ports, { name: ENDED_PORTS, key: ({ pr }) => required(pr?.mergeCommit).sha, ask });
  for (const [index, port] of ports.entries()) Object.assign(port, found[index]);
}

/** The own commits of merged PRs, newest first; undefined where the clone lacks them. */
export async function commitsOfMerged(repo: Repo, baseTip: Sha, ports: Port[]): Promise<(Commit[] | undefined)[]> {
  const pulls = ports.map(({ pr }) => required(pr));
  const mergeOf = (pr: PortPr): Sha => required(pr.mergeCommit).sha;
  const found = await withParents(
    repo,
    pulls.flatMap((pr) => [mergeOf(pr), pr.headSha, pr.baseSha]),
  );
  const present = new Set(found.map(({ sha }) => sha));
  const merges = new Set(pulls.map(mergeOf));
  const brought = await commitsBrought(
    repo,
    found.filter(({ sha, parents }) => merges.has(sha) && parents.length > 1),
  );
  const inMerges = await findCommits(repo, [...brought.values()].flat());
  const heads = pulls.flatMap((pr) => (present.has(pr.headSha) && !brought.has(mergeOf(pr)) ? pr.headSha : []));
  const ahead = await commitsAhead(repo, baseTip, heads);

  const all: (Commit[] | undefined)[] = [];
  for (const pr of pulls) {
    const forwarded = mergeOf(pr) === pr.headSha && present.has(pr.headSha) && present.has(pr.baseSha);
    const own = forwarded
      ? (await commitsBetween(repo, [pr.baseSha], [pr.headSha])).reverse()
      : brought
          .get(mergeOf(pr))
          ?.flatMap((sha) => inMerges.get(sha) ?? [])
          .reverse();
    all.push(own ?? ahead.get(pr.headSha));
  }
  return all;
}

/** Fills in the marks of open PRs and of branches. */
export async function readOpenPorts(workspace: Workspace, baseTip: Sha, ports: Port[]): Promise<void> {
  const { repo, base } = workspace;
  const ask = async (asked: Port[]): Promise<(Pick<Port, "marks" | "from" | "rewritten"> | undefined)[]> => {
    const present = await presentAmong(
      repo,
      asked.map(({ tip }) => tip),
    );
    const ahead = await commitsAhead(repo, baseTip, [...present]);
    return asked.map((port) => {
      const commits = ahead.get(port.tip);
      if (!commits) return undefined;
      const removed = port.ours ? takenOffBase(commits, base, builtOn(workspace, port)) : new Set();
      const own = commits.filter(({ sha }) => !removed.has(sha));
      return { marks: own.map(marksOf).filter(saysAnything), from: forkPointsOf(own)[0], rewritten: removed.size > 0 };
    });
  };
  const key = (port: Port): string => `${port.tip} ${port.ours && builtOn(workspace, port)}`;
  const found = await cached(repo, ports, { name: `open-ports/${base}`, scope: baseTip, key, ask });
  for (const [index, port] of ports.entries()) Object.assign(port, found[index]);
}

/** Of the commits that a port has and the base lacks, those that the port took from the base. */
function takenOffBase(commits: Commit[], base: string, builtOn: Sha | undefined): Set<Sha> {
  const mergeOfBase = new RegExp(
    `^Merge (?:(?:remote-tracking )?branch ')?(?:[^\\s/']+/)?${RegExp.escape(base)}'?(?: of \\S+)? into `,
  );
  const bySha = new Map(commits.map((commit) => [commit.sha, commit]));
  const merged = commits.flatMap((commit) => (mergeOfBase.test(subjectOf(commit)) ? commit.parents.slice(1) : []));
  const reached = reachable([...merged, builtOn ?? ""], (sha) => bySha.get(sha)?.parents ?? []);
  return reached.intersection(new Set(bySha.keys()));
}

/** What the PR changes. GitHub's last commit of a rebase is only a part of that, so there the PR's own branch counts. */
export function spanOfPort({ pr, from, tip }: Port): Span {
  const { mergeCommit: merge, commitCount } = required(pr);
  const isAll = merge && merge.sha !== tip && (merge.parentCount > 1 || commitCount === 1);
  return from && !isAll ? { from, to: tip } : merge ? spanOfCommit(merge.sha) : { from: tip, to: tip };
}
