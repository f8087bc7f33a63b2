import { buildClientSchema } from "graphql";
import { forbidden, graphqlError, introspection, mustExist } from "../graphql.ts";
import { pullById } from "./pulls.ts";

const TYPES = { PullRequest: "PULL_REQUEST", DraftIssue: "DRAFT_ISSUE", Issue: "ISSUE" };
const refuse = (message) => graphqlError("UNPROCESSABLE", message);
const same = (one, other) => one.toLowerCase() === other.toLowerCase();

/** A GitHub Project (v2), as GitHub makes it: with a Status of Todo, In Progress and Done. */
class Board {
  __typename = "ProjectV2";
  closed = false;
  fields = [];
  cards = [];
  /** `(mutation, input) => message` makes GitHub refuse that one mutation of a request. */
  refuses = () => undefined;

  constructor(hub, login, title) {
    const number = hub.boards.filter((board) => board.login === login).length + 1;
    const url = `https://${hub.host}/${hub.users.has(login) ? "users" : "orgs"}/${login}/projects/${number}`;
    Object.assign(this, { hub, login, title, number, url, id: `PVT_${hub.nextId++}` });
    this.addField("Title", "TITLE");
    this.addField("Status", "SINGLE_SELECT", ["Todo", "In Progress", "Done"]);
  }

  field(name) {
    return this.fields.find((field) => same(field.name, name));
  }

  optionNames(name = "Status") {
    return this.field(name)?.options.map((option) => option.name);
  }

  addField(name, dataType, options = []) {
    if (this.field(name)) throw refuse("Name has already been taken");
    const __typename = dataType === "SINGLE_SELECT" ? "ProjectV2SingleSelectField" : "ProjectV2Field";
    const field = { __typename, id: `PVTF_${this.hub.nextId++}`, name, dataType, options: [] };
    this.fields.push(field);
    return this.setOptions(field, options);
  }

  /** An option that comes without its id is a new one, so the cards that were on the old one lose their value. */
  setOptions(field, options) {
    if (options.length === 0) return field;
    field.options = options
      .map((option) => (typeof option === "string" ? { name: option, color: "GRAY", description: "" } : option))
      .map((option) => ({ ...option, id: option.id ?? `O_${this.hub.nextId++}` }));
    for (const { values } of this.cards) {
      if (!field.options.some(({ id }) => id === values.get(field.id))) values.delete(field.id);
    }
    return field;
  }

  /** `what` is `{ pull }`, `{ issue: title }`, `{ title, body }` for a draft, or `{}` for something the token cannot see. */
  add({ pull, issue, title, body = "" }, values = {}) {
    const id = this.hub.nextId++;
    const draft = title && { __typename: "DraftIssue", id: `DI_${id}`, title, body };
    const other = issue ? { __typename: "Issue", id: `I_${id}`, title: issue } : draft;
    const content = pull ? Object.setPrototypeOf({ __typename: "PullRequest" }, pull) : (other ?? null);
    const card = { id: `PVTI_${id}`, board: this, content, isArchived: false, values: new Map() };
    this.cards.push(card);
    return this.set(card, values);
  }

  /** Sets values by the names of fields and options, as a person does; undefined clears one. */
  set(card, values) {
    for (const [name, value] of Object.entries(values)) {
      const { id, options } = this.field(name);
      if (value === undefined) card.values.delete(id);
      else card.values.set(id, options.length ? options.find((option) => option.name === value).id : value);
    }
    return card;
  }

  /** By a draft's title, or by a PR. */
  card(what) {
    return this.cards.find(({ content }) => content && (what.url ? content.url === what.url : content.title === what));
  }

  /** What a person sees of a card: `{ card: PR URL or title, Status: "Merged", … }`. */
  shown(card) {
    const values = this.fields
      .filter(({ id }) => card.values.has(id))
      .map(({ id, name, options }) => [
        name,
        options.find((one) => one.id === card.values.get(id))?.name ?? card.values.get(id),
      ]);
    return { card: card.content?.url ?? card.content?.title, ...Object.fromEntries(values) };
  }

  get view() {
    return this.cards.map((card) => this.shown(card));
  }
}

let older = null;

/** GitHub's schema as it was before options could keep their ids and archived cards could be listed. */
export function olderSchema() {
  if (older) return older;
  const result = introspection();
  const type = (name) => result.__schema.types.find((one) => one.name === name);
  const option = type("ProjectV2SingleSelectFieldOptionInput");
  option.inputFields = option.inputFields.filter(({ name }) => name !== "id");
  const items = type("ProjectV2").fields.find(({ name }) => name === "items");
  items.args = items.args.filter(({ name }) => !["archivedStates", "query"].includes(name));
  older = buildClientSchema(result, { assumeValid: true });
  return older;
}

