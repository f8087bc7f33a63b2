// `port_prs.verified_commits`: has GitHub make our commits again, with its signature, before they go onto a branch.
import { type Commit, committerOf, readCommits } from "../../git/commits.ts";
import { commitsAheadOfOrigin } from "../../git/history.ts";
import { withCoAuthors } from "../../git/message.ts";
import { OWN_REFS } from "../../git/refs.ts";
import { pushRefs } from "../../git/remote/push.ts";
import { fetchRefs } from "../../git/remote/remote.ts";
import type { Sha } from "../../git/repo.ts";
import { createCommit } from "../../github/commits/commits.ts";
import { requireOrigin } from "../../project/connection.ts";
import type { Workspace } from "../../project/workspace.ts";
import { fail, required, rethrowUnless } from "../../system/errors.ts";
import { progress, warn } from "../../system/output/output.ts";
import { shared } from "../../system/side-by-side.ts";
import { plural, shortHash } from "../../system/text.ts";

/** `tip` is about to be pushed to `branch`. The commits up to `kept` may be a person's, and stay as they are. */
export type Unverified = { branch: string; tip: Sha; kept?: Sha };

/** `made` has GitHub's commit for each of ours that it replaces. With `failure`, the tip must not be pushed. */
type Verified = { made: Map<Sha, Sha>; failure?: string };

type Job = Unverified & Verified & { commits: Commit[]; ref: string };

export function verifyCommits(workspace: Workspace, outgoing: Unverified[]): Promise<Verified[]> {
  if (!workspace.config.port_prs.verified_commits) return Promise.resolve(outgoing.map(() => ({ made: new Map() })));
  return shared(outgoing, { name: "verify commits", run: (all) => verifyAll(workspace, all), last: true });
}

async function verifyAll(workspace: Workspace, outgoing: Unverified[]): Promise<Verified[]> {
  const { repo } = workspace;
  const jobs: Job[] = [];
  for (const one of outgoing) jobs.push(await jobFor(workspace, one));
  const due = jobs.filter(({ commits }) => commits.length);
  if (due.length === 0) return jobs;
  requireOrigin(workspace);

  // GitHub makes a commit only of a tree that it has. These refs are no branches, so no rule for branches applies.
  const refused = await pushRefs(
    repo,
    due.map(({ ref, tip }) => ({ ref, sha: tip, replaces: "any" })),
  );
  const uploaded = due.filter(({ ref }) => !refused.has(ref));
  for (const job of due) job.failure = refused.get(job.ref);
  try {
    await remakeAll(workspace, uploaded);
  } finally {
    const left = await pushRefs(
      repo,
      uploaded.map(({ ref }) => ({ ref, sha: "" })),
    );
    for (const [ref, reason] of left) warn(`could not delete ${ref} on origin: ${reason}`);
  }
  return jobs;
}

async function jobFor({ repo }: Workspace, outgoing: Unverified): Promise<Job> {
  const { branch, tip, kept } = outgoing;
  const unsigned = kept ? (await commitsAheadOfOrigin(repo, [kept])).filter(({ signed }) => !signed) : [];
  if (unsigned.length)
    warn(
      `${branch} has ${plural(unsigned.length, "commit")} from this clone that will not be verified; commit.gpgSign signs those`,
    );
  const ahead = await commitsAheadOfOrigin(repo, [tip], kept);
  // A commit that is signed already is made again only if its parent is.
  const first = ahead.findIndex(({ signed }) => !signed);
  const commits = first < 0 ? [] : ahead.slice(first);
  // The same name each time, so that a rerun deletes what a killed command has left.
  return { ...outgoing, commits, made: new Map(), ref: `${OWN_REFS}upload/${shortHash(branch)}` };
}

async function remakeAll(workspace: Workspace, jobs: Job[]): Promise<void> {
  const { repo } = workspace;
  let halt: string | undefined;
  for (const job of jobs) {
    try {
      job.failure = halt;
      if (!halt && !(await remake(workspace, job))) {
        warn(
          "GitHub signs commits only for an App's token, so verified_commits has no effect here; commit.gpgSign signs them with a key of your own",
        );
        break;
      }
    } catch (error) {
      const { code, message } = rethrowUnless(error, "github", "rate_limit", "token");
      job.failure = `GitHub did not sign its commits: ${message}`;
      job.made.clear();
      if (code !== "github") halt = job.failure;
    }
  }

  const made = jobs.flatMap((job) => [...job.made].map(([ours, theirs]) => ({ job, ours, theirs })));
  if (made.length === 0) return;
  await fetchRefs(
    repo,
    repo.remote,
    jobs.flatMap(({ tip, made: own }) => own.get(tip) ?? []),
  );
  const fetched = await readCommits(
    repo,
    made.map(({ theirs }) => theirs),
  );
  for (const [index, { job, ours, theirs }] of made.entries()) {
    const { tree, parents } = required(job.commits.find(({ sha }) => sha === ours));
    const found = required(fetched[index]);
    if (found.tree !== tree || found.parents.join() !== parents.map((sha) => job.made.get(sha) ?? sha).join())
      fail(
        "github",
        `the commit ${theirs} that GitHub made for ${job.branch} is not what was asked for, so nothing was pushed`,
      );
  }
}

/** Gives false if GitHub does not sign for this token. */
async function remake(workspace: Workspace, { branch, commits, made }: Job): Promise<boolean> {
  progress(`Having GitHub sign ${branch}`);
  const committer = await committerOf(workspace.repo);
  for (const commit of commits) {
    const parents = commit.parents.map((sha) => made.get(sha) ?? sha);
    // The App becomes the author, so the message names the real one.
    const wanted = { message: withCoAuthors(commit.message, committer, [commit.author]), tree: commit.tree, parents };
    const { sha, verified } = await createCommit(workspace.github, requireOrigin(workspace), wanted);
    if (!verified) {
      made.clear();
      return false;
    }
    made.set(commit.sha, sha);
  }
  return true;
}
