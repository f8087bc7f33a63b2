// The settings for port PRs.
import { z } from "zod";
import { isValidBranchName } from "../../git/refs.ts";
import { fillTemplate, placeholdersIn } from "../../system/template.ts";
import { asBoolean, boolean, filled, optionalText, section, strings } from "./values.ts";

const TITLE_FIELDS = [
  "title",
  "subject",
  "project",
  "version",
  "base",
  "id",
  "sources",
  "authors",
  "number",
  "source_base",
] as const;
const BODY_FIELDS = [...TITLE_FIELDS, "body", "provenance", "changelog", "ci_options", "source_body"] as const;

export type TitleField = (typeof TITLE_FIELDS)[number];
export type BodyField = (typeof BODY_FIELDS)[number];

function listed(fields: readonly string[]): string {
  return fields.map((name) => `\`{${name}}\``).join(", ");
}

function template(fields: readonly string[]): typeof optionalText {
  return optionalText.superRefine((value, context) => {
    const unknown = placeholdersIn(value ?? "").find((name) => !fields.includes(name));
    if (unknown) context.addIssue(`has the placeholder {${unknown}}; those that exist are ${fields.join(", ")}`);
  });
}

/** For a setting that may be a plain yes or no, as short for two of its longer values. */
function switchFor(on: unknown, off: unknown): (value: unknown) => unknown {
  return (value) => {
    const said = asBoolean(value);
    if (typeof said !== "boolean") return value;
    return said ? on : off;
  };
}

/** Without either placeholder, two ports would share a branch. */
const branchTemplate = filled
  .refine((value) => placeholdersIn(value).sort().join() === "base,id", {
    error: "must hold {base} and {id} once each, and no other placeholder",
    abort: true,
  })
  .refine((value) => {
    const name = fillTemplate(value, { base: "1.0", id: "pr-1" });
    return isValidBranchName(name) && !/^(-|refs\/)/.test(name);
  }, "does not give a name that git allows for a branch");

export const portPrKeys = {
  branch_template: branchTemplate
    .optional()
    .describe(
      "The name of a port's branch, with `{base}` and `{id}`. Default: `backport/{base}/{id}`; a project has `feature` in place of `backport`",
    ),
  title_template: template(TITLE_FIELDS).describe(`The title of a port PR, with any of ${listed(TITLE_FIELDS)}`),
  body_template: template(BODY_FIELDS).describe(
    `The body of a port PR, with the title's placeholders and ${listed(BODY_FIELDS.slice(TITLE_FIELDS.length))}`,
  ),
  copy_labels: z
    .preprocess(switchFor(["*"], []), strings)
    .prefault([])
    .describe("Copy the sources' labels: `true` for all, or a list in which `*` stands for any text"),
  copy_milestone: boolean.default(false).describe("Copy the first source's milestone"),
  assign_author: boolean.default(false).describe("Assign the sources' authors: ten at most, and no bots"),
  reviewers: strings.describe("Ask these logins and `org/team`s to review each finished port"),
  auto_merge: z
    .preprocess(switchFor("merge", undefined), z.enum(["merge", "squash", "rebase"]).optional())
    .optional()
    .describe("Turn on GitHub's auto-merge for a clean port. `true` means `merge`"),
  sign_off: boolean.default(false).describe("Add a `Signed-off-by` line to each commit that RelEasy picks or merges"),
  verified_commits: boolean
    .default(false)
    .describe("Have GitHub sign the commits. It needs an App's token or that of Actions"),
};

/** YAML reads a bare `off` as a no. */
export const checksMode = z.preprocess(switchFor("report", "off"), z.enum(["report", "hold", "off"]));

export const portPrs = section({
  ...portPrKeys,
  checks: checksMode
    .default("report")
    .describe("`report` shows the checks. `hold` also labels a port that fails them, and keeps it from auto-merge"),
  comment_on_source: boolean
    .default(false)
    .describe("Keep a comment on each source PR that links to its port, or explains its conflict"),
});
