// Reads and writes the cards of a project board.
import { z } from "zod";
import { fail } from "../../system/errors.ts";
import type { GitHub } from "../client/client.ts";
import { allPages, literal, PAGE_INFO, pageInfo } from "../client/graphql.ts";
import { pageSize } from "../client/query-size.ts";
import { type PullSummary, summaryFields, summaryOf } from "../pulls/pulls.ts";
import type { Board, Field } from "./boards.ts";

export type DraftText = { title: string; body: string };

/** An item of a board. An issue, or something that the token may not see, has neither `pull` nor `draft`. */
export type Card = {
  id: string;
  archived: boolean;
  /** By field id: an option's name, or a number. */
  values: Map<string, string | number>;
  pull?: PullSummary;
  draft?: DraftText & { id: string };
};

export type NewCard = { pullId: string } | DraftText;

export type CardEdit =
  | { card: Card; field: Field; value: { number: number } | { singleSelectOptionId: string } }
  | { card: Card; text: DraftText };

/** All cards, with their values in `fields`. A list that may lack one is an error. */
export async function readCards(github: GitHub, board: Board, fields: Field[]): Promise<Card[]> {
  const archived = board.can.listArchived ? ", archivedStates: [ARCHIVED, NOT_ARCHIVED]" : "";
  const items = `items(first: ${pageSize(100)}, after: $after${archived}) { totalCount nodes ${cardSelection(fields)} ${PAGE_INFO} }`;
  const query = `query($id: ID!, $after: String) { node(id: $id) { ... on ProjectV2 { ${items} } } }`;
  const page = z.object({ totalCount: z.number(), nodes: z.array(cardSchema(fields).nullable()), pageInfo });
  const schema = z.object({ node: z.object({ items: page }).nullable() });
  const incomplete = (): never => fail("github", `GitHub's list of the cards of ${board.url} is incomplete`);

  // Others may add and delete cards between two pages.
  let fewest = Number.POSITIVE_INFINITY;
  const listed = await allPages(async (after) => {
    const found = (await github.query(query, { id: board.id, after }, schema)).node?.items ?? incomplete();
    fewest = Math.min(fewest, found.totalCount);
    return found;
  });
  const cards = new Map(listed.map((card) => (card ? [card.id, card] : incomplete())));
  return cards.size < fewest ? incomplete() : [...cards.values()];
}

/** One request. Adding a PR again gives its card; adding a draft again doubles it. */
export async function addCards(github: GitHub, board: Board, fields: Field[], cards: NewCard[]): Promise<Card[]> {
  const selection = cardSelection(fields);
  const mutations = cards.map(
    (card): Mutation =>
      "pullId" in card
        ? ["addProjectV2ItemById", { projectId: board.id, contentId: card.pullId }, `card: item ${selection}`]
        : ["addProjectV2DraftIssue", { projectId: board.id, ...card }, `card: projectItem ${selection}`],
  );
  const added = await mutateAll(github, mutations, z.object({ card: cardSchema(fields) }));
  return added.map(({ card }) => card);
}

/** One request, which can be repeated. */
export async function editCards(github: GitHub, board: Board, edits: CardEdit[]): Promise<void> {
  const mutations = edits.map(({ card, ...edit }): Mutation => {
    if ("text" in edit) return ["updateProjectV2DraftIssue", { draftIssueId: card.draft?.id, ...edit.text }];
    const { field, value } = edit;
    return ["updateProjectV2ItemFieldValue", { projectId: board.id, itemId: card.id, fieldId: field.id, value }];
  });
  await mutateAll(github, mutations, z.unknown());
}

/** One request. A card that is already gone is refused. */
export async function deleteCards(github: GitHub, board: Board, cards: Card[]): Promise<void> {
  const mutations = cards.map(({ id }): Mutation => ["deleteProjectV2Item", { projectId: board.id, itemId: id }]);
  await mutateAll(github, mutations, z.unknown());
}

type Mutation = [name: string, input: object, selection?: string];

/** GitHub carries them out in order, and goes on after one that it refuses. */
async function mutateAll<T>(github: GitHub, mutations: Mutation[], answer: z.ZodType<T>): Promise<T[]> {
  if (mutations.length === 0) return [];
  const inputs = mutations.map(([name], n) => `$i${n}: ${name.charAt(0).toUpperCase()}${name.slice(1)}Input!`);
  const calls = mutations.map(
    ([name, , selection = "clientMutationId"], n) => `m${n}: ${name}(input: $i${n}) { ${selection} }`,
  );
  const variables = Object.fromEntries(mutations.map(([, input], n) => [`i${n}`, input]));
  const document = `mutation(${inputs.join(", ")}) {\n${calls.join("\n")}\n}`;
  return Object.values(await github.mutate(document, variables, z.record(z.string(), answer)));
}

/** Values are asked for by name, so that a board with many fields needs no more requests. */
function cardSelection(fields: Field[]): string {
  const value =
    "{ ... on ProjectV2ItemFieldSingleSelectValue { name } ... on ProjectV2ItemFieldNumberValue { number } }";
  return `{
    id isArchived
    draftContent: content { ... on DraftIssue { id title body } }
    pullContent: content { ... on PullRequest { id url state baseRefName headRefName isCrossRepository } }
    type
    ${fields.map(({ name }, n) => `v${n}: fieldValueByName(name: ${literal(name)}) ${value}`).join("\n")}
  }`;
}

/** A fragment on another type of content selects nothing. */
const absent = z
  .strictObject({})
  .nullable()
  .transform(() => undefined);

const fieldValue = z
  .object({ name: z.string().nullish(), number: z.number().nullish() })
  .nullable()
  .transform((value) => value?.name ?? value?.number ?? undefined);

function cardSchema(fields: Field[]): z.ZodType<Card> {
  const draft = z.object({ id: z.string(), title: z.string(), body: z.string() });
  return z
    .object({
      id: z.string(),
      isArchived: z.boolean(),
      type: z.string(),
      draftContent: draft.or(absent),
      pullContent: summaryFields.transform(summaryOf).or(absent),
    })
    .catchall(fieldValue)
    .refine((item) => item.type !== "DRAFT_ISSUE" || item.draftContent, "a draft came without its text")
    .transform((item) => {
      const values: Card["values"] = new Map();
      for (const [n, { id }] of fields.entries()) {
        const value = item[`v${n}`];
        if (value !== undefined) values.set(id, value);
      }
      return { id: item.id, archived: item.isArchived, values, draft: item.draftContent, pull: item.pullContent };
    });
}
