import { stringify } from "yaml";
import { STATUS_OPTIONS } from "../../lib/board/fields.ts";
import { BASE, branchOf, World } from "../support/world.ts";

export const ALL_OPTIONS = Object.values(STATUS_OPTIONS).map(({ name }) => name);

/** A world whose project has `world.board`: set up for use, or with `bare`, as GitHub makes it. */
export function boardWorld({ bare = false, notifications, ...options } = {}) {
  const world = new World(options);
  const board = world.hub.createBoard();
  if (!bare) {
    board.setOptions(board.field("Status"), ALL_OPTIONS);
    board.addField("AI Cost", "NUMBER");
    board.addField("Assignee Dev", "SINGLE_SELECT", ["Alice", "Bob"]);
    board.addField("Assignee QA", "SINGLE_SELECT", ["Quinn"]);
  }
  world.configure({ notifications: { github_project: board.url, ...notifications } });
  return Object.assign(world, { board });
}

/** Replaces the state, as editing it by hand does. */
export function setEntries(world, features) {
  const last_run = { onto: BASE, base_branch: BASE, phase: "ports_done", features };
  world.write(world.statePath, stringify({ name: "widget", last_run }, { version: "1.1" }));
}

export function editEntries(world, changes) {
  const { entries } = world;
  for (const [id, keys] of Object.entries(changes)) entries[id] = { ...entries[id], ...keys };
  setEntries(world, entries);
}

/** A PR from a unit's branch that exists on the stand-in alone, for tests that need no git. */
export function portPr(world, id, { repo = world.origin, ...fields } = {}) {
  const sha = "a".repeat(40);
  return repo.addPull({ mergeable: "UNKNOWN", base: BASE, head: branchOf(id), headSha: sha, baseSha: sha, ...fields });
}

export function entryOf(pull, keys) {
  return { status: "needs_review", branch_name: pull.head, rebase_pr_url: pull.url, ...keys };
}

/** Tracks `count` units, each tenth of them in conflict and without a PR. */
export function trackMany(world, count) {
  const ids = Array.from({ length: count }, (_, index) => `pr-${index + 1}`);
  const entry = (id, index) =>
    index % 10
      ? entryOf(portPr(world, id), { ai_cost_usd: index / 7 })
      : { status: "conflict", conflict_files: ["a.c"] };
  setEntries(world, Object.fromEntries(ids.map((id, index) => [id, entry(id, index)])));
}

export function boardRequests({ hub }) {
  return hub.requests.filter(({ body }) => /projectV2/i.test(body.query ?? ""));
}
