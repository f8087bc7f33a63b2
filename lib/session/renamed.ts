// Gives a repo one name throughout a pass, though the session and the state may have several for it.
import { askForName } from "../github/access.ts";
import { parsePrUrl, repoUrl, sameRepo } from "../github/address.ts";
import type { Project } from "../project/project.ts";
import { sourceUrls } from "../unit/entry.ts";

/** Rewrites, in memory, the URLs of each repo that GitHub knows to be origin, or another listed one, under a new name. */
export async function unifyRepoNames({ session, state, origin, github }: Project): Promise<void> {
  if (!origin) return;
  const { include_prs, groups, on_hold, exclude_prs } = session.pr_sources;
  const items = [...include_prs, ...groups.flatMap(({ prs }) => prs), ...on_hold];
  const lists = [exclude_prs, ...[...groups, ...session.features].map(({ depends_on }) => depends_on)];
  const recorded = [...state.entries.values()].flatMap(sourceUrls);
  const home = `${repoUrl(origin)}/`;
  const others = [...items.map(({ url }) => url), ...lists.flat(), ...recorded]
    .flatMap((url) => (url.startsWith(home) ? [] : (parsePrUrl(url) ?? [])))
    .filter((pr) => pr.host === origin.host && !sameRepo(pr, origin));
  const repos = [...new Map(others.map((repo) => [repoUrl(repo).toLowerCase(), repo])).values()];
  if (repos.length === 0) return;
  for (const repo of [origin, ...repos]) await askForName(github, repo);
  if (repos.every((repo) => github.renames.knownAs(repo) === repoUrl(repo))) return;

  const unified = (url: string): string => {
    const pr = parsePrUrl(url);
    return pr ? `${github.renames.knownAs(pr)}/pull/${pr.number}` : url;
  };
  for (const item of items) item.url = unified(item.url);
  for (const list of lists) list.splice(0, list.length, ...list.map(unified));
  for (const [id, { pr_url, pr_urls, rebase_pr_url }] of state.entries) {
    const [source, port] = [pr_url, rebase_pr_url].map((url) => url && unified(url));
    state.update(id, { pr_url: source, pr_urls: pr_urls?.map(unified), rebase_pr_url: port });
  }
}
