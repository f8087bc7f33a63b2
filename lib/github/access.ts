// A repo's name, and who may do what in it.
import { z } from "zod";
import { rethrowUnless } from "../system/errors.ts";
import type { RepoAddress } from "./address.ts";
import type { GitHub } from "./client.ts";
import { lookUp, restParams } from "./graphql.ts";

/** `role` is that of the token's user, in lower case; GitHub tells none for an App's token. */
export async function readAccess(github: GitHub, repo: RepoAddress): Promise<{ role?: string; archived: boolean }> {
  const answer = z.union([z.string(), z.boolean(), z.null()]);
  const [role, archived] = await lookUp(github, repo, ["viewerPermission", "isArchived"], answer);
  return { role: typeof role === "string" ? role.toLowerCase() : undefined, archived: archived === true };
}

/** Counts team and organisation grants, which a comment's `author_association` does not. */
export async function canWrite(github: GitHub, repo: RepoAddress, login: string): Promise<boolean> {
  const route = "/repos/{owner}/{repo}/collaborators/{login}/permission";
  const { permission } = await github.get(route, { ...restParams(repo), login }, z.object({ permission: z.string() }));
  return permission === "write" || permission === "admin";
}

/** Has `github.renames` learn the repo's present name. A repo that cannot be read keeps the one it has. */
export async function askForName(github: GitHub, repo: RepoAddress): Promise<void> {
  await lookUp(github, repo, ["id"], z.unknown()).catch((error: unknown) => rethrowUnless(error, "github"));
}
