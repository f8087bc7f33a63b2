// What a commit message says of other commits, and its trailers.

const TRAILER = /^(?:[\w-]+: |\(cherry picked from commit |\s+\S)/;

export function pickedFromLine(sha: string): string {
  return `(cherry picked from commit ${sha})`;
}

/** What git, GitHub and other porting tools put between or after trailers, and a porter's note in brackets or as a quote. */
const FILLER = /^(?:\s*|[#>].*|-{3,}\s*|Conflicts:\s*|\[.*\]\s*|\((?!cherry picked from commit ).*\)\s*)$/;

/** The trailers that close a message, in order. A line with prose after it is only quoted. */
export function closingTrailers(message: string): string[] {
  const lines = message.split(/\r?\n/);
  const prose = lines.findLastIndex((line) => !TRAILER.test(line) && !FILLER.test(line));
  return lines.slice(prose + 1).filter((line) => !FILLER.test(line));
}

/** The commits that a message says it was picked from. The last is the one that it was picked from directly. */
export function pickedFrom(message: string): string[] {
  return namedAsPicked(message).filter((name) => name.length >= 40);
}

/** Those that it names by the start of their SHA, as when the line was copied from GitHub's page. */
export function pickedFromShort(message: string): string[] {
  return namedAsPicked(message).filter((name) => name.length < 40);
}

function namedAsPicked(message: string): string[] {
  const line = /^\(cherry picked from commit ([0-9a-f]{7,64})\)\s*$/;
  // GitHub's squash joins the messages of a PR's commits, each after a "* ". One of them may revert another.
  const messages = /^(\* Revert|This reverts commit )/m.test(message) ? [message] : message.split(/\r?\n\r?\n\* /);
  return messages.flatMap(closingTrailers).flatMap((trailer) => line.exec(trailer)?.[1] ?? []);
}

/** What a text says that it reverts. `prs` are `#12` or `owner/repo#12`, and `title` is given only if the subject is all there is. */
export type Reverted = { commits: string[]; prs: string[]; title?: string };

/** Reads the words of `git revert` and of GitHub's Revert button, in a commit's message or a PR's title and body. */
export function revertedIn(text: string): Reverted | undefined {
  const all = (pattern: RegExp): string[] => [...text.matchAll(pattern)].map(([, found = ""]) => found);
  const commits = all(/^This reverts commit ([0-9a-f]{7,64})\b/gm);
  const prs = all(/^Reverts:? ((?:[\w.-]+\/[\w.-]+)?#\d{1,9})\b/gm);
  if (commits.length || prs.length) return { commits, prs };
  // In `Revert "Mend it (#12)"`, GitHub's squash may have added the number, or the PR's own title may end in an issue's.
  const [, title, number] = /^Revert "(.+?(?: \((#\d{1,9})\))?)"(?: \(#\d+\))?\s*(?:\n|$)/.exec(text) ?? [];
  return title ? { commits, prs: number ? [number] : [], title } : undefined;
}

export function trailerValues(message: string, key: string): string[] {
  const start = `${key}: `;
  return message.split("\n").flatMap((line) => (line.startsWith(start) ? [line.slice(start.length).trim()] : []));
}

/** Adds lines to the message's closing block of trailers, or starts one. */
export function withTrailers(message: string, trailers: string[]): string {
  if (trailers.length === 0) return message;
  const text = message.trimEnd();
  const paragraphs = text.split(/\r?\n[ \t]*\r?\n/);
  const lastLines = paragraphs.length > 1 ? (paragraphs.at(-1) ?? "").split("\n") : [];
  const endsInTrailers =
    /^\S/.test(lastLines[0] ?? "") &&
    (lastLines.every((line) => TRAILER.test(line)) || /^(signed-off|co-authored)-by: /i.test(lastLines.at(-1) ?? ""));
  const gap = text === "" ? "" : endsInTrailers ? "\n" : "\n\n";
  return `${text}${gap}${trailers.join("\n")}\n`;
}

/** Credits those of `people` who are neither the `author` nor named already. Each is `Name <address>`, with or without a time. */
export function withCoAuthors(message: string, author: string, people: string[]): string {
  const address = (identity: string): string => /<.*>/.exec(identity)?.[0].toLowerCase() ?? identity;
  const credited = new Set([author, ...trailerValues(message, "Co-authored-by")].map(address));
  const others = people.filter((one) => !credited.has(address(one)) && credited.add(address(one)));
  const trailers = others.map((one) => `Co-authored-by: ${one.replace(/>.*/, ">")}`);
  return withTrailers(message, trailers);
}
