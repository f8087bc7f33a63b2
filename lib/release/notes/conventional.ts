// Reads Conventional Commits.
import { subjectOf } from "../../git/commits.ts";
import type { ReleasedChange } from "./changes.ts";

export type Conventional = { type: string; scope?: string; breaking: boolean; description: string };

// Only these types: many projects start a title with the name of a part, as in "parser: ...".
const HEADER = /^(feat|fix|perf|revert|refactor|style|chore|docs|test|build|ci)(?:\(([^()]*)\))?(!)?: +(\S.*)/i;
/** How `cherry-pick` titles the PR for a commit. */
const PICK_PREFIX = /^Cherry-pick [0-9a-f]{12}: /;
/** How git and GitHub title the revert of a change that had asked for a version. */
const REVERT = /^Revert "(?:Revert ")*(?:feat|fix|perf)(?:\([^()]*\))?!?: /;
const BREAKING_FOOTER = /^BREAKING[ -]CHANGE: /m;

/** Reads a title and body by the Conventional Commits rules; undefined if the title does not follow them. */
export function parseConventional(title: string, body = ""): Conventional | undefined {
  if (REVERT.test(title)) return { type: "revert", breaking: BREAKING_FOOTER.test(body), description: title };
  const [, type, scope, mark, description] = HEADER.exec(title.replace(PICK_PREFIX, "")) ?? [];
  if (!type || !description) return undefined;
  return { type: type.toLowerCase(), scope, breaking: !!mark || BREAKING_FOOTER.test(body), description };
}

/** Of a change's commits, and of those of its sources. */
export function messagesOf({ commits, sources }: ReleasedChange): string[] {
  return [...commits.map(({ message }) => message), ...sources.flatMap((source) => source.messages)];
}

export function conventionalCommits(change: ReleasedChange): Conventional[] {
  return messagesOf(change).flatMap((message) => parseConventional(subjectOf({ message }), message) ?? []);
}
