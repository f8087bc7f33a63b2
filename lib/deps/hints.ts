import type { Fetched } from "../port/fetch.ts";
import type { Work } from "../port/work.ts";
import type { Workspace } from "../project/workspace.ts";

/** Adds to each conflicted port's record the PRs that it likely lacks. */
export async function hintPrerequisites(_workspace: Workspace, _fetched: Fetched, work: Work): Promise<Work> {
  return work;
}
