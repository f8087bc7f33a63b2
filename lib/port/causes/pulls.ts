// Tells which PR brought a commit, and remembers that.
import { cached } from "../../git/cache.ts";
import type { Sha } from "../../git/repo.ts";
import { commitUrl, prUrl, type RepoAddress, repoUrl } from "../../github/address.ts";
import { pullsThatMerged } from "../../github/commits/merged-by.ts";
import type { Workspace } from "../../project/workspace.ts";
import { warnOnFailure } from "../../system/output/output.ts";

/** `home` is the repo in which it was made; undefined off GitHub. */
export type CommitAt = { commit: Sha; home: RepoAddress | undefined };

/** The URL of the PR that merged each commit, if one did. */
export async function pullUrlsOf({ repo, github }: Workspace, commits: CommitAt[]): Promise<(string | undefined)[]> {
  const key = ({ commit, home }: CommitAt): string => `${home && repoUrl(home)} ${commit}`;
  const ask = async (asked: CommitAt[]): Promise<(string | undefined)[]> => {
    const urls = new Map<CommitAt, string | undefined>();
    for (const own of Map.groupBy(asked, ({ home }) => home && repoUrl(home)).values()) {
      const [home, shas] = [own[0]?.home, own.map(({ commit }) => commit)];
      const pulls = home ? await pullsThatMerged(github, home, shas) : [];
      for (const [index, one] of own.entries()) urls.set(one, pulls[index] && prUrl(pulls[index]));
    }
    return asked.map((one) => urls.get(one));
  };
  return cached(repo, commits, { name: "merged-by", key, ask });
}

/** Where people can see each commit: at its PR, else at its own page. It needs no answer from GitHub. */
export async function urlsOf(workspace: Workspace, commits: CommitAt[]): Promise<(string | undefined)[]> {
  const lookUp = (): Promise<(string | undefined)[]> => pullUrlsOf(workspace, commits);
  const pulls = await warnOnFailure("tell which PRs brought some commits", lookUp, "rate_limit", "token");
  return commits.map(({ commit, home }, index) => pulls?.[index] ?? (home && commitUrl(home, commit)));
}
