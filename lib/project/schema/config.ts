// The schema of config.yaml.
import { z } from "zod";
import { isValidBranchName } from "../../git/refs.ts";
import { agentKeys } from "./agent.ts";
import { notifications } from "./board.ts";
import { portPrs } from "./port-prs.ts";
import { analyzeFails, graph, reviewResponse } from "./pr-care.ts";
import { release } from "./release.ts";
import { boolean, color, filled, mapping, misplaced, noEffect, optionalText, section, text } from "./values.ts";

export const projectName = text.regex(
  /^[A-Za-z0-9._-]{1,64}$/,
  "must be 1 to 64 letters, digits, dots, dashes or underscores",
);
export const branchName = filled.refine(isValidBranchName, "is not a name that git allows for a branch");
export const ifExists = z.enum(["skip", "recreate", "append"]);

const remoteName = text.regex(/^\w[\w.-]*$/, "is not a valid name for a remote");

const prPolicy = section({
  if_exists: ifExists
    .default("skip")
    .describe(
      "What `run` does with a port branch that exists: keep it, rebuild it, or add the PRs that its group has gained",
    ),
  auto_pr: boolean.default(true).describe("Open a PR for each port that is pushed"),
  retry_failed: boolean.default(true).describe("Try ports that are in conflict again on each run"),
  recreate_closed_prs: boolean
    .default(false)
    .describe("Port a unit again, on a new branch, after its PR was closed unmerged"),
  recreate_reverted_prs: boolean
    .default(false)
    .describe("Port a unit again, on a new branch, after its port was reverted"),
  detect_superseded: boolean.default(true).describe("Count ports that other tools and people have made"),
  port_open_forks: boolean.default(false).describe("Port open PRs from forks even if only a label selects them"),
  honor_stall_reasons: boolean
    .default(true)
    .describe("Do not give the agent a conflict that it has failed on, until something changes"),
  ...noEffect(
    "a partial group is resumed by continue, or by run under if_exists: append",
    "max_partial_continue_attempts",
  ),
});

/** What the bot does for this project without being asked. */
const bot = section({
  port_on_merge: boolean
    .default(false)
    .describe("When a PR that the session selects is merged or labelled, port it and reply there"),
  advance_on_merge: boolean.default(false).describe("When a port is merged, port the units that waited for it"),
  refresh_on_push: boolean.default(false).describe("When the base is pushed to, run `refresh`. It does not reply"),
});

export const configSchema = mapping(
  z
    .object({
      name: projectName.describe("Names the state, lock and session files"),
      project: filled.describe("Starts the title of each port PR"),
      origin: section({
        remote: filled.describe(
          "The repository that RelEasy writes to. One that is not on GitHub works for all that needs no API",
        ),
        remote_name: remoteName
          .default("origin")
          .describe("Its name in the clone. It is added if it is absent, and refused if it points elsewhere"),
      }),
      upstream: mapping(
        z.object({
          remote: filled.describe("The repository that yours is a fork of, where the agent may look for prerequisites"),
          remote_name: remoteName.default("upstream").describe("Its name in the agent's prompt"),
          branch: branchName.default("master").describe("Its main branch"),
        }),
      ).optional(),
      target_branch: optionalText
        .pipe(branchName.optional())
        .optional()
        .describe("The base. Without it, `--onto v2.4.1` means the branch `<project>-2.4`"),
      push: boolean
        .default(false)
        .describe("Push ports, open their PRs and sync the board. Without it, ports stay on local branches"),
      sequential: boolean.default(false).describe("Port one PR at a time, each after the one before has been merged"),
      update_existing_prs: boolean.default(false).describe("Rewrite the title and body of open port PRs on each run"),
      merged_label: optionalText.describe("When a port is merged, put this label on it and take it off its source PRs"),
      merged_label_color: color.default("8B5CF6").describe("That label's colour"),
      work_dir: optionalText.describe(
        "A clone of origin; any other folder gets one in `repo/`. Default: the current folder",
      ),
      session_file: filled
        .optional()
        .describe("Default: `<name>.session.yaml`, or `<target_branch>.session.yaml` if only that exists"),
      log_file: filled.optional().describe("A file to which all output is appended"),
      pr_policy: prPolicy,
      port_prs: portPrs,
      release,
      ...agentKeys,
      review_response: reviewResponse,
      analyze_fails: analyzeFails,
      notifications,
      bot,
      graph,
      features: misplaced("belongs in the session file"),
      pr_sources: misplaced("belongs in the session file, and its policy keys under pr_policy"),
    })
    .refine((config) => config.upstream?.remote_name !== config.origin.remote_name, {
      path: ["upstream", "remote_name"],
      message: "must differ from origin's remote name",
    }),
);

export type Config = z.infer<typeof configSchema>;
