// Reads and creates project boards and their fields.
import { z } from "zod";
import { fail, required } from "../../system/errors.ts";
import type { RepoAddress } from "../address.ts";
import type { GitHub } from "../client/client.ts";
import { allPages, literal, lookUp, PAGE_INFO, pageOf } from "../client/graphql.ts";

export type BoardAddress = { host: string; kind: "organization" | "user"; owner: string; number: number };

export type NewOption = { id?: string; name: string; color: string; description: string };
export type Option = NewOption & { id: string };
export type Field = { id: string; name: string; dataType: string; options: Option[] };

/** A GitHub Project (v2). `can` is what this server's schema offers, which older ones do not. */
export type Board = {
  id: string;
  url: string;
  fields: Field[];
  can: { keepOptionIds: boolean; listArchived: boolean };
};

export type BoardOwner = { id: string; kind: BoardAddress["kind"]; login: string };

const BOARD_URL =
  /^https?:\/\/(?:www\.)?([\w.-]+(?::\d+)?)\/(orgs|users)\/([\w.-]+)\/projects\/([1-9]\d{0,8})(?:[/?#].*)?$/i;

export function parseBoardUrl(url: string): BoardAddress | undefined {
  const [, host, kind, owner, number] = BOARD_URL.exec(url.trim()) ?? [];
  if (!host || !owner) return undefined;
  const ofUser = kind?.toLowerCase() === "users";
  return { host: host.toLowerCase(), kind: ofUser ? "user" : "organization", owner, number: Number(number) };
}

const FIELD = `{
  ... on ProjectV2FieldCommon { id name dataType }
  ... on ProjectV2SingleSelectField { options { id name color description } }
}`;

const option = z.object({ id: z.string(), name: z.string(), color: z.string(), description: z.string() });
const field = z.object({
  id: z.string(),
  name: z.string(),
  dataType: z.string(),
  options: z.array(option).default([]),
});

const ABILITIES = `
  optionInput: __type(name: "ProjectV2SingleSelectFieldOptionInput") { inputFields { name } }
  boardType: __type(name: "ProjectV2") { fields { name args { name } } }`;

const names = z.array(z.object({ name: z.string() }));
const boardAnswer = z.object({
  owner: z
    .object({ projectV2: z.object({ id: z.string(), url: z.string(), fields: pageOf(field) }).nullable() })
    .nullable(),
  optionInput: z.object({ inputFields: names }).nullable(),
  boardType: z.object({ fields: z.array(z.object({ name: z.string(), args: names })) }).nullable(),
});

export async function readBoard(github: GitHub, { kind, owner, number }: BoardAddress): Promise<Board> {
  let board: Omit<Board, "fields"> | undefined;
  const fields = await allPages(async (after) => {
    const project = `projectV2(number: ${number}) { id url fields(first: 100, after: $after) { nodes ${FIELD} ${PAGE_INFO} } }`;
    const query = `query($login: String!, $after: String) { owner: ${kind}(login: $login) { ${project} } ${ABILITIES} }`;
    const answer = await github.query(query, { login: owner, after }, boardAnswer);
    const found =
      answer.owner?.projectV2 ??
      fail("github", `the ${kind} ${owner} has no project ${number}, or the token cannot see it`);
    const itemArguments = answer.boardType?.fields.find(({ name }) => name === "items")?.args ?? [];
    const can = {
      keepOptionIds: !!answer.optionInput?.inputFields.some(({ name }) => name === "id"),
      listArchived: itemArguments.some(({ name }) => name === "archivedStates"),
    };
    board = { id: found.id, url: found.url, can };
    return found.fields;
  });
  return { ...required(board), fields };
}

/** Asked through the repo, as asking for an organization by its name needs the scope `read:org`. */
export async function readBoardOwner(github: GitHub, repo: RepoAddress): Promise<BoardOwner> {
  const account = z.object({ id: z.string(), login: z.string(), __typename: z.string() });
  const { id, login, __typename } = required(
    (await lookUp(github, repo, ["owner { id login __typename }"], account))[0],
  );
  return { id, login, kind: __typename === "User" ? "user" : "organization" };
}

/** The URL of the owner's oldest open board with this title. */
export async function boardTitled(github: GitHub, owner: BoardOwner, title: string): Promise<string | undefined> {
  const listed = z.object({ url: z.string(), title: z.string(), closed: z.boolean(), number: z.number() });
  const schema = z.object({ owner: z.object({ projectsV2: pageOf(listed) }) });
  const boards = await allPages(async (after) => {
    const page = `projectsV2(first: 100, after: ${literal(after)}) { nodes { url title closed number } ${PAGE_INFO} }`;
    const query = `query($login: String!) { owner: ${owner.kind}(login: $login) { ${page} } }`;
    return (await github.query(query, { login: owner.login }, schema)).owner.projectsV2;
  });
  return boards.sort((one, other) => one.number - other.number).find((one) => one.title === title && !one.closed)?.url;
}

/** Gives the new board's URL. */
export function createBoard(github: GitHub, owner: BoardOwner, title: string): Promise<string> {
  const mutation =
    "mutation($input: CreateProjectV2Input!) { made: createProjectV2(input: $input) { projectV2 { url } } }";
  const schema = z.object({ made: z.object({ projectV2: z.object({ url: z.string() }) }) });
  return github.repeatable(
    async () => (await github.mutate(mutation, { input: { ownerId: owner.id, title } }, schema)).made.projectV2.url,
    () => boardTitled(github, owner, title),
  );
}

const writtenField = z
  .object({ written: z.object({ projectV2Field: field }) })
  .transform(({ written }) => written.projectV2Field);

/** A single select if `options` are given, else a number field. */
export function createField(github: GitHub, board: Board, name: string, options?: NewOption[]): Promise<Field> {
  const mutation = `mutation($input: CreateProjectV2FieldInput!) { written: createProjectV2Field(input: $input) { projectV2Field ${FIELD} } }`;
  const type = options ? { dataType: "SINGLE_SELECT", singleSelectOptions: options } : { dataType: "NUMBER" };
  return github.repeatable(
    () => github.mutate(mutation, { input: { projectId: board.id, name, ...type } }, writtenField),
    async () => (await readBoard(github, required(parseBoardUrl(board.url)))).fields.find((one) => one.name === name),
  );
}

/** Unless `board.can.keepOptionIds`, this clears the field on every card. */
export function replaceOptions(github: GitHub, board: Board, { id }: Field, options: NewOption[]): Promise<Field> {
  const mutation = `mutation($input: UpdateProjectV2FieldInput!) { written: updateProjectV2Field(input: $input) { projectV2Field ${FIELD} } }`;
  const singleSelectOptions = options.map((one) => (board.can.keepOptionIds ? one : { ...one, id: undefined }));
  return github.repeatable(() =>
    github.mutate(mutation, { input: { fieldId: id, singleSelectOptions } }, writtenField),
  );
}
