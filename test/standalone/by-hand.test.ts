import { describe, expect, setSystemTime, test } from "bun:test";
import { renameSync } from "node:fs";
import { until } from "../support/bot.ts";
import { lines } from "../support/git.ts";
import { afterChecks, BASE, outcomes, World } from "../support/world.ts";
import { core, FIXED, Repo, WRITE_FIX, written } from "./kit.ts";

const labels = ["backport 1.0", "backport 2.0"];

async function expectSettled(world) {
  const before = written(world);
  world.makeClone();
  expect([(await world.releasy("port", "--all")).code, written(world)]).toEqual([0, before]);
}

describe("without a project", () => {
  test("a conflict that port --all finds on one machine is fixed on another, and the comment follows", async () => {
    await using world = new Repo({ settings: "port_prs: { auto_merge: squash }" });
    const source = world.conflicting({ labels });
    expect(await world.json("port", "--all")).toMatchObject({
      code: 0,
      rows: { "pr-1 2.0": "ported", "pr-1 1.0": "conflict" },
    });
    expect(world.commentOn(source)).toMatch(
      /the pick conflicts in `core.txt`.*releasy resolve 1 1.0\n.*releasy continue\n/s,
    );
    world.makeClone();
    const [home, before] = [world.checkout(), written(world)];

    expect(await world.json("resolve", 1, "1.0")).toMatchObject({
      code: 0,
      json: { conflict_files: ["core.txt"], next: "releasy continue" },
    });
    expect(await world.releasy("continue")).toMatchObject({
      code: 1,
      stdout: expect.stringContaining("conflict markers remain in core.txt"),
    });
    expect(written(world)).toEqual(before);
    world.write("clone/core.txt", FIXED);
    const done = await world.json("continue");

    const port = world.port(1, "1.0");
    expect([done.code, done.json.units[0].pr_url, world.checkout()]).toEqual([0, port.url, home]);
    expect([port.draft, port.autoMergeRequest]).toEqual([false, undefined]);
    expect(["core.txt", "extra.txt"].map((path) => world.origin.file(port.head, path))).toEqual([FIXED, "extra\n"]);
    expect(world.rowsOn(source)).toEqual({ "2.0": `Open: ${world.port(1, "2.0").url}`, "1.0": `Open: ${port.url}` });
    expect(world.commentOn(source)).not.toContain("releasy resolve");
    await expectSettled(world);
    world.origin.merge(port, "squash");
    expect((await world.standings())["#1"]).toEqual({ "2.0": "open", "1.0": "landed" });
  });

  test("resolve needs no earlier command, finds the branch in conflict, and takes each commit of a rebase in turn", async () => {
    await using world = new Repo();
    const commits = [{ a: "1\n" }, core({ 5: "new" }), core({ 5: "newer" }), { b: "2\n" }].map((files, index) => ({
      files,
      message: `Step ${index}`,
    }));
    world.merged({ labels, method: "rebase", commits });

    await world.releasy("resolve", "#1");
    world.write("clone/core.txt", FIXED);
    expect(await world.json("continue")).toMatchObject({
      code: 1,
      json: { units: [{ base: "1.0", next: "releasy resolve 1 1.0" }] },
    });
    await world.releasy("resolve", 1, "1.0");
    world.write("clone/core.txt", lines(30, { 5: "old and newer" }));
    expect((await world.releasy("continue")).code).toBe(0);

    expect(world.origin.log("1.0..backport/1.0/pr-1")).toEqual(["Step 0", "Step 1", "Step 2", "Step 3"]);
    expect([world.origin.ports, world.git("branch", "--show-current")]).toMatchObject([
      [{ draft: false, labels: ["releasy"] }],
      "main",
    ]);
  });

  test.each(["continue", "git"])("what a fix leaves out is named and kept, when %s makes its commit", async (who) => {
    await using world = new Repo();
    world.conflicting();
    world.write("clone/notes.txt", "here before\n");
    world.write("clone/.git/info/exclude", "*.o\n");
    await world.releasy("resolve", 1, "1.0");
    world.write("clone/core.txt", FIXED);
    world.git("add", "core.txt");
    if (who === "git") world.git("cherry-pick", "--continue");
    for (const path of ["extra.txt", "src/helper.c", "src/helper.o"]) world.write(`clone/${path}`, "forgotten\n");

    const { code, json } = await world.json("continue");

    expect([code, json.warnings]).toEqual([
      0,
      [
        "pr-1: your changes to extra.txt, src/helper.c are not part of the port. If they belong there, commit them on backport/1.0/pr-1 and push it.",
      ],
    ]);
    const paths = ["extra.txt", "src/helper.c"];
    expect(paths.map((path) => world.origin.file("backport/1.0/pr-1", path))).toEqual(["extra\n", undefined]);
    expect(paths.map((path) => world.read(`clone/${path}`))).toEqual(["forgotten\n", "forgotten\n"]);

    world.git("add", ...paths);
    world.git("commit", "--message", "Add the rest");
    world.git("push", "origin", "backport/1.0/pr-1");
    expect(world.origin.file("backport/1.0/pr-1", "src/helper.c")).toBe("forgotten\n");
  });

  test("resolve --abort puts HEAD back, keeps the edits, and leaves no trace on origin", async () => {
    await using world = new Repo();
    world.conflicting();
    const [home, before] = [world.checkout(), written(world)];
    await world.releasy("resolve", 1, "1.0");
    world.write("clone/core.txt", "half done\n");

    const { code, json } = await world.json("resolve", "--abort");

    expect([code, world.checkout(), world.git("branch"), written(world)]).toEqual([0, home, "* main", before]);
    expect(world.git("show", `${json.backups[0]}:core.txt`)).toBe("half done");
    expect((await world.releasy("continue")).stderr).toContain("name the PR and its branch");
  });

  test("a pass in the same clone publishes nothing of a fix that is under way", async () => {
    await using world = new Repo();
    world.conflicting({ labels });
    await world.releasy("resolve", 1, "1.0");
    world.write("clone/core.txt", FIXED);
    world.git("commit", "-a", "--no-edit");

    await world.releasy("port", "--all");
    expect(world.openHeads).toEqual(["backport/2.0/pr-1"]);
    expect((await world.releasy("continue")).code).toBe(0);
    expect(world.origin.file("backport/1.0/pr-1", "core.txt")).toBe(FIXED);
  });

  test("a slow pass that reports the conflict after its fix is published is put right by the next", async () => {
    await using world = new Repo();
    const source = world.conflicting({ labels: ["backport 1.0"] });
    await world.releasy("resolve", 1, "1.0");
    world.write("clone/core.txt", FIXED);
    world.git("clone", "--quiet", `${world.origin.url}.git`, world.path("slow"));
    const [reached, go] = [world.path("reached"), world.path("go")];
    world.watchGit({
      push: `case $PWD in */slow) touch ${reached}; while [ ! -e ${go} ]; do sleep 0.02; done ;; esac`,
    });
    // Its clock is ahead, so its report counts as the later one.
    const slow = world.call(["port", "--all"], { cwd: world.path("slow") });
    await until(() => world.read(reached) !== undefined);
    setSystemTime(Date.now() - 60_000);
    await world.releasy("continue");
    setSystemTime();
    world.write(go, "");
    await slow;
    expect(world.rowsOn(source)["1.0"]).toContain("Conflict");

    world.makeClone();
    await world.releasy("port", "--all");

    expect([world.rowsOn(source)["1.0"], world.origin.ports.length]).toEqual([`Open: ${world.port(1, "1.0").url}`, 1]);
    await expectSettled(world);
  });

  test("a branch that was fixed with the comment's git commands gets its PR from the next pass, unless it has markers", async () => {
    await using world = new Repo();
    const source = world.conflicting({ labels: ["backport 1.0"], method: "merge" });
    await world.releasy("port", "--all");
    await world.followGitCommands(source, "true");

    expect((await world.json("port", "--all")).rows).toEqual({ "pr-1 1.0": "conflict" });
    expect([world.openHeads, world.commentOn(source)]).toEqual([
      [],
      expect.stringContaining("has conflict markers in core.txt"),
    ]);
    world.origin.commit("backport/1.0/pr-1", { "core.txt": FIXED });
    world.makeClone();

    expect((await world.json("port", "--all")).json.units).toMatchObject([{ status: "needs_review", opened: true }]);
    await expectSettled(world);
  });

  test.each(["releasy", "git"])("an open port that conflicts with its base is fixed with %s", async (tool) => {
    await using world = new Repo();
    const source = world.conflicting({ labels: ["backport 2.0"] });
    await world.releasy("port", "--all");
    world.origin.commit("2.0", core({ 5: "moved on" }));
    await world.releasy("port", "--all");
    expect((await world.standings())["#1"]).toEqual({ "2.0": "conflict" });

    if (tool === "git") await world.followGitCommands(source, WRITE_FIX);
    else {
      await world.releasy("resolve", world.port(1, "2.0").url);
      world.write("clone/core.txt", FIXED);
    }
    expect((await world.releasy(...(tool === "git" ? ["port", "--all"] : ["continue"]))).code).toBe(0);

    expect([world.origin.file("backport/2.0/pr-1", "core.txt"), world.rowsOn(source)["2.0"]]).toEqual([
      FIXED,
      `Open: ${world.port(1, "2.0").url}`,
    ]);
    await expectSettled(world);
  });

  test("a conflict that is resolved to no change is not reported again", async () => {
    await using world = new Repo();
    const source = world.merged({ labels: ["backport 1.0"], files: core({ 5: "new" }) });
    await world.releasy("port", "--all");
    await world.releasy("resolve", 1, "1.0");
    world.git("checkout", "--ours", "core.txt");

    expect((await world.releasy("continue")).code).toBe(0);
    await expectSettled(world);
    expect([world.openHeads, world.rowsOn(source)["1.0"]]).toEqual([
      [],
      "Skipped: its conflict was resolved to no change",
    ]);
  });

  test("skip gives a port up on every machine, until the branch is named again", async () => {
    await using world = new Repo();
    const source = world.merged({ labels });

    expect((await world.releasy("skip", 1)).stderr).toContain("which branch do you mean for #1: 2.0, 1.0?");
    expect((await world.json("skip", 1, "1.0")).rows).toEqual({ "pr-1 1.0": "skipped" });
    expect((await world.json("skip", 1, "1.0")).rows).toEqual({ "pr-1 1.0": "unchanged" });
    world.makeClone();
    await world.releasy("port", "--all");
    await world.releasy("port", 1);
    expect([world.openHeads, world.rowsOn(source)["1.0"]]).toEqual([["backport/2.0/pr-1"], "Skipped"]);

    expect((await world.json("port", 1, "1.0")).rows).toEqual({ "pr-1 1.0": "ported" });
  });

  test("where origin refuses the decisions, a skip and a request fail, and a fix is published all the same", async () => {
    await using world = new Repo();
    const source = world.conflicting({ labels });
    const open = world.origin.openPr({ files: { a: "1" } });
    world.origin.hook("update", "case $1 in refs/releasy/*) exit 1 ;; esac");

    expect(await world.releasy("skip", 1, "1.0")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("the skip could not be saved"),
    });
    expect(await world.releasy("port", open.number, "1.0")).toMatchObject({
      code: 1,
      stdout: expect.stringContaining("could not be saved"),
    });
    expect(world.origin.comments).toEqual([]);
    await world.releasy("resolve", 1, "1.0");
    world.write("clone/core.txt", FIXED);
    expect([(await world.releasy("continue")).code, world.rowsOn(source)["1.0"]]).toEqual([
      0,
      `Open: ${world.port(1, "1.0").url}`,
    ]);
  });
});

