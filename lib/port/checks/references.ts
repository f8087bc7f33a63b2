// Reads which earlier changes a commit or a PR says that it reverts or repairs. It reads only its argument.
import { prKey } from "../../github/address.ts";
import type { FollowUp } from "../../project/schema/checks.ts";

/** `name` is `#12`, `owner/repo#12`, or the start of a commit's SHA. */
export type Reference = { kind: FollowUp["kind"]; name: string };

/** For `git log --grep`, in any letter case: a commit without one of these has no reference. */
export const REFERENCE_WORDS = ["revert|fix|follow|regress|introduc|caus|broke|amend|re-?land"];

const REVERTS = "revert(?:s|ed|ing)?(?: of)?";
const REPAIRS = [
  "fix(?:es|ed)?(?:[- ]?ups?)?(?: (?:for|to|of))?",
  "follow(?:s|ing)?[- ]?ups?(?: fix)?(?: (?:to|on|for|of|from|after))?",
  "regress(?:ion|ions|ed)(?: (?:from|in|by|of|since|after|with))?",
  "(?:introduced|caused|broke|broken) (?:in|by|with|since)",
  "amends",
  "re-?land(?:s|ed)?(?: of)?",
].join("|");
const NAME = String.raw`https?://[^\s)>\]]+/(?:pull/\d+|commit/[0-9a-f]{7,64})|(?:[\w.-]+/[\w.-]+)?#\d+|GH-\d+|[0-9a-f]{7,64}`;
const ONE = String.raw`(?:(?:the )?(?:commit|PR|pull request)s?:?\s+)?[\x60[<(]?(?:${NAME})\b[\x60\]>)]?`;
const REFERENCES = new RegExp(String.raw`\b(?:(${REVERTS})|${REPAIRS}):?\s+(${ONE}(?:(?:,|,? and)\s+${ONE})*)`, "gi");

export function referencesIn(text: string): Reference[] {
  return [...text.matchAll(REFERENCES)].flatMap(([, reverts, list = ""]) =>
    (list.match(new RegExp(NAME, "gi")) ?? []).map((found) => ({
      kind: reverts ? "revert" : "fix",
      name: (/\/commit\/(\w+)$/.exec(found)?.[1] ?? prKey(found)).toLowerCase().replace("gh-", "#"),
    })),
  );
}
