// `project push`, which is also `board-sync`.
import type { Report } from "../cli/command.ts";
import type { GlobalOptions } from "../cli/flags.ts";
import { openProject } from "../project/project.ts";
import { fail } from "../system/errors.ts";
import { paint } from "../system/output/output.ts";
import { table } from "../system/output/table.ts";
import { oneLine } from "../system/text.ts";
import { type Pushed, pushToBoard } from "./push.ts";

export async function projectPush(options: GlobalOptions & { dryRun: boolean }): Promise<Report> {
  using project = await openProject(options, { session: "optional" });
  const { config, state, session, dryRun } = project;
  const url =
    config.notifications.github_project ??
    fail("config", "notifications.github_project is not set", { remedy: "`releasy setup-project` creates a board." });
  if (state.entries.size === 0 && session.features.length === 0) {
    fail("not_found", "nothing is tracked, so the board is left as it is", {
      remedy: "`releasy project pull` rebuilds a lost state, and `releasy run` starts a new one.",
    });
  }
  const pushed = await pushToBoard(project, url, { prune: true, overwrite: true });
  return {
    data: { board: url, dry_run: dryRun, ...pushed },
    text: describePush(pushed, dryRun),
    exitCode: pushed.failed.length ? 1 : 0,
  };
}

export function describePush({ failed, ...changed }: Pushed, dryRun: boolean): string {
  const rows = [
    ...Object.entries(changed).flatMap(([change, ids]) => ids.map((id) => [change, oneLine(id)])),
    ...failed.map(({ id, error }) => [paint.red("failed"), oneLine(id), oneLine(error)]),
  ];
  const counts = Object.entries({ ...changed, ...(failed.length > 0 && { failed }) }).map(
    ([change, cards]) => `${cards.length} ${change}`,
  );
  const total = `Cards: ${counts.join(", ")}${dryRun ? " (dry run: nothing was written)" : ""}`;
  return rows.length ? `${table(rows, "  ")}\n${total}` : total;
}