describe("while someone resolves", () => {
  /** `resolve` has begun on a 1.0 whose last commit is bad, and the fix is written. */
  async function begun() {
    const world = new Repo();
    const source = world.conflicting({ labels: ["backport 1.0"] });
    const good = world.origin.tip("1.0");
    world.origin.commit("1.0", { "bad.txt": "bad\n" });
    await world.releasy("port", "--all");
    await world.releasy("resolve", 1, "1.0");
    world.write("clone/core.txt", FIXED);
    return Object.assign(world, { source, rewind: () => world.origin.branch("1.0", good) });
  }

  test("the base loses a commit: continue refuses to bring it back, and its advice works", async () => {
    await using world = await begun();
    world.rewind();

    const { code, json } = await world.json("continue");
    expect([code, json.units[0].detail]).toEqual([1, "backport/1.0/pr-1 has commits that were taken off 1.0"]);
    await world.start([], { argv: ["sh", "-c", json.units[0].next], cwd: world.clone }).done;

    expect((await world.releasy("continue")).code).toBe(0);
    expect(world.origin.git("diff", "--name-only", "1.0", "backport/1.0/pr-1").trim()).toBe("core.txt\nextra.txt");
  });

  test("the base loses a commit after the fix is published: the next pass says so", async () => {
    await using world = await begun();
    await world.releasy("continue");
    world.rewind();
    world.makeClone();

    expect((await world.releasy("port", "--all")).stderr).toContain("it has commits that were taken off 1.0");
  });

  test("someone else's port is merged: continue says that the fix was not used, and --abort keeps it", async () => {
    await using world = await begun();
    const message = `Mend it\n\n(cherry picked from commit ${world.source.mergeSha})`;
    world.origin.commit("1.0", core({ 5: "theirs" }), { message });

    const { code, stderr } = await world.releasy("continue");
    expect([code, stderr]).toEqual([1, expect.stringContaining("Your fix on backport/1.0/pr-1 was not used")]);

    expect(await world.json("resolve", "--abort")).toMatchObject({ code: 0, json: { backups: [expect.any(String)] } });
  });
});

