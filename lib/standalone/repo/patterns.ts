// Compiles the label patterns of a repo's settings. They run in RE2, whose time is linear, so that none can hang a pass.
import { RE2JS } from "re2js";
import { messageOf } from "../../system/errors.ts";
import { type LabelRule, plainText } from "./labels.ts";

const LONGEST_PATTERN = 300;
const LARGEST_PROGRAM = 5000;

/**
 * With `whole`, the pattern must match all of a label, in any case. Otherwise only the part that it matches is replaced,
 * as in `.backportrc.json`. A string says what is wrong with the pattern.
 */
export function compileRule(pattern: string, replacements: string[], whole: boolean): LabelRule | string {
  if (pattern.length > LONGEST_PATTERN) return `is longer than ${LONGEST_PATTERN} characters`;
  let compiled: RE2JS;
  try {
    compiled = RE2JS.compile(plainText(pattern), whole ? RE2JS.CASE_INSENSITIVE : 0);
  } catch (error) {
    const reason = messageOf(error).replace(/^error parsing regexp: /, "");
    return `is not a regular expression in RE2's syntax, which has no lookaround or backreferences: ${reason}`;
  }
  if (compiled.programSize() > LARGEST_PROGRAM) return "repeats too much; lower its {n} counts";
  const unknown = replacements
    .join()
    .match(/\$\d/g)
    ?.find((group) => Number(group[1]) > compiled.groupCount());
  if (unknown) return `has no group for the ${unknown} in its branch`;
  return (label) => {
    const matcher = compiled.matcher(label);
    if (!(whole ? matcher.matches() : matcher.find())) return undefined;
    return replacements.map((replacement) => {
      const filled = replacement.replace(/\$(\d)/g, (_, group: string) => matcher.group(Number(group)) ?? "");
      return plainText(label.slice(0, matcher.start()) + filled + label.slice(matcher.end()));
    });
  };
}
