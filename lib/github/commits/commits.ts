// Makes commits through the API.
import { z } from "zod";
import type { RepoAddress } from "../address.ts";
import type { GitHub } from "../client/client.ts";
import { restParams } from "../client/graphql.ts";

const made = z
  .object({ sha: z.string().regex(/^[0-9a-f]{40,64}$/), verification: z.object({ verified: z.boolean() }) })
  .transform(({ sha, verification }) => ({ sha, verified: verification.verified }));

/** GitHub signs it if the token is an App's, as the request names no author. No ref points to it, so a repeat does no harm. */
export function createCommit(
  github: GitHub,
  repo: RepoAddress,
  commit: { message: string; tree: string; parents: string[] },
): Promise<z.infer<typeof made>> {
  const params = { ...restParams(repo), ...commit };
  return github.repeatable(() => github.write("POST /repos/{owner}/{repo}/git/commits", params, made));
}
