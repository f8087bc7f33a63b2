// What the token may do in a repo.
import { z } from "zod";
import type { RepoAddress } from "./address.ts";
import type { GitHub } from "./client.ts";
import { lookUp } from "./graphql.ts";

/** `role` is that of the token's user, in lower case; GitHub tells none for an App's token. */
export async function readAccess(github: GitHub, repo: RepoAddress): Promise<{ role?: string; archived: boolean }> {
  const answer = z.union([z.string(), z.boolean(), z.null()]);
  const [role, archived] = await lookUp(github, repo, ["viewerPermission", "isArchived"], answer);
  return { role: typeof role === "string" ? role.toLowerCase() : undefined, archived: archived === true };
}
