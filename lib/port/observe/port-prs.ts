// Reads each recorded port PR that can still change, and records which were merged, closed or reopened.
import { parsePrUrl } from "../../github/address.ts";
import type { PullRequest } from "../../github/pulls.ts";
import { findPullsByKey } from "../../github/pulls.ts";
import type { Project } from "../../project/project.ts";
import { warn } from "../../system/output.ts";
import { record } from "../../unit/lifecycle.ts";

export async function readPortPrs({ state, github, origin }: Project): Promise<Map<string, PullRequest>> {
  const urls = [...state.entries].flatMap(([id, { status, rebase_pr_url: url }]): [string, string][] =>
    origin && url && parsePrUrl(url) && status !== "merged" && status !== "reverted" ? [[id, url]] : [],
  );
  const pulls = await findPullsByKey(github, urls);
  for (const [id, url] of urls) {
    const pull = pulls.get(id);
    if (pull) record(state, id, { kind: "PR seen", state: pull.state });
    else warn(`${id}: its port PR ${url} does not exist`);
  }
  return pulls;
}
