#!/usr/bin/env bun
import { type Command, commandGroup, subcommand } from "../lib/cli/command.ts";
import { dryRun, flag } from "../lib/cli/flags.ts";
import { isValidBranchName } from "../lib/git/refs.ts";
import { openProject } from "../lib/project/project.ts";
import type { Session } from "../lib/project/schema/session.ts";
import { describeChange, SessionEditor } from "../lib/project/session/editor.ts";
import { fail } from "../lib/system/errors.ts";
import { paint } from "../lib/system/output/output.ts";
import { table } from "../lib/system/output/table.ts";
import { oneLine } from "../lib/system/text.ts";

const FEATURES = ["features"];
const id = flag.required("<id>", "The feature's id, which also names its port branch");

const addFlags = {
  id,
  sourceBranch: flag.required("<branch>", "The branch of origin that holds its commits"),
  description: flag.required("<desc>", "The subject of its port PR's title"),
  dryRun,
};

const add = subcommand({ summary: "Add a feature to the session", flags: addFlags }, async (options) => {
  const feature = { id: options.id.trim(), description: options.description, source_branch: options.sourceBranch };
  if (!feature.id) fail("usage", "--id may not be blank");
  if (!isValidBranchName(feature.source_branch)) fail("usage", `${feature.source_branch} is not a valid branch name`);
  using project = await openProject(options, { session: "required" });
  if (project.session.features.some((other) => other.id === feature.id)) {
    fail("refused", `there is already a feature ${feature.id}`, { remedy: "Choose another --id, or remove it first." });
  }
  const editor = new SessionEditor(project);
  editor.append(FEATURES, feature);
  const change = editor.save();
  const text = `${change.dry_run ? "Would add" : "Added"} the feature ${feature.id}`;
  return { data: { id: feature.id, ...change }, text };
});

function switchTo(enabled: boolean, summary: string): Command {
  return subcommand({ summary, flags: { id, dryRun } }, async (options) => {
    using project = await openProject(options, { session: "required" });
    const index = indexOf(project.session, options.id);
    const editor = new SessionEditor(project);
    if (project.session.features[index]?.enabled !== enabled) editor.set([...FEATURES, index], "enabled", enabled);
    const change = editor.save();
    const [verb, what] = [enabled ? "enable" : "disable", `the feature ${options.id}`];
    const done = `${enabled ? "Enabled" : "Disabled"} ${what}`;
    return {
      data: { id: options.id, enabled, ...change },
      text: describeChange(change, `${verb} ${what}`, done, `The feature ${options.id} is ${verb}d already`),
    };
  });
}

const enable = switchTo(true, "Let `run` and `release` take a feature");
const disable = switchTo(false, "Make `run` and `release` leave a feature out");

const removeSummary = "Take a feature out of the session; its branches stay";

const remove = subcommand({ summary: removeSummary, flags: { id, dryRun } }, async (options) => {
  using project = await openProject(options, { session: "required" });
  const editor = new SessionEditor(project);
  editor.remove(FEATURES, indexOf(project.session, options.id));
  const change = editor.save();
  const text = `${change.dry_run ? "Would remove" : "Removed"} the feature ${options.id}`;
  return { data: { id: options.id, ...change }, text };
});

const list = subcommand({ summary: "Show the features, enabled and disabled", flags: {} }, async (options) => {
  using project = await openProject(options, { session: "required", readOnly: true });
  const { features } = project.session;
  const tables = [true, false].flatMap((enabled) => {
    const rows = features
      .filter((feature) => feature.enabled === enabled)
      .map((feature) => [feature.id, feature.source_branch, feature.description].map(oneLine));
    const heading = paint.bold(`${enabled ? "enabled" : "disabled"} (${rows.length})`);
    return rows.length ? [`${heading}\n${table(rows, "  ")}`] : [];
  });
  return {
    data: { features },
    text: tables.join("\n\n") || "The session has no feature; `releasy feature add` adds one.",
  };
});

function indexOf({ features }: Session, wanted: string): number {
  const index = features.findIndex((feature) => feature.id === wanted);
  if (index < 0) fail("not_found", `there is no feature ${wanted}`, { remedy: "`releasy feature list` shows them." });
  return index;
}

const about = {
  summary: "Manage the branches that a project ports whole",
  json: "`list` gives `features`. The others give `id`, `session`, `changed` and `dry_run`, and `enable` and `disable` also `enabled`",
};

export default commandGroup(import.meta, about, { add, enable, disable, remove, list });
