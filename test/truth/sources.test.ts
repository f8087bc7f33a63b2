// Sources that change after they were ported, and sources that were merged in unusual ways.
import { expect, test } from "bun:test";
import { scriptAgent } from "../support/agent.ts";
import { lines } from "../support/git.ts";
import { BASE, branchOf, outcomes, World } from "../support/world.ts";
import {
  core,
  expectSameElsewhere,
  filesOf,
  fixCore,
  group,
  mergePort,
  newMachine,
  openHeads,
  pass,
  portOf,
  release,
  statuses,
  trio,
} from "./kit.ts";

const draft = (world, more) =>
  world.origin.openPr({ labels: ["port"], files: { "a.txt": "first\n", "b.txt": "b\n" }, ...more });

test.each(["run", "refresh"])(
  "%s rebuilds the untouched port of an open PR as that moves and is merged",
  async (command) => {
    await using world = new World();
    const { origin } = world;
    const source = draft(world);
    await world.releasy("run");
    const head = origin.pushTo(source, { "a.txt": "second\n", "b.txt": null });

    expect(await pass(world, command)).toMatchObject({
      code: 0,
      by: { "pr-1": { outcome: "ported", status: "needs_review" } },
    });
    expect([filesOf(world, "pr-1"), origin.file(branchOf("pr-1"), "a.txt")]).toEqual([["a.txt"], "second\n"]);
    expect(origin.log(`${BASE}..${branchOf("pr-1")}`, "%an %B")).toEqual([
      `alice Change 1 (#1)\n\nSource-PR: #1 (${source.url})\nSource-Head: ${head}\n`,
    ]);

    origin.merge(source, "squash");
    newMachine(world);
    await world.releasy(command);
    expect(origin.log(`${BASE}..${branchOf("pr-1")}`, "%b")).toEqual([
      `(cherry picked from commit ${source.mergeSha})\n`,
    ]);
    expect(origin.ports).toHaveLength(1);
    await expectSameElsewhere(world);
  },
);

test("a port that someone has worked on gets one comment, and continue adds what its source has gained", async () => {
  await using world = new World();
  const { origin } = world;
  const source = draft(world);
  await world.releasy("run");
  const theirs = origin.commit(branchOf("pr-1"), { "b.txt": "adapted\n" }, { author: "carol" });
  origin.pushTo(source, { "a.txt": "second\n" });

  expect(await pass(world)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("is out of date and was not rebuilt: #1 has changed"),
  });
  expect([origin.tip(branchOf("pr-1")), statuses(world)]).toEqual([theirs, { "pr-1": "conflict" }]);
  expect((await release(world, "--strict")).code).toBe(1);
  await expectSameElsewhere(world);
  expect(origin.comments).toMatchObject([{ body: expect.stringContaining("This port is out of date") }]);

  expect((await world.releasy("continue", "--branch", "pr-1")).code).toBe(0);
  expect(origin.tip(`${branchOf("pr-1")}^`)).toBe(theirs);
  expect(["a.txt", "b.txt"].map((path) => origin.file(branchOf("pr-1"), path))).toEqual(["second\n", "adapted\n"]);
  expect(await pass(world)).toMatchObject({ code: 0, json: { warnings: [] } });
});

test("a rebuild that conflicts leaves the PR as it is, and says so", async () => {
  await using world = new World();
  const source = draft(world);
  world.origin.commit(BASE, core({ 5: "base" }));
  await world.releasy("run");
  const tip = world.origin.tip(branchOf("pr-1"));
  world.origin.pushTo(source, core({ 5: "topic" }));

  expect(await pass(world)).toMatchObject({
    code: 1,
    by: { "pr-1": { status: "conflict", conflict_files: ["core.txt"] } },
  });
  expect([world.origin.tip(branchOf("pr-1")), world.origin.comments.length]).toEqual([tip, 1]);

  await world.releasy("resolve", "--branch", "pr-1");
  fixCore(world);
  expect((await world.releasy("continue")).code).toBe(0);
  expect(world.origin.file(branchOf("pr-1"), "core.txt")).toBe(lines(30, { 5: "both" }));
  expect(await pass(world)).toMatchObject({ code: 0, json: { warnings: [] } });
});

