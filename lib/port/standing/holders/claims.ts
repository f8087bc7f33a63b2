// Reads which sources a PR says that it ports. Its author can write anything there, so this only nominates it.
import { type PrAddress, prKey, type RepoAddress, sameRepo } from "../../../github/address.ts";
import type { GitHub } from "../../../github/client/client.ts";
import type { PullRequest } from "../../../github/pulls/pulls.ts";
import { unique } from "../../../system/lists.ts";

export type Claims = {
  /** What our own words in its body name, each as `#12` or `owner/repo#12`. */
  ours: string[];
  /** What the words of any porting tool name, in the same form, or as the first seven digits of a commit. */
  any: string[];
  /** Its title without the branch in front, as in `[1.0] Fix the cache`. */
  title?: string;
};

const REFERENCE = /https?:\/\/[^\s)>\]]+\/pull\/\d+|(?:[\w.-]+\/[\w.-]+)?#\d+|\bGH-\d+/gi;
const ONE = `(?:PR |pull request )?[\\[<]?(?:${REFERENCE.source})`;
const LIST = `((?:${ONE}(?:,? (?:and )?)?)+)`;
const PORT = "(?:back-?port|cherry[- ]?pick|forward[- ]?port|port)(?:s|ed)?";

const OURS = new RegExp(`^(?:Combined port of .*?\\)\\. )?Cherry-picked from ${LIST}`, "im");
/** Only at the start of a line, since "Fixes the backport of #12" names no source. */
const IN_BODY = new RegExp(
  `^\\W{0,4}(?:Combined port of .*?\\)\\. )?(?:this is |this PR )?(?:an? )?(?:automat\\w+ |manual |bot-based )?${PORT}\\b(?: of| from| for|:| to \\S+ triggered by a label in)?:? ${LIST}`,
  "gim",
);
const IN_TITLE = new RegExp(
  `(?:^(?:\\[[^\\]]*\\] ?)?|[(\\[])${PORT}(?: of)?:? ${LIST}|^\\[PR (#\\d+)/\\w+ backport\\]`,
  "gi",
);
const IN_BRANCH = [
  /^(?:backport|mergify\/bp|patchback\/backports)\/.+\/((?:pr-\d+_?)+)$/,
  /^(?:backport|cherry-pick)-(\d+)-to-/,
  /^backport\/.+\/(\d+)$/,
];
const BRANCH_PREFIX = /^(?:\[[^\]]+\] ?)+|^v?\d+(?:\.[\dx]+)+: /;

export function claimsOf({ title, body, headBranch }: Pick<PullRequest, "title" | "body" | "headBranch">): Claims {
  const ours = referencesIn(OURS.exec(body)?.[1] ?? "");
  if (/^Revert\b/.test(title)) return { ours: [], any: [] };
  const worded = [...body.matchAll(IN_BODY), ...title.matchAll(IN_TITLE)].flatMap(([, list, single]) =>
    referencesIn(list ?? single ?? ""),
  );
  const numbered = IN_BRANCH.flatMap((pattern) => pattern.exec(headBranch)?.[1]?.match(/\d+/g) ?? []).map(
    (number) => `#${number}`,
  );
  const commit = /^backport-([0-9a-f]{7})-/.exec(headBranch)?.[1] ?? [];
  const bare = BRANCH_PREFIX.test(title) ? title.replace(BRANCH_PREFIX, "").trim() : undefined;
  // `[1.0] Fix the cache (#12)` is the subject of the source's squashed commit.
  const [, plain = bare, squashed = ""] = /^(.*?) \((#\d+|GH-\d+)\)$/.exec(bare ?? "") ?? [];
  const any = unique([worded, numbered, commit, referencesIn(squashed)].flat());
  return { ours, any, title: any.length ? undefined : plain };
}

/** The ways in which a text in the repo `home` can name the PR. */
export function namesOf(pr: PrAddress, home: RepoAddress | undefined, { renames }: GitHub): string[] {
  const present = prKey({ ...renames.present(pr), number: pr.number });
  return unique([...(sameRepo(pr, home) ? [`#${pr.number}`] : []), prKey(pr), present]);
}

function referencesIn(text: string): string[] {
  return (text.match(REFERENCE) ?? []).map((found) => prKey(found).toLowerCase().replace("gh-", "#"));
}
