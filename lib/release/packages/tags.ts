// Tells which of origin's tags are versions of a package. It reads only its arguments and changes nothing.
import type { OriginTag } from "../../git/tags.ts";
import { byVersion } from "../../system/text.ts";
import type { Versions } from "./versions.ts";

export type VersionTag = OriginTag & { version: string };

/**
 * With `strict`, as for npm and Cargo, only SemVer counts. Otherwise `v1.4` does too, unless it stands beside a longer
 * version such as `v1.4.2`, which makes it a floating tag.
 */
export function versionTags(all: OriginTag[], versions: Versions, strict: boolean): VersionTag[] {
  const fitting = all.flatMap((tag) => {
    const version = versions.inTag(tag.name) ?? "";
    return (strict ? versions.isStrict(version) : versions.isValid(version)) ? { ...tag, version } : [];
  });
  const byCommit = Map.groupBy(fitting, ({ commit }) => commit);
  const floats = ({ version, commit }: VersionTag): boolean =>
    /^\d+\.\d+$/.test(version) && !!byCommit.get(commit)?.some((other) => other.version.startsWith(`${version}.`));
  return fitting.filter((tag) => !floats(tag));
}

/** A tag of the branch that looks like a later version than `last`, and is not counted as one. */
export function unreadTag(
  all: OriginTag[],
  versions: Versions,
  counted: VersionTag[],
  last?: VersionTag,
): string | undefined {
  const known = new Set(counted.map(({ commit }) => commit));
  const numbers = (version = ""): string => /^\d+\.[\d.]*\d/.exec(version)?.[0] ?? "";
  return all.findLast(({ name, commit, onBranch }) => {
    const own = numbers(versions.inTag(name));
    return onBranch && own && !known.has(commit) && byVersion(own, numbers(last?.version)) > 0;
  })?.name;
}

/** The highest tag of the branch that may be the package's under another template, and that template. */
export function otherTemplate(
  all: OriginTag[],
  names: Record<string, string>,
): { tag: string; template: string } | undefined {
  const found = all.flatMap(({ name: tag, onBranch }) => {
    const [, before] = /^(.*?)(?<![\d.])\d+\.\d[\w.+-]*$/.exec(tag) ?? [];
    if (!onBranch || before === undefined) return [];
    const named = Object.entries(names).find(([, name]) => before.replace(/[-@/_]v?$/, "") === name);
    if (named) return { tag, template: `{${named[0]}}${before.slice(named[1].length)}{version}` };
    return Object.keys(names).length ? [] : { tag, template: `${before}{version}` };
  });
  return found.sort((one, other) => byVersion(one.tag, other.tag)).at(-1);
}
