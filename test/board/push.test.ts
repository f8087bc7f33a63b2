import { expect, test } from "bun:test";
import { olderSchema } from "../support/github/features/boards.ts";
import { BASE, branchOf } from "../support/world.ts";
import { boardWorld, editEntries, entryOf, portPr, setEntries, trackMany } from "./fixtures.ts";

const push = (world, ...flags) => world.releasy("project", "push", "--json", ...flags);

test.each([
  ["current", () => undefined],
  ["older", olderSchema],
])("with the %s schema, a card follows its unit from draft to PR", async (_, schema) => {
  await using world = boardWorld({ files: null, notifications: { assignee_dev_login_map: { alice: "Alice" } } });
  const { board } = world;
  world.hub.schema = schema();
  const conflict = { status: "conflict", pr_author: "alice", conflict_files: ["a.c"], ai_cost_usd: 0.1 + 0.2 };
  setEntries(world, { "pr-1": conflict, "pr-2": { status: "pending", pr_author: "alice" } });
  expect((await push(world, "--dry-run")).json).toMatchObject({ added: ["pr-1", "pr-2"], dry_run: true });
  expect(world.hub.writes).toEqual([]);

  expect((await world.releasy("board-sync")).stdout).toContain("2 added, 0 refreshed, 0 removed");
  expect(board.view).toEqual([
    { card: "pr-1 (pr-1)", Status: "Conflict", "AI Cost": 0.3, "Assignee Dev": "Alice" },
    { card: "pr-2 (pr-2)", Status: "Needs Review", "AI Cost": 0, "Assignee Dev": "Alice" },
  ]);
  expect(board.cards[0].content.body).toContain("**Conflict files:**\n- `a.c`");

  board.set(board.cards[0], { "Assignee Dev": "Bob", "Assignee QA": "Quinn" });
  board.set(board.cards[1], { "Assignee Dev": undefined });
  const pull = portPr(world, "pr-1");
  editEntries(world, { "pr-1": entryOf(pull), "pr-2": { status: "branch_created", branch_name: branchOf("pr-2") } });
  expect((await push(world)).json).toMatchObject({ added: ["pr-1"], refreshed: ["pr-2"], removed: [] });
  expect(board.view).toEqual([
    { card: `${branchOf("pr-2")} (pr-2)`, Status: "Branch Created", "AI Cost": 0 },
    { card: pull.url, Status: "Needs Review", "AI Cost": 0.3, "Assignee Dev": "Bob", "Assignee QA": "Quinn" },
  ]);
  expect(board.cards[0].content.body).toContain(`/compare/${BASE}...${branchOf("pr-2")}?expand=1`);
});

