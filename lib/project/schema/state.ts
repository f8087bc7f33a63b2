// The schema of the state file.
import { z } from "zod";
import { checks } from "./checks.ts";
import { boolean, count, mapping, number } from "./values.ts";

export const STATE_FORMAT = 1;

/** What each status means and what moves a unit on from it, in the order in which `status` shows them. */
// biome-ignore format: a table
export const STATUS_MEANINGS = {
  conflict: ["A pick or the merge of the base conflicts, or the PR lacks part of its source", "`resolve` and `continue`, or `skip`"],
  build_failed: ["The agent's resolution does not build. It is on the local branch only", "`run <unit> --ignore-stalls`, or your own commit there and `continue <unit>`"],
  partial: ["A port is merged, but the base lacks some of its source", "`--redo`, which ports the rest, or `accept`"],
  blocked: ["It needs a unit that is not in the base yet, or undoes part of an open port", "The next pass after that is merged"],
  branch_created: ["It has a branch and no PR yet, or is to be ported again", "`continue` or `run`"],
  needs_review: ["Its PR is open, or with `push: false` its local branch is ready", "Merging the PR"],
  skipped: ["You skipped it, the base has the change already, or its source was withdrawn", "`--redo`"],
  closed: ["Its PR was closed without being merged", "Reopening the PR, or `--redo`"],
  superseded: ["Someone else has ported it", "Their PR being closed unmerged, or `--redo`"],
  reverted: ["Its port was reverted on the base", "`--redo`"],
  merged: ["Its PR is merged, and the base has all of it", ""],
  other: ["The state file has a status that this version does not know. It is shown under its own name", "`run`"],
} as const;

export const STATUSES = Object.keys(STATUS_MEANINGS) as (keyof typeof STATUS_MEANINGS)[];

export type Status = (typeof STATUSES)[number];

const string = z.string();
const strings = z.array(string);

/** Why a unit is parked. `fingerprint` stands for the base, sources and context that were tried. */
const stall = mapping(z.looseObject({ kind: string, detail: string, fingerprint: string }).partial());

const prereqRound = z.looseObject({ at_depth: count, triggering_pr: string, discovered: strings, reason: string });
const queuedPrereq = z.looseObject({
  prereq_url: string,
  queued_in: string,
  queued_in_pr_url: string,
  carried: boolean,
});

/** What the agent did to a unit's branch, and the prerequisites that were added at its word. */
export const agentWorkKeys = z.object({
  ai_resolved: boolean,
  ai_cost_usd: number,
  /** The files that the agent touched, those of them that the source does not touch, and how the build went. */
  ai_files: strings,
  ai_outside_files: strings,
  ai_build: string,
  ai_dropped: strings,
  ai_caveats: strings,
  ai_changelog_entry: string,
  /** The comment that is due on the PR once this merge, which the agent resolved, is on origin. */
  ai_merge_note: mapping(z.object({ tip: string, text: string })),
  mode: string,
  dynamic_prereq_urls: strings,
  prereq_trail: z.array(mapping(prereqRound.partial())),
});

