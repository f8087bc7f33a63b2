#!/usr/bin/env bun
import { command } from "../lib/cli/command.ts";
import { dryRun, flag, workDir } from "../lib/cli/flags.ts";
import { isValidBranchName } from "../lib/git/refs.ts";
import { resolveName } from "../lib/git/tags.ts";
import { shareDecisions } from "../lib/port/publish/decisions.ts";
import { observeAndRecord } from "../lib/port/record/record.ts";
import { openProject } from "../lib/project/project.ts";
import { openWorkspace } from "../lib/project/workspace.ts";
import { isMissing, type MemberResult, stackOnTag } from "../lib/release/branch/assemble.ts";
import {
  checkReplaceable,
  commitLayers,
  findAssembledBranch,
  writeAssembledBranch,
} from "../lib/release/branch/branch.ts";
import { withoutWhatTagHas } from "../lib/release/branch/in-tag.ts";
import { lackedByTag, membersOf } from "../lib/release/branch/members.ts";
import { squashPorts } from "../lib/release/branch/squash.ts";
import { selectUnits } from "../lib/session/select.ts";
import { fail } from "../lib/system/errors.ts";
import { paint } from "../lib/system/output/output.ts";
import { table } from "../lib/system/output/table.ts";
import { oneLine, plural } from "../lib/system/text.ts";

const flags = {
  baseTag: flag.required("<tag>", "The tag, branch or commit to start from"),
  name: flag.required("<branch>", "The release branch to make"),
  strict: flag.toggle("Make nothing unless every enabled unit is needs_review or merged"),
  includeSkipped: flag.toggle("Take skipped units too"),
  workDir,
  dryRun,
};

const about = {
  summary: "Build a branch from a tag plus one commit for each port",
  details: "To version and tag a release, use `releasy cut`.",
  examples: {
    "release --base-tag v2.0.0 --name fork-2.0": "Put the finished ports on top of v2.0.0",
  },
  fails:
    "a finished port does not apply on the tag, or lacks a prerequisite; the branch is still made, without it. Also if --strict is not met, or the branch has commits that it did not make",
  json: "`name`, `base_tag`, `tip`, `changed`, `pushed`, `dry_run` and `units`, each with `id`, `status`, `title`, `conflict_files`, `detail` and `outcome` (`included`, `no_change`, `left_out`, `conflict` or `failed`)",
};

export default command(import.meta, { ...about, flags }, async (options) => {
  const { name, baseTag } = options;
  if (!isValidBranchName(name)) fail("usage", `--name: ${name} is not a name that git allows for a branch`);
  using project = await openProject(options, { session: "optional" });
  if (name === project.base) fail("usage", `--name: ${name} is the base branch, which is never written to`);
  const [workspace, selection] = await Promise.all([openWorkspace(project), selectUnits(project)]);
  const { repo, config } = workspace;
  const fetched = await observeAndRecord({ workspace, selection, scope: { everything: true, tags: true } });
  const members = membersOf({ ...project, ...workspace }, fetched, selection, options);
  const { commit: tag } = await resolveName(repo, baseTag);
  const branch = findAssembledBranch(workspace, fetched.refs, name);

  const squashes = await withoutWhatTagHas(fetched, await squashPorts(workspace, fetched, members, tag.sha), tag.sha);
  const { layers, units } = await stackOnTag(
    repo,
    tag,
    members,
    squashes,
    await lackedByTag(fetched, members, tag.sha),
  );
  const commits = await commitLayers(repo, tag, layers, branch.tips);
  const tip = commits.at(-1) ?? tag.sha;
  checkReplaceable(fetched.refs, branch, [tag.sha, ...commits]);
  if (!options.dryRun) await writeAssembledBranch(workspace, branch, tip);
  await shareDecisions(project);

  const changed = tip !== (config.push ? branch.remote : branch.local);
  const missing = units.filter(isMissing).map(({ id }) => id);
  const written = config.push ? "pushed" : "not pushed: push is off";
  const done = options.dryRun ? "dry run: nothing was written" : written;
  const total = `${name}: ${baseTag} and ${plural(layers.length, "port")} (${changed ? done : "unchanged"})`;
  const lines = [describe(units), total, missing.length && paint.red(`Finished, but not in it: ${missing.join(", ")}`)];
  const pushed = config.push && !options.dryRun;
  const data = { name, base_tag: baseTag, tip, changed, pushed, dry_run: options.dryRun, units };
  return { data, text: lines.filter(Boolean).join("\n"), exitCode: missing.length ? 1 : 0 };
});

function describe(units: MemberResult[]): string {
  const { green, dim, red } = paint;
  const colours = { included: green, no_change: dim, left_out: dim, conflict: red, failed: red };
  const rows = units.map(({ id, outcome, title, detail = "" }) => [
    oneLine(id),
    colours[outcome](outcome.replace("_", " ")),
    { title },
    oneLine(detail),
  ]);
  return rows.length ? `${table(rows)}\n` : "";
}
