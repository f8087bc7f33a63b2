// What `port_prs` adds to a port PR: labels, a milestone, assignees, reviewers and auto-merge.
import { sameRepo } from "../../../github/address.ts";
import { hasLabel } from "../../../github/labels.ts";
import {
  assign,
  disableAutoMerge,
  enableAutoMerge,
  requestReviews,
  setMilestone,
} from "../../../github/pulls/extras.ts";
import type { PullHandle } from "../../../github/pulls/writes.ts";
import type { UnitState } from "../../../project/schema/state.ts";
import type { Context } from "../../../project/workspace.ts";
import { rethrowUnless } from "../../../system/errors.ts";
import { unique } from "../../../system/lists.ts";
import { note, warn, warnOnFailure } from "../../../system/output/output.ts";
import { CHECK_LABEL, isAlarming } from "../../../unit/checks.ts";
import { hasFailedPick } from "../../../unit/port-record.ts";
import type { Unit } from "../../../unit/unit.ts";

const MAX_ASSIGNEES = 10;

/** The sources' labels that `copy_labels` asks for, without those that steer porting or tell of another port. */
export function copiedLabels({ config, policy }: Context, { prs }: Unit): string[] {
  const ai = config.ai_resolve;
  const reserved = [
    ...[ai.label, ai.needs_attention_label, ai.missing_prereqs_label, ai.auto_prereq_label],
    CHECK_LABEL.name,
    ...(config.merged_label ? [config.merged_label] : []),
  ];
  const wanted = config.port_prs.copy_labels.map(
    (pattern) => new RegExp(`^${pattern.split("*").map(RegExp.escape).join(".*")}$`, "i"),
  );
  return unique(prs.flatMap(({ labels }) => labels)).filter(
    (name) => wanted.some((pattern) => pattern.test(name)) && !hasLabel(reserved, name) && !policy.steersPorts(name),
  );
}

/** Does to a port PR what `port_prs` asks for. With its defaults, that is no request at all. */
export async function applyPrExtras(context: Context, unit: Unit, entry: UnitState, pull: PullHandle): Promise<void> {
  const { github, origin } = context;
  const { copy_milestone, assign_author, reviewers, auto_merge } = context.config.port_prs;

  // A milestone's number means nothing in another repo.
  const milestone = unit.prs.find((pr) => pr.milestone && sameRepo(pr, origin))?.milestone;
  if (copy_milestone && milestone) {
    await warnOnFailure(`set the milestone of ${pull.url}`, () => setMilestone(github, pull, milestone));
  }
  const authors = unique(unit.prs.flatMap(({ author }) => (author && !author.endsWith("[bot]") ? author : [])));
  if (assign_author && authors.length) {
    await warnOnFailure(`assign ${pull.url}`, async () => {
      const left = await assign(github, pull, authors.slice(0, MAX_ASSIGNEES));
      if (left.length) warn(`could not assign ${pull.url} to ${left.join(", ")}, who may lack access to the repo`);
    });
  }
  if (reviewers.length && !hasFailedPick(entry)) await askForReviews(context, pull, reviewers);
  if (auto_merge && mayAutoMerge(context, unit, entry)) {
    await warnOnFailure(`turn on auto-merge for ${pull.url}`, () => enableAutoMerge(github, pull, auto_merge));
  }
}

/**
 * Call this before a push after which an open PR is no clean port. The auto-merge that we turned on while the port was clean
 * would otherwise land that work unseen, so a failure here must stop the push.
 */
export async function stopAutoMerge({ config, github }: Context, pull: PullHandle): Promise<void> {
  if (config.port_prs.auto_merge && (await disableAutoMerge(github, pull))) {
    note(`Turned auto-merge off for ${pull.url}, which is no longer a clean port.`);
  }
}

/**
 * Whether the port has nothing but changes that were reviewed and merged elsewhere, and that the session chose. With
 * `checks: hold` it must also pass its checks, which one that could not be checked does not.
 */
export function mayAutoMerge({ config }: Context, { prs }: Unit, entry: UnitState): boolean {
  const touched =
    hasFailedPick(entry) || entry.ai_resolved || entry.hand_edited || entry.dynamic_prereq_urls || entry.picked_from;
  const passes = config.port_prs.checks !== "hold" || (!!entry.checks && !isAlarming(entry.checks));
  return !touched && passes && prs.length > 0 && prs.every(({ state }) => state === "merged");
}

/** GitHub refuses the whole request over one name, such as that of the PR's own author. */
async function askForReviews(context: Context, pull: PullHandle, names: string[]): Promise<void> {
  await requestReviews(context.github, pull, names).catch(async (error: unknown) => {
    const { message } = rethrowUnless(error, "github");
    if (names.length === 1) warn(`could not ask ${names[0]} to review ${pull.url}: ${message}`);
    else for (const name of names) await askForReviews(context, pull, [name]);
  });
}
