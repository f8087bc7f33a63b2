// A repo's name, and who may do what in it.
import { z } from "zod";
import { fail, rethrowUnless } from "../system/errors.ts";
import { perInvocation } from "../system/invocation.ts";
import type { RepoAddress } from "./address.ts";
import { slug } from "./address.ts";
import type { GitHub } from "./client.ts";
import { connection, literal, lookUp, pageOf, restParams } from "./graphql.ts";
import { labelNames } from "./labels.ts";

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

/** `viewer` is the token's account, with `[bot]` for an App's. */
export type Overview = { defaultBranch: string | undefined; labels: string[]; viewer: string };

export async function readOverview(github: GitHub, repo: RepoAddress): Promise<Overview> {
  const query = `query($owner: String!, $name: String!) { viewer { login } repository(owner: $owner, name: $name) {
    nameWithOwner defaultBranchRef { name } ${connection("labels", "name", null)}
  } }`;
  const named = z.object({ name: z.string() });
  const answer = z.object({
    viewer: z.object({ login: z.string() }),
    repository: z
      .object({ nameWithOwner: z.string(), defaultBranchRef: named.nullable(), labels: pageOf(named) })
      .nullable(),
  });
  const { viewer, repository } = await github.query(query, { owner: repo.owner, name: repo.name }, answer);
  if (!repository) fail("github", `the repository ${slug(repo)} does not exist, or the token cannot see it`);
  github.renames.note(repo, repository.nameWithOwner);
  const { nodes, pageInfo } = repository.labels;
  const more = pageInfo.hasNextPage ? await labelNames(github, repo, pageInfo.endCursor) : [];
  const labels = [...nodes.map(({ name }) => name), ...more];
  return { defaultBranch: repository.defaultBranchRef?.name, labels, viewer: viewer.login };
}

/** Whether the default branch has one of these files. */
export async function hasAnyFile(github: GitHub, repo: RepoAddress, paths: string[]): Promise<boolean> {
  const fields = paths.map((path) => `object(expression: ${literal(`HEAD:${path}`)}) { oid }`);
  return (await lookUp(github, repo, fields, z.unknown())).some(Boolean);
}

const writers = perInvocation(() => new Map<string, Promise<boolean>>());

/** As `canWrite`, asked once a command. An account that GitHub will not speak of is no writer. */
export function isWriter(github: GitHub, repo: RepoAddress, login: string): Promise<boolean> {
  const answer =
    writers().get(login) ?? canWrite(github, repo, login).catch((error) => !rethrowUnless(error, "github"));
  writers().set(login, answer);
  return answer;
}

export const WORKFLOW_TIMEOUT = /Unable to determine if workflow can be created or updated/i;

export const WORKFLOW_RIGHT =
  "Where a branch's .github/workflows differ from the default branch's, GitHub asks for the right to write workflows, which the Actions token cannot have. Use an App's or a personal token that has it.";