describe("on_conflict: draft", () => {
  async function drafted(method = "squash") {
    const world = new Repo({ settings: "on_conflict: draft\nport_prs: { auto_merge: true }" });
    const source = world.conflicting({ labels: ["backport 1.0"], method });
    await world.releasy("port", "--all");
    return { world, source, port: world.port(1, "1.0"), [Symbol.asyncDispose]: () => world[Symbol.asyncDispose]() };
  }

  test.each(["squash", "merge", "rebase"])(
    "the draft of a %s has the markers, and stays a draft while they stay",
    async (method) => {
      await using made = await drafted(method);
      const { world, port } = made;
      expect(world.origin.file(port.head, "core.txt")).toContain("<<<<<<<");
      expect(port.body).toContain("`releasy resolve 1 1.0`");
      await expectSettled(world);

      world.origin.pushTo(port, { "other.txt": "x" });
      await world.releasy("port", "--all");
      expect((await world.releasy("continue", 1, "1.0")).code).toBe(1);

      expect([port.draft, port.autoMergeRequest, await world.standings()]).toEqual([
        true,
        undefined,
        { "#1": { "1.0": "conflict" } },
      ]);
    },
  );

  test.each(["git", "releasy", "the base"])("it is made ready once %s has settled the conflict", async (how) => {
    await using made = await drafted();
    const { world, source, port } = made;

    if (how === "git") await world.followGitCommands(source, WRITE_FIX);
    if (how === "the base") world.origin.commit("1.0", core());
    if (how === "releasy") {
      await world.releasy("resolve", 1, "1.0");
      world.write("clone/core.txt", FIXED);
      await world.releasy("continue");
    } else await world.releasy("port", "--all");

    expect([world.origin.ports.length, port.draft, port.labels, afterChecks(port.body)]).toEqual([
      1,
      false,
      ["releasy"],
      "Cherry-picked from #1.",
    ]);
    expect(world.origin.log(`1.0..${port.head}`)).toHaveLength(how === "git" ? 2 : 1);
    expect(world.origin.file(port.head, "core.txt")).toBe(how === "the base" ? lines(30, { 5: "new" }) : FIXED);
    await expectSettled(world);
  });

  test.each([
    [true, "landed"],
    [false, "partial"],
  ])("merged before any pass, with the markers removed: %p, it is %s", async (fixed, standing) => {
    await using made = await drafted();
    const { world, port } = made;
    if (fixed) world.origin.pushTo(port, { "core.txt": FIXED });
    world.origin.merge(port, "squash");

    expect(await world.standings()).toEqual({ "#1": { "1.0": standing } });
  });
});

