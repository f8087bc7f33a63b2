// Pages and batches for GraphQL queries, and the parameters of REST routes.
import { z } from "zod";
import { fail, required } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { shared } from "../../system/side-by-side.ts";
import { type PrAddress, prUrl, type RepoAddress, repoUrl, slug } from "../address.ts";
import { type GitHub, parseAnswer } from "./client.ts";
import { GitHubError } from "./failures.ts";
import { pageSize } from "./query-size.ts";

export const PAGE_INFO = "pageInfo { hasNextPage endCursor }";

export const pageInfo = z.object({ hasNextPage: z.boolean(), endCursor: z.string().nullable() });

export type Page<T> = { nodes: T[]; pageInfo: z.infer<typeof pageInfo> };

/** A connection's nodes, without the nulls that stand for what the token may not see. */
export function nodesOf<T>(node: z.ZodType<T>): z.ZodType<T[]> {
  return z.object({ nodes: z.array(node.nullable()) }).transform(({ nodes }) => nodes.filter((item) => item !== null));
}

export function pageOf<T>(node: z.ZodType<T>): z.ZodType<Page<T>> {
  return z
    .object({ nodes: z.array(node.nullable()), pageInfo })
    .transform((page) => ({ ...page, nodes: page.nodes.filter((item) => item !== null) }));
}

export async function allPages<T>(readPage: (after: string | null) => Promise<Page<T>>): Promise<T[]> {
  const items: T[] = [];
  for (let after: string | null = null; ; ) {
    const page: Page<T> = await readPage(after);
    items.push(...page.nodes);
    if (!page.pageInfo.hasNextPage) return items;
    after = page.pageInfo.endCursor;
  }
}

/** A value as it is written inside a query. */
export function literal(value: string | number | null | readonly string[]): string {
  return JSON.stringify(value);
}

/** An account's login as REST and people write it: GraphQL leaves `[bot]` off an App's. */
export const ACTOR = "{ login __typename }";
export const actor = z
  .object({ login: z.string(), __typename: z.string() })
  .nullable()
  .transform((who) => (who ? who.login + (who.__typename === "Bot" ? "[bot]" : "") : undefined));

type Question = { field: string; fragments: string };

/** Reads many fields of one repository in few requests, and gives their answers in order. */
export async function lookUp<T>(
  github: GitHub,
  repo: RepoAddress,
  fields: string[],
  answer: z.ZodType<T>,
  fragments = "",
): Promise<T[]> {
  const answers = await shared(
    fields.map((field) => ({ field, fragments })),
    { name: `look up in ${slug(repo)}`, run: (questions) => ask(github, repo, questions) },
  );
  return parseAnswer(z.array(answer), answers, "GraphQL");
}

/** As `lookUp`, with one field for each item, in whichever repo that item is. */
export async function lookUpEach<Item extends RepoAddress, T>(
  github: GitHub,
  items: Item[],
  fieldOf: (item: Item) => string,
  answer: z.ZodType<T>,
): Promise<Map<Item, T>> {
  const found = new Map<Item, T>();
  for (const inRepo of Map.groupBy(items, repoUrl).values()) {
    const answers = await lookUp(github, required(inRepo[0]), inRepo.map(fieldOf), answer);
    for (const [index, item] of inRepo.entries()) found.set(item, answers[index] as T);
  }
  return found;
}

async function ask(github: GitHub, repo: RepoAddress, questions: Question[]): Promise<unknown[]> {
  const fragmentsOf = new Map(questions.map(({ field, fragments }) => [field, fragments]));
  const answers = new Map<string, unknown>();
  for (const left = [...fragmentsOf.keys()]; left.length; ) {
    const batch = left.slice(0, github.size.countFitting(left));
    const fragments = unique(batch.map((field) => fragmentsOf.get(field))).join("");
    const aliased = batch.map((field, index) => `f${index}: ${field}`).join("\n");
    const divisible = batch.length > 1;
    try {
      const { repository } = await queryRepo(github, repo, aliased, z.looseObject({}), { fragments, divisible });
      for (const [index, field] of left.splice(0, batch.length).entries())
        answers.set(field, github.renames.apply(repository[`f${index}`]));
    } catch (error) {
      if (!(divisible && error instanceof GitHubError && error.kind === "heavy")) throw error;
      github.size.halveLookups(batch);
    }
  }
  return questions.map(({ field }) => answers.get(field));
}

/** One query for `fields` of the repository. `viewer` is the login of the token's account, if `withViewer` asks for it. */
export async function queryRepo<T>(
  github: GitHub,
  repo: RepoAddress,
  fields: string,
  schema: z.ZodType<T>,
  { fragments = "", divisible = false, withViewer = false } = {},
): Promise<{ repository: T; viewer?: string }> {
  const query = `query($owner: String!, $name: String!) { ${withViewer ? "viewer { login } " : ""}repository(owner: $owner, name: $name) { nameWithOwner ${fields} } }`;
  const answer = z.object({
    viewer: z.object({ login: z.string() }).optional(),
    repository: z.looseObject({ nameWithOwner: z.string() }),
  });
  const { viewer, repository } = await github
    .query(query + fragments, { owner: repo.owner, name: repo.name }, answer, { divisible })
    .catch((error: unknown) => {
      if (!(error instanceof GitHubError && error.kind === "denied")) throw error;
      const message = /Could not resolve to a Repository/.test(error.message)
        ? `the repository ${slug(repo)} does not exist, or the token cannot see it`
        : `the token may not read ${slug(repo)}: ${error.message}`;
      throw new GitHubError(error.status, message, "denied");
    });
  github.renames.note(repo, repository.nameWithOwner);
  return { repository: parseAnswer(schema, repository, "GraphQL"), viewer: viewer?.login };
}

export function connection(name: string, fields: string, after: string | null): string {
  return `${name}(first: ${pageSize(100)}, after: ${literal(after)}) { nodes { ${fields} } ${PAGE_INFO} }`;
}

/** A PR, or with `isIssue` an issue. REST has the same routes for the comments on both. */
export type Topic = PrAddress & { isIssue?: boolean };

/** Every node of one of its connections. */
export function allOn<T>(github: GitHub, topic: Topic, name: string, fields: string, node: z.ZodType<T>): Promise<T[]> {
  const { number, isIssue } = topic;
  const url = isIssue ? `${repoUrl(topic)}/issues/${number}` : prUrl(topic);
  return allPages(async (after) => {
    const field = `${isIssue ? "issue" : "pullRequest"}(number: ${number}) { page: ${connection(name, fields, after)} }`;
    const [found] = await lookUp(github, topic, [field], z.object({ page: pageOf(node) }).nullable());
    return found?.page ?? fail("github", `${url} does not exist, or the token cannot see it`);
  });
}

/** The `{owner}` and `{repo}` of a REST route. */
export function restParams(repo: RepoAddress): { owner: string; repo: string } {
  return { owner: repo.owner, repo: repo.name };
}

export function pullParams(pull: PrAddress): { owner: string; repo: string; number: number } {
  return { ...restParams(pull), number: pull.number };
}
