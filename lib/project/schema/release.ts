// The settings for `cut`, `versions`, `changelog` and `publish`.
import { basename } from "node:path";
import { z } from "zod";
import { isValidBranchName } from "../../git/refs.ts";
import { fillTemplate, placeholdersIn } from "../../system/template.ts";
import { boolean, filled, section, strings, withoutNulls } from "./values.ts";

/** Where each known kind of file keeps its version: the keys that lead to it, joined by dots. */
export const VERSION_KEYS = new Map([
  ["package.json", ["version"]],
  // The root package's key is empty.
  ["package-lock.json", ["version", "packages..version"]],
  ["Cargo.toml", ["package.version", "workspace.package.version"]],
  ["pyproject.toml", ["project.version", "tool.poetry.version"]],
]);

/** The word `auto` in place of a list, or as one of its items, stands for all that RelEasy finds by itself. */
export function isAuto({ path, name, pattern }: { path: string; name?: string; pattern?: string }): boolean {
  return path === "auto" && !name && !pattern;
}

/** A list whose items may be bare paths, and that may itself be one. */
function listOfPaths<T extends z.ZodType>(item: T): z.ZodOptional<z.ZodPreprocess<z.ZodArray<z.ZodPreprocess<T>>>> {
  const items = z.array(
    z.preprocess((value) => (typeof value === "string" ? { path: value } : withoutNulls(value)), item),
  );
  return z.preprocess((value) => (typeof value === "string" ? [value] : value), items).optional();
}

const isInRepo = (path: string): boolean => !/(^|\/)\.{0,2}(\/|$)/.test(path);

const filePath = filled
  .transform((path) => path.replace(/^(\.\/)+/, ""))
  .refine(isInRepo, "must be a file's path from the root of the repo");

const folderPath = filled
  .transform((path) => path.replace(/^(\.\/)+|(?<=.)\/+$/g, "") || ".")
  .refine((path) => path === "." || isInRepo(path), "must be a folder's path from the root of the repo");

function hasOneGroup(pattern: string): boolean {
  try {
    return new RegExp(`${pattern}|`).exec("")?.length === 2;
  } catch {
    return false;
  }
}

const versionedFile = z
  .object({
    path: filePath.describe("The file, or a glob, from the package's folder or else from the root"),
    pattern: z
      .string()
      .refine(hasOneGroup, "must be a regular expression with one group, the version")
      .optional()
      .describe(
        "A regular expression whose one group is the version. `package.json`, `package-lock.json`, `Cargo.toml` and `pyproject.toml` need none",
      ),
  })
  .refine(
    (file) => file.pattern || isAuto(file) || VERSION_KEYS.has(basename(file.path)),
    `needs a pattern, as it is none of ${[...VERSION_KEYS.keys()].join(", ")}`,
  );

export type VersionedFile = z.infer<typeof versionedFile>;

const tagTemplate = filled
  .refine(
    (value) =>
      placeholdersIn(value)
        .filter((name) => name !== "name" && name !== "folder")
        .join() === "version",
    "must hold {version} once, and no other placeholder but {name} and {folder}",
  )
  .refine((value) => isValidBranchName(fillTemplate(value, { version: "1" })), "does not give a name that git allows");

const versioning = z.enum(["semver", "zerover", "calver", "sequential"]);

export type Versioning = z.infer<typeof versioning>;

/** The name goes into tags, into `name@version` and into a hidden mark of the release PR. */
export const PACKAGE_NAME = /^@?[\w.~+/-]+$/;

const listedPackage = z
  .object({
    name: filled
      .regex(PACKAGE_NAME, "may hold only letters, digits and . _ - + ~ /, after an optional @")
      .optional()
      .describe("The package's name"),
    path: folderPath.default(".").describe("Its folder"),
    versioned_files: listOfPaths(versionedFile).describe("Its own version files"),
    tag_template: tagTemplate.optional().describe("Its own tags"),
    versioning: versioning.optional().describe("Its own kind of version"),
    changelog: filePath.optional().describe("Its own changelog"),
  })
  .refine((one) => one.name || isAuto(one), { path: ["name"], message: "is required" });

export type ListedPackage = z.infer<typeof listedPackage>;

export const release = section({
  versioning: versioning
    .default("semver")
    .describe(
      "With `zerover`, a breaking change is a minor version. With `calver` (`2026.3.0`) and `sequential` (`42`), any change gives a release",
    ),
  tag_template: tagTemplate
    .optional()
    .describe(
      "Names the tag, with `{version}`, `{name}` and `{folder}`. Default: `v{version}`, or with packages `{name}@v{version}`",
    ),
  versioned_files: listOfPaths(versionedFile).describe(
    "The files that hold the version, or `auto`. Default: `auto`. With `[]`, tags alone give the version",
  ),
  changelog: filePath
    .optional()
    .describe("The changelog's path. Default: the one that is found, else a new `CHANGELOG.md`"),
  bump_by_labels: boolean.default(true).describe("Let labels and changelog categories count for the bump"),
  packages: listOfPaths(listedPackage).describe(
    "`auto` for the members of a workspace, or a list in which `auto` may be an item",
  ),
  floating_tags: z
    .preprocess((value) => (typeof value === "string" ? [value] : value), z.array(z.enum(["major", "minor"])))
    .prefault([])
    .describe("Tags such as `v1` and `v1.4` that move along to `v1.4.2`"),
  skip_versions: strings.describe(
    "Versions that `publish` leaves out, as `api@1.2.1`, or `1.2.1` if the repo has one version",
  ),
}).superRefine(({ packages, versioned_files, changelog }, context) => {
  if (packages?.length === 0) context.addIssue({ code: "custom", path: ["packages"], message: "may not be empty" });
  const misplaced = { versioned_files: versioned_files?.some((file) => !isAuto(file)), changelog };
  for (const [key, isSet] of Object.entries(misplaced)) {
    if (packages && isSet)
      context.addIssue({ code: "custom", path: [key], message: "belongs under one of the packages" });
  }
});

export type ReleaseSettings = z.infer<typeof release>;
