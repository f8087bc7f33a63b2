// Tells which branch a label names. It reads only its arguments and changes nothing.
import { unique } from "../../system/lists.ts";
import { byVersion } from "../../system/text.ts";

/** What a label gives as a branch's name; undefined if the rule is not about that label. */
export type LabelRule = (label: string) => string | undefined;

/** `branch` is absent if origin has none that `name` means. */
export type LabelTarget = { name: string; branch?: string };

const USUAL = /^(?:needs backport to |backport[- ]to[- ]|backport[-/: ]|cherry-?pick\/|target\/) ?(\S+)$/i;

export const USUAL_RULES: LabelRule[] = [(label) => USUAL.exec(label.trim())?.[1]];

const PREFIXES = ["release/", "release-", "stable/", "stable-", "v"];

/** By the first rule that is about the label. Undefined for a label that asks for no port. */
export function targetOf(label: string, rules: LabelRule[], branches: string[]): LabelTarget | undefined {
  const name = rules.map((rule) => rule(label)).find((given) => given !== undefined);
  if (!name) return undefined;
  const branch = branchMeant(name, branches);
  return branch || name.toLowerCase() !== "skip" ? { name, branch } : undefined;
}

/** The branch of that name, else the only one that has it in another case, else the only one with a usual prefix. */
export function branchMeant(name: string, branches: string[]): string | undefined {
  if (branches.includes(name)) return name;
  const among = (names: string[]): string[] => branches.filter((branch) => names.includes(branch.toLowerCase()));
  const alike = among([name.toLowerCase()]);
  const [only, other] = alike.length ? alike : among(PREFIXES.map((prefix) => prefix + name.toLowerCase()));
  return other ? undefined : only;
}

/** The highest version first. */
export function newestFirst(branches: Iterable<string>): string[] {
  return unique(branches).sort(byVersion).reverse();
}