describe("the same commands", () => {
  function conflictingProject(options) {
    const world = new World(options);
    world.origin.commit(BASE, core({ 5: "old" }));
    world.source = world.portable({ files: core({ 5: "new" }) });
    return world;
  }

  test("finish a project's conflict in its clone, with the config elsewhere and no earlier run", async () => {
    await using world = conflictingProject({ config: { port_prs: { comment_on_source: true } } });

    expect((await world.releasy("resolve", "1")).code).toBe(0);
    world.write("clone/core.txt", FIXED);
    const done = await world.call(["continue", "--json"], { cwd: world.clone });

    expect([done.code, world.entries["pr-1"].status, world.git("branch", "--show-current")]).toEqual([
      0,
      "needs_review",
      "main",
    ]);
    expect(world.origin.commentsOn(world.source).map(({ body }) => body)).toEqual([
      expect.stringContaining(`Open: ${world.origin.ports[0].url}`),
    ]);
  });

  test("finish a project's conflict when the config is on the default branch, which resolve leaves", async () => {
    await using world = conflictingProject({ config: { work_dir: undefined } });
    const files = ["config.yaml", "widget.session.yaml"].map((name) => [
      `.github/releasy/${name}`,
      world.read(`project/${name}`),
    ]);
    world.origin.commit("main", Object.fromEntries(files));
    world.makeClone();
    const releasy = (...args) =>
      world.call(args, { cwd: world.clone, env: { RELEASY_CONFIG: ".github/releasy/config.yaml" } });
    await releasy("run");

    await releasy("resolve", "--branch", "pr-1");
    expect(world.read("clone/.github/releasy/config.yaml")).toBeUndefined();
    world.write("clone/core.txt", FIXED);
    const done = await releasy("continue", "--branch", "pr-1", "--json");

    expect([done.code, done.json.warnings, world.origin.ports.length]).toEqual([0, [], 1]);
  });

  test("give a project's conflict up, and tell its source of each turn with comment_on_source", async () => {
    await using world = conflictingProject({ config: { port_prs: { comment_on_source: true } } });
    const comment = () => world.origin.commentsOn(world.source).map(({ body }) => body);
    await world.releasy("run");
    expect(comment()).toEqual([expect.stringMatching(/releasy resolve --branch pr-1.*git cherry-pick -x/s)]);
    world.hub.requests = [];
    await world.releasy("run");
    expect(world.hub.requests.filter(({ kind, body }) => kind === "write" || body.query.includes("comments("))).toEqual(
      [],
    );

    await world.releasy("resolve", "pr-1");
    expect((await world.releasy("resolve", "--abort")).code).toBe(0);
    await world.releasy("skip", "1", BASE);

    expect([world.git("branch"), comment()]).toEqual(["* main", [expect.stringContaining("| Skipped")]]);
  });

  test("finish the conflict of a cherry-pick, which names what the branch lacks", async () => {
    await using world = new Repo();
    const lacked = world.merged({ files: core({ 20: "first" }) });
    world.merged({ files: core({ 20: "second" }) });
    const pick = () => world.json("cherry-pick", 2, "--target", "2.0", "--with-pr");

    expect((await pick()).json.units).toMatchObject([
      { outcome: "conflict", likely_missing_prs: [lacked.url], next: "releasy resolve 2 2.0" },
    ]);
    await world.releasy("resolve", 2, "2.0");
    world.write("clone/core.txt", lines(30, { 20: "second" }));
    expect((await pick()).json.units[0].next).toContain("releasy continue");
    const done = await world.json("continue");

    expect([done.code, outcomes(done), world.git("branch", "--show-current")]).toEqual([
      0,
      { "2.0": "ported" },
      "main",
    ]);
    expect(world.origin.ports).toMatchObject([
      { head: expect.stringMatching(/^releasy\/port\/pr-2-/), title: "Cherry-pick: Change 2" },
    ]);
    expect(outcomes(await pick())).toEqual({ "2.0": "unchanged" });
  });

  test("a project and port leave each other's ports alone", async () => {
    await using world = new World();
    world.portable();
    world.portable();
    await world.releasy("run", "2");
    renameSync(world.statePath, `${world.statePath}.old`);

    await world.call(["port", "1,2", BASE], { cwd: world.clone });
    await world.releasy("run");

    expect(world.origin.ports.map(({ head }) => head)).toEqual([`feature/${BASE}/pr-2`, `backport/${BASE}/pr-1`]);
    expect(world.entries).toMatchObject({ "pr-1": { status: "superseded" }, "pr-2": { status: "needs_review" } });
  });
});

