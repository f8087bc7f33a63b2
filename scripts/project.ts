#!/usr/bin/env bun
import { homeOf } from "../lib/board/open.ts";
import { type PulledUnit, pullFromGitHub } from "../lib/board/pull.ts";
import { projectPush } from "../lib/board/push-command.ts";
import { commandGroup, subcommand } from "../lib/cli/command.ts";
import { dryRun, flag } from "../lib/cli/flags.ts";
import { updateBoardMemo } from "../lib/project/board-memo.ts";
import { openProject } from "../lib/project/project.ts";
import { requireBase } from "../lib/project/workspace.ts";
import { note, paint } from "../lib/system/output/output.ts";
import { table } from "../lib/system/output/table.ts";
import { oneLine } from "../lib/system/text.ts";

const push = subcommand(
  { summary: "Make this project's cards show its state, and remove those of no unit", flags: { dryRun } },
  projectPush,
);

const onto = flag.text("<ver>", "Version label that names the base when target_branch is unset, as for run");

const pull = subcommand(
  { summary: "Rebuild the state from the port PRs and the board", flags: { onto, dryRun } },
  async (options) => {
    using project = await openProject(options, { session: "required" });
    const { config, state } = project;
    const board = config.notifications.github_project;
    const home = { ...homeOf(project), ...(options.onto && { base: requireBase(project) }) };
    if (!board) note("No board is configured, so skips, reverts and costs cannot be recovered.");

    const firstImport = state.entries.size === 0;
    const units = await pullFromGitHub(project, home);
    state.updateLastRun({
      base_branch: home.base,
      onto: options.onto ?? state.lastRun.onto ?? home.base,
      phase: firstImport && state.entries.size > 0 ? "ports_done" : state.lastRun.phase,
    });
    state.save();
    if (board && !options.dryRun) updateBoardMemo(project, { new_state: undefined });
    return {
      data: { base: home.base, board: board ?? null, dry_run: options.dryRun, units },
      text: describePull(units, options.dryRun),
    };
  },
);

const about = {
  summary: "Sync the board with the project's ports",
  fails: "the board cannot be read in full, or GitHub refuses a card",
  json: "`push` gives `board`, `dry_run`, the lists `added`, `refreshed` and `removed`, and `failed` (`id`, `error`). `pull` gives `base`, `board`, `dry_run` and `units`, each with `id`, `change` (`added`, `updated`, `unchanged` or `not_found`), `status`, `branch`, `pr_url` and `ai_cost_usd`",
};

export default commandGroup(import.meta, about, { push, pull });

function describePull(units: PulledUnit[], dry: boolean): string {
  const headings = { added: "added", updated: "updated", unchanged: "unchanged", not_found: "with no PR or card" };
  const groups = Object.entries(headings).map(([change, heading]) => ({
    heading,
    own: units.filter((unit) => unit.change === change),
  }));
  const tables = groups
    .filter(({ heading, own }) => own.length > 0 && heading !== headings.unchanged)
    .map(({ heading, own }) => {
      const rows = own.map(({ id, status = "", pr_url, branch, ai_cost_usd: cost }) => [
        oneLine(id),
        status,
        pr_url ?? branch ?? "",
        cost ? `$${cost.toFixed(2)}` : "",
      ]);
      return `${paint.bold(`${heading} (${own.length})`)}\n${table(rows, "  ")}`;
    });
  const counts = groups.map(({ heading, own }) => `${own.length} ${heading}`).join(", ");
  return [...tables, `Units: ${counts}${dry ? " (dry run: nothing was written)" : ""}`].join("\n\n");
}
