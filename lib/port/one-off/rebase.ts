// `rebase`: moves one PR to another base.
import { readCommits } from "../../git/commits.ts";
import { commitsBetween, mergeBase } from "../../git/history.ts";
import { netChange } from "../../git/merge/pick.ts";
import { pickedFromLine, withTrailers } from "../../git/message.ts";
import { type Refs, validRefPart } from "../../git/refs.ts";
import type { Repo } from "../../git/repo.ts";
import { prKey, sameRepo } from "../../github/address.ts";
import { commentOnce } from "../../github/comments.ts";
import { code } from "../../github/markdown.ts";
import type { PullRequest } from "../../github/pulls/pulls.ts";
import { BODY_LIMIT, editPull } from "../../github/pulls/writes.ts";
import type { Workspace } from "../../project/workspace.ts";
import { fail, required } from "../../system/errors.ts";
import { paragraphs } from "../../system/text.ts";
import { unitOf } from "../../unit/unit.ts";
import type { PickedPort } from "../../unit/work.ts";
import { namingSource } from "../sources/picks.ts";
import { safeExcerpt } from "../text/body.ts";
import { ending, finishOneOff, type OneOffResult, pickOneOff, resolveOneOff, stableSuffix, targetTip } from "./port.ts";

/** Leaves room for our first line and for the agent's note. */
const COPY_LIMIT = BODY_LIMIT - 8000;

/** Gives a PR's change a new PR into the workspace's base. The old one is closed last, so a rerun finds it again. */
export async function rebasePull(workspace: Workspace, refs: Refs, pull: PullRequest): Promise<OneOffResult> {
  const { github, origin, base, dryRun } = workspace;
  if (pull.state !== "open") return ending("passed_over", { detail: `${pull.url} is ${pull.state}` });
  if (pull.fromFork || !sameRepo(pull, origin)) fail("refused", `the branch of ${pull.url} is not on origin`);
  if (pull.baseBranch === base) return ending("passed_over", { detail: `${pull.url} is on ${base} already` });

  const port = await movedPort(workspace, refs, pull);
  const copy = safeExcerpt(pull.body, pull, origin, COPY_LIMIT);
  const body = paragraphs(`_Port of ${pull.url} onto ${code(base)}._`, copy);
  const wanted = { title: pull.title, body, draft: pull.draft };
  const result = await finishOneOff(workspace, port, { push: true, pull: wanted });
  if (dryRun || !result.pr_url || result.outcome === "failed") return result;
  const text = `Superseded by ${result.pr_url} (rebased onto ${code(base)}).`;
  await commentOnce(github, pull, `superseded.${prKey(result.pr_url)}`, text);
  await editPull(github, pull, { state: "closed" });
  return { ...result, outcome: "ported" };
}

/** Commit by commit if that works, else the whole change as one. The agent is asked only when neither applies. */
async function movedPort(workspace: Workspace, refs: Refs, pull: PullRequest): Promise<PickedPort> {
  const { repo, origin, base } = workspace;
  const head = refs.remote.get(pull.headBranch) ?? fail("git", `${pull.headBranch} is gone from origin`);
  const oldBase = refs.remote.get(pull.baseBranch) ?? pull.baseSha;
  const commits = await commitsBetween(repo, [oldBase, targetTip(workspace, refs, base)], [head]);
  const own = commits.filter(({ parents }) => parents.length < 2);
  const branch = `releasy/rebase/pr-${pull.number}-onto-${validRefPart(base)}-${stableSuffix(pull.url, base)}`;
  const oneOff = { unit: unitOf(pull, origin), branch, whole: head };
  const series = await pickOneOff(workspace, refs, { ...oneOff, picks: own.map((commit) => namingSource(commit)) });
  const hasMerges = own.length < commits.length;
  if (series.kind !== "fresh" || own.length === 0 || (!hasMerges && (!series.conflict || own.length === 1)))
    return resolveOneOff(workspace, series);

  const fork =
    (await mergeBase(repo, oldBase, head)) ?? fail("git", `${pull.headBranch} shares no history with its base`);
  const trailers = [pickedFromLine(head)];
  const message = withTrailers(`${pull.title}\n\nSquashed port of ${pull.url}\n`, trailers);
  const commit = await netChange(repo, fork, { ...required(commits.at(-1)), author: required(own[0]).author }, message);
  const squash = await pickOneOff(workspace, refs, {
    ...oneOff,
    picks: [{ commit, message, source: head, step: 0, trailers }],
  });
  // What was changed within a merge is in the whole change alone.
  if (!squash.conflict) return !series.conflict && (await sameTree(repo, series, squash)) ? series : squash;
  if (hasMerges) return resolveOneOff(workspace, squash);
  const resolved = await resolveOneOff(workspace, series);
  return resolved.conflict || resolved.buildFailed ? resolveOneOff(workspace, squash) : resolved;
}

async function sameTree(repo: Repo, one: PickedPort, other: PickedPort): Promise<boolean> {
  const [first, second] = await readCommits(repo, [one.tip, other.tip]);
  return first?.tree === second?.tree;
}
