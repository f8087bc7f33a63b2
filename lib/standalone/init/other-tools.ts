// Finds the other porting tools that a repo runs, and the label patterns that it has given them.
import { parseDocument } from "yaml";
import { z } from "zod";
import { allBlobs, filesAt } from "../../git/blobs.ts";
import { required } from "../../system/errors.ts";
import { warn } from "../../system/output/output.ts";
import { oneLine } from "../../system/text.ts";
import { type LabelRule, targetOf } from "../repo/labels.ts";
import type { Repository } from "../repo/repository.ts";

const OTHER_TOOLS: [RegExp, string][] = [
  [/korthout\/backport-action/, "backport-action"],
  [/sorenlouv\/backport|sqren\/backport/, "backport"],
  [/^\s+backport:\s*\n\s+\w+:/m, "Mergify"],
];

/** `tools` are the other porting tools that the repo runs, and `targets` their label patterns where ours would miss some. */
export type Survey = { tools: { name: string; path: string }[]; targets?: { label: string; branch: string }[] };

export async function survey(repository: Repository): Promise<Survey> {
  const { repo, refs, defaultBranch, settings, allLabels } = repository;
  const tip = required(refs.remote.get(defaultBranch));
  const files = await allBlobs(repo, tip, [
    ".github/workflows",
    ".github/patchback.yml",
    ".github/mergify.yml",
    ".mergify.yml",
  ]);
  const paths = files.map(({ path }) => path);
  const contents = await filesAt(repo, tip, paths);
  const tools: Survey["tools"] = [];
  const patterns = (settings.mapping ?? []).map(([pattern, branch]) => anchored(pattern, branch));
  for (const [index, path] of paths.entries()) {
    const text = contents[index]?.toString() ?? "";
    const name = path.endsWith("patchback.yml")
      ? "patchback"
      : OTHER_TOOLS.find(([sign, tool]) => sign.test(text) && (tool === "Mergify") === path.includes("mergify"))?.[1];
    if (!name) continue;
    tools.push({ name, path });
    patterns.push(...patternsOf(name, text));
  }
  const branches = [...refs.remote.keys()];
  const { compileRule } = await import("../repo/patterns.ts");
  const usable = patterns.flatMap((one) => {
    const rule = compileRule(one.label, [one.branch], true);
    if (typeof rule === "string") warn(`the pattern ${oneLine(one.label)} is left out: it ${rule}`);
    return typeof rule === "string" ? [] : { ...one, rule };
  });
  const branchOf = (label: string, rules?: LabelRule[]): string | undefined =>
    targetOf(label, rules, { all: branches, heads: new Set() })?.branches[0];
  const rules = usable.map(({ rule }) => rule);
  const differs = allLabels.some((label) => branchOf(label, rules) && branchOf(label, rules) !== branchOf(label));
  const targets = usable.map(({ label, branch }) => ({ label, branch }));
  return { tools, targets: differs || (settings.mapping && targets.length) ? targets : undefined };
}

/** Our patterns match a whole label, where those of `.backportrc.json` replace a part of it. */
function anchored(pattern: string, branch: string): { label: string; branch: string } {
  if (/^\^.*\$$/.test(pattern)) return { label: pattern, branch };
  const groups = new RegExp(`${pattern}|`).exec("")?.length ?? 1;
  const shifted = branch.replace(/\$(\d)/g, (_, group: string) => `$${Number(group) + 1}`);
  return { label: `(.*?)(?:${pattern})(.*)`, branch: `$1${shifted}$${groups + 1}` };
}

function patternsOf(tool: string, text: string): { label: string; branch: string }[] {
  const setting = (key: string): string | undefined => {
    const written = new RegExp(`^\\s*${key}:[ \\t]*(.+)$`, "m").exec(text)?.[1];
    return written && z.string().safeParse(parseDocument(written).toJS()).data;
  };
  const prefixed = (prefix: string, branch = ""): { label: string; branch: string }[] => [
    { label: `${prefix.replace(/[^\w -]/g, "\\$&")}(.+)`, branch: `${branch}$1` },
  ];
  if (tool === "patchback")
    return prefixed(setting("backport_label_prefix") ?? "backport-", setting("target_branch_prefix"));
  const [pattern, prefix] = [setting("label_pattern"), setting("auto_backport_label_prefix")];
  return pattern ? [{ label: pattern, branch: "$1" }] : prefix ? prefixed(prefix) : [];
}
