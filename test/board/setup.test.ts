import { expect, test } from "bun:test";
import { olderSchema } from "../support/github/features/boards.ts";
import { World } from "../support/world.ts";
import { ALL_OPTIONS, boardWorld, entryOf, portPr, setEntries } from "./fixtures.ts";

const people = {
  assignee_dev_options: [" Alice ", "", "Bob", "Alice"],
  assignee_qa_options: ["Quinn"],
  assignee_dev_login_map: { ALICE: "alice" },
};

test.each([
  ["an organization", "github.com", "orgs"],
  ["a user", "git.example.com", "users"],
])("creates a board for %s once, though each answer is lost, and fills it", async (_, host, kind) => {
  await using world = new World({ files: null, host, config: { notifications: people } });
  if (kind === "users") world.hub.users.add("acme");
  const pull = portPr(world, "pr-1");
  setEntries(world, { "pr-1": entryOf(pull, { pr_author: "Alice" }) });
  expect((await world.releasy("setup-project", "--dry-run")).stdout).toContain("Would create");
  expect(world.hub.writes).toEqual([]);
  for (const mutation of [/createProjectV2\(/, /createProjectV2Field/, /updateProjectV2Field/])
    world.hub.fail(mutation, { afterEffect: true });

  const setup = await world.releasy("setup-project");

  const url = `https://${host}/${kind}/acme/projects/1`;
  expect(setup).toMatchObject({ code: 0, stdout: expect.stringContaining(`Project ready: ${url}`) });
  expect(setup.stdout).toEndWith(`notifications:\n  github_project: ${url}\n`);
  expect(setup.stderr).not.toContain("warning");
  const [board] = world.hub.boards;
  expect(board.title).toBe("RelEasy: stable");
  expect(
    board
      .field("Status")
      .options.slice(0, 5)
      .map(({ name, color }) => `${name} ${color}`),
  ).toEqual(["Needs Review BLUE", "Branch Created YELLOW", "Conflict RED", "Skipped YELLOW", "Merged GREEN"]);
  expect(board.optionNames().slice(5)).toEqual([
    "Build Failed",
    "Blocked",
    "Closed",
    "Superseded",
    "Reverted",
    "Partial",
  ]);
  expect([board.optionNames("Assignee Dev"), board.optionNames("Assignee QA")]).toEqual([["Alice", "Bob"], ["Quinn"]]);
  expect(board.view).toEqual([{ card: pull.url, Status: "Needs Review", "AI Cost": 0, "Assignee Dev": "Alice" }]);

  world.hub.requests = [];
  expect((await world.releasy("setup-project", "--json")).json).toMatchObject({ board: url, created: false });
  expect(world.hub.writes).toEqual([]);
});

/** A board from the Python tool's days, with cards of ours, of another project, and by hand. */
function usedBoard(schema) {
  const world = boardWorld({ files: null, bare: true });
  const { board } = world;
  world.hub.schema = schema;
  board.setOptions(board.field("Status"), ["needs review", "Conflict", "Skipped", "Ok", "Ideas", "Unused"]);
  const ours = portPr(world, "pr-1");
  setEntries(world, { "pr-1": entryOf(ours) });
  board.add({ pull: ours }, { Status: "Ok" });
  board.add({ pull: portPr(world, "x", { base: "stable-2.0" }) }, { Status: "Skipped" });
  board.add({ title: "Plan the release" }, { Status: "Ideas" });
  board.add({}, { Status: "Conflict" });
  board.add({ title: "No status" });
  for (let n = 0; n < 30; n++) board.add({ issue: `Issue ${n}` }, { Status: "needs review" });
  return world;
}

test.each([
  ["current", () => undefined],
  ["older", olderSchema],
])("with the %s schema, others' cards keep their Status when the options change", async (_, schema) => {
  await using world = usedBoard(schema());
  const { board } = world;
  const others = board.view.slice(1);
  const changes = { options_dropped: ["Ok", "Unused"], options_kept: ["Ideas"], fields_created: ["AI Cost"] };
  expect((await world.releasy("setup-project", "--dry-run", "--json")).json).toMatchObject(changes);
  expect(world.hub.writes).toEqual([]);

  const setup = await world.releasy("setup-project", "--json");

  expect(setup.json).toMatchObject({ ok: true, ...changes });
  expect(setup.stderr).toContain("Assignee QA is not created, as notifications.assignee_qa_options is empty");
  expect(board.optionNames()).toEqual(["needs review", ...ALL_OPTIONS.slice(1), "Ideas"]);
  expect(board.view.slice(1)).toEqual(others);
  expect(board.view[0]).toMatchObject({ Status: "needs review" });

  await world.releasy("setup-project", "--force");
  expect(board.optionNames()).not.toContain("Ideas");
  expect(board.view.slice(1)).toEqual(others.with(1, { card: "Plan the release" }));
});

test("statuses that the older schema wiped just before a crash are put back by the next command", async () => {
  await using world = usedBoard(olderSchema());
  const others = world.board.view.slice(1);
  const { child, done } = world.start(["setup-project"]);
  world.hub.after.push(async ({ body }) => {
    if (!body.query?.includes("updateProjectV2Field")) return;
    child.kill("SIGKILL");
    await done;
  });
  await done;
  expect(world.board.view.filter(({ Status }) => Status)).toEqual([]);

  expect((await world.releasy("project", "push")).code).toBe(0);
  expect(world.board.view.slice(1)).toEqual(others);
});

test("a field that cannot be made is a warning, and existing assignee lists stay", async () => {
  await using world = boardWorld({ files: null, bare: true, notifications: people });
  const { board } = world;
  for (let n = 0; n < 100; n++) board.addField(`Extra ${n}`, "TEXT");
  board.addField("ai cost", "TEXT");
  board.addField("assignee dev", "SINGLE_SELECT", ["Zed"]);
  board.refuses = (_, { name }) => name === "Assignee QA" && "Too many fields";

  const setup = await world.releasy("setup-project", "--json");

  expect(setup.code).toBe(0);
  expect(setup.json.warnings).toEqual([
    expect.stringContaining("ai cost is not a number field"),
    expect.stringMatching(/could not create the field Assignee QA.*Too many fields/),
    expect.stringContaining("names alice, which Assignee Dev does not offer"),
  ]);
  expect([board.optionNames(), board.optionNames("Assignee Dev")]).toEqual([ALL_OPTIONS, ["Zed"]]);
});

test("says what is wrong with the address, the token or the settings", async () => {
  await using world = boardWorld({ files: null });
  const failure = async (notifications, env) => {
    world.configure({ notifications });
    const { code, stderr } = await world.call(["setup-project"], { env });
    return `${code} ${stderr}`;
  };
  const at = (github_project) => ({ github_project });
  expect(await failure(at("https://github.com/acme/widget/projects"))).toMatch(/^1 .*not the URL of a project/);
  expect(await failure(at("https://git.example.com/orgs/acme/projects/1"))).toMatch(/^1 .*project on github.com/);
  expect(await failure(at("https://github.com/orgs/acme/projects/9/views/3"))).toMatch(
    /^1 .*no project 9.*`project` scope/s,
  );
  expect(await failure(at(world.board.url), { RELEASY_GITHUB_TOKEN: undefined })).toMatch(/^1 .*needs a GitHub token/s);
  expect(await failure({ assignee_dev_login_map: { bob: "B", Bob: "C" } })).toMatch(/^1 .*Bob.*listed twice/s);
  expect(world.hub.writes).toEqual([]);
});
