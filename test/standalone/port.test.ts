import { describe, expect, test } from "bun:test";
import { lines } from "../support/git.ts";
import { killedAfter, pickOf } from "../truth/kit.ts";
import { core, daysAgo, Repo, written } from "./kit.ts";

describe("port by name", () => {
  test("opens two PRs and one comment from a clone with no files, and a rerun from another clone writes nothing", async () => {
    await using world = new Repo();
    const source = world.merged({ title: "Fix the cache key", labels: ["bug"] });
    world.write("clone/core.txt", "work in progress\n");
    const before = [world.checkout(), world.git("branch")];
    world.watchGit();

    const run = await world.json("port", 1, "1.0", "2.0");

    expect([run.code, run.rows, run.json.warnings]).toEqual([0, { "pr-1 2.0": "ported", "pr-1 1.0": "ported" }, []]);
    for (const base of ["1.0", "2.0"]) {
      expect(world.port(1, base)).toMatchObject({
        base,
        title: `[${base}] Fix the cache key`,
        labels: ["releasy"],
        draft: false,
      });
      expect(world.origin.log(`${base}..backport/${base}/pr-1`, "%B")).toEqual([
        pickOf(source.mergeSha, "Fix the cache key (#1)"),
      ]);
    }
    expect(world.rowsOn(source)).toEqual({
      "2.0": `Open: ${world.port(1, "2.0").url}`,
      "1.0": `Open: ${world.port(1, "1.0").url}`,
    });
    expect(world.gitCalls.filter((call) => ["fetch", "merge-tree", "push"].includes(call))).toEqual([
      "fetch",
      "merge-tree",
      "push",
    ]);
    expect([world.checkout(), world.git("branch"), world.read("home/.local")]).toEqual([...before, undefined]);

    const after = written(world);
    world.makeClone();
    world.hub.tokens.set("another-token-0123456789", { login: "mia" });
    const again = await world.call(["backport", "#1", "1.0,2.0"], {
      cwd: world.clone,
      env: { RELEASY_GITHUB_TOKEN: "another-token-0123456789" },
    });
    expect([again.code, written(world)]).toEqual([0, after]);
    expect(again.stdout).toContain(world.port(1, "1.0").url);
  });

  test.each([0, 1, 2])("two passes at once leave one PR for each branch and one comment (%d)", async (round) => {
    await using world = new Repo();
    const source = world.merged();
    world.git("clone", "--quiet", `${world.origin.url}.git`, world.path("other"));
    // Each waits for the other before it pushes, and before it comments.
    const met = world.path("met");
    world.watchGit({ push: `echo x >> ${met}; while [ $(wc -l < ${met}) -lt 2 ]; do sleep 0.02; done` });
    const both = Promise.withResolvers();
    let posting = 0;
    world.hub.before.push(({ method, path }) => {
      if (method !== "POST" || !path.endsWith("/comments")) return undefined;
      if (++posting === 2) both.resolve();
      return Promise.race([both.promise, Bun.sleep(round * 700)]);
    });

    const as = (dir, name) =>
      world.call(["port", "1", "1.0", "2.0"], { cwd: world.path(dir), env: { GIT_COMMITTER_NAME: name } });
    const runs = await Promise.all([as("clone", "One"), as("other", "Two")]);

    expect(runs.map(({ code, output }) => code && output)).toEqual([0, 0]);
    expect(world.openHeads).toEqual(["backport/1.0/pr-1", "backport/2.0/pr-1"]);
    expect(Object.values(world.rowsOn(source))).toEqual(
      ["2.0", "1.0"].map((base) => `Open: ${world.port(1, base).url}`),
    );
  });

  test("takes several sources, each in any of its spellings, and a commit that has no PR", async () => {
    await using world = new Repo();
    const [, second, third] = [world.merged(), world.merged({ method: "merge" }), world.merged()];
    const upstream = world.hub.createRepo("other/lib");
    upstream.commit("main", core());
    upstream.mergedPr({ files: { "lib.txt": "x\n" } });
    const direct = world.origin.commit("main", { "direct.txt": "x\n" }, { message: "Ping @everyone" });
    const names = ["acme/widget#1", second.url, third.mergeSha.slice(0, 10), "other/lib#1", direct];

    const run = await world.json("port", names.join(","), "2.0");

    const commit = `commit-${direct.slice(0, 12)}`;
    expect([run.code, world.openHeads]).toEqual([
      0,
      [commit, "other-lib-pr-1", "pr-1", "pr-2", "pr-3"].map((id) => `backport/2.0/${id}`),
    ]);
    expect(world.origin.pullFrom(`backport/2.0/${commit}`).title).toBe("[2.0] Ping @\u200beveryone");
    expect(upstream.comments).toEqual([]);
    for (const port of world.origin.ports) world.origin.merge(port, "squash");
    const later = await world.json("port", "--all");
    expect(later.json.units.map(({ status }) => status)).toEqual(Array(5).fill("merged"));
  });

  test("without branches it goes by the labels, and copies none that names a branch", async () => {
    await using world = new Repo({
      settings:
        "port_prs: { copy_labels: true, assign_author: true, auto_merge: squash, sign_off: yes }\nlabels: [port]",
    });
    world.merged({ labels: ["backport 1.0", "Backport-To-2.0", "backport main", "backport/done", "bug"] });

    const run = await world.json("port", 1);

    expect([run.rows, run.json.warnings]).toEqual([{ "pr-1 2.0": "ported", "pr-1 1.0": "ported" }, []]);
    expect(world.port(1, "1.0")).toMatchObject({
      labels: ["releasy", "port", "bug"],
      assigned: ["alice"],
      autoMergeRequest: { mergeMethod: "SQUASH" },
    });
    expect(world.origin.log("1.0..backport/1.0/pr-1", "%B")[0]).toEndWith(
      ")\nSigned-off-by: Maintainer <maintainer@example.com>\n",
    );
  });

  test("a conflict or a refused push on one branch does not stop the other, and a dry run writes nothing", async () => {
    await using world = new Repo();
    const source = world.conflicting();
    world.origin.branch("3.0", "2.0");
    world.origin.hook(
      "update",
      'case $1 in *3.0*) echo "refusing to allow a GitHub App to create or update workflow without \\`workflows\\` permission"; exit 1 ;; esac',
    );
    const before = written(world);

    const dry = await world.json("port", 1, "1.0", "2.0", "3.0", "--dry-run");
    expect([dry.rows, written(world)]).toEqual([
      { "pr-1 3.0": "clean", "pr-1 2.0": "clean", "pr-1 1.0": "conflict" },
      before,
    ]);
    const run = await world.json("port", 1, "1.0", "2.0", "3.0");

    expect([run.code, run.rows]).toEqual([1, { "pr-1 3.0": "failed", "pr-1 2.0": "ported", "pr-1 1.0": "conflict" }]);
    expect(run.json.units.map(({ next }) => next)).toEqual([
      expect.stringContaining("right to write workflows"),
      undefined,
      "releasy resolve 1 1.0",
    ]);
    expect(world.rowsOn(source)).toMatchObject({
      "3.0": expect.stringContaining("**Failed:**"),
      "1.0": "**Conflict**; see below",
    });
    world.origin.hook("update", "");
    expect((await world.json("port", "--all")).rows).toMatchObject({ "pr-1 3.0": "ported" });
  });

  test("a push is tried again when GitHub's look at its workflows times out", async () => {
    await using world = new Repo();
    world.merged();
    const once = world.path("timed-out");
    world.origin.hook(
      "pre-receive",
      `[ -e ${once} ] && exit; touch ${once}; echo Unable to determine if workflow can be created or updated due to timeout; exit 1`,
    );

    expect(await world.json("port", 1, "2.0")).toMatchObject({
      rows: { "pr-1 2.0": "ported" },
      json: { warnings: [] },
    });
  });

  test("a source that has landed, or that anyone has an open port of, is left alone", async () => {
    await using world = new Repo();
    const source = world.merged({ title: "Fix it" });
    const files = { "change-1.txt": "change 1\n" };
    world.origin.commit("2.0", files, { message: pickOf(source.mergeSha) });
    const theirs = world.origin.openPr({ base: "1.0", head: "backport/1.0/pr-1", title: "[1.0] Fix it (#1)", files });

    const run = await world.json("port", 1, "1.0", "2.0");

    expect(run.json.units.map(({ status, pr_url }) => [status, pr_url])).toEqual([
      ["superseded", undefined],
      ["superseded", theirs.url],
    ]);
    expect([run.code, world.hub.writes]).toEqual([0, []]);
    world.origin.close(theirs);
    await world.releasy("port", "--all");
    expect(world.openHeads).toEqual(["backport/1.0/pr-1-1"]);
  });

  test("a request before the merge ports what was merged, however late", async () => {
    await using world = new Repo();
    const source = world.origin.openPr({ files: { "a.txt": "first\n" } });

    expect(await world.json("port", 1, "2.0")).toMatchObject({ code: 0, rows: { "pr-1 2.0": "waiting" } });
    expect([world.openHeads, world.rowsOn(source)]).toEqual([
      [],
      { "2.0": "Asked for: it is ported once it is merged" },
    ]);
    world.origin.close(source);
    await world.releasy("port", "--all");
    expect(world.openHeads).toEqual([]);
    world.origin.pushTo(world.origin.reopen(source), { "a.txt": "second\n" });
    world.dated(world.origin.merge(source, "squash"), 100);
    world.makeClone();

    expect((await world.json("port", "--all")).rows).toEqual({ "pr-1 2.0": "ported" });
    expect(world.origin.file("backport/2.0/pr-1", "a.txt")).toBe("second\n");
  });

  test("an open PR that is named gets a request for each of its labels, which a skip ends", async () => {
    await using world = new Repo();
    const source = world.origin.openPr({ labels: ["backport 1.0", "backport 2.0"], files: { a: "1" } });
    await world.releasy("port", 1);
    await world.releasy("skip", 1, "1.0");
    await world.releasy("port", "--all");
    expect(world.rowsOn(source)["1.0"]).toBe("Skipped");
    world.origin.merge(source);

    await world.releasy("port", "--all", "--no-labels");

    expect(world.openHeads).toEqual(["backport/2.0/pr-1"]);
  });

  test("a closed port stays closed until --redo, which can be repeated under one name", async () => {
    await using world = new Repo();
    const source = world.merged();
    await world.releasy("port", 1, "2.0");
    world.origin.close(world.port(1, "2.0"));

    expect((await world.json("port", 1, "2.0")).json.units).toMatchObject([
      { status: "closed", next: "releasy port 1 2.0 --redo" },
    ]);
    for (const _ of [1, 2]) await world.releasy("port", 1, "2.0", "--redo", "--request", "once");

    expect(world.openHeads).toEqual(["backport/2.0/pr-1-1"]);
    world.origin.merge(world.origin.ports.at(-1));
    await world.releasy("port", "--all", "--no-labels");
    expect(world.rowsOn(source)["2.0"]).toBe(`Landed: ${world.origin.ports.at(-1).url}`);
  });

  test.each([/POST .*\/pulls$/, /POST .*\/issues\/\d+\/labels$/, /POST .*\/comments$/])(
    "a pass that is killed after %p is finished by the next",
    async (pattern) => {
      await using world = new Repo();
      const source = world.merged();
      world.project = world.clone;
      await killedAfter(world, pattern, "port", "1", "1.0", "2.0");
      world.makeClone();

      expect((await world.releasy("port", "--all")).code).toBe(0);
      expect(world.origin.ports.map(({ labels }) => labels)).toEqual([["releasy"], ["releasy"]]);
      expect(Object.keys(world.rowsOn(source))).toEqual(["2.0", "1.0"]);
    },
  );

  test("bad input gets a clear error, and nothing is written", async () => {
    await using world = new Repo();
    world.merged();
    const before = written(world);
    for (const [line, code, words] of [
      ["port", 2, "name a PR"],
      ["port 1,99 1.0", 1, "pull/99 does not exist"],
      ["port 1 1.0 9.9", 1, "has no branch 9.9\nIts release branches are 2.0, 1.0."],
      ["port 1", 2, "#1 has no label that names a branch"],
      ["port 1 main", 2, "main is the base of #1 itself"],
      ["port 1.0 1", 1, "has no branch 1"],
      ["port 1.0", 2, "1.0 names no PR or commit"],
      ["port deadbeef 1.0", 1, "has no commit deadbeef"],
      ["port https://example.com/a/b/pull/1 1.0", 2, "is not on github.com"],
      ["port --all 1", 2, "--all takes no PR"],
      ["port 1 1.0 --max-new 3", 2, "--max-new needs --all"],
      ["skip 1 9.9", 1, "has no branch 9.9"],
      ["resolve 99 1.0", 1, "pull/99 does not exist"],
      ["resolve --abort", 1, "has begun nothing"],
      ["audit 9.9", 1, "has no branch 9.9"],
      ["audit --since yesterday", 2, "--since must be a date"],
    ]) {
      const { code: exit, stderr } = await world.releasy(...line.split(" "));
      expect([line, exit, stderr]).toEqual([line, code, expect.stringContaining(words)]);
    }
    expect(written(world)).toEqual(before);
  });
});

