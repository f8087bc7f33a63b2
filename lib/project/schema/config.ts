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
  if_exists: ifExists.default("skip"),
  auto_pr: boolean.default(true),
  retry_failed: boolean.default(true),
  recreate_closed_prs: boolean.default(false),
  recreate_reverted_prs: boolean.default(false),
  detect_superseded: boolean.default(true),
  port_open_forks: boolean.default(false),
  honor_stall_reasons: boolean.default(true),
  ...noEffect(
    "a partial group is resumed by continue, or by run under if_exists: append",
    "max_partial_continue_attempts",
  ),
});

/** What the bot does for this project without being asked. */
const bot = section({
  port_on_merge: boolean.default(false),
  advance_on_merge: boolean.default(false),
  refresh_on_push: boolean.default(false),
});

export const configSchema = mapping(
  z
    .object({
      name: projectName,
      project: filled,
      origin: section({ remote: filled, remote_name: remoteName.default("origin") }),
      upstream: mapping(
        z.object({ remote: filled, remote_name: remoteName.default("upstream"), branch: branchName.default("master") }),
      ).optional(),
      target_branch: optionalText.pipe(branchName.optional()).optional(),
      push: boolean.default(false),
      sequential: boolean.default(false),
      update_existing_prs: boolean.default(false),
      merged_label: optionalText,
      merged_label_color: color.default("8B5CF6"),
      work_dir: optionalText,
      session_file: filled.optional(),
      log_file: filled.optional(),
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
