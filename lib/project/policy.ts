// How a target's ports are made. The steps of a pass read this, and never ask whether there is a project.
import { type PrAddress, prKey } from "../github/address.ts";
import { hasLabel } from "../github/labels.ts";
import { fail } from "../system/errors.ts";
import { unique } from "../system/lists.ts";
import { shellWord } from "../system/text.ts";
import type { Config } from "./schema/config.ts";
import type { Session } from "./schema/session.ts";

export type Policy = {
  /** One PR at a time, each after the last is merged. */
  sequential: boolean;
  /** Units in conflict are tried again. */
  retryFailed: boolean;
  /** A merge of the base is pushed even if it has no conflict. */
  mergeTarget: boolean;
  /** The chosen units start over; with `force`, even on a branch that holds someone's work. */
  redo?: { force: boolean; request: string };
  /** Someone has named the chosen units, so those that have landed in part get a port of the rest. */
  portsRest?: boolean;
  /** The agent gets the conflicts. */
  resolves: boolean;
  /** The agent is not asked again about an input that it has failed on. */
  honorStalls: boolean;
  /** The PRs that the agent asks for are put in front of a unit. */
  addsPrerequisites: boolean;

  /** What a conflict leaves on origin: the `earlier picks` as a draft, a `draft` with the markers, or only a `comment`. */
  onConflict: "earlier picks" | "draft" | "comment";
  /** Each port gets a local branch too, which also keeps work that is not fit to push. */
  keepsLocalBranches: boolean;
  /** A pass takes a fix that someone has pushed, and picks an untouched draft again. Otherwise `continue` and `--redo` do. */
  takesPushedFixes: boolean;
  /** A pass that loses a push to another pass looks again at once. */
  retriesLostPush: boolean;

  /** New port branches are named by the first template. The last is the default, which older branches may have. */
  branchTemplates: string[];
  /** Ports on branches of this form were made for another target on the same base, and count as other people's. */
  foreignTemplate: string;
  /** No other tool names its branches as ours, so a branch's name is enough to tell that its PR is our port. */
  ownsBranchNames: boolean;
  /** The labels of a port PR, beside `releasy`. */
  labelsOf: (mode?: "backport" | "forward_port") => string[];
  /** Whether the label asks for ports, so that a port PR must not inherit it. */
  steersPorts: (label: string) => boolean;
  /** Whether the PR must not be ported, not even as a prerequisite. */
  excludes: (pr: PrAddress | string) => boolean;
  /** Whether the session file has the PR on hold. */
  holds: (pr: PrAddress | string) => boolean;
  /** Where the PR is asked for by its URL, for messages. */
  listingOf: (url: string) => string | undefined;
  commandsFor: (port: { id: string; url?: string; base: string }) => PortCommands;
};

/** The commands that act on one port, as advice spells them. Those that a target lacks are absent. */
export type PortCommands = Record<
  | "resolve"
  | "continue"
  | "skip"
  | "redo"
  | "retry"
  | "retryAgent"
  | "withPrerequisites"
  | "markReverted"
  | "accept"
  | "rest"
  | "pass"
  | "publish",
  string
> & {
  /** Names the port in transcripts and backup refs. */
  label: string;
  /** Finishes the conflict that `resolve` has checked out. */
  continueHere: string;
  /** Followed by a PR's URL, it has that PR ported too. */
  select?: string;
  unskip?: string;
};

export const TEMPLATES = { project: "feature/{base}/{id}", standalone: "backport/{base}/{id}" };

type Switch = "resolveConflicts" | "retryFailed" | "mergeTarget" | "ignoreStalls" | "redo" | "force" | "portsRest";

export type PolicyFlags = Partial<Record<Switch, boolean> & { request: string }>;

/** A project's policy. `lib/standalone/repo/policy.ts` has what differs without one. */
export function policyFrom(config: Config, session: Session, flags: PolicyFlags): Policy {
  const { sequential, pr_policy, ai_resolve, port_prs } = config;
  const sources = session.pr_sources;
  if (flags.redo && sequential) fail("refused", "--redo cannot be used with sequential: true");
  const steering = [
    ...sources.by_labels.flatMap(({ labels }) => labels),
    ...sources.exclude_labels,
    ...sources.forward_port_labels,
  ];
  return {
    sequential,
    retryFailed: flags.retryFailed ?? pr_policy.retry_failed,
    mergeTarget: !!flags.mergeTarget,
    redo: flags.redo ? { force: !!flags.force, request: flags.request ?? "" } : undefined,
    portsRest: flags.portsRest,
    resolves: ai_resolve.enabled && !!flags.resolveConflicts,
    honorStalls: pr_policy.honor_stall_reasons && !flags.ignoreStalls && !flags.redo,
    addsPrerequisites: ai_resolve.auto_add_prerequisite_prs.enabled,
    onConflict: "earlier picks",
    keepsLocalBranches: true,
    takesPushedFixes: false,
    retriesLostPush: false,
    branchTemplates: unique([port_prs.branch_template ?? TEMPLATES.project, TEMPLATES.project]),
    foreignTemplate: TEMPLATES.standalone,
    ownsBranchNames: true,
    labelsOf: (mode) => [...session.pr_labels, ...(mode ? session.pr_labels_by_mode[mode] : [])],
    steersPorts: (label) => hasLabel(steering, label),
    excludes: (pr) => sources.exclude_prs.some((url) => prKey(url) === prKey(pr)),
    holds: (pr) => sources.on_hold.some(({ url }) => prKey(url) === prKey(pr)),
    listingOf: (url) => {
      const isIn = (prs: { url: string }[]): boolean => prs.some((pr) => prKey(pr.url) === prKey(url));
      const group = sources.groups.find(({ prs }) => isIn(prs));
      return isIn(sources.include_prs) ? "config:include_prs" : group && `config:groups[${group.id}]`;
    },
    commandsFor,
  };
}

function commandsFor({ id }: { id: string }): PortCommands {
  const unit = shellWord(id);
  const run = `releasy run --only ${unit}`;
  return {
    label: id,
    resolve: `releasy resolve --branch ${unit}`,
    continue: `releasy continue --branch ${unit}`,
    continueHere: `releasy continue --branch ${unit}`,
    skip: `releasy skip --branch ${unit}`,
    markReverted: `releasy mark-reverted --branch ${unit}`,
    accept: `releasy accept ${unit}`,
    rest: `${run} --redo`,
    redo: `${run} --redo`,
    retry: `${run} --retry-failed`,
    retryAgent: `${run} --ignore-stalls`,
    withPrerequisites: `${run} --with-prerequisites`,
    pass: "releasy run",
    publish: "releasy continue",
    select: "releasy pr add",
  };
}
