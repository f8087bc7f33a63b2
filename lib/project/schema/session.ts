// The schema of the session file.
import { z } from "zod";
import { unknownKeyMessage } from "./complaints.ts";
import { branchName, ifExists } from "./config.ts";
import { boolean, filled, list, mapping, misplaced, section, strings, text, withoutNulls } from "./values.ts";

const inPrPolicy = misplaced("belongs in config.yaml, under pr_policy");
const aiContext = text.default("");

/** A bare URL, or a mapping with `url` and these keys alone: a misspelt one would silently lose a note. */
function urlEntry<Shape extends z.ZodRawShape>(
  shape: Shape,
): z.ZodPreprocess<z.ZodObject<Shape & { url: typeof filled }>> {
  const keys = { ...shape, url: filled };
  const entry = z.strictObject(keys, {
    error: (issue) =>
      issue.code === "unrecognized_keys" ? unknownKeyMessage(issue.keys[0] ?? "", Object.keys(keys)) : undefined,
  });
  return z.preprocess((value) => (typeof value === "string" ? { url: value } : withoutNulls(value)), entry);
}

/** `head` pins an open PR to the commit that someone has looked at. */
const listedPr = urlEntry({
  ai_context: aiContext,
  head: text.regex(/^[0-9a-f]{7,64}$/, "must be a commit's SHA").optional(),
});

const portSettings = {
  description: z.string().default(""),
  if_exists: ifExists.optional(),
  mode: z.enum(["auto", "backport", "forward_port"]).default("auto"),
  ai_context: aiContext,
  auto_pr: inPrPolicy,
};

const labelEntry = mapping(z.object({ labels: strings, merged_only: boolean.default(false), ...portSettings }));

export const groupSchema = mapping(
  z.object({
    id: filled,
    prs: z.array(listedPr).min(1, "needs at least one PR"),
    sort: z.enum(["listed", "merged_at"]).default("listed"),
    depends_on: strings,
    auto_discovered: boolean.default(false),
    ...portSettings,
  }),
);

const feature = mapping(
  z.object({
    id: filled,
    description: text,
    source_branch: branchName,
    source_base: filled.optional(),
    enabled: boolean.default(true),
    depends_on: strings,
    ai_context: aiContext,
  }),
);

export const sessionSchema = section({
  features: list(feature),
  pr_labels: strings,
  pr_labels_by_mode: section({ backport: strings, forward_port: strings }),
  pr_sources: section({
    by_labels: list(labelEntry),
    exclude_labels: strings,
    forward_port_labels: strings,
    include_authors: strings,
    exclude_authors: strings,
    include_prs: list(listedPr),
    exclude_prs: strings,
    on_hold: list(urlEntry({ reason: text.default("") })),
    groups: list(groupSchema),
    deps_file: filled.optional(),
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
