// Keeps one comment on each source PR, which says where its ports stand.
import { isWriter } from "../../../github/access.ts";
import { type PrAddress, prsAt, prUrl, sameRepo } from "../../../github/address.ts";
import {
  commentsOn,
  deleteComment,
  editComment,
  type IssueComment,
  isMarked,
  markedBody,
  postComment,
} from "../../../github/comments.ts";
import { code } from "../../../github/markdown.ts";
import type { Context } from "../../../project/workspace.ts";
import { required } from "../../../system/errors.ts";
import { warnOnFailure } from "../../../system/output/output.ts";
import { paragraphs, shortHash } from "../../../system/text.ts";
import { adviceFor } from "../../../unit/advice.ts";
import type { Destination } from "../../../unit/branch.ts";
import { inOrder, resultOf, type UnitResult } from "../../../unit/result.ts";
import type { Facts } from "../../observe/observe.ts";
import { checksLine } from "../../text/checks.ts";
import { bullets } from "../../text/notices.ts";
import { conflictHelp, isSourceComment, type SourceNote, stateOf, withNotes } from "../../text/source-comment.ts";
import { gitCommandsFor } from "../git-commands.ts";

const KEY = "ports";
const ACTIONS = "github-actions[bot]";

/** With `comment_on_source`. Only the units whose row has changed since the last time cost a request. */
export async function commentOnSources(
  context: Context & { base: string },
  results: UnitResult[] = [],
  facts?: Facts,
): Promise<void> {
  const { config, state, dryRun } = context;
  if (!config.port_prs.comment_on_source || !config.push || dryRun) return;
  const ids = facts ? [...state.entries.keys()] : results.map(({ id }) => id);
  const all = inOrder([...results, ...ids.map((id) => resultOf(id, "unchanged", state.get(id), context))], ids);
  const due = new Map<string, { notes: SourceNote[]; hash: string }>();
  for (const result of all) {
    const notes = await notesOn(context, [result], facts);
    const hash = shortHash(JSON.stringify(notes));
    if (hash !== state.get(result.id)?.last_source_note) due.set(result.id, { notes, hash });
  }
  const untold = await postNotes(
    context,
    [...due.values()].flatMap(({ notes }) => notes),
  );
  for (const [id, { notes, hash }] of due)
    if (!notes.some(({ pr }) => untold.has(prUrl(pr)))) state.update(id, { last_source_note: hash });
}

/** What each source of these units is to be told. */
export async function notesOn(
  context: Context & Destination,
  results: UnitResult[],
  facts?: Facts,
): Promise<SourceNote[]> {
  const notes: SourceNote[] = [];
  for (const result of results) {
    const { id, sources, outcome, detail } = result;
    const entry = context.state.get(id);
    let more: string | undefined;
    if (entry?.status === "conflict") {
      // What is wrong with a fix in someone's own clone is nobody else's business.
      const { local, remote } = facts?.progress.get(id)?.branch ?? {};
      const turnedDown =
        remote && !local && outcome === "conflict" && detail !== adviceFor(id, entry, context).reason
          ? detail
          : undefined;
      more = conflictHelp(id, entry, context, facts && (await gitCommandsFor(facts, id)), turnedDown);
    }
    if ((result.checks || entry?.ai_resolved) && entry?.status === "needs_review" && entry.rebase_pr_url) {
      const said = [
        entry.ai_resolved && "An agent resolved its conflicts.",
        result.checks && checksLine(result.checks),
      ];
      more = paragraphs(`${code(context.base)} · ${said.filter(Boolean).join(" ")}`, bullets(result.agent_notes ?? []));
    }
    const row = { base: context.base, ...stateOf(id, entry, context, result), more };
    notes.push(...prsAt(sources).map((pr) => ({ pr, ...row })));
  }
  return notes;
}

/** Edits or starts the comments. Gives the URLs of the PRs whose comment could not be written; only origin's get one. */
export async function postNotes(context: Context, notes: SourceNote[]): Promise<Set<string>> {
  const { github, origin } = context;
  const byPull = Map.groupBy(notes, ({ pr }) => prUrl(pr));
  const untold = new Set(byPull.keys());
  const pulls = [...byPull.values()].flatMap(([first]) => (first && sameRepo(first.pr, origin) ? first.pr : []));
  const posted: PrAddress[] = [];
  const update = async (pr: PrAddress, comments: IssueComment[], mayPost: boolean): Promise<void> => {
    const own = required(byPull.get(prUrl(pr)));
    const [oldest, ...later] = await ourComments(context, pr, comments);
    const duplicates = later.filter(({ byViewer }) => byViewer);
    const text = withNotes([...duplicates, oldest].map((comment) => comment?.body ?? "").join("\n"), own);
    if (oldest && oldest.body.replaceAll("\r\n", "\n") !== markedBody(KEY, text))
      await editComment(github, pr, oldest.id, KEY, text);
    for (const { id } of duplicates) await deleteComment(github, pr, id);
    if (!oldest && mayPost && own.some(({ news }) => news)) {
      await postComment(github, pr, KEY, text);
      posted.push(pr);
    }
    untold.delete(prUrl(pr));
  };
  const updateAll = async (some: PrAddress[], mayPost: boolean): Promise<void> => {
    for (const [index, comments] of (await commentsOn(github, some)).entries()) {
      const pr = required(some[index]);
      await warnOnFailure(`comment on ${prUrl(pr)}`, () => update(pr, comments, mayPost));
    }
  };
  await warnOnFailure(
    "comment on the source PRs",
    async () => {
      await updateAll(pulls, true);
      // Another pass may have posted at the same moment.
      await updateAll(posted, false);
    },
    "rate_limit",
  );
  return untold;
}

/** Anyone can copy the text, so it counts only from someone who may write to the repo. */
async function ourComments(
  { github, state }: Context,
  pr: PrAddress,
  comments: IssueComment[],
): Promise<IssueComment[]> {
  const ours: IssueComment[] = [];
  for (const comment of comments.filter(({ body }) => isSourceComment(body) && isMarked(body, KEY))) {
    const { author = "", byViewer } = comment;
    const hasPushed = (): boolean => state.decisions.all().some((one) => one.kind === "followed" && one.by === author);
    if (byViewer || author === ACTIONS || (author && (hasPushed() || (await isWriter(github, pr, author)))))
      ours.push(comment);
  }
  return ours;
}
