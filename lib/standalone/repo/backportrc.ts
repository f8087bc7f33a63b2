// Reads .backportrc.json, the settings file of the `backport` tool, as our settings.
import { type ParseError, parse, printParseErrorCode } from "jsonc-parser";
import { z } from "zod";
import { describeIssue } from "../../project/schema/complaints.ts";
import { portPrKeys } from "../../project/schema/port-prs.ts";
import { type RepoSettings, repoSettingsSchema } from "../../project/schema/repo-settings.ts";
import { withoutNulls } from "../../project/schema/values.ts";
import { fail } from "../../system/errors.ts";
import { warn } from "../../system/output/output.ts";
import { listSome } from "../../system/text.ts";

const text = z.string().optional();
const texts = z.array(z.string()).optional();

const schema = z.object({
  branchLabelMapping: z.record(z.string(), z.string()).optional(),
  targetPRLabels: texts,
  /** The old name of `targetPRLabels`. */
  labels: texts,
  prTitle: text,
  backportBranchName: text,
  signoff: z.boolean().optional(),
  autoMerge: z.boolean().optional(),
  autoMergeMethod: z.enum(["merge", "squash", "rebase"]).default("merge"),
});

/** These name the repo, which is always the clone's origin, or fill that tool's own menu. */
const NEEDLESS = ["$schema", "repoOwner", "repoName", "upstream", "targetBranchChoices", "branches"];

const TITLE_FIELDS = new Map([
  ["targetBranch", "{base}"],
  ["sourceBranch", "{source_base}"],
  ["commitMessages", "{subject}"],
  ["sourcePullRequest.title", "{subject}"],
  ["sourcePullRequest.number", "{number}"],
]);

const BRANCH_FIELDS = new Map([
  ["targetBranch", "{base}"],
  ["refValues", "{id}"],
]);

/** `mapping` has its label patterns, in order, each with its replacement. */
export function readBackportrc(
  path: string,
  content: string,
): { settings: RepoSettings; mapping?: [string, string][] } {
  const errors: ParseError[] = [];
  const json: unknown = parse(content, errors, { allowTrailingComma: true });
  const [error] = errors;
  if (error) {
    const line = content.slice(0, error.offset).split("\n").length;
    fail(
      "config",
      `${path}:${line}: not valid JSON: ${printParseErrorCode(error.error)
        .replace(/\B[A-Z]/g, " $&")
        .toLowerCase()}`,
    );
  }
  const parsed = schema.safeParse(withoutNulls(json), { reportInput: true });
  if (!parsed.success) {
    const complaints = parsed.error.issues.map(describeIssue);
    fail(
      "config",
      complaints.map(({ path: key, message }) => `${path}: ${key.join(".") || "the file"} ${message}`).join("\n"),
    );
  }
  const { branchLabelMapping, prTitle, backportBranchName, signoff, autoMerge, autoMergeMethod, ...rc } = parsed.data;
  const title_template = prTitle && asTemplate(prTitle, TITLE_FIELDS);
  const branch_template = portPrKeys.branch_template.safeParse(
    asTemplate(backportBranchName ?? "", BRANCH_FIELDS),
  ).data;
  const { plain = [], templated = [] } = Object.groupBy(rc.targetPRLabels ?? rc.labels ?? [], (label) =>
    /\$\d|\{\{/.test(label) ? "templated" : "plain",
  );
  const unused = [
    ...Object.keys(json ?? {}).filter((key) => !Object.hasOwn(schema.shape, key) && !NEEDLESS.includes(key)),
    ...(prTitle && !title_template ? ["prTitle with these placeholders"] : []),
    ...(backportBranchName && !branch_template ? ["backportBranchName with these placeholders"] : []),
    ...templated.map((label) => `the label ${label}`),
  ];
  if (unused.length) warn(`${path}: RelEasy does not support ${listSome(unused, 20)} (ignored)`);
  const port_prs = {
    title_template,
    branch_template,
    sign_off: signoff,
    auto_merge: autoMerge ? autoMergeMethod : undefined,
  };
  const settings = repoSettingsSchema.parse({ labels: plain.filter((label) => label.trim()), port_prs });
  return { settings, mapping: branchLabelMapping && Object.entries(branchLabelMapping) };
}

/** Undefined if it has a placeholder or a helper that ours lack. */
function asTemplate(handlebars: string, fields: Map<string, string>): string | undefined {
  const parts = handlebars
    .split(/\{{1,3}\s*([^{}]*?)\s*\}{1,3}/)
    .map((part, index) => (index % 2 ? fields.get(part) : part.replace(/[{}]/g, "$&$&")));
  return parts.includes(undefined) ? undefined : parts.join("");
}
