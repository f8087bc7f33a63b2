// Keeps the board current at the end of a command.
import type { Project } from "../project/project.ts";
import { rethrowIfInterrupted } from "../system/errors.ts";
import { warn } from "../system/output/output.ts";

/**
 * Ends each command that may have changed the state. It asks nothing of GitHub if the last sync went through and no
 * card would differ since. `always` is for a full `continue`, which compares the cards even so, and without `push`.
 * Trouble with the board is only a warning.
 */
export async function syncBoard(project: Project, { always = false }: { always?: boolean } = {}): Promise<void> {
  const { config, state, dryRun } = project;
  const url = config.notifications.github_project;
  if (!url || dryRun || state.entries.size === 0 || !(config.push || always)) return;
  // The board must never be ahead of the state.
  state.save();
  try {
    const { isInStep, pushToBoard } = await import("./push.ts");
    if (!always && isInStep(project, url)) return;
    const { failed } = await pushToBoard(project, url);
    for (const { id, error } of failed) warn(`the board's card for ${id} is not up to date: ${error}`);
  } catch (thrown) {
    const remedy = "The next command tries again, as does `releasy project push`.";
    warn(`the board is not up to date: ${rethrowIfInterrupted(thrown).message}. ${remedy}`);
  }
}
