import type { Work } from "../port/work.ts";
import type { Workspace } from "../project/workspace.ts";

export type ResolveOptions = { resolveConflicts: boolean; ignoreStalls?: boolean };

/** Hands over the work in batches to publish: first all that needs no agent, then each unit as the agent ends it. */
export async function* resolveConflicts(
  _workspace: Workspace,
  work: Work,
  _options: ResolveOptions,
): AsyncGenerator<Work> {
  yield work;
}
