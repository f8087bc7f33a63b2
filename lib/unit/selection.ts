// The units that a session, or a repo's labels and requests, want on one base.
import type { Refs } from "../git/refs.ts";
import type { PullRequest } from "../github/pulls/pulls.ts";
import type { Workspace } from "../project/workspace.ts";
import type { Unit } from "./unit.ts";

export type Selection = {
  /** In the order in which they are ported. */
  all: Unit[];
  /** Those of `all` that the command acts on. */
  chosen: Unit[];
  /** The command is about named units, so it leaves other ports alone and does not warn of them. */
  narrowed: boolean;
  /** What `all` depend on, and is not selected itself. */
  prerequisites: Unit[];
  /** PRs that have a selecting label and were closed unmerged. They matter only if they have a port. */
  closed: PullRequest[];
  /**
   * What becomes of a port whose unit is not in `all`. It is `unwanted`, or stays `wanted` until it ends. With `unknown`,
   * the session could not be read, so each such port counts as asked for by name.
   */
  others: "unwanted" | "wanted" | "unknown";
  /** The ids of the units that get their proven prerequisites put in front if they conflict. */
  withPrerequisites?: Set<string>;
  /** The units that fail because the token cannot read their sources. They are in none of the lists. */
  unreadable?: { id: string; reason: string; remedy: string }[];
};

export const NO_SELECTION: Selection = {
  all: [],
  chosen: [],
  narrowed: false,
  prerequisites: [],
  closed: [],
  others: "unknown",
};

/** A base with its policy, and the units that are wanted there. A project gives one target, and labels give several. */
export type Target = { workspace: Workspace; selection: Selection; scope?: Scope };

/** How a target is observed. */
export type Scope = {
  /** Finished units that the session no longer selects are looked at too. */
  everything?: boolean;
  /** Origin's tags are fetched too. */
  tags?: boolean;
  missingBaseExitCode?: number;
  /** The refs after a fetch that this pass has made already. */
  earlier?: Refs;
  /** The clone's own branches are neither read nor published. */
  originOnly?: boolean;
};
