// Reads the merged PRs that mention a PR.
import { z } from "zod";
import type { PrAddress } from "../address.ts";
import type { GitHub } from "../client/client.ts";
import { lookUpEach, nodesOf } from "../client/graphql.ts";
import { pageSize } from "../client/query-size.ts";

export type Mention = { url: string; text: string; baseBranch: string; commit: string };

/** An issue, which can mention a PR too, has none of these. */
const mentioning = z
  .object({
    url: z.string(),
    title: z.string(),
    body: z.string(),
    baseRefName: z.string(),
    mergeCommit: z.object({ oid: z.string() }).nullable(),
  })
  .partial();
const answer = z.object({ timelineItems: nodesOf(z.object({ source: mentioning.nullish() })) }).nullable();

const SOURCE = "source { ... on PullRequest { url title body baseRefName mergeCommit { oid } } }";

/** For each PR, those among its latest mentions. */
export async function mergedPullsMentioning(github: GitHub, pulls: PrAddress[]): Promise<Mention[][]> {
  const events = `timelineItems(itemTypes: [CROSS_REFERENCED_EVENT], last: ${pageSize(50)})`;
  const fields = `${events} { nodes { ... on CrossReferencedEvent { ${SOURCE} } } }`;
  const found = await lookUpEach(github, pulls, ({ number }) => `pullRequest(number: ${number}) { ${fields} }`, answer);
  return pulls.map((pull) =>
    (found.get(pull)?.timelineItems ?? []).flatMap(({ source }) => {
      const { url = "", title, body, baseRefName: baseBranch = "", mergeCommit } = source ?? {};
      return mergeCommit ? { url, text: `${title}\n\n${body}`, baseBranch, commit: mergeCommit.oid } : [];
    }),
  );
}
