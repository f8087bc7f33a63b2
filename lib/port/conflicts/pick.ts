// Has the agent resolve one pick.
import { AgentFailure } from "../../agent/failure.ts";
import type { AgentJob } from "../../agent/job.ts";
import { loadPrompt } from "../../agent/prompt.ts";
import { type MissingPrerequisites, missingPrerequisites, notesIn, reasonForGivingUp } from "../../agent/reply.ts";
import { findCommits, readCommit, writeCommit } from "../../git/commits.ts";
import { changedFiles, commitsBetween } from "../../git/history.ts";
import { withNamedSides } from "../../git/merge/conflict-hunks.ts";
import type { PickConflict } from "../../git/merge/pick.ts";
import { withTrailers } from "../../git/message.ts";
import type { Sha } from "../../git/repo.ts";
import { prReference, type RepoAddress } from "../../github/address.ts";
import { defuse } from "../../github/markdown.ts";
import type { Workspace } from "../../project/workspace.ts";
import { required } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { mask } from "../../system/secrets.ts";
import { listSome } from "../../system/text.ts";
import type { SourcePr } from "../../unit/unit.ts";
import type { PickedPort, UnitPick } from "../../unit/work.ts";
import { pullUrlsOf } from "../causes/pulls.ts";
import { conflictPrompt } from "./prompt/prompt.ts";

/** A pick that conflicts on top of `onto`. */
export type StuckPick = { onto: Sha; pick: UnitPick; pr: SourcePr | undefined; conflict: PickConflict };

/** `files` are those that conflicted or that the agent changed. */
export type ResolvedPick = { tip: Sha; files: string[]; dropped: string[] };

export class LacksPrerequisites extends AgentFailure {
  constructor(
    readonly missing: MissingPrerequisites,
    readonly neededBy: string,
  ) {
    super("gave_up", `the agent says that other PRs must come first${missing.reason ? `: ${missing.reason}` : ""}`);
  }
}

export function pickPrompt(workspace: Workspace): string {
  const { split_conflict_commit, split_prompt_file, prompt_file } = workspace.config.ai_resolve;
  return split_conflict_commit
    ? loadPrompt(workspace, split_prompt_file, "resolve_conflict_split.md")
    : loadPrompt(workspace, prompt_file, "resolve_conflict.md");
}

/** Only the tree is the agent's: we write the commit, so that the author, message and trailers are right. */
export async function resolvePick(
  workspace: Workspace,
  job: AgentJob,
  template: string,
  { unit, branch, picks }: PickedPort,
  { onto, pick, pr, conflict }: StuckPick,
): Promise<ResolvedPick> {
  const { repo, config, origin, base } = workspace;
  const { commit, author = commit.author } = pick;
  const { files } = conflict;
  const names = { base, change: pr ? prReference(pr, origin) : pick.source.slice(0, 12) };
  const tree = await withNamedSides(repo, conflict.tree, files, names.base, names.change);
  const split = config.ai_resolve.split_conflict_commit;
  const name = pr?.url ?? pick.source;
  const subject = `Cherry-pick of ${name} with unresolved conflict markers (resolution in next commit)`;
  const message = `${subject}\n\n---\n\nOriginal cherry-pick message follows:\n\n${commit.message}`;
  const start = split ? await writeCommit(repo, { tree, parents: [onto], author, message }) : onto;

  const prompt = await conflictPrompt(workspace, template, {
    ...{ unit, pr, files, start, names, onto, change: commit, branch: branch.name, portPr: branch.pr?.url },
    picks: picks.slice(0, conflict.index + 1),
  });
  const operation = split ? undefined : ({ kind: "cherry-pick", commit: commit.sha, tree, message: "" } as const);
  const home = pr ?? origin;
  const edited = await job
    .edit({
      start,
      prompt,
      gaveUp: (narration) => gaveUp(narration, name, home),
      conflict: { files, sides: [onto, commit.sha], operation },
    })
    .catch(async (error: unknown) => {
      throw error instanceof LacksPrerequisites ? await byPullRequest(workspace, error, home) : error;
    });

  const made = await commitsBetween(repo, [start], [edited]);
  const written = made.map((one) => one.message).join("\n");
  const noted = (key: "Adapted" | "Dropped"): string[] =>
    notesIn(mask(`${written}\n${job.replies.at(-1)?.narration}`), key).filter(
      (value) => !commit.message.includes(value),
    );
  const notes = (["Adapted", "Dropped"] as const).flatMap((key) =>
    noted(key).map((value) => `${key}: ${defuse(value)}`),
  );
  const resolved = required(made.at(-1)).tree;
  const explanation = defuse(mask(written.replace(RESERVED_LINES, "").trim())) || `Resolve the conflicts of ${name}`;
  const own = split
    ? { message: withTrailers(`${explanation}\n`, [...notes, ...pick.trailers]) }
    : { message: withTrailers(pick.message, notes), author };
  const before = await readCommit(repo, onto);
  return {
    tip: await writeCommit(repo, { tree: resolved, parents: [start], ...own }),
    files: unique([...files, ...(await changedFiles(repo, tree, resolved))]),
    dropped: [...noted("Dropped"), ...(before.tree === resolved ? [`all that ${name} changes in this pick`] : [])],
  };
}

/** Later commands believe these lines, so only we write them. */
const RESERVED_LINES = /^(Source-(PR|Head): |Adapted: |Dropped: |\(cherry picked from ).*\n?/gm;

function gaveUp(narration: string, source: string, home: RepoAddress | undefined): string | undefined {
  const missing = missingPrerequisites(narration, home);
  if (missing && missing.urls.length + missing.commits.length) throw new LacksPrerequisites(missing, source);
  return reasonForGivingUp(narration, ["UNRESOLVED", "BUILD FAILED"]);
}

/** The same answer, with the PR that brought each commit which it names. */
async function byPullRequest(
  workspace: Workspace,
  { missing, neededBy, message }: LacksPrerequisites,
  home: RepoAddress | undefined,
): Promise<AgentFailure> {
  const found = await findCommits(workspace.repo, missing.commits);
  const pulls = await pullUrlsOf(
    workspace,
    [...found.values()].map(({ sha }) => ({ commit: sha, home })),
  );
  const withoutPr = missing.commits.filter((name) => !pulls[[...found.keys()].indexOf(name)]);
  const urls = unique([...missing.urls, ...pulls.flatMap((url) => url ?? [])]);
  const unusable = withoutPr.length ? `it names ${listSome(withoutPr)}, which no merged PR brought` : undefined;
  if (urls.length === 0) return new AgentFailure("gave_up", `${message}; ${unusable}`);
  return new LacksPrerequisites(
    { urls, commits: [], reason: [missing.reason, unusable].filter(Boolean).join("; ") || undefined },
    neededBy,
  );
}
