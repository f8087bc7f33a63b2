// Shows a PR as `#37` on a terminal, where a click on it opens the PR.
import { invocation, perInvocation } from "../invocation.ts";

/** A whole link as `link` writes it. It is the only kind that is let through to a terminal. */
export const LINK = String.raw`\x1b\]8;;https://[\w.:/-]+\x1b\\[\w./-]*#\d+\x1b\]8;;\x1b\\`;

const home = perInvocation((): { repoUrl?: string } => ({}));

/** Names the repository whose PRs need no more than their number. */
export function setHomeOfLinks(repoUrl: string): void {
  home().repoUrl = repoUrl;
}

export function link(url: string, name: string): string {
  const linked = `\x1b]8;;${url}\x1b\\${name}\x1b]8;;\x1b\\`;
  return new RegExp(`^${LINK}$`).test(linked) ? linked : name;
}

/** On a terminal, the URLs of the home repository's PRs become links. Elsewhere they stay URLs. */
export function withLinks(text: string): string {
  if (!invocation().stdout.isTTY) return text;
  const repoUrl = home().repoUrl?.toLowerCase();
  return text.replace(/(?<![;\w])(https:\/\/[\w.:/-]+)\/pull\/(\d+)(?![\w/#])/g, (url, repo: string, number) =>
    repo.toLowerCase() === repoUrl ? link(url, `#${number}`) : url,
  );
}
