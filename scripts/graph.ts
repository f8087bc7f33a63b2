#!/usr/bin/env bun
import { commandGroup, subcommand } from "../lib/cli/command.ts";
import { dryRun, flag, workDir } from "../lib/cli/flags.ts";
import type { Rules } from "../lib/cli/rules.ts";
import { candidatesOf } from "../lib/deps/discover/candidates.ts";
import { discover as discoverDeps } from "../lib/deps/discover/discover.ts";
import { asText } from "../lib/deps/discover/draw.ts";
import { depsFlags, depsRules } from "../lib/deps/discover/flags.ts";
import { outputFiles } from "../lib/deps/discover/outputs.ts";
import { keyOf, newComments } from "../lib/graph/comments.ts";
import { readGraphFile, requireGraphFile, updateGraphFile } from "../lib/graph/file.ts";
import { describeDrawn, drawIssue, findGraphIssue, readElsewhere, requireGraphIssue } from "../lib/graph/issue.ts";
import { observePlan } from "../lib/graph/plan.ts";
import { describeUpdate, reply, updatePlan } from "../lib/graph/update.ts";
import { openProject } from "../lib/project/project.ts";
import { withUrls } from "../lib/session/names.ts";
import { unique } from "../lib/system/lists.ts";
import { note } from "../lib/system/output/output.ts";
import { paragraphs } from "../lib/system/text.ts";

const { onto } = depsFlags;
const openIssue = flag.toggle("Open the graph issue, unless one is open already");
const issueTitle = flag.text("<title>", "With --open-issue: its title (default: Ports to <base>)");

const discoverFlags = {
  ...depsFlags,
  output: { ...depsFlags.output, description: "Where the report goes (default: graph.<base>.yaml beside the config)" },
  asGroups: flag.eitherOr(true, "Make one group of each PR and its proven prerequisites"),
  redo: flag.toggle("Forget how comments have regrouped the PRs"),
  openIssue,
  issueTitle,
};

const discoverRules: Rules<typeof discoverFlags> = [
  ...depsRules.filter((rule) => rule.flag !== "asGroups"),
  { flag: "openIssue", excludes: ["output", "write", "pr", "depsFile"] },
  { flag: "issueTitle", needs: ["openIssue"] },
];

const discover = subcommand(
  { summary: "Group the selected PRs with those that they need", flags: discoverFlags, rules: discoverRules },
  async (given) => {
    using project = await openProject(given, { session: "required" });
    const options = await withUrls(project, given);
    const file = readGraphFile(project) ?? { comments_read: [] };
    const files = outputFiles(project, options, "graph");
    const { report, data } = await discoverDeps(
      await candidatesOf(project, options),
      { ...options, kept: file },
      files,
      project.session,
    );

    const isThePlan = options.write && !options.pr && !options.output && !options.depsFile;
    const found = isThePlan && (options.openIssue || file.issue_url) ? await findGraphIssue(project, file) : undefined;
    const issue = found?.open ? found : undefined;
    const drawn =
      issue || options.openIssue
        ? await drawIssue(await observePlan(project), file, issue, options.issueTitle)
        : undefined;
    return {
      data: { ...data, ...drawn },
      text: paragraphs(asText(report), drawn && describeDrawn(drawn, options.dryRun)),
    };
  },
);

const updateFlags = {
  onto,
  since: flag.instant("<time>", "Read the comments after this ISO time, also those that were read before"),
  workDir,
  postComment: flag.either("Say in a comment what has changed (default: graph.post_comment)"),
  dryRun: flag.toggle("Ask the agent and show what would change, but write nothing"),
};

const update = subcommand(
  { summary: "Change the plan as writers' comments on the graph issue ask", flags: updateFlags },
  async (options) => {
    using project = await openProject(options, { session: "required" });
    const file = requireGraphFile(project);
    const issue = await requireGraphIssue(project, file);
    const { counted, ignored } = await newComments(project, issue, file, options.since);
    for (const { url, author } of ignored)
      note(`${url} does not count, as ${author ?? "its author"} is no trusted writer of the repository.`);

    const result = await updatePlan(project, counted);
    const { changes, costUsd: cost_usd } = result;
    const data = {
      dry_run: options.dryRun,
      issue_url: issue.url,
      comments: counted.map(({ url }) => url),
      ignored: ignored.map(({ url }) => url),
      changes,
      cost_usd,
    };
    const said = describeUpdate(counted, result, options.dryRun);
    if (options.dryRun) return { data, text: said };

    const comments_read = unique([...file.comments_read, ...readElsewhere(issue, file), ...counted.map(keyOf)]);
    if (comments_read.length > file.comments_read.length) updateGraphFile(project, { comments_read });
    const post = options.postComment ?? project.config.graph.post_comment;
    const comment_url = counted.length ? await reply(project, issue, counted, result, post) : undefined;
    const drawn = await drawIssue(await observePlan(project), { ...file, comments_read }, issue);
    return { data: { ...data, ...drawn, comment_url }, text: `${said}\n${describeDrawn(drawn, false)}` };
  },
);

const syncFlags = { onto, workDir, openIssue, issueTitle, dryRun };
const syncRules: Rules<typeof syncFlags> = [{ flag: "issueTitle", needs: ["openIssue"] }];

const sync = subcommand(
  { summary: "Redraw the graph issue, so that its boxes follow the ports", flags: syncFlags, rules: syncRules },
  async (options) => {
    using project = await openProject(options, { session: "required" });
    const file = requireGraphFile(project);
    const found = await (options.openIssue ? findGraphIssue : requireGraphIssue)(project, file);
    const issue = options.openIssue && !found?.open ? undefined : found;
    const drawn = await drawIssue(await observePlan(project), file, issue, options.issueTitle);
    return { data: { dry_run: options.dryRun, ...drawn }, text: describeDrawn(drawn, options.dryRun) };
  },
);

const about = {
  summary: "Keep the plan of ports in an issue that people can change",
  json: "`sync` gives `issue_url`, `opened`, `changed` and `units` (`id`, `prs`, `depends_on`, `ported`). `discover` adds these to the keys of `discover-deps`, and `update` adds `comments`, `ignored`, `changes`, `cost_usd` and `comment_url`",
};

export default commandGroup(import.meta, about, {
  discover,
  update,
  sync,
});
