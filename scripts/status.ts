#!/usr/bin/env bun
import { command } from "../lib/cli/command.ts";
import { flag, origin, workDir } from "../lib/cli/flags.ts";
import { slug } from "../lib/github/address.ts";
import type { Ports } from "../lib/pass/pass.ts";
import { requireOrigin } from "../lib/project/connection.ts";
import { ofAnotherBase } from "../lib/project/project.ts";
import { branchMeant } from "../lib/standalone/repo/labels.ts";
import { fail } from "../lib/system/errors.ts";
import { paint, warn } from "../lib/system/output/output.ts";
import { utcMinute } from "../lib/system/time.ts";
import { openTargets } from "../lib/targets/open.ts";
import { byUrgency, countByStatus, describeUnits, type TrackedUnit, trackedUnit } from "../lib/unit/overview.ts";

const about = {
  summary: "Show the ports, and what each needs next",
  details:
    "In a project it reads what the last command saved, and asks GitHub nothing. Without one, it asks GitHub about all that `port --all` would look at.",
  examples: {
    status: "Show the unfinished ports",
    "status 12": "Show the port of PR 12",
  },
  json: "`name`, `base`, `phase`, `started_at`, `counts` and `units`, which have `why` in place of `detail`, and no `outcome`. Without a project, `name` is the repo, each unit has its `base`, and `phase` and `started_at` are absent",
};

const flags = {
  unit: flag.optionalArgument("unit", "Only the unit with this id, branch, source PR or port PR"),
  base: flag.optionalArgument("base", "Only its port to this branch"),
  all: flag.toggle("List finished units too; otherwise they are only counted"),
  origin,
  workDir,
};

export default command(import.meta, { ...about, flags }, async (options) => {
  using targets = await openTargets(options, { session: "unread", readOnly: true });
  const { context, project } = targets;
  const { unit: name, base: named } = options;
  if (project && named !== undefined && !branchMeant(named, [project.base ?? ""]))
    fail("not_found", `this project ports onto ${project.base}, and not onto ${named}`);
  const all = await targets.recall(name === undefined ? undefined : { name, base: named });
  const unitsOf = ({ workspace, ids, facts }: Ports): TrackedUnit[] =>
    ids.map((id) => {
      const unit = trackedUnit(workspace, id, facts?.progress.get(id)?.unit.passOver);
      return project ? unit : { ...unit, base: workspace.base };
    });
  const units = byUrgency(all.flatMap(unitsOf));
  const stale = project && ofAnotherBase(project);
  if (stale) warn(stale);

  const { started_at, phase } = project?.state.lastRun ?? {};
  const title = project?.config.name ?? slug(requireOrigin(context));
  const lastRun = project && (started_at ? `last run ${utcMinute(started_at)} UTC` : "never run");
  const heading = [paint.bold(title), context.base && `base ${context.base}`, lastRun].filter(Boolean).join(" · ");
  const none = project
    ? "Nothing is tracked yet; `releasy run` ports what the session selects."
    : "No port is under way, and no recent PR asks for one. `releasy audit` looks further back.";
  return {
    data: { name: title, base: context.base, phase, started_at, counts: countByStatus(units), units },
    text: [heading, ...(units.length ? describeUnits(units, options.all || !!name) : [none])].join("\n\n"),
  };
});
