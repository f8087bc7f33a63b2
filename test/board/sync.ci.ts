import { expect, test } from "bun:test";
import { rmSync } from "node:fs";
import { TOKEN } from "../support/github/server.ts";
import { BASE, outcomes } from "../support/world.ts";
import { boardRequests, boardWorld, editEntries } from "./fixtures.ts";

/** pr-1 ports cleanly; pr-2 and pr-3 conflict. */
function threeUnits(options) {
  const world = boardWorld({ notifications: { assignee_dev_login_map: { alice: "Alice" } }, ...options });
  world.portable();
  for (const file of ["b", "c"]) world.portable({ files: { [file]: "main\n" } });
  world.origin.commit(BASE, { b: "base\n", c: "base\n" });
  return world;
}

const complete = (world) =>
  [
    [world.origin.ports[0].url, "Needs Review"],
    ["pr-2 (pr-2)", "Conflict"],
    ["pr-3 (pr-3)", "Conflict"],
  ].map(([card, Status]) => ({ card, Status, "AI Cost": 0, "Assignee Dev": "Alice" }));

test("run syncs once at its end, and not at all when no card would change", async () => {
  await using world = threeUnits();
  await world.releasy("run", "--dry-run");
  expect(boardRequests(world)).toEqual([]);

  await world.releasy("run");
  expect(world.board.view).toEqual(complete(world));
  expect(
    world.hub.requests
      .slice(-6)
      .map(({ kind }) => kind)
      .join(" "),
  ).toBe("read read read write write write");

  world.hub.requests = [];
  await world.releasy("run");
  expect(boardRequests(world)).toEqual([]);

  world.origin.merge(world.origin.ports[0]);
  await world.releasy("run");
  expect(world.board.view[0].Status).toBe("Merged");
});

test("without push, only an explicit command writes to the board", async () => {
  await using world = threeUnits({ config: { push: false } });
  await world.releasy("run");
  expect(boardRequests(world)).toEqual([]);
  await world.releasy("project", "push");
  expect(world.board.cards).toHaveLength(3);

  const { entries } = world;
  await world.releasy("project", "pull");
  expect(world.entries).toEqual(entries);
});

test("a 502 after each kind of write doubles nothing", async () => {
  await using world = threeUnits();
  const double = { title: "pr-2 (pr-2)", body: `**Base:** \`${BASE}\`` };
  for (const _ of [1, 2]) world.board.add(double);
  for (const mutation of [/ItemById/, /addProjectV2DraftIssue/, /ItemFieldValue\(/, /deleteProjectV2Item/])
    world.hub.fail(mutation, { afterEffect: true });

  const run = await world.releasy("run", "--json");

  expect(world.hub.writes.filter(({ status }) => status === 502)).toHaveLength(4);
  expect(run.json.warnings).toEqual([]);
  const [port, two, three] = complete(world);
  expect(world.board.view).toEqual([two, port, three]);
});

test.each(["fields(first", "addProjectV2ItemById", "addProjectV2DraftIssue"])(
  "after a crash at %s, the next run completes the board",
  async (step) => {
    await using world = threeUnits();
    const { child, done } = world.start(["run"]);
    world.hub.after.push(async ({ body }) => {
      if (!body.query?.includes(step)) return;
      child.kill("SIGKILL");
      await done;
    });
    await done;
    expect(child.signalCode).toBe("SIGKILL");
    world.hub.after = [];

    await world.releasy("run");
    expect(world.board.view).toEqual(complete(world));
  },
);

test("trouble with the board never fails a port, and the next run makes up for it", async () => {
  await using world = boardWorld();
  const { hub, board } = world;
  const token = hub.tokens.get(TOKEN);
  const troubles = [
    () => world.configure({ notifications: { github_project: "nonsense" } }),
    () => Object.assign(token, { noBoards: true }),
    () => hub.fail(/items\(first/, { status: 200, body: { data: { node: "unexpected" } } }),
    () => hub.limit(/ItemById/, "secondary", { seconds: 3600 }),
    () => hub.fail(/ItemById/, { times: 4 }),
  ];
  for (const cause of troubles) {
    const { number } = world.portable();
    cause();
    const run = await world.releasy("run", "--json");
    expect(run).toMatchObject({
      code: 0,
      json: { warnings: [expect.stringContaining("the board is not up to date")] },
    });
    expect(outcomes(run)[`pr-${number}`]).toBe("ported");
    token.noBoards = false;
    world.configure({ notifications: { github_project: board.url } });
  }
  expect(board.cards).toEqual([]);

  await world.releasy("run");
  expect(board.view).toEqual(
    world.origin.ports.map(({ url }) => ({ card: url, Status: "Needs Review", "AI Cost": 0 })),
  );
});

test("each command that changes the state brings the board up to date", async () => {
  await using world = threeUnits();
  const { board, origin } = world;
  const column = () => board.view.map(({ Status }) => Status);
  await world.releasy("run");

  await world.releasy("skip", "--branch", "pr-2");
  expect(column()).toEqual(["Needs Review", "Skipped", "Conflict"]);
  origin.merge(origin.ports[0]);
  await world.releasy("refresh");
  expect(column()).toEqual(["Merged", "Skipped", "Conflict"]);
  world.hub.fail(/ItemFieldValue\(/, { times: 4 });
  expect(await world.releasy("mark-reverted", "--branch", "pr-1")).toMatchObject({
    code: 0,
    stderr: expect.stringContaining("the board is not up to date"),
  });
  await world.releasy("abort");
  expect(column()).toEqual(["Reverted", "Skipped", "Conflict"]);

  board.set(board.cards[2], { Status: "Merged" });
  world.configure({ push: false });
  await world.releasy("continue");
  expect(column()).toEqual(["Reverted", "Skipped", "Conflict"]);
});

test("a run on a lost state leaves the board's skips and costs for project pull", async () => {
  await using world = threeUnits();
  const shown = () => world.board.view.map((card) => [card.Status, card["AI Cost"]]);
  await world.releasy("run");
  editEntries(world, { "pr-1": { ai_cost_usd: 1.5 } });
  await world.releasy("skip", "--branch", "pr-2");
  const before = shown();
  expect(before).toEqual([
    ["Needs Review", 1.5],
    ["Skipped", 0],
    ["Conflict", 0],
  ]);

  rmSync(world.statePath);
  await world.releasy("run", "--only", "pr-3");
  expect((await world.releasy("run")).stderr).toContain("the cards of pr-1 hold a status or cost");
  await world.releasy("setup-project");
  expect(shown()).toEqual(before);

  await world.releasy("project", "pull");
  expect(world.entries).toMatchObject({ "pr-1": { ai_cost_usd: 1.5 }, "pr-2": { status: "skipped" } });
  editEntries(world, { "pr-2": { status: "conflict" } });
  await world.releasy("abort");
  expect(shown()[1]).toEqual(["Conflict", 0]);

  rmSync(world.statePath);
  await world.releasy("run");
  await world.releasy("project", "push");
  expect(shown()[0]).toEqual(["Needs Review", 0]);
});
