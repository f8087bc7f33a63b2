// Answers the slash commands that nobody has answered. A concurrency group drops waiting runs, so a run cannot count on
// being started for each comment.
import type { RunScript } from "../bot/jobs/runner.ts";
import { findCommand, parseCommand } from "../bot/slash/parse.ts";
import { runWithoutProject } from "../bot/slash/run.ts";
import {
  aboutRepo,
  describeResult,
  headingFor,
  notAWriter,
  refusalKey,
  replyKey,
  type ScriptResult,
} from "../bot/slash/wording.ts";
import { canWrite, isWriter } from "../lib/github/access.ts";
import type { PrAddress, RepoAddress } from "../lib/github/address.ts";
import type { GitHub } from "../lib/github/client/client.ts";
import { commentOnce, isMarked, type RecentComment, recentComments } from "../lib/github/comments.ts";
import { readSource } from "../lib/github/pulls/closed-by.ts";
import { warnOnFailure } from "../lib/system/output/output.ts";
import { paragraphs } from "../lib/system/text.ts";

const LOOK_BACK_MS = 7 * 24 * 60 * 60 * 1000;

type Command = RecentComment & { pull: PrAddress; author: string; line: string; problem?: string };

/** Gives the results of the scripts that it ran. */
export async function answerCommands(github: GitHub, repo: RepoAddress, run: RunScript): Promise<ScriptResult[]> {
  const since = Date.now() - LOOK_BACK_MS;
  const comments = await recentComments(github, repo, new Date(since).toISOString());
  const results: ScriptResult[] = [];
  for (const comment of comments) {
    const { pull, author, isBot, body, createdAt } = comment;
    const found = pull && author && !isBot && Date.parse(createdAt) >= since && findCommand(body);
    if (!found) continue;
    const command = { ...comment, pull: { ...repo, number: pull.number }, author, ...found };
    await warnOnFailure(`answer ${comment.url}`, async () => {
      if (!(await isAnswered(github, command, comments))) results.push(...(await answer(github, command, run)));
    });
  }
  return results;
}

/** Anyone can write a reply's mark, so it counts only from an App, which an admin has installed, or from a writer. */
async function isAnswered(github: GitHub, { id, pull, author }: Command, comments: RecentComment[]): Promise<boolean> {
  const replies = comments.filter(
    (one) =>
      one.id > id &&
      one.pull?.number === pull.number &&
      (isMarked(one.body, replyKey(id)) || isMarked(one.body, refusalKey(author))),
  );
  for (const reply of replies)
    if (reply.author && (reply.isBot || (await isWriter(github, pull, reply.author)))) return true;
  return false;
}

async function answer(
  github: GitHub,
  { id, pull, author, line, problem }: Command,
  run: RunScript,
): Promise<ScriptResult[]> {
  if (!(await canWrite(github, pull, author))) {
    // One answer for each person and PR, or anyone could use up what the token may post in an hour.
    await commentOnce(github, pull, refusalKey(author), notAWriter(author));
    return [];
  }
  const request = problem ?? parseCommand(line);
  const result =
    typeof request === "string"
      ? request
      : await runWithoutProject(request, { pull: await readSource(github, pull), comment: id, commenter: author }, run);
  const text = typeof result === "string" ? result : aboutRepo(pull, describeResult(result));
  await commentOnce(
    github,
    pull,
    replyKey(id),
    paragraphs(headingFor({ repo: pull, number: pull.number, comment: id, line }), text),
  );
  return typeof result === "string" ? [] : [result];
}
