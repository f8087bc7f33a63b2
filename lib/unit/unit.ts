// A unit, and its id.
import { type PrAddress, type RepoAddress, sameRepo } from "../github/address.ts";
import type { PullRequest } from "../github/pulls/pulls.ts";

/** A PR to port, with what the session says of it. `named` means that the session lists its URL. */
export type SourcePr = PullRequest & {
  aiContext: string;
  named: boolean;
  pinnedHead?: string;
  /** It was merged into a topic branch, and came to the default branch or a release branch with this PR. */
  carrier?: PullRequest;
  /** It was merged into a topic branch, and has not come further. */
  isStranded?: boolean;
};

/** What gets one branch and one PR: a single PR, a group of them, or a static feature. */
export type Unit = {
  id: string;
  kind: "pr" | "group" | "feature";
  /** In pick order; none for a static feature. */
  prs: SourcePr[];
  /** With `commit`, it is just that commit, which no PR has merged. */
  feature?: { source_branch: string; source_base?: string; commit?: string };
  /** A group that the deps overlay made, not the user. */
  discovered?: boolean;
  description: string;
  ifExists: "skip" | "recreate" | "append";
  mode: "backport" | "forward_port";
  /** The session, a label or a flag has said so. If not, the agent goes by history. */
  isModeGiven?: boolean;
  /** Unit ids. */
  dependsOn: string[];
  aiContext: string;
  /** Why `run` leaves the unit alone, whatever its state. */
  passOver?: string;
  /** What decisions about the whole unit are kept under, where the URLs of `prs` do not tell that. */
  keys?: string[];
  /** What is not to be picked again: these source commits, and of a PR, by its URL, all up to an earlier head, or all but the `lacking` hunks. */
  has?: { commits: Set<string>; heads: Map<string, string>; lacking: Map<string, readonly string[]> };
};

/** The settings of a unit that no session speaks of. */
export function plainSettings(isFromOrigin: boolean): Omit<Unit, "id" | "kind" | "prs"> {
  const mode = isFromOrigin ? "forward_port" : "backport";
  return { description: "", ifExists: "skip", mode, dependsOn: [], aiContext: "" };
}

export function unitOf(pull: PullRequest, origin: RepoAddress | undefined): Unit {
  const prs = [{ ...pull, aiContext: "", named: true }];
  return { id: unitIdOf(pull, origin), kind: "pr", prs, ...plainSettings(sameRepo(pull, origin)) };
}

export function unitIdOf(pr: PrAddress, origin: RepoAddress | undefined): string {
  return sameRepo(pr, origin) ? `pr-${pr.number}` : `${pr.owner}-${pr.name}-pr-${pr.number}`;
}

export function unitOfCommit(commit: string, subject: string): Unit {
  const [id, source_branch] = [`commit-${commit.slice(0, 12)}`, commit.slice(0, 12)];
  return {
    id,
    kind: "feature",
    prs: [],
    feature: { source_branch, commit },
    ...plainSettings(true),
    description: subject,
  };
}