describe("port --all", () => {
  test("looks at what was merged or labelled lately, and a comment or another label revives nothing", async () => {
    await using world = new Repo();
    const labels = ["backport 2.0"];
    world.merged({ labels, age: 15 });
    Object.assign(world.merged({ labels, age: 15 }), { updatedAt: daysAgo(1) });
    world.origin.label(world.merged({ labels, age: 15 }), "docs", daysAgo(1));
    world.origin.label(world.merged({ age: 15 }), labels[0], daysAgo(1));
    world.merged({ labels, age: 13 });
    world.origin.openPr({ labels, files: { open: "x" } });

    expect((await world.json("port", "--all")).rows).toEqual({ "pr-4 2.0": "ported", "pr-5 2.0": "ported" });
  });

  test("keeps open ports and reported conflicts for ever, in at most 4 reads and no write when idle", async () => {
    await using world = new Repo();
    const labels = ["backport 1.0", "backport 2.0"];
    const sources = [
      world.conflicting({ labels }),
      world.merged({ labels, commits: [{ files: { a: "1" } }, { files: { b: "2" } }] }),
    ];
    expect((await world.releasy("port", "--all")).code).toBe(0);
    for (const source of sources) world.dated(source, 200);
    world.makeClone();
    world.hub.requests = [];
    const before = written(world);

    const idle = await world.json("port", "--all");

    expect([idle.code, idle.rows["pr-1 1.0"], written(world)]).toEqual([0, "conflict", before]);
    expect(world.hub.reads.length).toBeLessThanOrEqual(4);

    world.origin.merge(world.port(2, "1.0"), "squash");
    world.origin.commit("2.0", { a: "other" });
    world.origin.commit("1.0", core());
    expect((await world.json("port", "--all")).rows).toMatchObject({ "pr-1 1.0": "ported", "pr-2 2.0": "conflict" });
    expect(world.rowsOn(sources[1])).toEqual({
      "2.0": `**Conflict** in ${world.port(2, "2.0").url}; see below`,
      "1.0": `Landed: ${world.port(2, "1.0").url}`,
    });
    world.settings("look_back_days: 0");
    expect(Object.keys((await world.json("port", "--all")).rows)).toEqual(["pr-1 2.0", "pr-1 1.0", "pr-2 2.0"]);
  });

  test("notices long afterwards that a branch has reverted or lost a port", async () => {
    await using world = new Repo();
    const source = world.merged({ age: 100 });
    await world.releasy("port", 1, "1.0", "2.0");
    const old = world.origin.tip("2.0");
    for (const port of world.origin.ports) world.origin.merge(port, "squash");
    await world.releasy("port", "--all");
    world.settings("look_back_days: 0");
    world.origin.revertCommit("1.0", world.origin.tip("1.0"));
    world.origin.branch("2.0", old);

    await world.releasy("port", "--all");

    expect(world.openHeads).toEqual(["backport/2.0/pr-1-1"]);
    expect(world.rowsOn(source)["1.0"]).toStartWith("**Reverted**");
  });

  test("closes the port of a source that is reverted, unless it is asked for after that", async () => {
    await using world = new Repo();
    const source = world.merged();
    await world.releasy("port", 1, "2.0");
    world.origin.revert(source);

    await world.releasy("port", "--all");
    expect([world.openHeads, world.rowsOn(source)["2.0"]]).toEqual([
      [],
      expect.stringContaining("was reverted on main"),
    ]);
    expect((await world.json("port", 1, "1.0")).json.warnings).toEqual([
      expect.stringContaining("it is ported all the same"),
    ]);
    await world.releasy("port", "--all");
    expect(world.openHeads).toEqual(["backport/1.0/pr-1"]);
  });

  test("a named PR that takes back part of a labelled one waits for it", async () => {
    await using world = new Repo();
    world.merged({ labels: ["backport 2.0"], files: core({ 20: "added" }) });
    world.merged({ files: core() });

    expect((await world.json("port", 2, "2.0")).rows).toEqual({ "pr-2 2.0": "blocked" });
    await world.releasy("port", "--all");
    world.origin.merge(world.port(1, "2.0"));
    expect((await world.json("port", "--all")).rows).toMatchObject({ "pr-2 2.0": "ported" });
    expect(world.origin.file("backport/2.0/pr-2", "core.txt")).toBe(lines(30));
  });

  test("writes nothing if more than max_new would be new", async () => {
    await using world = new Repo({ settings: "max_new: 2" });
    world.conflicting({ labels: ["backport 1.0", "backport 2.0"] });
    world.merged({ labels: ["backport 2.0"] });
    const before = written(world);

    const run = await world.releasy("port", "--all");

    expect([run.code, written(world)]).toEqual([1, before]);
    expect(run.stderr).toContain(
      "  2.0: #1, #2\n  1.0: #1\nIf they are all wanted, run `releasy port --all --max-new 3`",
    );
    expect((await world.releasy("port", "--all", "--max-new", 3)).code).toBe(0);
    expect((await world.releasy("port", "--all", "--max-new", 0)).code).toBe(0);
  });

  test("warns of a label that names no branch, and a port is no source for its labels", async () => {
    await using world = new Repo();
    const odd = `backport ${"`$(x)|<!--\u202e\\".repeat(4)}`.slice(0, 50);
    world.merged({ labels: ["backport 9.9", odd] });
    world.merged({ base: "2.0", title: "Fix (backport #1)", labels: ["backport 1.0"] });

    const run = await world.json("port", "--all");

    expect([run.code, run.rows, world.origin.ports]).toEqual([0, {}, []]);
    expect(run.json.warnings.sort()).toEqual([
      expect.stringContaining("#2 is a port of #1"),
      expect.stringContaining('the label "backport 9.9" on #1 names no branch'),
      expect.stringContaining('the label "backport `$(x)|<!--\\'),
    ]);
  });

  test("drops a conflict whose label is taken off, and fails for one that it cannot report", async () => {
    await using world = new Repo();
    const source = world.conflicting({ labels: ["backport 1.0"] });
    source.locked = true;
    expect(await world.releasy("port", "--all")).toMatchObject({
      code: 1,
      stdout: expect.stringContaining("with no comment on a PR"),
    });
    source.locked = false;
    await world.releasy("port", "--all");
    source.labels = [];

    expect(await world.json("port", "--all")).toMatchObject({ code: 0, json: { units: [] } });
    expect(world.commentOn(source)).not.toContain("releasy resolve");
    expect(world.rowsOn(source)["1.0"]).toStartWith("No longer wanted");
  });

  test("sees a port that is merged between its fetch and its question to GitHub", async () => {
    await using world = new Repo();
    world.merged({ labels: ["backport 2.0"] });
    await world.releasy("port", "--all");
    world.hub.before.push(({ body }) => {
      if (body.query?.includes("baseRefName: ") && world.openHeads.length)
        world.origin.merge(world.port(1, "2.0"), "fast-forward");
    });

    expect((await world.json("port", "--all")).json).toMatchObject({ units: [{ status: "merged" }], warnings: [] });
    expect(world.origin.ports).toHaveLength(1);
  });
});

describe("the comment", () => {
  test("keeps the rows of other passes, ignores a stranger's copy, and follows any writer's or our App's", async () => {
    await using world = new Repo();
    const source = world.merged();
    world.hub.tokens.set("app-token-0123456789", { login: "acme-ci[bot]" });
    await world.call(["port", "1", "1.0"], { cwd: world.clone, env: { RELEASY_GITHUB_TOKEN: "app-token-0123456789" } });
    const [ours] = world.origin.comments;
    const forged = ["stranger", "other-app[bot]"].map((author) =>
      world.origin.comment(source, ours.body.replace("Open", "Forged"), author),
    );
    world.origin.comments.push(world.origin.comments.shift());
    world.origin.comment(source, ours.body, "maintainer");

    await world.releasy("port", 1, "2.0");

    expect(world.origin.comments).toEqual([...forged, ours]);
    expect(forged.map(({ body }) => body.includes("`2.0`"))).toEqual([false, false]);
    expect(ours.body).toMatch(/`2.0` \| Open.*\n\| `1.0` \| Open/);
  });
});