test("on a shared board, no command touches a card that is not its own", async () => {
  await using world = boardWorld();
  const { board, hub } = world;
  const fork = hub.createRepo("acme/gadget");
  world.portable();
  world.portable({ files: { "both.txt": "main\n" } });
  world.origin.branch("stable-2.0", BASE);
  for (const base of [BASE, "stable-2.0"]) world.origin.commit(base, { "both.txt": "base\n" });
  world.write(
    "other/config.yaml",
    world.read("project/config.yaml").replace("name: widget", "name: two").replace(BASE, "stable-2.0"),
  );
  world.write("other/two.session.yaml", world.read("project/widget.session.yaml"));
  const other = (...args) => world.call(args, { cwd: world.path("other") });
  await other("run");
  expect(board.view.map(({ Status }) => Status)).toEqual(["Needs Review", "Conflict"]);
  const byHand = [
    { title: "pr-2 (pr-2)", body: "My own notes" },
    { title: "Fix the docs (urgent)", body: `**Base:** \`${BASE}\`` },
    { title: "pr-2 (pr-2)", body: `**Base:** \`${BASE}\`\n\n**Repository:** \`acme/gadget\`` },
    { issue: "pr-2 (pr-2)" },
    {},
    { pull: portPr(world, "x", { head: "hotfix", state: "closed" }) },
    { pull: portPr(world, "pr-7", { fork: true }) },
    { pull: portPr(world, "pr-1", { repo: fork, state: "closed" }) },
  ];
  for (const what of byHand) board.add(what, { Status: "Skipped", "AI Cost": 9 });
  const foreign = [...board.cards];
  const look = (cards) => cards.map((card) => board.cards.includes(card) && [board.shown(card), card.content?.body]);
  const before = look(foreign);
  const orphans = [
    board.add({ title: "feature/stable-1.0/gone (gone)", body: `**Status:** conflict\r\n\r\n**Base:** \`${BASE}\`` }),
    board.add({ pull: portPr(world, "pr-99") }),
  ];

  await world.releasy("run");
  expect(look(orphans)).not.toContain(false);
  await world.releasy("project", "pull");
  expect(world.entries["pr-2"]).toMatchObject({ status: "conflict" });
  expect((await push(world)).json.removed).toHaveLength(2);
  expect((await world.releasy("setup-project")).code).toBe(0);

  expect(look(foreign)).toEqual(before);
  const ours = board.cards.filter((card) => !foreign.includes(card));
  expect(ours.map((card) => board.shown(card).card)).toEqual([world.entries["pr-1"].rebase_pr_url, "pr-2 (pr-2)"]);
  hub.requests = [];
  expect((await other("project", "push")).code).toBe(0);
  expect(hub.writes).toEqual([]);
});

test("500 cards: filled in batches, then compared in 6 reads, and never from a partial list", async () => {
  await using world = boardWorld({ files: null });
  const { hub, board } = world;
  trackMany(world, 500);
  expect((await push(world)).json.added).toHaveLength(500);
  expect(hub.writes).toHaveLength(76);

  hub.requests = [];
  expect((await push(world)).json).toMatchObject({ ok: true, added: [], refreshed: [], removed: [] });
  expect([hub.reads.length, hub.writes.length]).toEqual([6, 0]);

  // Now there is a field to create, a card to add and one to remove.
  board.fields = board.fields.filter(({ name }) => name !== "AI Cost");
  board.cards[0].content = board.add({ pull: portPr(world, "orphan") }).content;
  const page = (nodes) => ({
    data: { node: { items: { totalCount: 501, nodes, pageInfo: { hasNextPage: false, endCursor: null } } } },
  });
  const faults = [
    { status: 503, times: 4 },
    { status: 200, body: { ...page([]), errors: [{ message: "An error of a new kind" }] } },
    { status: 200, body: { ...page([null]), errors: [{ type: "NOT_FOUND", message: "Gone" }] } },
    { status: 200, body: page([]) },
  ];
  for (const fault of faults) {
    hub.fail(/"after":"300"/, fault);
    expect(await push(world)).toMatchObject({ code: 1, json: { error: { code: "github" } } });
  }
  expect(hub.writes).toEqual([]);
});

test("a closed PR loses its card, unless the card holds a cost or a skip", async () => {
  await using world = boardWorld({ files: null });
  const pulls = ["plain", "costly", "skipped", "moved"].map((id) => portPr(world, id));
  const [plain, costly, skipped, moved] = pulls;
  setEntries(world, {
    plain: entryOf(plain),
    costly: entryOf(costly),
    skipped: entryOf(skipped),
    moved: entryOf(moved),
  });
  await push(world);
  for (const pull of pulls) pull.state = "closed";
  moved.base = "stable-2.0";
  editEntries(world, {
    costly: { status: "closed", ai_cost_usd: 2 },
    skipped: { status: "skipped" },
    moved: { status: "conflict" },
  });

  expect((await push(world)).json).toMatchObject({ removed: ["plain"], warnings: [expect.stringContaining("moved")] });
  expect(world.board.view).toMatchObject([
    { card: costly.url, Status: "Closed", "AI Cost": 2 },
    { card: skipped.url, Status: "Skipped" },
    { card: moved.url, Status: "Needs Review" },
  ]);
  world.hub.requests = [];
  await push(world);
  expect(world.hub.writes).toEqual([]);
});

