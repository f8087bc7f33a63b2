// Reads which sources a PR or a commit speaks of. Its author can write anything there, so this only nominates it.
import { type PrAddress, prKey, type RepoAddress, sameRepo } from "../../../github/address.ts";
import type { GitHub } from "../../../github/client/client.ts";
import type { PullRequest } from "../../../github/pulls/pulls.ts";
import { unique } from "../../../system/lists.ts";

/** A name is `#12`, `owner/repo#12`, or the first seven digits of a commit. */
export type Claims = {
  /** What our own words in its body name. */
  ours: string[];
  /** What it calls itself a port of, in anyone's words. */
  any: string[];
  /** All that it names. */
  mentions: string[];
  /** As `bareSubject` gives it. */
  subject: string;
  /** Its title starts as a port's does, as in `[1.0] Fix the cache`. */
  isPrefixed: boolean;
};

export type Words = Pick<PullRequest, "title" | "body" | "headBranch"> & { baseBranch?: string };

const MOST_MENTIONS = 100;
/** Nobody writes a sentence about a port that is longer, and so the patterns below take little time on any text. */
const LONGEST_LINE = 2000;

const REFERENCE = String.raw`https?://[^\s)>\]]+/(?:pull/\d+|commit/[0-9a-f]{7,64})|(?:\b[\w.-]{1,100}/[\w.-]{1,100})?#\d+|\bGH-\d+|\b[0-9a-f]{7,64}\b`;
const PORT = "(?:back[- ]?port|cherry[- ]?pick|forward[- ]?port)(?:s|ed|ing)?";
/** These mean a port only where a sentence or a trailer starts with them. */
const ORIGIN = "port(?:s|ed)?|upstream|(?:x-)?original(?:ly)?|(?:rebased|merged|picked|taken|adapted)[- ]from";
/** What stands between such a word and a name, as in "Backport 1/1 commits from #12" or "Cherry-pick to `1.0` of PR #12". */
const FILLER = String.raw`(?:[\s:,&*_[(<>\])-]|\b(?:of|from|for|to|in|on|and|the|a|this|these|following|PRs?|pull|requests?|commits?|changes?|upstream|main|master|branch|url|triggered by a label)\b|\d+/\d+|\x60[^\x60]{1,80}\x60|"[^"]{1,200}"|[\w/-]{0,60}\d\.[\dx][\w.]{0,20}(?![\w.]))`;
const NAMES = `((?:(?:${FILLER}){0,24}?(?:${REFERENCE}))+)`;

