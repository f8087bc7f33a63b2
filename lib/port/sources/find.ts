// Reads source PRs from GitHub.
import { commitUrl, type PrAddress, parsePrName, prUrl, slug } from "../../github/address.ts";
import { fullSha, pullsThatMerged } from "../../github/commits/merged-by.ts";
import { takeClosingCommits } from "../../github/pulls/closed-by.ts";
import { type Denied, findPulls, type PullRequest } from "../../github/pulls/pulls.ts";
import { requireOrigin } from "../../project/connection.ts";
import type { Context } from "../../project/workspace.ts";
import { fail } from "../../system/errors.ts";
import { warn } from "../../system/output/output.ts";

/** The PRs that exist among `addresses` on origin's host, by `prKey` of the address asked for. */
export async function findSources(
  { github, origin }: Context,
  addresses: PrAddress[],
): Promise<Map<string, PullRequest>> {
  const denied: Denied = new Map();
  const pulls = await findPulls(
    github,
    addresses.filter(({ host }) => host === origin?.host),
    { origin, denied },
  );
  for (const reason of denied.values()) warn(reason);
  await takeClosingCommits(github, [...pulls.values()]);
  return pulls;
}

/** The URL of the PR that `12`, `owner/repo#12` or a SHA means. For a commit that no PR has merged, the URL of the commit. */
export async function urlOf(context: Context, name: string): Promise<string> {
  const origin = requireOrigin(context);
  const pr = parsePrName(name, origin);
  if (pr) return prUrl(pr);
  const digits = name.trim().toLowerCase();
  const remedy = "Check the SHA, and push the commit if it is only in your clone.";
  const sha =
    (await fullSha(context.github, origin, digits)) ??
    fail("not_found", `${slug(origin)} has no commit ${name}`, { remedy });
  const [merged] = await pullsThatMerged(context.github, origin, [sha], { patient: true });
  return merged ? prUrl(merged) : commitUrl(origin, sha);
}