test("archived cards, missing options and odd ids cause no write the second time", async () => {
  await using world = boardWorld({
    files: null,
    session: { features: [{ id: "s3", source_branch: "work/s3", description: "S3" }] },
  });
  const { board } = world;
  const odd = "my (odd) id";
  const note = `@team fixes #1 -->\n**Base:** \`other\`\n${"x".repeat(70_000)}`;
  setEntries(world, {
    "pr-1": entryOf(portPr(world, "pr-1")),
    "pr-2": { status: "conflict" },
    "pr-3": { status: "conflict", branch_name: branchOf("y".repeat(250)) },
    s3: { status: "conflict" },
    [odd]: { status: "conflict", missing_prereq_prs: ["u"], missing_prereq_note: note, skip_reason: note },
  });
  await push(world);
  expect(board.card("work/s3 (s3)")).toBeDefined();
  expect(board.card(`my-(odd)-id (${odd})`).content.body).not.toMatch(/@team|fixes #1 -->/);
  for (const card of board.cards.slice(0, 2)) card.isArchived = true;
  board.field("Status").options = board.field("Status").options.filter(({ name }) => name !== "Blocked");
  editEntries(world, { "pr-1": { status: "merged" }, "pr-2": { status: "blocked" } });
  world.hub.requests = [];

  expect((await push(world)).json).toMatchObject({
    ok: true,
    warnings: [expect.stringContaining("cannot show Blocked")],
  });
  expect(world.hub.writes).toEqual([]);
});

test("a card that GitHub refuses holds up no other, and is put right later", async () => {
  await using world = boardWorld({ files: null });
  const { board } = world;
  const [good, bad] = [portPr(world, "good"), portPr(world, "bad")];
  setEntries(world, { good: entryOf(good), bad: entryOf(bad), a: { status: "conflict" }, b: { status: "conflict" } });
  board.refuses = (_, { contentId, title }) => (contentId === bad.id || title === "b (b)") && "Not today";

  const refused = await push(world);
  expect(refused).toMatchObject({ code: 1, json: { added: ["good", "a"], failed: [{ id: "bad" }, { id: "b" }] } });
  expect(board.view.map(({ card }) => card)).toEqual([good.url, `${branchOf("bad")} (bad)`, "a (a)"]);

  // The draft stays for as long as its values are not on the PR's card.
  board.set(board.cards[1], { "Assignee QA": "Quinn" });
  board.refuses = (_, { fieldId }) => fieldId === board.field("Assignee QA").id && "Not today";
  expect((await push(world)).json.failed).toMatchObject([{ id: "bad" }]);
  board.refuses = () => undefined;
  expect((await push(world)).code).toBe(0);
  expect(board.view).toMatchObject([
    { card: good.url },
    { card: "a (a)" },
    { card: bad.url, "Assignee QA": "Quinn" },
    { card: "b (b)" },
  ]);
});

test("a token that may not write is given up on early", async () => {
  await using world = boardWorld({ files: null });
  trackMany(world, 60);
  world.board.refuses = () => "You do not have the correct permissions";
  expect(await push(world)).toMatchObject({ code: 1, stderr: expect.stringContaining("`project` scope") });
  expect(world.hub.writes).toHaveLength(6);
});

test("an empty state removes nothing", async () => {
  await using world = boardWorld({ files: null });
  world.board.add({ pull: portPr(world, "pr-1") });
  expect(await push(world)).toMatchObject({ code: 1, stderr: expect.stringContaining("releasy project pull") });
  world.setSession({ features: [{ id: "s3", source_branch: "s3", description: "S3" }] });
  expect((await push(world)).code).toBe(0);
  expect((await world.releasy("setup-project")).code).toBe(0);
  expect(world.board.cards).toHaveLength(1);
  world.configure({ notifications: undefined });
  expect(await push(world)).toMatchObject({ code: 1, stderr: expect.stringContaining("github_project is not set") });
});
