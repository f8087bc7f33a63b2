#!/usr/bin/env bun
import { command } from "../lib/cli/command.ts";
import { flag } from "../lib/cli/flags.ts";
import { withUrls } from "../lib/port/select/names.ts";
import { ofAnotherBase, openProject } from "../lib/project/project.ts";
import { paint, warn } from "../lib/system/output/output.ts";
import { utcMinute } from "../lib/system/time.ts";
import { requireEntry } from "../lib/unit/entry.ts";
import { countByStatus, describeUnits, trackedUnits } from "../lib/unit/overview.ts";

const about = {
  summary: "Show a project's ports, and what each needs next",
  details: "It reads what the last command saved, and asks GitHub nothing.",
  examples: {
    status: "Show the unfinished ports",
    "status 12": "Show the port of PR 12",
  },
  json: "`name`, `base`, `phase`, `started_at`, `counts` and `units`, which have `why` in place of `detail`, and no `outcome`",
};

const flags = {
  unit: flag.optionalArgument("unit", "Only the unit with this id, branch, source PR or port PR"),
  all: flag.toggle("List finished units too; otherwise they are only counted"),
};

export default command(import.meta, { ...about, flags }, async (options) => {
  using project = await openProject(options, { session: "unread", readOnly: true });
  const { config, state, base } = project;
  const { started_at, phase } = state.lastRun;
  const { unit } = await withUrls(project, options);
  const only = unit === undefined ? undefined : requireEntry(state, unit).id;
  const units = trackedUnits(state).filter(({ id }) => id === (only ?? id));
  const stale = ofAnotherBase(project);
  if (stale) warn(stale);

  const lastRun = started_at ? `last run ${utcMinute(started_at)} UTC` : "never run";
  const heading = [paint.bold(config.name), base && `base ${base}`, lastRun].filter(Boolean).join(" · ");
  const tables = units.length
    ? describeUnits(units, options.all || !!only)
    : ["Nothing is tracked yet; `releasy run` ports what the session selects."];
  return {
    data: { name: config.name, base, phase, started_at, counts: countByStatus(units), units },
    text: [heading, ...tables].join("\n\n"),
  };
});