test("the port of a PR that is closed unmerged is closed, and comes back if that is reopened", async () => {
  await using world = new World();
  const source = draft(world);
  await world.releasy("run");
  world.origin.close(source);

  expect(outcomes(await release(world, "--strict"))).toEqual({ "pr-1": "left_out" });
  expect((await pass(world)).stderr).toContain(`${source.url} was closed without being merged`);
  expect([statuses(world), openHeads(world)]).toEqual([{ "pr-1": "skipped" }, []]);
  await expectSameElsewhere(world);

  world.origin.reopen(source);
  await world.releasy("run");
  expect(openHeads(world)).toEqual(["pr-1-1"]);
});

test("a fork's PR moves only on a new approval or by being merged", async () => {
  await using world = new World();
  const source = draft(world, { fork: true, labels: [] });
  const ported = () => world.origin.file(branchOf("pr-1"), "a.txt");
  await world.releasy("pr", "add", source.url, "--head", source.headSha);
  await world.releasy("run");
  const head = world.origin.pushTo(source, { "a.txt": "second\n" });

  expect(await pass(world)).toMatchObject({ code: 0, stderr: expect.stringContaining(`--head ${head}`) });
  expect(ported()).toBe("first\n");
  await world.releasy("pr", "add", source.url, "--head", head);
  await world.releasy("run", "--only", source.url);
  expect(ported()).toBe("second\n");

  world.origin.pushTo(source, { "a.txt": "third\n" });
  world.origin.merge(source);
  await world.releasy("run");
  expect(ported()).toBe("third\n");
});

test.each(["merge", "squash"])(
  "what an open PR gains after its port was merged by %s gets a follow-up",
  async (method) => {
    await using world = new World();
    const source = draft(world);
    await world.releasy("run");
    mergePort(world, "pr-1", method);
    world.origin.pushTo(source, { "a.txt": "second\n" }, { from: "main" });
    world.origin.merge(source, "squash");

    await world.releasy("run");
    mergePort(world, "pr-1-1", method);

    expect(world.origin.git("diff", "--name-only", "main", BASE)).toBe("");
    expect(outcomes(await release(world, "--strict"))).toEqual({ "pr-1": "included" });
    expect(world.origin.git("diff", "--name-only", "main", "next")).toBe("");
    await expectSameElsewhere(world);
  },
);

test("what a group or a static feature gains after its port was merged gets a follow-up", async () => {
  await using world = new World();
  const { origin } = world;
  const groups = [{ id: "pair", prs: [world.portable().url, world.portable().url] }];
  origin.commit("topic", { "one.txt": "1\n" }, { from: "main" });
  world.setSession({
    features: [{ id: "extra", description: "Extra", source_branch: "topic" }],
    pr_sources: { groups },
  });
  await world.releasy("run");
  for (const id of ["pair", "extra"]) mergePort(world, id, "squash");
  await world.releasy("run");
  const third = world.portable({ labels: [] });
  origin.commit("topic", { "one.txt": "2\n" });

  expect((await world.releasy("pr", "add", third.url, "--group", "pair")).stderr).toContain("follow-up PR");
  expect((await release(world, "--strict")).code).toBe(1);
  await world.releasy("run");

  expect(openHeads(world)).toEqual(["extra-1", "pair-1"]);
  expect(origin.git("diff", "--name-only", BASE, branchOf("pair-1"))).toBe(`change-${third.number}.txt`);
  expect(origin.file(branchOf("extra-1"), "one.txt")).toBe("2\n");
  await expectSameElsewhere(world);
});

test("a group whose draft was merged keeps the rest pending, and its dependents blocked", async () => {
  await using world = new World();
  const prs = trio(world).map(({ url }) => url);
  world.setSession({
    pr_sources: {
      groups: [
        { id: "trio", prs },
        { id: "after", prs: [world.portable().url], depends_on: ["trio"] },
      ],
    },
  });
  await world.releasy("run");
  mergePort(world, "trio", "squash");

  expect((await pass(world)).code).toBe(1);
  expect(statuses(world)).toEqual({ trio: "conflict", after: "blocked" });
  await expectSameElsewhere(world);

  await world.releasy("resolve", "--branch", "trio");
  fixCore(world);
  await world.releasy("continue");
  expect(filesOf(world, "trio-1")).toEqual(["change-3.txt", "core.txt"]);
  mergePort(world, "trio-1", "squash");
  await world.releasy("run");
  expect(statuses(world)).toEqual({ trio: "merged", after: "needs_review" });
});