/** "Fixes the backport of #12" and "Needs backport of #12" speak of another PR than their own. */
const ABOUT_ANOTHER = String.raw`(?<!\b(?:(?<!\bis )the|that|its|their|your|my|after|before|since|until|in|by|of|on|to(?= back| cherry| forward)|(?:not?|\w{1,6}n't)(?: an?)?|needs?|requires?|should|must|can|fix(?:es)?|reverts?|see|was|were|be|been|already)\s)`;
const SAID_BEFORE = new RegExp(
  String.raw`(?:${ABOUT_ANOTHER}\b${PORT}|(?<=^\W{0,4}|[.(\]] ?|\b(?:is an?|automated|manual|this) )(?:${ORIGIN}))\b${NAMES}`,
  "gi",
);
/** "commit 0123abc upstream" and "[PR #12/0123abc backport]" */
const SAID_AFTER = new RegExp(
  String.raw`(?:^\W{0,4}commit |\[(?:PR )?)((?:(?:${REFERENCE})[/ ]){1,3})(?:${PORT}|upstream)\b`,
  "gi",
);
/** "cherry-pick 12: Fix the cache" */
const BARE_NUMBER = new RegExp(String.raw`(\b${PORT}(?: of)?(?: PR)? )(\d{1,6})(?=:|$|\)| (?:to|into|on|for)\b)`, "gi");
/** A line that ends like this is followed by a list of sources. */
const LIST_HEAD = new RegExp(String.raw`${ABOUT_ANOTHER}\b${PORT}\b(?:${FILLER}){0,24}?:\s*$`, "i");
const OURS =
  /^(?:Combined port of .*?\)\. )?Cherry-picked from ((?:(?:PR |pull request )?[[<]?(?:https?:\/\/\S+\/pull\/\d+|(?:[\w.-]+\/[\w.-]+)?#\d+)(?:,? (?:and )?)?)+)/im;

const BRANCH_PREFIX = String.raw`\[[^\]]*\]:? ?|\(?[\w/-]{0,30}\d\.[\dx][\w.]{0,20}(?:\):?|:| -) `;
const PREFIX = new RegExp(
  String.raw`^(?:${BRANCH_PREFIX}|${PORT} of (?!#|\d)|(?:\w+ )?${PORT}\b(?:[^:]{0,80}\d[^:]{0,40})?: |${PORT} )+`,
  "i",
);
const SUFFIX = new RegExp(
  String.raw`(?: ?[([](?:(?:#|GH-)\d+|[^()[\]]{0,40}(?:${PORT}|\d\.[\dx])[^()[\]]{0,40})[)\]]| into \S{0,40}\d\.[\dx]\S{0,20})+\.?$|\.$`,
  "i",
);

export function claimsOf({ title, body, headBranch, baseBranch }: Words): Claims {
  // The title and the branch of a revert quote those of the port that it takes back.
  const isRevert = /^(?:\[[^\]]*\] ?)*Revert\b/.test(title);
  const isPrefixed = PREFIX.test(title);
  const inBranch = namesInBranch(headBranch, baseBranch);
  // `[1.0] Fix the cache (#12)` is the subject of the source's squashed commit.
  const squashed = /^(?:\[|v?\d+\.[\dx])/.test(title) ? /\((#\d+|GH-\d+)\)(?: \(#\d+\))?$/.exec(title)?.[1] : undefined;
  const ofItsOwn = [
    ...(new RegExp(`${PORT}|(?:^|/)(?:bp|cp)[/-]`, "i").test(headBranch) ? inBranch : []),
    ...portedIn(title),
    ...referencesIn(isPrefixed ? (squashed ?? "") : ""),
  ];
  return {
    ours: isRevert ? [] : referencesIn(OURS.exec(body)?.[1] ?? ""),
    any: unique([...(isRevert ? [] : ofItsOwn), ...portedIn(body)]),
    mentions: unique([...referencesIn(`${title}\n${body}`), ...inBranch]).slice(0, MOST_MENTIONS),
    subject: bareSubject(title),
    isPrefixed,
  };
}

/** A merge that GitHub has made has the PR's branch in its subject, and the PR's title below that. */
export function wordsOfCommit(message: string): Words {
  const [subject = "", ...rest] = message.trim().split(/\r?\n/);
  const [, number, headBranch = ""] = /^Merge pull request (#\d+) from [^/\s]+\/(\S+)/.exec(subject) ?? [];
  const [title = subject, ...body] = number ? rest.slice(1) : [subject, ...rest];
  return { title, body: [...body, "", number ? `Merges ${number}` : ""].join("\n"), headBranch };
}

/** Without prefixes such as `[1.7]` or `Backport #12 to 1.7:` and suffixes such as `(#12)`, in lower case. */
export function bareSubject(title: string): string {
  return title
    .slice(0, LONGEST_LINE)
    .trim()
    .replace(PREFIX, "")
    .replace(SUFFIX, "")
    .replace(/\s+/g, " ")
    .trim()
    .toLowerCase();
}

/** The ways in which a text in the repo `home` can name the PR. */
export function namesOf(pr: PrAddress, home: RepoAddress | undefined, { renames }: GitHub): string[] {
  const present = prKey({ ...renames.present(pr), number: pr.number });
  return unique([...(sameRepo(pr, home) ? [`#${pr.number}`] : []), prKey(pr), present]);
}

export function referencesIn(text: string): string[] {
  return (text.match(new RegExp(REFERENCE, "gi")) ?? []).map((found) => {
    const name = (/\/commit\/(\w+)$/.exec(found)?.[1] ?? prKey(found)).toLowerCase().replace(/^gh-/, "#");
    return /^[0-9a-f]+$/.test(name) ? name.slice(0, 7) : name;
  });
}

function portedIn(text: string): string[] {
  let isInList = false;
  return text.split(/\r?\n/).flatMap((whole) => {
    // In "backport of commit 0123abc (#15)", GitHub's squash has added the port's own number.
    const line = whole
      .slice(0, LONGEST_LINE)
      .replace(BARE_NUMBER, "$1#$2")
      .replace(/(?<=\b[0-9a-f]{7,64}) \(#\d+\)$/, "");
    const isItem = isInList && /^\s*(?:[-*]|\d+\.) /.test(line);
    if (line.trim() && !isItem) isInList = LIST_HEAD.test(line);
    // An item is a title, which may name an issue, and then its PR.
    if (isItem)
      return referencesIn(line)
        .slice(/^\W*(?:https?:|#\d|[0-9a-f]{7})/.test(line) ? 0 : -1)
        .slice(0, 1);
    const lists = [...line.matchAll(SAID_BEFORE), ...line.matchAll(SAID_AFTER)];
    return lists.flatMap(([, list = ""]) => referencesIn(list.replace(/"[^"]*"/g, "")));
  });
}

function namesInBranch(branch: string, base = "\0"): string[] {
  const words = branch.replace(new RegExp(`(?<![\\w.]|pr-)${RegExp.escape(base)}(?![\\w.])`), "").split(/[/_-]/);
  const numbers = words.filter((word) => /^#?\d{1,6}$/.test(word));
  // In `backport/1.0/pr-12-1`, the last number counts the tries.
  const marked = words.filter((word, index) => numbers.includes(word) && words[index - 1]?.toLowerCase() === "pr");
  return [
    ...words.flatMap((word) => (/^[0-9a-f]{7,64}$/.test(word) ? word.slice(0, 7) : [])),
    ...(marked.length ? marked : numbers).map((word) => `#${word.replace("#", "")}`),
  ];
}