export function install(hub) {
  hub.boards = [];
  /** The owners that are people; any other is an organization. */
  hub.users = new Set();
  hub.createBoard = (login = "acme", title = "Releases") => {
    hub.boards.push(new Board(hub, login, title));
    return hub.boards.at(-1);
  };

  const node = (candidates, id) =>
    mustExist(
      candidates.find((one) => one?.id === id),
      `a node with the global id of '${id}'`,
    );
  const owner =
    (isUser, what) =>
    (_, { login }) =>
      mustExist(
        hub.users.has(login) === isUser && { id: `OWNER_${login}`, login },
        `${what} with the login of '${login}'`,
      );
  const boardsOf = ({ login }, { user }) => {
    if (user.noBoards)
      throw graphqlError("INSUFFICIENT_SCOPES", "Your token has not been granted the required scopes.");
    return hub.boards.filter((board) => board.login === login);
  };
  hub.resolve("Query", {
    organization: owner(false, "an Organization"),
    user: owner(true, "a User"),
    node: (_, { id }) => node(hub.boards, id),
  });
  hub.resolve("Repository", {
    owner: ({ owner: login }) => ({
      __typename: hub.users.has(login) ? "User" : "Organization",
      id: `OWNER_${login}`,
      login,
    }),
  });
  for (const type of ["Organization", "User"]) {
    hub.resolve(type, {
      projectsV2: (parent, _, request) => boardsOf(parent, request).reverse(),
      projectV2: (parent, { number }, request) =>
        mustExist(boardsOf(parent, request)[number - 1], `a ProjectV2 with the number ${number}`),
    });
  }
  hub.resolve("ProjectV2", {
    items: (board, { archivedStates = ["NOT_ARCHIVED"] }) =>
      board.cards.filter(({ isArchived }) => archivedStates.includes(isArchived ? "ARCHIVED" : "NOT_ARCHIVED")),
  });
  hub.resolve("ProjectV2Item", {
    type: ({ content }) => TYPES[content?.__typename] ?? "REDACTED",
    content: ({ content }) => (content?.repo?.forbidden ? forbidden() : content),
    fieldValueByName: ({ board, values }, { name }) => {
      const field = board.fields.find((one) => one.name === name);
      const value = values.get(field?.id);
      if (value === undefined) return null;
      if (field.dataType === "NUMBER") return { __typename: "ProjectV2ItemFieldNumberValue", number: value };
      return { __typename: "ProjectV2ItemFieldSingleSelectValue", name: node(field.options, value).name };
    },
  });

  const checked = (text) => {
    if (text.title?.length > 256 || text.body?.length > 65_536) throw refuse("The title or body is too long");
    return text;
  };
  const onBoard = {
    createProjectV2Field: (board, { name, dataType, singleSelectOptions }) => {
      if (dataType === "SINGLE_SELECT" && !singleSelectOptions?.length) throw refuse("At least one option is required");
      return { projectV2Field: board.addField(name, dataType, singleSelectOptions) };
    },
    updateProjectV2Field: (board, { fieldId, singleSelectOptions }) => ({
      projectV2Field: board.setOptions(node(board.fields, fieldId), singleSelectOptions),
    }),
    addProjectV2ItemById: (board, { contentId }) => {
      const pull = pullById(hub, contentId);
      return { item: board.card(pull) ?? board.add({ pull }) };
    },
    addProjectV2DraftIssue: (board, input) => ({ projectItem: board.add(checked(input)) }),
    updateProjectV2DraftIssue: (board, { draftIssueId, ...text }) => ({
      draftIssue: Object.assign(
        node(
          board.cards.map(({ content }) => content),
          draftIssueId,
        ),
        checked(text),
      ),
    }),
    updateProjectV2ItemFieldValue: (board, { itemId, fieldId, value }) => {
      const [card, field] = [node(board.cards, itemId), node(board.fields, fieldId)];
      if (card.isArchived) throw refuse("The item is archived and cannot be updated");
      const isNumber = field.dataType === "NUMBER";
      if (isNumber && Number(value.number?.toFixed(8)) !== value.number)
        throw refuse("Number must have at most 8 decimals");
      card.values.set(fieldId, isNumber ? value.number : node(field.options, value.singleSelectOptionId).id);
      return { projectV2Item: card };
    },
    deleteProjectV2Item: (board, { itemId }) => {
      board.cards.splice(board.cards.indexOf(node(board.cards, itemId)), 1);
      return { deletedItemId: itemId };
    },
  };
  const boardOf = ({ projectId, fieldId, draftIssueId }) => {
    if (projectId) return node(hub.boards, projectId);
    const holds = ({ fields, cards }) =>
      fieldId ? fields.some(({ id }) => id === fieldId) : cards.some(({ content }) => content?.id === draftIssueId);
    return mustExist(hub.boards.find(holds), `a node with the global id of '${fieldId ?? draftIssueId}'`);
  };
  for (const [name, mutate] of Object.entries(onBoard)) {
    hub.resolve("Mutation", {
      [name]: (_, { input }) => {
        const board = boardOf(input);
        const refusal = board.refuses(name, input);
        if (refusal) throw refuse(refusal);
        return mutate(board, input);
      },
    });
  }
  hub.resolve("Mutation", {
    createProjectV2: (_, { input }) => ({
      projectV2: hub.createBoard(input.ownerId.replace("OWNER_", ""), input.title),
    }),
  });
}
