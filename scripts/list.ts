#!/usr/bin/env bun
import { command } from "../lib/cli/command.ts";
import { projectNames, State, statePath } from "../lib/project/state/state.ts";
import { rethrowUnless } from "../lib/system/errors.ts";
import { paint, warn } from "../lib/system/output/output.ts";
import { table } from "../lib/system/output/table.ts";
import { utcMinute } from "../lib/system/time.ts";
import { byUrgency, countByStatus } from "../lib/unit/overview.ts";
import { statusName } from "../lib/unit/status.ts";

const about = {
  summary: "List the projects on this machine",
  json: "`projects`, each with `name`, `phase`, `counts`, `started_at` and `config`",
};

export default command(import.meta, { ...about, aliases: ["ls"], flags: {} }, async () => {
  const projects = projectNames().flatMap((name) => {
    try {
      const state = new State(statePath(name), false);
      const { phase, started_at } = state.lastRun;
      return {
        name,
        phase,
        counts: countByStatus(byUrgency([...state.entries.values()].map((entry) => ({ status: statusName(entry) })))),
        started_at,
        config: state.owner,
      };
    } catch (error) {
      warn(rethrowUnless(error, "state").message);
      return [];
    }
  });

  const rows = projects.map(({ name, phase, counts, started_at, config }) => [
    name,
    Object.entries(counts)
      .map(([status, count]) => `${count} ${status}`)
      .join(", ") || "-",
    started_at ? utcMinute(started_at) + (phase === "init" ? ", unfinished" : "") : "-",
    config ?? "-",
  ]);
  const header = ["NAME", "UNITS", "LAST RUN (UTC)", "CONFIG"].map(paint.dim);
  return {
    data: { projects },
    text: rows.length ? table([header, ...rows]) : "No projects yet; `releasy new` starts one.",
  };
});
