// The schema of the session file.
import { z } from "zod";
import { unknownKeyMessage } from "./complaints.ts";
import { branchName, ifExists } from "./config.ts";
import { boolean, filled, list, mapping, misplaced, section, strings, text, withoutNulls } from "./values.ts";

const inPrPolicy = misplaced("belongs in config.yaml, under pr_policy");
const aiContext = text.default("").describe("A note for the agent that resolves its conflicts");

const url = filled.describe("The PR's URL, which may also stand alone as the item");

/** A bare URL, or a mapping with `url` and these keys alone: a misspelt one would silently lose a note. */
function urlEntry<Shape extends z.ZodRawShape>(
  shape: Shape,
): z.ZodPreprocess<z.ZodObject<Shape & { url: typeof filled }>> {
  const keys = { url, ...shape };
  const entry = z.strictObject(keys, {
    error: (issue) =>
      issue.code === "unrecognized_keys" ? unknownKeyMessage(issue.keys[0] ?? "", Object.keys(keys)) : undefined,
  });
  return z.preprocess((value) => (typeof value === "string" ? { url: value } : withoutNulls(value)), entry);
}

const listedPr = urlEntry({
  ai_context: aiContext,
  head: text
    .regex(/^[0-9a-f]{7,64}$/, "must be a commit's SHA")
    .optional()
    .describe("While the PR is open, port it only if this commit is its head"),
});

const dependsOn = strings.describe("The units that must be merged first, by id or PR URL");

const portSettings = {
  description: z
    .string()
    .default("")
    .describe("For a group, the subject of its PR's title. For a label entry, text to put in front of each subject"),
  if_exists: ifExists.optional().describe("Default: `pr_policy.if_exists`"),
  mode: z
    .enum(["auto", "backport", "forward_port"])
    .default("auto")
    .describe(
      "Which way the change goes. `auto` is `backport` for another repo's PR or if `upstream` is set, and else `forward_port`",
    ),
  ai_context: aiContext,
  auto_pr: inPrPolicy,
};

const labelEntry = mapping(
  z.object({
    labels: strings.describe("It selects origin's open and merged PRs that have all of these"),
    merged_only: boolean.default(false).describe("Leave open PRs out"),
    ...portSettings,
  }),
);

export const groupSchema = mapping(
  z.object({
    id: filled.describe("Names the unit and its branch"),
    prs: z
      .array(listedPr)
      .min(1, "needs at least one PR")
      .describe("Its PRs, as in `include_prs`. A PR can be in one group only"),
    sort: z.enum(["listed", "merged_at"]).default("listed").describe("The order in which they are picked"),
    depends_on: dependsOn,
    auto_discovered: boolean.default(false).describe("Marks a group that `discover-deps` has written"),
    ...portSettings,
  }),
);

const feature = mapping(
  z.object({
    id: filled.describe("Names the unit and its branch"),
    description: text.describe("The subject of its PR's title"),
    source_branch: branchName.describe("The branch of origin that has its commits"),
    source_base: filled.optional().describe("The ref that it was forked from. Default: origin's default branch"),
    enabled: boolean.default(true).describe("Whether `run` and `release` take it"),
    depends_on: dependsOn,
    ai_context: aiContext,
  }),
);

export const sessionSchema = section({
  features: list(feature).describe("Branches of origin that are ported whole, before any PR"),
  pr_labels: strings.describe("More labels for each port PR"),
  pr_labels_by_mode: section({
    backport: strings.describe("More labels for each backport"),
    forward_port: strings.describe("More labels for each forward port"),
  }),
  pr_sources: section({
    by_labels: list(labelEntry).describe("Selects PRs by label. The first entry that fits a PR gives its settings"),
    exclude_labels: strings.describe("Drops each PR with one of these labels, also from groups. Case counts"),
    forward_port_labels: strings.describe("For a PR with one of these labels, `mode: auto` means `forward_port`"),
    include_authors: strings.describe("If set, labels and groups select only PRs by these logins"),
    exclude_authors: strings.describe("Labels and groups select no PR by these logins"),
    include_prs: list(listedPr).describe(
      "Single PRs of any repository on origin's host, whatever their labels and authors",
    ),
    exclude_prs: strings.describe("The URLs of PRs that are never ported, whatever selects or needs them"),
    on_hold: list(urlEntry({ reason: text.default("").describe("Why") })).describe(
      "PRs that `run` passes over for now, with their whole unit. What depends on them is blocked",
    ),
    groups: list(groupSchema).describe("PRs that share one branch and one port PR"),
    deps_file: filled.optional().describe("The overlay. Default: `<name>.session.deps.yaml` beside the session file"),
    if_exists: inPrPolicy,
    auto_pr: inPrPolicy,
    retry_failed: inPrPolicy,
    recreate_closed_prs: inPrPolicy,
  }),
});

export type Session = z.infer<typeof sessionSchema>;
export type Group = z.infer<typeof groupSchema>;
export type LabelEntry = z.infer<typeof labelEntry>;
export type ListedPr = z.infer<typeof listedPr>;
export type Feature = z.infer<typeof feature>;
