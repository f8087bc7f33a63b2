// Tells which commits a merged PR put on its base. GitHub says so only some time after the merge, so git checks its answer.
import { type Commit, subjectOf } from "../../git/commits.ts";
import { commitsBetween, presentAmong } from "../../git/history.ts";
import { mergeTree } from "../../git/merge/merge.ts";
import { fetchRefs } from "../../git/remote/remote.ts";
import type { Repo, Sha } from "../../git/repo.ts";
import { repoUrl, sameRemote } from "../../github/address.ts";
import type { GitHub } from "../../github/client/client.ts";
import { type Landed, landedCommits } from "../../github/commits/landed.ts";
import type { PullRequest } from "../../github/pulls/pulls.ts";
import type { Workspace } from "../../project/workspace.ts";
import { required, rethrowUnless } from "../../system/errors.ts";
import { perInvocation } from "../../system/invocation.ts";
import { progress } from "../../system/output/output.ts";
import { listSome } from "../../system/text.ts";

/** About a minute in all. */
const WAITS_IN_SECONDS = [2, 4, 8, 16, 30];
const RECENT_MS = 10 * 60_000;

const answers = perInvocation(() => new Map<string, Landed>());

/** Asks GitHub about the PRs whose commits this command has not asked for. */
export async function askForLanded(github: GitHub, prs: PullRequest[]): Promise<void> {
  const open = prs.filter(({ url }) => !answers().has(url));
  for (const [pr, landed] of await landedCommits(github, open)) answers().set(pr.url, landed);
}

/** Oldest first. The list is empty where neither GitHub nor git can tell. */
export async function landedOnBase({ github, repo }: Workspace, prs: PullRequest[]): Promise<Map<PullRequest, Sha[]>> {
  const found = new Map<PullRequest, Sha[]>();
  const answerFor = ({ url }: PullRequest): Landed => required(answers().get(url));
  await askForLanded(github, prs);
  for (const pr of prs) if (answerFor(pr).sure) found.set(pr, answerFor(pr).commits);
  const unsure = prs.filter((pr) => !found.has(pr));
  await fetchHeads(repo, unsure);
  for (const pr of unsure) {
    const told = await landedByGit(repo, pr, answerFor(pr).commits.length > 0);
    if (told) found.set(pr, told.length >= answerFor(pr).commits.length ? told : answerFor(pr).commits);
  }

  let waiting = unsure.filter((pr) => !found.has(pr) && isRecent(pr));
  for (const seconds of WAITS_IN_SECONDS) {
    if (waiting.length === 0) break;
    progress(`Waiting for GitHub to link the commits of ${listSome(waiting.map(({ url }) => url))}`);
    await github.wait(seconds);
    for (const [pr, landed] of await landedCommits(github, waiting)) answers().set(pr.url, landed);
    waiting = waiting.filter((pr) => !answerFor(pr).sure);
  }
  // Part of a rebase would pass for a squash, so a recent answer that stays in doubt counts as none.
  return new Map(prs.map((pr) => [pr, found.get(pr) ?? (waiting.includes(pr) ? [] : answerFor(pr).commits)]));
}

function isRecent({ mergedAt = "" }: PullRequest): boolean {
  return Date.now() - Date.parse(mergedAt) < RECENT_MS;
}

async function fetchHeads(repo: Repo, prs: PullRequest[]): Promise<void> {
  const present = await presentAmong(
    repo,
    prs.map(({ headSha }) => headSha),
  );
  for (const [url, own] of Map.groupBy(
    prs.filter(({ headSha }) => !present.has(headSha)),
    repoUrl,
  )) {
    const remote = sameRemote(repo.settings.get(`remote.${repo.remote}.url`.toLowerCase()) ?? "", url)
      ? repo.remote
      : `${url}.git`;
    await fetchRefs(
      repo,
      remote,
      own.map(({ headSha }) => headSha),
    ).catch((error) => rethrowUnless(error, "git"));
  }
}

/** A rebase keeps each commit's author, time and subject. Any other commit is a squash, if GitHub has `linked` it or it is all that a merge would bring. */
async function landedByGit(repo: Repo, pr: PullRequest, linked: boolean): Promise<Sha[] | undefined> {
  const merge = required(pr.mergeCommit).sha;
  if ((await presentAmong(repo, [merge, pr.headSha])).size < 2) return undefined;
  const own = await commitsBetween(repo, [merge], [pr.headSha], { merges: false });
  const line = (await commitsBetween(repo, [], [merge], { firstParent: true, limit: pr.commitCount })).reverse();
  const isCopy = (commit: Commit): boolean => {
    const index = own.findIndex((one) => one.author === commit.author && subjectOf(one) === subjectOf(commit));
    return index >= 0 && own.splice(index, 1).length > 0;
  };
  const end = line.findIndex((commit) => !isCopy(commit));
  const copies = end < 0 ? line : line.slice(0, end);
  if (copies.length) return copies.map(({ sha }) => sha).reverse();
  if (linked && !isRecent(pr)) return [merge];
  const {
    tree,
    parents: [parent],
  } = required(line[0]);
  return parent && (await mergeTree(repo, parent, pr.headSha)).tree === tree ? [merge] : undefined;
}
