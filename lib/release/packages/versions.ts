// How a package writes, orders and tags its versions. It reads only its arguments and changes nothing.
import * as pep440 from "@renovatebot/pep440";
import * as semver from "semver";
import type { Versioning } from "../../project/schema/release.ts";
import { required } from "../../system/errors.ts";
import { fillTemplate } from "../../system/template.ts";

const BUMPS = ["major", "minor", "patch"] as const;

export type Bump = (typeof BUMPS)[number];

/** `name` and `folder` are for the template. */
type Settings = { versioning: Versioning; tag_template: string; name?: string; folder?: string };

/** `suffix` is what makes it a prerelease, as it was written, and `strict` is the version as SemVer, if it is that. */
type Parsed = { epoch: string; numbers: number[]; suffix: string; strict?: string };

export class Versions {
  constructor(readonly settings: Settings) {}

  /** The baseline of a package that has had no release. */
  get none(): string {
    return this.settings.versioning === "sequential" ? "0" : "0.0.0";
  }

  get example(): string {
    return { semver: "1.4.2", zerover: "0.4.2", calver: "2026.1.0", sequential: "42" }[this.settings.versioning];
  }

  /** Whether the size of a change decides the next version. Otherwise any change gives one. */
  get needsBump(): boolean {
    return this.settings.versioning === "semver" || this.settings.versioning === "zerover";
  }

  isValid(text: string): boolean {
    return this.#parse(text) !== undefined;
  }

  /** False for a version that only PEP 440 allows, such as `1.1` or `1.1.0rc1`. */
  isStrict(text: string): boolean {
    return this.#parse(text)?.strict !== undefined;
  }

  compare(one: string, other: string): number {
    const [left, right] = [required(this.#parse(one)), required(this.#parse(other))];
    if (left.strict && right.strict) return semver.compare(left.strict, right.strict);
    // A SemVer prerelease that PEP 440 does not know, such as `-next.1`, comes before those that it does.
    const spelt = (text: string, { numbers, suffix }: Parsed): string =>
      pep440.valid(text) && !/^-\d/.test(suffix) ? text : numbers.join(".") + (suffix && ".dev0");
    return pep440.compare(spelt(one, left), spelt(other, right));
  }

  isHigher(one: string, other: string): boolean {
    return this.compare(one, other) > 0;
  }

  /** `1.1.0rc1` and `1.1.0-rc.1` are the same. */
  isSame(one: string, other: string): boolean {
    return this.isValid(one) && this.isValid(other) && this.compare(one, other) === 0;
  }

  isPrerelease(version: string): boolean {
    return required(this.#parse(version)).suffix !== "";
  }

  /** The version that a prerelease leads to. */
  finalOf(version: string): string {
    const { epoch, numbers } = required(this.#parse(version));
    return epoch + numbers.join(".");
  }

  /** The first numbers: `1` or `1.4` for `1.4.2`. */
  lineOf(version: string, count: number): string {
    return version
      .split(/[.-]/)
      .slice(0, count)
      .map((part) => part.replace(/(?<=\d)[a-z+].*/i, ""))
      .join(".");
  }

  /** Of equal ones, the first. */
  highest<T extends { version: string }>(items: T[]): T | undefined {
    return items.toSorted((one, other) => this.compare(other.version, one.version))[0];
  }

  tagOf(version: string): string {
    const { tag_template, name = "", folder = "" } = this.settings;
    return fillTemplate(tag_template, { version, name, folder });
  }

  /** What stands in the place of the version, if the tag fits the template. */
  inTag(tag: string): string | undefined {
    const [before = "", after = ""] = this.tagOf("\0").split("\0");
    return tag.startsWith(before) && tag.endsWith(after)
      ? tag.slice(before.length, tag.length - after.length)
      : undefined;
  }

  /** The bump that the scheme gives where a change asks for this one. */
  capped(bump: Bump | undefined): Bump | undefined {
    return bump === "major" && this.settings.versioning === "zerover" ? "minor" : bump;
  }

  /** A prerelease is followed by a prerelease: only a person decides that a version is final. */
  next(baseline: string, bump: Bump | undefined, today: Date): string | undefined {
    const { epoch, numbers, suffix } = required(this.#parse(baseline));
    if (this.settings.versioning === "sequential") return String(Number(baseline) + 1);
    if (this.needsBump && !bump) return undefined;
    const place = BUMPS.indexOf(this.needsBump ? required(bump) : "patch");
    if (suffix && numbers.slice(place + 1).every((number) => number === 0)) return this.#nextPrerelease(baseline);
    const month = `${today.getUTCFullYear()}.${today.getUTCMonth() + 1}.0`;
    if (!this.needsBump && this.isHigher(month, baseline)) return month;
    const raised = Array.from({ length: Math.max(numbers.length, place + 1) }, (_, index) =>
      index > place ? 0 : (numbers[index] ?? 0) + Number(index === place),
    );
    return epoch + raised.join(".") + suffix.replace(/\d+$/, "1");
  }

  #nextPrerelease(baseline: string): string {
    const version = baseline.replace(/\+.*/, "");
    const counted = version.replace(/\d+$/, (digits) => String(Number(digits) + 1).padStart(digits.length, "0"));
    // SemVer orders `rc10` before `rc9`.
    return this.isHigher(counted, version) ? counted : `${version}${this.isStrict(version) ? "." : ""}1`;
  }

  #parse(text: string): Parsed | undefined {
    const { versioning } = this.settings;
    if (versioning === "sequential")
      return /^\d{1,15}$/.test(text)
        ? { epoch: "", numbers: [Number(text)], suffix: "", strict: `${Number(text)}.0.0` }
        : undefined;
    const [, epoch = "", digits, rest = ""] = /^(\d+!)?(\d{1,15}(?:\.\d{1,15})+)([^+\s]*)\S*$/.exec(text) ?? [];
    if (!digits) return undefined;
    const strict = semver.valid(versioning === "calver" ? text.replace(/(?<=^\d+\.)0(?=\d)/, "") : text) ?? undefined;
    if (!strict && !pep440.valid(text)) return undefined;
    const isPrerelease = strict ? rest !== "" : pep440.explain(text)?.is_prerelease;
    return { epoch, numbers: digits.split(".").map(Number), suffix: isPrerelease ? rest : "", strict };
  }
}

export function largestBump(bumps: (Bump | undefined)[]): Bump | undefined {
  return BUMPS.find((bump) => bumps.includes(bump));
}
