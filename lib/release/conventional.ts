import { subjectOf } from "../git/commits.ts";
import type { Change } from "./changes.ts";

export type Conventional = { type: string; scope?: string; breaking: boolean; description: string };

export type Bump = "major" | "minor" | "patch";

// Only these types: many projects start a title with the name of a part, as in "parser: ...".
const HEADER = /^(feat|fix|perf|revert|refactor|style|chore|docs|test|build|ci)(?:\(([^()]*)\))?(!)?: +(\S.*)/i;
const BREAKING_FOOTER = /^BREAKING[ -]CHANGE: /m;

/** Reads a title and body by the Conventional Commits rules; undefined if the title does not follow them. */
export function parseConventional(title: string, body = ""): Conventional | undefined {
  const [, type, scope, mark, description] = HEADER.exec(title) ?? [];
  if (!type || !description) return undefined;
  return { type: type.toLowerCase(), scope, breaking: !!mark || BREAKING_FOOTER.test(body), description };
}

/** What the commits of a change say of it. */
export function conventionalCommits({ commits }: Change): Conventional[] {
  return commits.flatMap((commit) => parseConventional(subjectOf(commit), commit.message) ?? []);
}

/** The largest bump that a PR's title, the title of a port's source, or a commit asks for. */
export function bumpFor(changes: Change[]): Bump | undefined {
  const said = changes.flatMap((change) => {
    const pulls = change.sources.length ? change.sources : change.pull ? [change.pull] : [];
    return [
      ...pulls.flatMap(({ title, body }) => parseConventional(title, body) ?? []),
      ...conventionalCommits(change),
    ];
  });
  if (said.some(({ breaking }) => breaking)) return "major";
  if (said.some(({ type }) => type === "feat")) return "minor";
  return said.some(({ type }) => ["fix", "perf", "revert"].includes(type)) ? "patch" : undefined;
}
