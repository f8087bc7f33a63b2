// Which of a command's flags go together, declared beside them and checked before the command runs.
import { isShortName, parsePrUrl } from "../github/address.ts";
import { fail } from "../system/errors.ts";
import { type Flags, flagName } from "./flags.ts";

/** If `flag` is given, one of `needs` must be too, and none of `excludes`. */
type Rule<Key> = { flag: Key; needs?: Key[]; excludes?: Key[]; message?: string };

export type Rules<F extends Flags> = Rule<keyof F & string>[];

export function checkFlags<F extends Flags>(flags: F, rules: Rules<F>, values: Record<string, unknown>): void {
  const isGiven = (key: string): boolean => !Bun.deepEquals(values[key], flags[key]?.fallback);
  const spelt = (key: string): string => `--${isGiven(key) && values[key] === false ? "no-" : ""}${flagName(key)}`;
  for (const [key, { prUrl }] of Object.entries(flags)) {
    const text = values[key];
    if (!prUrl || typeof text !== "string" || (prUrl === "if a URL" && !text.includes("://"))) continue;
    if (!parsePrUrl(text) && !isShortName(text))
      fail("usage", `${spelt(key)}: ${text} is not the URL of a PR`, {
        remedy: "Write it as 12, '#12', owner/repo#12, a URL or a SHA.",
      });
  }
  for (const { flag, needs, excludes, message } of rules) {
    if (!isGiven(flag)) continue;
    const clash = excludes?.find(isGiven);
    if (clash) fail("usage", message ?? `${spelt(flag)} and ${spelt(clash)} cannot be used together`);
    if (!needs || needs.some(isGiven)) continue;
    fail("usage", message ?? `${spelt(flag)} needs ${needs.map(spelt).join(" or ")}`);
  }
}
