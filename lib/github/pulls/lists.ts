// Lists a repo's PRs by label or by branch.
import { z } from "zod";
import { fail, required } from "../../system/errors.ts";
import { type RepoAddress, slug } from "../address.ts";
import type { GitHub } from "../client/client.ts";
import { allPages, literal, lookUp, nodesOf, PAGE_INFO, type Page, pageInfo } from "../client/graphql.ts";
import { pageSize } from "../client/query-size.ts";
import { CLOSING, closingEvents, takeClosingCommit } from "./closed-by.ts";
import { PULL_REQUEST, type PullRequest, pullRequest } from "./pulls.ts";

const PAGE = 50;
/** For a list that is mostly left after its first few PRs. */
const SHORT_PAGE = 20;
const MOST_ROUNDS = 5;
const BY_TIME = "orderBy: { field: UPDATED_AT, direction: DESC }";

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
  const ended = { filter: `${into}, states: [MERGED, CLOSED]`, since, isMostlyShort: !!since };
  return readLists(github, repo, [{ filter: `${into}, states: [OPEN]` }, ended], "...Pull", pullRequest);
}

export function openPullsInto(github: GitHub, repo: RepoAddress, base: string): Promise<PullRequest[]> {
  const filter = `baseRefName: ${literal(base)}, states: [OPEN]`;
  return allPages((after) => readPage(github, repo, pageField(filter, "...Pull", after), pullRequest));
}

/** With `since`, the PRs that changed last come first, and the list ends once they are older than that time. */
type List = { filter: string; since?: string; isMostlyShort?: boolean };

/**
 * Reads the lists in the same requests. A PR that is touched between two requests moves to the top of its list by time,
 * which was read already. So after several requests that top is read again, back to where it began.
 */
async function readLists<Pull extends PullRequest>(
  github: GitHub,
  repo: RepoAddress,
  lists: List[],
  fields: string,
  node: z.ZodType<Pull>,
  round = 1,
): Promise<Pull[]> {
  const read = lists.map((list) => ({ ...list, pulls: [] as Pull[], after: null as string | null }));
  let requests = 0;
  for (let open = read; open.length; requests++) {
    const asked = open.map(({ filter, since, after, isMostlyShort }) =>
      pageField(
        since === undefined ? filter : `${filter}, ${BY_TIME}`,
        fields,
        after,
        isMostlyShort && !after ? SHORT_PAGE : PAGE,
      ),
    );
    const pages = await readPages(github, repo, asked, node);
    open = open.filter((list, index) => {
      const { nodes, pageInfo } = required(pages[index]);
      list.pulls.push(...nodes);
      list.after = pageInfo.endCursor;
      const margin = Date.parse(nodes.at(-1)?.updatedAt ?? "") - Date.parse(list.since ?? "");
      // Those that changed in the very second at which the round before began were read then.
      return pageInfo.hasNextPage && !(margin < 0 || (round > 1 && margin === 0));
    });
  }
  const pulls = read.flatMap((list) => list.pulls);
  if (requests === 1) return pulls;
  if (round === MOST_ROUNDS)
    fail("github", `the PRs of ${slug(repo)} change faster than they can be listed`, { remedy: "Try again later." });
  const tops = read.flatMap(({ filter, since, pulls: [latest] }) =>
    since === undefined ? [] : { filter, since: latest?.updatedAt ?? since, isMostlyShort: true },
  );
  const again = await readLists(github, repo, tops, fields, node, round + 1);
  return [...new Map([...pulls, ...again].map((pull) => [pull.number, pull])).values()];
}

/** `labelledAt` has, for each label that it got after the time that was asked for, when that was. */
export type LabelledPull = PullRequest & { labelledAt: { label: string; at: string }[] };

/** At least those merged PRs that have any of `labels`, or went into `base`, and have changed since the time `since`. */
export async function mergedSince(
  github: GitHub,
  repo: RepoAddress,
  which: { labels: string[] } | { base: string },
  since: string,
): Promise<LabelledPull[]> {
  if ("labels" in which && which.labels.length === 0) return [];
  const only = "labels" in which ? `labels: ${literal(which.labels)}` : `baseRefName: ${literal(which.base)}`;
  const fields = `...Pull ${CLOSING} labelling: timelineItems(last: 30, itemTypes: [LABELED_EVENT], since: ${literal(since)}) {
    nodes { ... on LabeledEvent { createdAt label { name } } }
  }`;
  const labelling = nodesOf(z.object({ createdAt: z.string(), label: z.object({ name: z.string() }) }));
  const node = pullRequest.and(z.object({ closing: closingEvents, labelling }));
  const pulls = await readLists(github, repo, [{ filter: `${only}, states: [MERGED, CLOSED]`, since }], fields, node);
  return pulls.flatMap(({ closing, labelling, ...pull }) => {
    takeClosingCommit(pull, closing);
    const labelledAt = labelling.map(({ label, createdAt }) => ({ label: label.name, at: createdAt }));
    return pull.mergeCommit ? { ...pull, labelledAt } : [];
  });
}

/** The last PRs that were merged into `base`, newest first. */
export async function latestMerged(github: GitHub, repo: RepoAddress, base: string): Promise<PullRequest[]> {
  const filter = `baseRefName: ${literal(base)}, states: [MERGED], ${BY_TIME}`;
  const { nodes: pulls } = await readPage(github, repo, pageField(filter, "...Pull", null), pullRequest);
  return pulls.sort((one, other) => Date.parse(other.mergedAt ?? "") - Date.parse(one.mergedAt ?? ""));
}

/** The latest PRs from each of the repo's own branches, into any base. */
export async function pullsFromBranches(github: GitHub, repo: RepoAddress, branches: string[]): Promise<PullRequest[]> {
  const fields = branches.map(
    (branch) => `pullRequests(headRefName: ${literal(branch)}, first: 10, ${BY_TIME}) { nodes { ...Pull } }`,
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
  return required((await readPages(github, repo, [field], node))[0]);
}

/** GitHub gives null for a PR that it fails to load, and that PR may be a wanted one. */
async function readPages<T>(
  github: GitHub,
  repo: RepoAddress,
  fields: string[],
  node: z.ZodType<T>,
): Promise<Page<T>[]> {
  const pages = await lookUp(
    github,
    repo,
    fields,
    z.object({ nodes: z.array(node.nullable()), pageInfo }),
    PULL_REQUEST,
  );
  if (pages.some(({ nodes }) => nodes.includes(null)))
    fail("github", `GitHub has left a PR out of a list of ${slug(repo)}`, {
      remedy: "Try again, and check that the token may read all PRs.",
    });
  return pages.map((page) => ({ ...page, nodes: page.nodes.filter((one) => one !== null) }));
}

function pageField(filter: string, fields: string, after: string | null, most = PAGE): string {
  return `pullRequests(${filter}, first: ${pageSize(most)}, after: ${literal(after)}) { nodes { ${fields} } ${PAGE_INFO} }`;
}
