// Tells which branches a label names. It reads only its arguments and changes nothing.
import { unique } from "../../system/lists.ts";
import { byVersion } from "../../system/text.ts";
import { looksLikeReleaseBranch } from "../../unit/branch.ts";

/** What a label gives as the names of branches; undefined if the rule is not about that label. */
export type LabelRule = (label: string) => string[] | undefined;

/** A name that means no branch, or the several in `branches`. With `isUnmapped`, the label fits none of the repo's patterns. */
export type Unclear = { name: string; branches: string[]; isUnmapped?: boolean };

/** `rivals` are the branches that an exact name such as `v1.2.x` may have been meant for, such as `release-1.2.5`. */
export type LabelTarget = { branches: string[]; unclear: Unclear[]; rivals: string[] };

/** `heads` are those of origin's branches that a PR has come from, as far as that was asked. */
export type Branches = { all: string[]; heads: ReadonlySet<string> };

const USUAL = /^(?:needs backport to |backport[- ]to[- ]|backport[-/: ]|cherry-?pick\/|target\/) ?(\S+)$/i;
const PORT_WORD = /back-?port|cherry[- ]?pick/i;
const VERSION = /\d+(?:\.(?:\d+|x))+|\d+(?:[-_](?:\d+|x))*/gi;
const ASKS =
  /^(?:(?:needs?|requires?|to)[-_: /]+(?:back-?port|cherry[- ]?pick)(?:ing)?|(?:back-?port|cherry[- ]?pick)[-_: /]+(?:needed|required|requested|wanted))$/i;
const DENIES = /^(?:no|not|dont|never|skip|skipped|wont)$/;
const REPORTS = /^(?:done|failed|complete|completed|merged|backported|picked|cherrypicked)$/;

const PREFIXES = ["release/", "release-", "stable/", "stable-", "v"];
const OF_TOOLS = /^(?:backport|feature|releasy|cherry-?pick|revert|dependabot|renovate|mergify|patchback)[/-]/i;

/** Without `rules`, the usual forms count. Undefined for a label that asks for no port. */
export function targetOf(given: string, rules: LabelRule[] | undefined, branches: Branches): LabelTarget | undefined {
  const label = plainText(given);
  const mapped = rules?.map((rule) => rule(label)).find((names) => names !== undefined);
  const names = (mapped ?? usualNames(label)).filter(Boolean);
  const isExact = names.length > 0 && names.every((name) => branches.all.includes(name));
  const words = wordsOf(isExact ? names.reduce((rest, name) => rest.replace(name, " "), label) : label);
  if (names.length === 0 || words.some((word) => DENIES.test(word) || REPORTS.test(word))) return undefined;

  const found = names.map((name) => ({ name, branches: branchesMeant(name, branches) }));
  if (rules && !mapped) {
    const unclear = found.flatMap((one) =>
      versionOf(one.name) && PORT_WORD.test(label) ? { ...one, isUnmapped: true } : [],
    );
    return unclear.length ? { branches: [], unclear, rivals: [] } : undefined;
  }
  return {
    branches: unique(found.flatMap((one) => (one.branches.length === 1 ? one.branches : []))),
    unclear: found.filter((one) => one.branches.length !== 1),
    rivals: rules ? [] : names.flatMap((name) => rivalsOf(name, branches.all)),
  };
}

/** What the label names in one of the usual forms, whether it asks for a port or reports one. */
export function usualNames(label: string): string[] {
  const name = USUAL.exec(label)?.[1];
  if (name) return [name];
  return ASKS.test(label) ? [label] : PORT_WORD.test(label) ? [...(label.match(VERSION) ?? [])] : [];
}

/** Whether the label asks for a port in words that leave no doubt. `target/windows` and `backport-candidate` do not. */
export function plainlyAsks(label: string, { name }: Unclear): boolean {
  return (
    !!versionOf(name) ||
    (PORT_WORD.test(label) && !/candidate|potential|maybe|pending|manual|risk|check|label|conflict/i.test(name))
  );
}

/** Whether the label, such as `no-backport` or `backport:skip`, keeps its PR off this branch. One with a version is about that version. */
export function forbids(given: string, branch: string): boolean {
  const label = plainText(given);
  const words = wordsOf(label.replace(VERSION, " "));
  const isFiller = (word: string): boolean =>
    /^(?:back|(?:back)?port(?:ing)?|cherry|(?:cherry)?pick|do|to|needed|required|needs?|v|release|status|auto)$/.test(
      word,
    );
  if (
    !PORT_WORD.test(label) ||
    !words.some((word) => DENIES.test(word)) ||
    !words.every((word) => DENIES.test(word) || isFiller(word))
  )
    return false;
  return (label.match(VERSION) ?? [branch]).some(
    (version) => version === branch || versionOf(version) === versionOf(branch),
  );
}

