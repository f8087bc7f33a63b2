// The config's settings for port PRs and for `cut`.
import { basename } from "node:path";
import { z } from "zod";
import { isValidBranchName } from "../../git/refs.ts";
import { fillTemplate, placeholdersIn } from "../../system/template.ts";
import { asBoolean, boolean, filled, list, optionalText, section, strings, withoutNulls } from "./values.ts";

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
  branch_template: branchTemplate.optional(),
  title_template: template(TITLE_FIELDS),
  body_template: template(BODY_FIELDS),
  copy_labels: z.preprocess(switchFor(["*"], []), strings).prefault([]),
  copy_milestone: boolean.default(false),
  assign_author: boolean.default(false),
  reviewers: strings,
  auto_merge: z.preprocess(switchFor("merge", undefined), z.enum(["merge", "squash", "rebase"]).optional()).optional(),
  sign_off: boolean.default(false),
  verified_commits: boolean.default(false),
};

/** YAML reads a bare `off` as a no. */
export const checksMode = z.preprocess(switchFor("report", "off"), z.enum(["report", "hold", "off"]));

export const portPrs = section({
  ...portPrKeys,
  checks: checksMode.default("report"),
  comment_on_source: boolean.default(false),
});

/** Where each known kind of file keeps its version: the keys that lead to it, joined by dots. */
export const VERSION_KEYS = new Map([
  ["package.json", ["version"]],
  // The root package's key is empty.
  ["package-lock.json", ["version", "packages..version"]],
  ["Cargo.toml", ["package.version", "workspace.package.version"]],
  ["pyproject.toml", ["project.version", "tool.poetry.version"]],
]);

function hasOneGroup(pattern: string): boolean {
  try {
    return new RegExp(`${pattern}|`).exec("")?.length === 2;
  } catch {
    return false;
  }
}

const versionedFile = z.preprocess(
  (value) => (typeof value === "string" ? { path: value } : withoutNulls(value)),
  z
    .object({
      path: filled
        .transform((path) => path.replace(/^(\.\/)+/, ""))
        .refine((path) => !/(^|\/)\.{0,2}(\/|$)/.test(path), "must be a file's path from the root of the repo"),
      pattern: z.string().refine(hasOneGroup, "must be a regular expression with one group, the version").optional(),
    })
    .refine(
      ({ path, pattern }) => pattern || VERSION_KEYS.has(basename(path)),
      `needs a pattern, as it is none of ${[...VERSION_KEYS.keys()].join(", ")}`,
    ),
);

export type VersionedFile = z.infer<typeof versionedFile>;

export const release = section({
  versioning: z.enum(["semver", "calver", "sequential"]).default("semver"),
  tag_template: filled
    .refine((value) => placeholdersIn(value).join() === "version", "must hold {version} once, and no other placeholder")
    .refine((value) => isValidBranchName(fillTemplate(value, { version: "1" })), "does not give a name that git allows")
    .default("v{version}"),
  versioned_files: list(versionedFile),
});