test("a skip holds though a project has skipped and cleared the same PR before", async () => {
  await using world = new Repo();
  world.conflicting({ labels: ["backport 1.0", "port"] });
  world.configure({ target_branch: "1.0" });
  world.setSession({});
  for (const args of [["run"], ["skip", "pr-1"], ["clear", "pr-1"]]) await world.call(args);

  expect((await world.json("skip", 1, "1.0")).rows).toEqual({ "pr-1 1.0": "skipped" });
  expect(await world.standings()).toEqual({ "#1": { "1.0": "skipped" } });
});

test("a fix that leaves only the divider is refused, and a title's underline is no marker", async () => {
  await using world = new Repo();
  world.conflicting();
  await world.releasy("resolve", 1, "1.0");

  world.write("clone/core.txt", lines(30, { 5: "the old way\n=======\nthe new way" }));
  expect((await world.releasy("continue")).stdout).toContain("conflict markers remain in core.txt");

  world.write("clone/core.txt", lines(30, { 5: "Example\n=======\n\n=======\nTitle\n=======" }));
  expect((await world.json("continue")).rows).toEqual({ "pr-1 1.0": "published" });
});

test("continue says so if an open port has commits here that it does not push", async () => {
  await using world = new Repo();
  world.merged();
  await world.releasy("port", 1, "2.0");
  world.git("fetch", "--quiet");
  world.git("switch", "--quiet", "backport/2.0/pr-1");
  expect((await world.releasy("continue")).code).toBe(0);
  world.git("commit", "--quiet", "--allow-empty", "-m", "Repair");

  const { code, json } = await world.json("continue");

  expect([code, json.units[0].next]).toEqual([1, "git push origin backport/2.0/pr-1"]);
});

test("a PR in the place of a branch gets a hint", async () => {
  await using world = new Repo();
  world.merged();
  expect((await world.releasy("port", 1, 2)).stderr).toContain("as in `12,15 1.0`");
});