export const entryKeys = agentWorkKeys.extend({
  branch_name: string,
  /** Not a commit: a copy of `onto`, which is what the Python tool writes. */
  base_commit: string,
  conflict_files: strings,
  pr_url: string,
  pr_number: count,
  pr_title: string,
  pr_body: string,
  pr_numbers: z.array(count),
  pr_urls: strings,
  pr_author: string,
  /** What the unit's decisions are kept under, where the URLs above do not tell that. */
  source_keys: strings,
  /** The port PR. */
  rebase_pr_url: string,
  /** The PR (in a static feature, the commit) whose pick failed. Absent if the conflict came from a merge. */
  failed_step_index: count,
  partial_pr_count: count,
  /** The source commit whose pick failed. */
  failed_commit: string,
  /** The commit that the failed pick was to go onto. */
  stopped_tip: string,
  /** Source commits whose pick someone made or dropped by hand. Each holds while the branch has that `tip`. */
  hand_picks: z.array(mapping(z.object({ source: string, tip: string }))),
  /** Our own commits after the failed pick, such as those for a review. They are no fix. */
  own_commits: strings,
  /** What a reviewer should know of the picks, such as a folder that git has guessed. */
  pick_notes: strings,
  checks,
  /** The newer branch's port that was picked in place of the source. */
  picked_from: string,
  /** Hashes of the lines that its sources change and its picks did not, as the base had nothing there to change. */
  idle_lines: strings,
  /** Why the branch is no longer what its sources and the base call for. */
  outdated: string,
  /** The sources whose present change the open PR claims and does not hold. */
  lacks: strings,
  /** The last commit of the base that brought the unit's change. */
  landed_as: string,
  /** The base's commit, or the URL of the open PR, that ports the same sources. */
  superseded_by: string,
  /** Earlier releases wrote this where there is now a `redo` decision. */
  never_superseded: boolean,
  /** `project pull` took its being superseded from a card, which does not say by what. */
  from_board: boolean,
  blocked_by: strings,
  skip_reason: string,
  /** The source's own branch has reverted it too, so nothing is to be done. */
  reverted_on_both: boolean,
  /** Who has accepted what the base has of it, and why. */
  accepted: string,
  /** Why the last attempt stopped, if not for a conflict. */
  last_error: string,
  merged_label_applied: boolean,
  stall,

  /** The tip that we last wrote to the branch, and the few before it, which a crash or a failed push leaves about. */
  branch_tip: string,
  earlier_tips: strings,
  /** The base's commit that the branch was built on. */
  built_on: string,
  /** Someone else's commits lie under our tip, so the branch must not be rebuilt. */
  hand_edited: boolean,
  /**
   * Set from before a push until the PR is up to date. `over` is origin's tip that `branch_tip` is to succeed.
   * With `appending`, the entry does not describe the new commits yet.
   */
  publishing: mapping(z.object({ over: string, force: boolean, appending: boolean }).partial()),

  /** The commits that a conflict was traced to, as `<side> <commit> <url>`, and of those, the source side's PRs and the base's own commits. */
  causes: strings,
  likely_missing_prs: strings,
  conflicting_base_commits: strings,
  /** Stands for the base and sources that were traced, so that the same conflict is not traced twice. */
  traced_for: string,

  missing_prereq_prs: strings,
  missing_prereq_note: string,
  prereq_recovery_exhausted: boolean,
  queued_prereq_units: z.array(mapping(queuedPrereq.partial())),
  last_review_addressed_at: string,
  /** The trusted review comments that were dealt with, by the fragment of their URL. */
  review_comments_seen: strings,
  /** Stands for the head commit and the failures that the agent last looked into. */
  last_ci_analysis: string,
  /** Stands for the head commit and the comments that the agent last failed on. */
  last_review_failure: string,
  /** Stands for the last comment that told the PR why it is outdated. */
  last_outdated_note: string,
  /** Stands for what the comments on its source PRs last said of it. */
  last_source_note: string,
});

/** `other_status` is the stored name of the status `other`, and is no key of the file. */
export type UnitState = Partial<z.infer<typeof entryKeys>> & { status: Status; other_status?: string };

// Keys that it does not know stay in the file, and nobody needs a warning about them.
const entry = mapping(
  entryKeys
    .partial()
    .extend({ status: string.default("needs_review") })
    .catchall(z.unknown()),
).transform((stored): UnitState => {
  const status = STATUSES.find((known) => known === stored.status.trim().toLowerCase());
  return Object.assign(stored, status ? { status } : { status: "other" as const, other_status: stored.status });
});

export const stateSchema = mapping(
  z.looseObject({
    name: string.optional(),
    config_path: string.optional(),
    config_path_history: strings.default([]),
    /** Those that origin does not have yet, a line each, as in `refs/releasy/decisions`. */
    decisions: strings.default([]),
    /** Set while another machine's clock has dated a decision in our future, so that one made offline still comes later. */
    decided_until: number.optional(),
    last_run: mapping(
      z.looseObject({
        started_at: string.optional(),
        onto: string.optional(),
        phase: z.enum(["init", "ports_done"]).catch("init"),
        base_branch: string.optional(),
        base_tip: string.optional(),
        features: z.record(string, entry).default({}),
      }),
    ).prefault({}),
  }),
);

export type LastRun = {
  started_at?: string;
  onto?: string;
  phase: "init" | "ports_done";
  base_branch?: string;
  base_tip?: string;
};