/** Whether a label that gives this name might have been meant for the branch. */
export function mightMean({ name, branches }: Unclear, branch: string): boolean {
  if (branches.length) return branches.includes(branch);
  const [meant, own] = [versionIn(name), versionOf(branch)];
  return !meant || !own || `${meant}.`.startsWith(`${own}.`) || `${own}.`.startsWith(`${meant}.`);
}

/** The branch of that name, else the only one that has it in another case, else the only one with a usual prefix. */
export function branchMeant(name: string, branches: string[]): string | undefined {
  const [only, other] = sameName(name, branches) ?? withPrefix(name, branches);
  return other ? undefined : only;
}

function sameName(name: string, branches: string[]): string[] | undefined {
  const alike = branches.includes(name)
    ? [name]
    : branches.filter((branch) => branch.toLowerCase() === name.toLowerCase());
  return alike.length ? alike : undefined;
}

function withPrefix(name: string, branches: string[]): string[] {
  return branches.filter((branch) => PREFIXES.some((prefix) => branch.toLowerCase() === prefix + name.toLowerCase()));
}

/** As `branchMeant`, and else by the version in the name. A name that ends in `*` means the highest version. */
export function branchesMeant(name: string, { all, heads }: Branches): string[] {
  if (name.endsWith("*")) {
    const start = name.slice(0, -1);
    const isInLine = (branch: string): boolean =>
      branch.startsWith(start) && /^v?\d+(?:[._-](?:\d+|x))*$|^(?:[._-](?:\d+|x))*$/i.test(branch.slice(start.length));
    return newestFirst(all.filter((branch) => isInLine(branch) && !!versionOf(branch))).slice(0, 1);
  }
  const exact = sameName(name, all);
  if (exact) return exact;
  const versioned = withVersionOf(name, all);
  const usual = unique([...withPrefix(name, all), ...versioned.filter(looksLikeReleaseBranch)]);
  const withoutHeads = (some: string[]): string[] => some.filter((branch) => !heads.has(branch));
  // `fix-12` is no release branch, and `docs-1.0` is one only if nothing else is.
  if (usual.length === 0) return withoutHeads(versioned.filter((branch) => /\d[._-][\dx]/i.test(branch)));
  // A release branch that was merged back into main is the head of a PR too.
  const left = withoutHeads(usual).length ? withoutHeads(usual) : usual;
  return withPrefix(name, left).length ? withPrefix(name, left) : left;
}

/** Those of `branches` with the name's version, but for those that RelEasy and other tools make. */
export function withVersionOf(name: string, branches: string[]): string[] {
  const version = versionOf(name);
  return version ? branches.filter((branch) => versionOf(branch) === version && !OF_TOOLS.test(branch)) : [];
}

function rivalsOf(name: string, branches: string[]): string[] {
  if (!branches.includes(name) || !/\.x$/i.test(name)) return [];
  const line = `${versionOf(name)}.`;
  return branches.filter(
    (branch) => line.split(".").length > 2 && looksLikeReleaseBranch(branch) && versionOf(branch)?.startsWith(line),
  );
}

/** The version at the end of a name: `1.10` for `release/v1.10.x` and for `1-10-stable`. */
export function versionOf(name: string): string | undefined {
  const bare = name.replace(/[-_.](?:stable|maintenance|maint|lts|branch|release)$/i, "");
  const version = /\d+(?:\.(?:\d+|x))+$|(?<![\d.])\d+(?:[-_](?:\d+|x))*$/i.exec(bare)?.[0];
  return version
    ?.split(/[._-]/)
    .filter((part) => /\d/.test(part))
    .map(Number)
    .join(".");
}

/** As `versionOf`, or else the last dotted version anywhere: `1.8` for `ent/1.8.x+ent`. */
export function versionIn(name: string): string | undefined {
  return versionOf(name) ?? versionOf(name.match(/\d+(?:\.(?:\d+|x))+/gi)?.at(-1) ?? "");
}

/** Text that was pasted from a web page has no-break spaces and invisible characters. */
export function plainText(text: string): string {
  return text
    .replace(/\p{Cf}/gu, "")
    .replace(/\p{Zs}/gu, " ")
    .trim();
}

function wordsOf(label: string): string[] {
  return (
    label
      .toLowerCase()
      .replace(/['’]/g, "")
      // `to be backported` asks for a port, and `backported` reports one.
      .replace(/\bbe[-_ ](?:backported|cherry[-_ ]?picked)/, "backport")
      .match(/[a-z]+/g) ?? []
  );
}

/** The highest version first. */
export function newestFirst(branches: Iterable<string>): string[] {
  return unique(branches).sort(byVersion).reverse();
}