test("a PR that came in with others, in a merge queue's commit or within another PR, is ported alone", async () => {
  await using world = new World();
  const { origin } = world;
  const land = (pulls, mergeSha) => {
    origin.branch("main", mergeSha);
    for (const pull of pulls)
      Object.assign(pull, { state: "merged", mergedAt: pull.updatedAt, mergeSha, landed: [mergeSha] });
  };
  const queue = [[], ["port"], []].map((labels, index) =>
    origin.openPr({ labels, files: { [`queued-${index + 1}`]: "x" } }),
  );
  const all = origin.commit("refs/scratch", { "queued-1": "x", "queued-2": "x", "queued-3": "x" }, { from: "main" });
  land(
    queue,
    origin.commitTree(`${all}^{tree}`, ["main", ...queue.map(({ headSha }) => headSha)], "Merge #1 #2 #3", "queue"),
  );
  const inner = origin.openPr({ labels: ["port"], files: { inner: "x" } });
  land([inner], origin.mergedPr({ from: inner.headSha, files: { outer: "x" } }).mergeSha);

  await world.releasy("run");

  expect([filesOf(world, "pr-2"), filesOf(world, "pr-4")]).toEqual([["queued-2"], ["inner"]]);
  expect(origin.log(`${BASE}..${branchOf("pr-2")}`, "%an %s")).toEqual(["alice Change 2 (#2)"]);
  await expectSameElsewhere(world);
});

test("a fast-forwarded PR is ported though a PR of the parent repo has the same commits", async () => {
  await using world = new World();
  const source = world.portable({ method: "fast-forward", commits: [{ files: { a: "a" } }, { files: { b: "b" } }] });
  const upstream = world.hub.createRepo("upstream/widget");
  upstream.addPull({ state: "merged", mergedAt: "2025-01-01T00:00:00Z", landed: source.landed });
  world.origin.network = [upstream];

  expect((await pass(world)).code).toBe(0);
  expect(filesOf(world, "pr-1")).toEqual(["a", "b"]);
});

test("a PR that a script has squashed and closed is ported as it landed", async () => {
  await using world = new World();
  const source = draft(world);
  source.closedBy = world.origin.commit("main", { "a.txt": "as landed\n" }, { message: "Add a\n\nCloses #1\n" });
  world.origin.close(source);

  expect(await pass(world)).toMatchObject({ code: 0, json: { warnings: [] } });
  expect([filesOf(world, "pr-1"), world.origin.file(branchOf("pr-1"), "a.txt")]).toEqual([["a.txt"], "as landed\n"]);
});

test("the port of a merge commit has the PR's author and title, and credits the other authors", async () => {
  await using world = new World();
  const commits = [{ files: { a: "a" }, author: "bob" }, { files: { b: "b" } }];
  const source = world.origin.openPr({ labels: ["port"], title: "Add a cache", commits });
  world.origin.merge(Object.assign(source, { author: "merger" })).author = "alice";

  await world.releasy("run");

  expect(world.origin.log(`${BASE}..${branchOf("pr-1")}`, "%an|%B")).toEqual([
    `alice|Add a cache (#1)\n\nCo-authored-by: bob <bob@example.com>\n(cherry picked from commit ${source.mergeSha})\n`,
  ]);
});

test("a folder that git has guessed is named in the output and in the PR", async () => {
  await using world = new World({ files: { "changes/unreleased/5.md": "five\n", "core.txt": "x" } });
  world.origin.commit(BASE, { "changes/unreleased/5.md": null, "changes/1.0.1/5.md": "five\n" });
  world.portable({ files: { "changes/unreleased/7.md": "seven\n" } });

  const said = "the source adds changes/unreleased/7.md; git put it at changes/1.0.1/7.md";
  expect((await pass(world)).stderr).toContain(said);
  expect(portOf(world, "pr-1").body).toContain(said);
});

