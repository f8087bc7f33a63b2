// A repo's name, and who may do what in it.
import { z } from "zod";
import { rethrowUnless } from "../system/errors.ts";
import { perInvocation } from "../system/invocation.ts";
import type { RepoAddress } from "./address.ts";
import type { GitHub } from "./client/client.ts";
import { connection, literal, lookUp, pageOf, queryRepo, restParams } from "./client/graphql.ts";
import { labelNames } from "./labels.ts";

/** `role` is that of the token's user, in lower case; GitHub tells none for an App's token. Only a classic token has `scopes`. */
export type Access = {
  viewer: string;
  role?: string;
  scopes?: string[];
  expires?: string;
  archived: boolean;
  isPrivate: boolean;
};

/** It fails unless the token can read the repo's PRs. */
export async function readAccess(github: GitHub, repo: RepoAddress): Promise<Access> {
  const fields = "viewerPermission isArchived isPrivate pullRequests(first: 1) { totalCount }";
  const answer = z.object({ viewerPermission: z.string().nullable(), isArchived: z.boolean(), isPrivate: z.boolean() });
  const { viewer = "", repository } = await queryRepo(github, repo, fields, answer, { withViewer: true });
  const { "x-oauth-scopes": scopes, "github-authentication-token-expiration": expires } = github.lastHeaders;
  return {
    viewer,
    role: repository.viewerPermission?.toLowerCase(),
    scopes: scopes?.toString().split(/, */).filter(Boolean),
    expires: expires?.toString(),
    archived: repository.isArchived,
    isPrivate: repository.isPrivate,
  };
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
  const fields = `defaultBranchRef { name } ${connection("labels", "name", null)}`;
  const named = z.object({ name: z.string() });
  const answer = z.object({ defaultBranchRef: named.nullable(), labels: pageOf(named) });
  const { viewer = "", repository } = await queryRepo(github, repo, fields, answer, { withViewer: true });
  const { nodes, pageInfo } = repository.labels;
  const more = pageInfo.hasNextPage ? await labelNames(github, repo, pageInfo.endCursor) : [];
  const labels = [...nodes.map(({ name }) => name), ...more];
  return { defaultBranch: repository.defaultBranchRef?.name, labels, viewer };
}

/** What is at each `<branch>:<path>`. A folder has no `text`. */
export function readPaths(
  github: GitHub,
  repo: RepoAddress,
  names: string[],
): Promise<({ oid: string; text?: string | null } | null)[]> {
  const fields = names.map((name) => `object(expression: ${literal(name)}) { oid ... on Blob { text } }`);
  return lookUp(github, repo, fields, z.object({ oid: z.string(), text: z.string().nullish() }).nullable());
}

const writers = perInvocation(() => new Map<string, Promise<boolean>>());

/** As `canWrite`, asked once a command. An account that GitHub will not speak of is no writer. */
export function isWriter(github: GitHub, repo: RepoAddress, login: string): Promise<boolean> {
  const ask = (): Promise<boolean> => canWrite(github, repo, login).catch((error) => !rethrowUnless(error, "github"));
  return writers().getOrInsertComputed(login, ask);
}

export const WORKFLOW_TIMEOUT = /Unable to determine if workflow can be created or updated/i;

export const WORKFLOW_RIGHT =
  "Where a branch's .github/workflows differ from the default branch's, GitHub asks for the right to write workflows, which the Actions token cannot have. Use an App's or a personal token that has it.";
