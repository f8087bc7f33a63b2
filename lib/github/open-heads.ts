import { z } from "zod";
import { required } from "../system/errors.ts";
import type { RepoAddress } from "./address.ts";
import type { GitHub } from "./client.ts";
import { allPages, literal, lookUp, PAGE_INFO, pageOf } from "./graphql.ts";

export type OpenHead = { url: string; branch: string };

const head = z.object({ url: z.string(), headRefName: z.string(), isCrossRepository: z.boolean() });

/** The repo's own branches that have an open PR into `base`, without the cost of reading those PRs whole. */
export async function openHeadsInto(github: GitHub, repo: RepoAddress, base: string): Promise<OpenHead[]> {
  const heads = await allPages(async (after) => {
    const filter = `baseRefName: ${literal(base)}, states: [OPEN], first: 100, after: ${literal(after)}`;
    const field = `pullRequests(${filter}) { nodes { url headRefName isCrossRepository } ${PAGE_INFO} }`;
    return required((await lookUp(github, repo, [field], pageOf(head)))[0]);
  });
  return heads.flatMap(({ url, headRefName, isCrossRepository }) =>
    isCrossRepository ? [] : { url, branch: headRefName },
  );
}
