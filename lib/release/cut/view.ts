// Reads what `cut` decides by.
import { type Commit, readCommit } from "../../git/commits.ts";
import type { Refs } from "../../git/refs.ts";
import { originTags } from "../../git/tags.ts";
import type { RepoAddress } from "../../github/address.ts";
import { latestPullsFrom } from "../../github/pull-lists.ts";
import type { PullRequest } from "../../github/pulls.ts";
import { fetchBaseAndTags } from "../../port/sources/fetch.ts";
import { requireOrigin } from "../../project/connection.ts";
import type { Workspace } from "../../project/workspace.ts";
import { CUT_BRANCHES } from "../notes/notes.ts";
import { Versions } from "../packages/versions.ts";

/** All that `cut` decides by. It is read from origin each time, so any clone can carry on after any interruption. */
export type CutView = Workspace & {
  origin: RepoAddress;
  versions: Versions;
  refs: Refs;
  tip: Commit;
  /** The release PRs' branch, and those PRs, newest first. */
  branch: string;
  pulls: PullRequest[];
  /** The versions that have a tag anywhere, and the highest whose tag is in the base's history. */
  tagged: string[];
  lastTagged?: string;
};

export type CutStep = { action: "push" | "open_pr" | "update_pr" | "tag" | "release"; description: string };

/** What `cut` has found, and the steps that `carryOut` takes. That gives the URL of the PR or release. */
export type CutPlan = {
  stage: "nothing_to_release" | "propose" | "waiting" | "publish";
  summary: string;
  baseline?: string;
  bump?: string;
  version?: string;
  notes?: string;
  url?: string;
  steps: CutStep[];
  carryOut?: () => Promise<string>;
};

export async function observeCut(workspace: Workspace): Promise<CutView> {
  const { repo, github, config, base } = workspace;
  const origin = requireOrigin(workspace);
  const versions = new Versions(config.release);
  const branch = CUT_BRANCHES + base;
  // GitHub first: the merge of a PR that it calls merged is then in what we fetch.
  const pulls = await latestPullsFrom(github, origin, branch, base);
  const { refs, baseTip } = await fetchBaseAndTags(workspace);
  const [tip, all, reachable] = await Promise.all([
    readCommit(repo, baseTip),
    originTags(repo),
    originTags(repo, baseTip),
  ]);
  const tags = { tagged: versions.inTags(all), lastTagged: versions.highest(versions.inTags(reachable)) };
  return { ...workspace, origin, versions, refs, tip, branch, pulls, ...tags };
}
