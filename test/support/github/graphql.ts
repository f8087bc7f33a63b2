import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { buildClientSchema, execute, getNamedType, parse, validate } from "graphql";

const PACKAGE = dirname(Bun.resolveSync("@octokit/graphql-schema", import.meta.dir));

/** A fresh copy of the introspection result of GitHub's own schema, for a test that needs an older version of it. */
export function introspection() {
  const json = JSON.parse(readFileSync(join(PACKAGE, "schema.json"), "utf8"));
  return json.data ?? json;
}

let published = null;
const validQueries = new Set();

/** Runs a request against GitHub's schema (or `hub.schema`), so a field that GitHub lacks is an error here too. */
export async function answerGraphql(hub, request) {
  published ??= buildClientSchema(introspection(), { assumeValid: true });
  const schema = hub.schema ?? published;
  const document = parse(request.body.query);
  // Validating a long query takes longer than answering it, and tests ask the same ones again and again.
  const isKnown = schema === published && validQueries.has(request.body.query);
  const invalid = isKnown ? [] : validate(schema, document);
  if (schema === published && invalid.length === 0) validQueries.add(request.body.query);
  if (invalid.length) return Response.json({ errors: invalid.map(({ message }) => ({ message })) });

  // The PRs, commits and cards that GitHub would have to load.
  request.weight = 0;
  const fieldResolver = (parent, args, _context, { parentType, fieldName, returnType }) => {
    const own = hub.resolvers[parentType.name]?.[fieldName];
    const value = own ? own(parent, args, request) : parent?.[fieldName];
    const isConnection = getNamedType(returnType).name.endsWith("Connection");
    const answer = isConnection && Array.isArray(value) ? connection(value, args, fieldName) : value;
    if (["pullRequest", "pullRequests", "history", "items"].includes(fieldName))
      request.weight += Math.max(1, answer?.nodes?.length ?? 0);
    return answer;
  };
  const { data, errors } = await execute({ schema, document, variableValues: request.body.variables, fieldResolver });
  const listed = errors?.map(({ message, path, originalError }) => ({ type: originalError?.type, message, path }));
  return (request.kind === "read" && hub.giveUp?.(request, data)) || Response.json({ data, errors: listed });
}

export const SAML = "Resource protected by organization SAML enforcement.";

/** As a value or a list's item, it gives a null and an error with that path. */
export function forbidden() {
  return graphqlError("FORBIDDEN", SAML);
}

/** Throw this from a resolver. */
export function graphqlError(type, message) {
  return Object.assign(new Error(message), { type });
}

export function mustExist(value, what) {
  if (!value) throw graphqlError("NOT_FOUND", `Could not resolve to ${what}.`);
  return value;
}

/** GraphQL gives an App's login without `[bot]`. */
export function actorOf(login) {
  return login ? { __typename: login.endsWith("[bot]") ? "Bot" : "User", login: login.replace(/\[bot\]$/, "") } : null;
}

function connection(items, { first, last, after }, name) {
  const size = first ?? last;
  if (!(size >= 1 && size <= 100)) {
    throw graphqlError("EXCESSIVE_PAGINATION", `The \`${name}\` connection needs a \`first\` or \`last\` of 1 to 100.`);
  }
  const start = first ? Number(after ?? 0) : Math.max(0, items.length - last);
  const nodes = items.slice(start, start + size);
  const end = start + nodes.length;
  return {
    nodes,
    totalCount: items.length,
    pageInfo: { hasNextPage: end < items.length, hasPreviousPage: start > 0, endCursor: String(end) },
  };
}
