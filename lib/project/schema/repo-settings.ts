// The schema of .github/releasy.yml.
import { z } from "zod";
import { configSchema } from "./config.ts";
import { checksMode, portPrKeys } from "./port-prs.ts";
import { count, filled, mapping, noEffect, section, strings } from "./values.ts";

export const SETTINGS_PATHS = [".github/releasy.yml", ".github/releasy.yaml"] as const;

const keys = {
  targets: z
    .array(
      mapping(
        z.object({
          label: z
            .string()
            .min(1, "may not be blank")
            .describe("A pattern in RE2's syntax. It must match a whole label, in any case"),
          branch: z
            .preprocess((value) => (typeof value === "string" ? [value] : value), z.array(filled))
            .describe(
              "The branch that such a label names, or a list of any number. `$1` to `$9` are the pattern's groups, and a `*` at the end means the highest version",
            ),
        }),
      ),
    )
    .optional()
    .describe("Label patterns in place of the usual names. The first that matches counts"),
  always: strings.describe("The branches that want every PR that is merged into the default branch"),
  ended: strings.describe("The branches that get no more ports, whether they still exist or not"),
  on_conflict: z
    .enum(["comment", "draft"])
    .default("comment")
    .describe("With `draft`, a conflict also gets a draft PR with its markers"),
  look_back_days: count
    .pipe(z.number().max(36_500, "may be 36500 at most"))
    .default(14)
    .describe("`port --all` takes up the PRs that were merged or labelled within so many days"),
  max_new: count
    .default(30)
    .describe("If it would start more ports than this, conflicts included, it writes nothing and exits 1"),
  labels: strings.describe("More labels for each port PR"),
  port_prs: section({
    ...portPrKeys,
    checks: checksMode.default("hold").describe("As in a project, but with another default"),
    ...noEffect("without a project, the source PR always gets its comment", "comment_on_source"),
  }),
};

/** Anyone who can merge can edit the file, so it must not say what to run, or where, or as whom. */
const NOT_HERE = "this file names no program, path, host or token; use a flag, a variable or config.yaml for those";

const projectKeys = [...Object.keys(configSchema.out.shape), "token", "github_token", "api_url", "sandbox"];

export const repoSettingsSchema = section({
  ...noEffect(NOT_HERE, ...projectKeys),
  /** Only the commands that use it check it, so that a mistake in it stops no port. */
  release: z.unknown().optional().describe("The same keys as `release` in config.yaml, which wins if both are set"),
  ...keys,
});

export type RepoSettings = z.infer<typeof repoSettingsSchema>;
