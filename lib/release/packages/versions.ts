// How a project writes, orders and tags its versions.
import { compare, inc, prerelease, valid } from "semver";
import type { Config } from "../../project/schema/config.ts";
import { required } from "../../system/errors.ts";
import { fillTemplate } from "../../system/template.ts";
import type { Bump } from "../notes/conventional.ts";

type Settings = Pick<Config["release"], "versioning" | "tag_template">;

export class Versions {
  constructor(private readonly settings: Settings) {}

  /** The baseline of a project that has had no release. */
  get none(): string {
    return this.settings.versioning === "sequential" ? "0" : "0.0.0";
  }

  get example(): string {
    return { semver: "1.4.2", calver: "2026.1.0", sequential: "42" }[this.settings.versioning];
  }

  isValid(text: string): boolean {
    return this.#asSemver(text) !== undefined;
  }

  isHigher(one: string, other: string): boolean {
    return compare(required(this.#asSemver(one)), required(this.#asSemver(other))) > 0;
  }

  isPrerelease(version: string): boolean {
    return prerelease(required(this.#asSemver(version))) !== null;
  }

  /** Text that is no version is passed over. */
  highest(texts: string[]): string | undefined {
    return texts.filter((text) => this.isValid(text)).sort((one, other) => (this.isHigher(one, other) ? -1 : 1))[0];
  }

  tagOf(version: string): string {
    return fillTemplate(this.settings.tag_template, { version });
  }

  /** The versions of those tags that fit the template. */
  inTags(tags: string[]): string[] {
    const [before = "", after = ""] = this.tagOf("\0").split("\0");
    return tags
      .filter((tag) => tag.startsWith(before) && tag.endsWith(after))
      .map((tag) => tag.slice(before.length, tag.length - after.length))
      .filter((version) => this.isValid(version));
  }

  /** Only semver has sizes of change, and needs a `bump`. */
  next(baseline: string, bump: Bump | undefined, today: Date): string | undefined {
    const { versioning } = this.settings;
    if (versioning === "semver") return bump && required(inc(baseline, bump));
    if (versioning === "sequential") return String(Number(baseline) + 1);
    const month = `${today.getUTCFullYear()}.${today.getUTCMonth() + 1}.0`;
    return this.isHigher(month, baseline) ? month : required(inc(required(this.#asSemver(baseline)), "patch"));
  }

  #asSemver(text: string): string | undefined {
    const { versioning } = this.settings;
    if (versioning === "sequential") return /^\d{1,15}$/.test(text) ? `${Number(text)}.0.0` : undefined;
    return /^\d\S*$/.test(text)
      ? (valid(text.replace(versioning === "calver" ? /(?<=^\d+\.)0(?=\d)/ : /^/, "")) ?? undefined)
      : undefined;
  }
}