test("a union merge that brings other PRs' lines is named, and the base is merged in where GitHub would see a conflict", async () => {
  await using world = new World({ files: { ".gitattributes": "NEWS merge=union\n", NEWS: "start\n" } });
  world.portable({ labels: [], files: { NEWS: "start\nof another PR\n" } });
  world.portable({ files: { NEWS: "start\nof another PR\nours\n" } });

  expect((await pass(world)).stderr).toContain(
    "NEWS was merged by its merge attribute, and has gained lines that the source does not add",
  );
  const moved = world.origin.commit(BASE, { NEWS: "start\nof the base\n" });
  expect(outcomes(await pass(world, "refresh"))).toEqual({ "pr-2": "base_merged" });
  expect(world.origin.tip(`${branchOf("pr-2")}^2`)).toBe(moved);
});

test("a source and its labelled port onto another branch are ported once, whichever is labelled first", async () => {
  await using world = new World();
  const { origin } = world;
  origin.branch("stable-2.0");
  const [first, second] = [world.portable(), world.portable({ labels: [] })];
  const portTo2 = ({ number }) =>
    origin.mergedPr({
      base: "stable-2.0",
      labels: ["port"],
      body: `Cherry-picked from #${number}.`,
      files: { [`change-${number}.txt`]: `change ${number}\n` },
    });
  portTo2(first);
  portTo2(second);

  expect((await pass(world)).by["pr-3"]).toMatchObject({
    status: "skipped",
    detail: expect.stringContaining("#3 is a port of #1"),
  });
  second.labels.push("port");
  await world.releasy("run");

  expect([openHeads(world), statuses(world)["pr-2"]]).toEqual([["pr-1", "pr-4"], "superseded"]);
});

test("in a chain of bases, append ignores the trailers that came with a source's commits", async () => {
  await using world = new World();
  const inherited = `Inner\n\n(cherry picked from commit ${"1".repeat(40)})\nSource-PR: #77 (${world.origin.url}/pull/77)\n`;
  const prs = [
    world.portable({ method: "rebase", commits: [{ files: { a: "a" }, message: inherited }, { files: { b: "b" } }] }),
    world.portable(),
  ];
  group(world, "chain", prs, { if_exists: "append" });
  await world.releasy("run");
  group(world, "chain", [...prs, world.portable()], { if_exists: "append" });

  expect(await pass(world)).toMatchObject({ by: { chain: { outcome: "appended" } }, json: { warnings: [] } });
});

test("continue takes the pick that resolve began, though the open source's test merge has changed", async () => {
  await using world = new World();
  world.origin.commit(BASE, core({ 5: "base" }));
  const source = draft(world, { files: core({ 5: "topic" }) });
  await world.releasy("run");
  await world.releasy("resolve", "--branch", "pr-1");
  fixCore(world);
  world.origin.commit("main", { moved: "x" });
  world.origin.updatePullRefs(source);

  expect(await pass(world, "continue")).toMatchObject({ code: 0, by: { "pr-1": { status: "needs_review" } } });
});

test.each(["hand", "the agent"])("a guessed folder is named also after a conflict that was fixed by %s", async (by) => {
  const config = { ai_resolve: { enabled: by === "the agent" } };
  await using world = new World({ config, files: { "changes/unreleased/5.md": "five\n", "core.txt": "x\n" } });
  world.origin.commit(BASE, { "changes/unreleased/5.md": null, "changes/1.0.1/5.md": "five\n", "core.txt": "base\n" });
  const files = [{ "core.txt": "main\n" }, { "changes/unreleased/7.md": "seven\n" }];
  group(
    world,
    "pair",
    files.map((one) => world.portable({ files: one })),
  );
  scriptAgent(world, "commit core.txt both; say DONE");

  await world.releasy("run");
  if (by === "hand") {
    await world.releasy("resolve", "pair");
    world.write("clone/core.txt", "both\n");
    await world.releasy("continue");
  }

  expect(portOf(world, "pair").body).toContain("git put it at changes/1.0.1/7.md");
});
