// Lists a repo's PRs by label or by branch.
import { z } from "zod";
import { required } from "../../system/errors.ts";
import type { RepoAddress } from "../address.ts";
import type { GitHub } from "../client/client.ts";
import { allPages, literal, lookUp, nodesOf, PAGE_INFO, type Page, pageOf } from "../client/graphql.ts";
import { pageSize } from "../client/query-size.ts";
import { CLOSING, closingEvents, takeClosingCommit } from "./closed-by.ts";
import { PULL_REQUEST, type PullRequest, pullRequest } from "./pulls.ts";

const PAGE = 50;
/** For a list that is mostly left after its first few PRs. */
const SHORT_PAGE = 20;

/** The PRs that have any of `labels`; with `open`, only the open ones. */
export async function pullsWithAnyLabel(
  github: GitHub,
  repo: RepoAddress,
  labels: string[],
  { open = false } = {},
): Promise<PullRequest[]> {
  if (labels.length === 0) return [];
  const filter = `labels: ${literal(labels)}${open ? ", states: [OPEN]" : ""}`;
  return allPages((after) => readPage(github, repo, pageField(filter, "...Pull", after), pullRequest));
}

/**
 * The open PRs into `base`, and at least those merged or closed ones that have changed since the time `since`. The first
 * request asks for both, so that a PR which changes its state meanwhile is in one of them.
 */
export async function pullsInto(
  github: GitHub,
  repo: RepoAddress,
  base: string,
  since: string,
): Promise<PullRequest[]> {
  const into = `baseRefName: ${literal(base)}`;
  const lists = [
    { filter: `${into}, states: [OPEN]`, since: "", after: null as string | null },
    {
      filter: `${into}, states: [MERGED, CLOSED], orderBy: { field: UPDATED_AT, direction: DESC }`,
      since,
      after: null,
    },
  ];
  const pulls: PullRequest[] = [];
  for (let open = lists; open.length; ) {
    const fields = open.map(({ filter, since, after }) =>
      pageField(filter, "...Pull", after, since && !after ? SHORT_PAGE : PAGE),
    );
    const pages = await lookUp(github, repo, fields, pageOf(pullRequest), PULL_REQUEST);
    open = open.filter((list, index) => {
      const { nodes, pageInfo } = required(pages[index]);
      pulls.push(...nodes);
      list.after = pageInfo.endCursor;
      return pageInfo.hasNextPage && (nodes.at(-1)?.updatedAt ?? "") >= list.since;
    });
  }
  return pulls;
}

/** `labelledAt` has, for each label that it got after the time that was asked for, when that was. */
export type LabelledPull = PullRequest & { labelledAt: { label: string; at: string }[] };

/** At least those merged PRs with any of `labels` that have changed since the time `since`. */
export async function mergedWithAnyLabel(
  github: GitHub,
  repo: RepoAddress,
  labels: string[],
  since: string,
): Promise<LabelledPull[]> {
  if (labels.length === 0) return [];
  const filter = `labels: ${literal(labels)}, states: [MERGED, CLOSED], orderBy: { field: UPDATED_AT, direction: DESC }`;
  const fields = `...Pull ${CLOSING} labelling: timelineItems(last: 30, itemTypes: [LABELED_EVENT], since: ${literal(since)}) {
    nodes { ... on LabeledEvent { createdAt label { name } } }
  }`;
  const labelling = nodesOf(z.object({ createdAt: z.string(), label: z.object({ name: z.string() }) }));
  const node = pullRequest.and(z.object({ closing: closingEvents, labelling }));
  const pulls = await allPages(async (after) => {
    const page = await readPage(github, repo, pageField(filter, fields, after), node);
    page.pageInfo.hasNextPage &&= Date.parse(page.nodes.at(-1)?.updatedAt ?? "") >= Date.parse(since);
    return page;
  });
  return pulls.flatMap(({ closing, labelling, ...pull }) => {
    takeClosingCommit(pull, closing);
    const labelledAt = labelling.map(({ label, createdAt }) => ({ label: label.name, at: createdAt }));
    return pull.mergeCommit ? { ...pull, labelledAt } : [];
  });
}

/** The last PRs that were merged into `base`, newest first. */
export async function latestMerged(github: GitHub, repo: RepoAddress, base: string): Promise<PullRequest[]> {
  const filter = `baseRefName: ${literal(base)}, states: [MERGED], orderBy: { field: UPDATED_AT, direction: DESC }`;
  const { nodes: pulls } = await readPage(github, repo, pageField(filter, "...Pull", null), pullRequest);
  return pulls.sort((one, other) => Date.parse(other.mergedAt ?? "") - Date.parse(one.mergedAt ?? ""));
}

/** The latest PRs from each of the repo's own branches, into any base. */
export async function pullsFromBranches(github: GitHub, repo: RepoAddress, branches: string[]): Promise<PullRequest[]> {
  const order = "orderBy: { field: UPDATED_AT, direction: DESC }";
  const fields = branches.map(
    (branch) => `pullRequests(headRefName: ${literal(branch)}, first: 10, ${order}) { nodes { ...Pull } }`,
  );
  const answers = await lookUp(github, repo, fields, nodesOf(pullRequest), PULL_REQUEST);
  return answers.flat().filter(({ fromFork }) => !fromFork);
}

/** The latest PRs from one of the repo's own branches into `base`, newest first. */
export async function latestPullsFrom(
  github: GitHub,
  repo: RepoAddress,
  branch: string,
  base: string,
): Promise<PullRequest[]> {
  const filter = `headRefName: ${literal(branch)}, baseRefName: ${literal(base)}`;
  const field = `pullRequests(${filter}, first: 20, orderBy: { field: CREATED_AT, direction: DESC }) { nodes { ...Pull } }`;
  const [pulls = []] = await lookUp(github, repo, [field], nodesOf(pullRequest), PULL_REQUEST);
  return pulls.filter(({ fromFork }) => !fromFork);
}

async function readPage<T>(github: GitHub, repo: RepoAddress, field: string, node: z.ZodType<T>): Promise<Page<T>> {
  return required((await lookUp(github, repo, [field], pageOf(node), PULL_REQUEST))[0]);
}

function pageField(filter: string, fields: string, after: string | null, most = PAGE): string {
  return `pullRequests(${filter}, first: ${pageSize(most)}, after: ${literal(after)}) { nodes { ${fields} } ${PAGE_INFO} }`;
}
