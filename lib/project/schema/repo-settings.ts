// The schema of .github/releasy.yml.
import { z } from "zod";
import { configSchema } from "./config.ts";
import { checksMode, portPrKeys } from "./port-prs.ts";
import { count, filled, mapping, noEffect, section, strings } from "./values.ts";

export const SETTINGS_PATHS = [".github/releasy.yml", ".github/releasy.yaml"] as const;

const keys = {
  /** Without it, the usual label names count. */
  targets: z.array(mapping(z.object({ label: z.string().min(1, "may not be blank"), branch: filled }))).optional(),
  on_conflict: z.enum(["comment", "draft"]).default("comment"),
  look_back_days: count.pipe(z.number().max(36_500, "may be 36500 at most")).default(14),
  max_new: count.default(30),
  /** For each port PR, beside `releasy`. */
  labels: strings,
  port_prs: section({
    ...portPrKeys,
    checks: checksMode.default("hold"),
    ...noEffect("without a project, the source PR always gets its comment", "comment_on_source"),
  }),
};

/** Anyone who can merge can edit the file, so it must not say what to run, or where, or as whom. */
const NOT_HERE = "this file names no program, path, host or token; use a flag, a variable or config.yaml for those";

const projectKeys = [...Object.keys(configSchema.out.shape), "token", "github_token", "api_url", "sandbox"];

export const repoSettingsSchema = section({
  ...noEffect(NOT_HERE, ...projectKeys),
  /** Only the commands that use it check it, so that a mistake in it stops no port. */
  release: z.unknown().optional(),
  ...keys,
});

export type RepoSettings = z.infer<typeof repoSettingsSchema>;
