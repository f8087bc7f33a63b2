// `landed` rests on content: ports that leave something out, losses without the word "revert", and other people's ports.
import { describe, expect, test } from "bun:test";
import { cellOf, core, FIXED, gate, mergeBranch, onTwo, Repo, TWO_FILES, written } from "../standalone/kit.ts";
import { lines } from "../support/git.ts";
import { BASE, World } from "../support/world.ts";
import { pass, pickOf } from "./kit.ts";

const labels = ["backport 2.0"];
const places = ({ gaps = [] }) => gaps.map(({ kind, file, line }) => `${kind} ${file}${line ? `:${line}` : ""}`);

describe("a port that leaves something out is partial, and fails the gate", () => {
  test.each([
    ["a file", core({ 5: "fixed early", 25: "mended late" }), ["left out helper.txt"]],
    ["a hunk", { ...TWO_FILES, ...core({ 5: "fixed early" }) }, ["left out core.txt:25"]],
    ["all of a file that the branch has", { "helper.txt": TWO_FILES["helper.txt"] }, ["left out core.txt"]],
    [
      "conflict markers",
      { ...TWO_FILES, ...core({ 5: "<<<<<<< HEAD\nline 5\n=======\nfixed early\n>>>>>>> theirs", 25: "mended late" }) },
      ["markers core.txt:5"],
    ],
  ])("a pick by hand, with %s", async (_, files, expected) => {
    await using world = new Repo();
    const source = world.merged({ labels, files: TWO_FILES });
    world.origin.commit("2.0", files, { message: pickOf(source.mergeSha) });

    const cell = await cellOf(world);

    expect([cell.standing, places(cell), await gate(world)]).toEqual(["partial", expected, 1]);
    expect((await world.json("port", "--all")).json.units).toMatchObject([{ status: "partial" }]);
    expect([world.origin.ports, world.rowsOn(source)["2.0"]]).toEqual([[], expect.stringContaining("**Partial:**")]);
  });

  test.each(["squash", "merge", "rebase"])("ours, from which a reviewer drops a file, merged by %s", async (method) => {
    await using world = new Repo();
    world.merged({ labels, files: TWO_FILES });
    await world.releasy("port", "--all");
    world.origin.pushTo(world.port(1, "2.0"), { "helper.txt": null });
    await world.releasy("port", "--all");
    expect(world.port(1, "2.0").body).toContain("**Check before merging:** leaves out `helper.txt`");
    world.origin.merge(world.port(1, "2.0"), method);

    const { stdout, code } = await world.releasy("audit", "2.0", "--check");

    expect([code, stdout]).toEqual([
      1,
      expect.stringMatching(/partial #2\n\n#1 on 2.0: the port (leaves out|was undone in) helper.txt/),
    ]);
  });

  test("a file that was resolved with --ours", async () => {
    await using world = new Repo();
    const source = world.conflicting({ labels: ["backport 1.0"] });
    world.origin.commit("1.0", { "extra.txt": "extra\n" }, { message: pickOf(source.mergeSha) });

    expect(places(await cellOf(world, "1.0"))).toEqual(["left out core.txt"]);
  });

  test("a file that was lost when the base was merged into the port", async () => {
    await using world = new Repo();
    const { origin } = world;
    world.merged({ labels, files: TWO_FILES });
    await world.releasy("port", "--all");
    const port = world.port(1, "2.0");
    const base = origin.commit("2.0", core({ 5: "another way" }));
    const ours = origin.commit("refs/scratch", core({ 5: "another way" }), { from: port.head });
    origin.branch(port.head, origin.commitTree(`${ours}^{tree}`, [port.head, base], "Merge 2.0"));
    origin.merge(port, "merge");

    expect(places(await cellOf(world))).toEqual(["left out core.txt"]);
  });

  test.each(["rebase", "merge"])("one of two commits, of a source that was merged by %s", async (method) => {
    await using world = new Repo();
    const commits = [
      { files: { "new.txt": "first try\nand more\n" } },
      { files: { "new.txt": "second attempt\nand more\n" } },
    ];
    const source = world.merged({ labels, method, commits });
    world.origin.commit("2.0", commits[0].files, { message: pickOf(source.landed[0]) });

    expect(await cellOf(world)).toMatchObject({ standing: "partial" });
  });

  test.each([
    ["a binary file", { "logo.png": Buffer.from([0, 1]) }, { "logo.png": Buffer.from([0, 2]) }],
    ["a mode", { "run.sh": "true\n" }, { "run.sh": { mode: "100755", content: "true\n" } }],
    [
      "a submodule",
      { lib: { mode: "160000", content: "1".repeat(40) } },
      { lib: { mode: "160000", content: "2".repeat(40) } },
    ],
    ["a deletion", { "old.txt": "obsolete\n" }, { "old.txt": null }],
    ["a change without a word", { "n.txt": "n = 1\n" }, { "n.txt": "n = 2\n" }],
    ["a file with an odd name", { 'é "x"\t.txt': "before\n" }, { 'é "x"\t.txt': "after\n" }],
  ])("%s", async (_, before, after) => {
    await using world = new Repo();
    for (const branch of ["main", "2.0"]) world.origin.commit(branch, before);
    const source = world.merged({ labels, files: { ...after, "fix.txt": "the fix\n" } });
    world.origin.commit("2.0", { "fix.txt": "the fix\n" }, { message: pickOf(source.mergeSha) });
    expect(places(await cellOf(world))).toEqual([`left out ${Object.keys(after)[0]}`]);

    await world.releasy("port", 1, "2.0");
    world.origin.merge(world.port(1, "2.0"));

    expect([world.origin.git("diff", "main", "2.0"), await gate(world)]).toEqual(["", 0]);
  });

  test("but not a blank line", async () => {
    await using world = new Repo();
    for (const branch of ["main", "2.0"]) world.origin.commit(branch, { "two.txt": "one\ntwo\n" });
    const source = world.merged({ labels, files: { "two.txt": "one\n\ntwo\n", "fix.txt": "the fix\n" } });
    world.origin.commit("2.0", { "fix.txt": "the fix\n" }, { message: pickOf(source.mergeSha) });

    expect(await gate(world)).toBe(0);
  });
});

test.each([
  ["in other words", { ...TWO_FILES, ...core({ 5: "early and fixed, as 2.0 says it", 25: "mended late" }) }],
  [
    "in a file of the same name elsewhere",
    { ...core({ 5: "fixed early", 25: "mended late" }), "lib/helper.txt": TWO_FILES["helper.txt"] },
  ],
  [
    "in a file of another name",
    { ...core({ 5: "fixed early", 25: "mended late" }), "util.txt": TWO_FILES["helper.txt"] },
  ],
  [
    "with other indentation and line ends",
    { ...core({ 5: "\tfixed early\r", 25: "  mended late" }), "helper.txt": " helps out\r\n" },
  ],
])("a port that has it all %s has landed", async (_, files) => {
  await using world = new Repo();
  const source = world.merged({ labels, files: TWO_FILES });
  world.origin.commit("2.0", files, { message: pickOf(source.mergeSha) });

  expect([(await cellOf(world)).standing, await gate(world)]).toEqual(["landed", 0]);
});

describe("a merge between branches", () => {
  test.each(["a port", "the source itself"])("with -s ours does not bring %s", async (what) => {
    await using world = new Repo();
    const source = world.merged({
      labels,
      files: core({ 20: "mended", ...(what !== "a port" && { 5: "old" }) }),
      base: what === "a port" ? "main" : "1.0",
    });
    if (what === "a port")
      world.origin.commit("1.0", core({ 5: "old", 20: "mended" }), { message: pickOf(source.mergeSha) });
    mergeBranch(world, "1.0", "2.0", "2.0^{tree}");

    expect([(await cellOf(world)).standing, await gate(world)]).toEqual(["missing", 1]);
    expect((await world.json("port", "--all")).rows).toEqual({ "pr-1 2.0": "ported" });
  });

  test("that drops one hunk leaves it partial, and an ordinary one brings it", async () => {
    await using world = new Repo();
    const { origin } = world;
    origin.branch("3.0");
    world.merged({ labels: [...labels, "backport 3.0"], files: TWO_FILES });
    origin.commit("2.0", core({ 25: "as it is here" }));
    const resolved = origin.commit(
      "refs/scratch",
      { ...TWO_FILES, ...core({ 5: "fixed early", 25: "as it is here" }) },
      { from: "2.0" },
    );
    mergeBranch(world, "main", "2.0", `${resolved}^{tree}`);
    origin.commit("3.0", { own: "own\n" });
    mergeBranch(world, "main", "3.0");

    expect([places(await cellOf(world)), (await cellOf(world, "3.0")).standing]).toEqual([
      ["left out core.txt:25"],
      "landed",
    ]);
  });

  test("by mistake, and its revert, do not hide the PRs that it brought", async () => {
    await using world = new Repo();
    world.merged({ labels: ["backport 1.0"] });
    world.origin.revertCommit("1.0", mergeBranch(world, "main", "1.0"));

    expect([await world.standings("1.0"), await gate(world, "1.0")]).toEqual([{ "#1": { "1.0": "reverted" } }, 1]);
  });
});

describe("a later loss, whatever its words", () => {
  test.each([
    ["all of it is backed out", { ...core({}), "helper.txt": null }, "reverted", []],
    ["an old copy overwrites one file", core({}), "partial", ["undone core.txt"]],
    ["one hunk goes, beside other work", core({ 4: "newer", 25: "mended late" }), "partial", ["undone core.txt:5"]],
    ["the lines are changed further", core({ 5: "fixed better", 25: "mended late" }), "landed", []],
    ["the new file is renamed", { "helper.txt": null, "lib/aid.txt": TWO_FILES["helper.txt"] }, "landed", []],
  ])("%s", async (_, files, standing, gaps) => {
    await using world = await onTwo();
    const commit = world.origin.commit("2.0", files, { message: "Tidy up" });

    const cell = await cellOf(world);

    expect([cell.standing, places(cell), cell.undone_by]).toEqual([
      standing,
      gaps,
      standing === "landed" ? undefined : commit,
    ]);
    expect(await gate(world)).toBe(standing === "landed" ? 0 : 1);
  });

  test("is none if main has gone back too, and stays one if main only builds on it", async () => {
    await using world = await onTwo();
    world.origin.commit("2.0", core({}));
    world.origin.commit("main", core({ 5: "fixed for good" }));

    expect(places(await cellOf(world))).toEqual(["undone core.txt"]);
    world.origin.commit("main", core({}));
    expect([(await cellOf(world)).standing, await gate(world)]).toEqual(["landed", 0]);
  });

  test("is none where a release has used up a news fragment", async () => {
    await using world = await onTwo({ ...TWO_FILES, "changelog/1.bugfix.rst": "Fixed it.\n" });
    world.origin.commit("2.0", { "changelog/1.bugfix.rst": null, "CHANGES.rst": "Fixed it.\n" });
    expect((await cellOf(world)).standing).toBe("landed");

    world.origin.commit("2.0", { ...core({}), "helper.txt": null });
    expect((await cellOf(world)).standing).toBe("reverted");
  });

  test("reaches the comment of a source that no pass has looked at for months", async () => {
    await using world = await onTwo();
    world.settings("look_back_days: 0");
    world.dated(world.origin.pull(1), 200);
    expect((await world.json("port", "--all")).rows).toEqual({});
    world.origin.commit("2.0", { "helper.txt": null });

    await world.releasy("port", "--all");

    expect(world.rowsOn(world.origin.pull(1))["2.0"]).toStartWith("**Partial:** the port was undone in helper.txt");
  });

  test("a tag is named only if it has the change, and a revert that another PR has undone is none", async () => {
    await using world = await onTwo();
    const { origin } = world;
    origin.revertCommit("2.0", origin.tip("2.0"));
    origin.git("tag", "v2.0.1", "2.0");
    origin.commit("2.0", TWO_FILES, { message: "Try once more" });
    for (const tag of ["api/v2.0.2", "v2.0.2"]) origin.git("tag", tag, "2.0");

    expect(await cellOf(world)).toMatchObject({ standing: "landed", tag: "v2.0.2" });
  });
});

describe("reverts and relands", () => {
  test.each([
    ["RelEasy", true],
    ["hand", true],
    ["hand", false],
  ])("a change and its revert that have both arrived are settled (by %s, labelled: %p)", async (by, isLabelled) => {
    await using world = await onTwo();
    const { origin } = world;
    const revert = world.dated(origin.revert(origin.pull(1), { method: "squash", labels: isLabelled ? labels : [] }));
    if (by === "hand") origin.commit("2.0", { ...core({}), "helper.txt": null }, { message: "[2.0] Take it out" });
    else {
      await world.releasy("port", "--all");
      origin.merge(world.port(revert.number, "2.0"), "squash");
    }
    await world.releasy("port", "--all");

    expect(await cellOf(world)).toMatchObject({ standing: "reverted", settled: true, tag: null });
    expect([await gate(world), (await world.standings("2.0", "--pr", 1))["#1"]]).toEqual([0, { "2.0": "reverted" }]);
    expect(world.rowsOn(origin.pull(1))["2.0"]).not.toContain("--redo");
  });

  test.each([
    [[], { "pr-1 2.0": "ported" }],
    [labels, { "pr-1 2.0": "skipped", "pr-3 2.0": "ported" }],
  ])("a reland with the labels %p is ported once", async (own, rows) => {
    await using world = new Repo();
    world.dated(world.origin.revert(world.merged({ labels, files: TWO_FILES }), { method: "squash" }));
    expect(await gate(world)).toBe(0);
    world.merged({ title: "Reland: Change 1", body: "Relands #1", files: TWO_FILES, labels: own });

    expect([await gate(world), (await world.json("port", "--all")).rows]).toEqual([1, rows]);
  });
});

describe("other people's ports", () => {
  const ADAPTED = { "core.txt": FIXED, "extra.txt": "extra\n" };

  test.each([
    ["Django", (sha) => `[1.0.x] Repair\n\nBackport of ${sha} from main.\n`],
    ["Linux", (sha) => `Repair\n\ncommit ${sha} upstream.\n`],
    ["Linux, in brackets", (sha) => `Repair\n\n[ Upstream commit ${sha} ]\n`],
    ["OpenJDK", (sha) => `8: Repair\n\nBackport-of: ${sha}\n`],
    ["Bitcoin Core", (sha) => `Repair\n\nGithub-Pull: #1\nRebased-From: ${sha}\n`],
    ["Odoo", (sha) => `Repair\n\nX-original-commit: ${sha}\n`],
    ["Node.js", () => "Mend the core\n\nPR-URL: https://github.com/acme/widget/pull/1\n"],
    ["Rails", () => "Merge pull request #1 from alice/topic\n\nMend the core\n"],
    ["a squash", () => "[1.0] Mend the core (#1) (#7)\n"],
  ])("an adapted commit in the words of %s has landed", async (_, message) => {
    await using world = new Repo();
    const source = world.conflicting({ labels: ["backport 1.0"] });
    world.origin.commit("1.0", ADAPTED, { message: message(source.mergeSha) });

    expect(await world.standings()).toEqual({ "#1": { "1.0": "landed" } });
  });

  test.each([
    ["CockroachDB", { title: "release-1.0: repair", body: "Backport 1/1 commits from #1.\n\n/cc @team" }],
    ["etcd", { title: "[release-1.0] cherry-pick 1: repair" }],
    ["Kubernetes", { title: "Automated cherry pick of #1: Repair" }],
    ["a branch's name", { title: "Repair", head: "backport-1-to-1.0" }],
  ])("a stranger's adapted PR in the words of %s counts once it is merged", async (_, words) => {
    await using world = new Repo();
    world.conflicting({ labels: ["backport 1.0"] });
    const port = world.origin.openPr({
      base: "1.0",
      commits: [{ files: ADAPTED, message: "Work" }],
      fork: true,
      author: "mallory",
      ...words,
    });
    expect(await world.standings()).toEqual({ "#1": { "1.0": "conflict" } });

    world.dated(world.origin.merge(port, "rebase"));

    expect(await world.standings()).toEqual({ "#1": { "1.0": "landed" } });
  });

  test.each([
    ["mallory", "body", "conflict"],
    ["mallory", "title", "conflict"],
    ["bob", "body", "landed"],
  ])("words that %s has put into the %s after the merge make it %s", async (editor, part, standing) => {
    await using world = new Repo();
    world.hub.permissions.bob = "write";
    world.conflicting({ labels: ["backport 1.0"] });
    const port = world.merged({ base: "1.0", title: "Repair", files: ADAPTED, fork: true, author: "mallory" });
    world.origin.edit(port, editor, { [part]: "Backport of #1" });

    expect(await world.standings()).toEqual({ "#1": { "1.0": standing } });
  });

  test("of two PRs with one title, the port of the first is no port of the second", async () => {
    await using world = new Repo();
    const [first] = [{ 10: "dep a 2" }, { 10: "dep a 2", 20: "dep b 2" }].map((changes) =>
      world.merged({ labels, title: "Update dependencies", files: core(changes) }),
    );
    const commits = [{ files: core({ 10: "dep a 2" }), message: pickOf(first.mergeSha, "Update dependencies") }];
    world.merged({ base: "2.0", title: "[2.0] Update dependencies", commits });

    expect(await world.standings()).toEqual({ "#1": { "2.0": "landed" }, "#2": { "2.0": "missing" } });
  });

  test("a namesake that only removes the same line is no port", async () => {
    await using world = new Repo();
    world.merged({ labels, title: "Bump the parser", files: core({ 10: "parser 1.1" }) });
    world.origin.commit("2.0", core({ 10: "parser 1.0.1" }), { message: "Bump the parser" });

    expect(await world.standings()).toEqual({ "#1": { "2.0": "conflict" } });
  });

  const GUARD = "guard against it\nreturn early";
  test.each([
    ["its subject and number", "Guard it (#1)", "landed"],
    ["its subject alone", "[2.0] Guard it", "landed"],
    [
      "its subject, and a commit from before its squash",
      "Backport of Guard it into 2.0\n\nbackport of commit 0123abcd",
      "landed",
    ],
    ["its subject, and another PR", "Guard it\n\nBackport of #7", "missing"],
    ["a mention", "Harden\n\nSee #1.", "landed"],
    ["no word of it", "Harden", "missing"],
  ])(
    "the same lines elsewhere in the file, with %s, are looked at before a clean pick",
    async (_, message, standing) => {
      await using world = new Repo();
      world.merged({ labels, title: "Guard it", files: core({ 10: `line 10\n${GUARD}` }) });
      world.origin.commit("2.0", core({ 20: `line 20\n${GUARD}` }), { message });
      await world.releasy("port", "--all");

      expect(world.openHeads).toEqual(standing === "landed" ? [] : ["backport/2.0/pr-1"]);
    },
  );

  test("a mention, or a claim, that brings nothing of the source is no landing", async () => {
    await using world = new Repo();
    const { mergeSha } = world.merged({ labels, files: core({ 5: "fixed early" }) });
    world.origin.commit("2.0", core({ 20: "other work" }), { message: "Change 1\n\nSee #1." });
    world.origin.commit("2.0", core({ 20: "other work", 28: "more" }), { message: pickOf(mergeSha) });

    expect((await cellOf(world)).standing).toBe("missing");
  });

  test("one fix that was merged into two branches is ported once", async () => {
    await using world = new Repo();
    const fix = { labels: ["backport 1.0"], title: "Guard it" };
    world.merged({ ...fix, files: core({ 10: `line 10\n${GUARD}` }) });
    world.merged({ ...fix, base: "2.0", files: core({ 20: `line 20\n${GUARD}` }) });
    await world.releasy("port", "--all");
    expect(world.openHeads).toEqual(["backport/1.0/pr-1"]);
    world.origin.merge(world.port(1, "1.0"));
    await world.releasy("port", "--all");

    expect([world.openHeads, await gate(world, "1.0")]).toEqual([[], 0]);
  });

  const code = (one = "", two = "") => `def one():\n${one}${lines(9)}\ndef two():\n${two}${lines(9)}`;
  test.each([
    ["files", { "a.py": code(`${GUARD}\n`) }, { "b.py": code(`${GUARD}\n`) }],
    ["functions", { "a.py": code(`${GUARD}\n`) }, { "a.py": code("", `${GUARD}\n`) }],
  ])("the same guard in two %s is two changes", async (_, first, second) => {
    await using world = new Repo();
    for (const branch of ["main", "1.0", "2.0"]) world.origin.commit(branch, { "a.py": code(), "b.py": code() });
    world.merged({ labels: ["backport 1.0", "backport 2.0"], title: "Guard it", files: first });
    world.merged({ labels: ["backport 1.0"], title: "Guard it", files: second, base: "2.0" });

    expect((await world.json("port", "--all")).rows).toEqual({
      "pr-1 1.0": "ported",
      "pr-1 2.0": "ported",
      "pr-2 1.0": "ported",
    });
  });

  test("our port that someone has moved to another base is not open here", async () => {
    await using world = new Repo();
    world.merged({ labels: ["backport 1.0"] });
    await world.releasy("port", "--all");
    world.port(1, "1.0").base = "2.0";

    expect(await world.standings("1.0")).toEqual({ "#1": { "1.0": "missing" } });
  });
});

test("a line that was moved is not left doubled when the PR that added it is labelled weeks later", async () => {
  await using world = new Repo();
  const first = world.merged({ age: 40, files: core({ 5: "line 5\nthe moved line" }) });
  const second = world.merged({ labels, files: core({ 20: "line 20\nthe moved line" }) });
  const mergeAll = async () => {
    await world.releasy("port", "--all");
    for (const port of world.origin.ports.filter(({ state }) => state === "open")) world.origin.merge(port, "squash");
    await world.releasy("port", "--all");
  };
  await mergeAll();
  world.settings("look_back_days: 0");
  world.dated(second, 20);
  await world.releasy("port", first.number, "2.0");

  await mergeAll();
  await mergeAll();

  expect([world.origin.file("2.0", "core.txt"), await gate(world)]).toEqual([world.origin.file("main", "core.txt"), 0]);
});

describe("the rest", () => {
  const trimmed = () => {
    const world = new Repo();
    const source = world.merged({ labels, files: TWO_FILES });
    // Line 5 is adapted, so a pick of the whole source would conflict.
    world.origin.commit("2.0", core({ 5: "fixed early, as 2.0 does" }), { message: pickOf(source.mergeSha) });
    return world;
  };

  test("is ported only when someone names it, and holds just what was lacking", async () => {
    await using world = trimmed();
    await world.releasy("port", "--all");
    expect(world.origin.ports).toEqual([]);

    expect((await world.json("port", 1, "2.0")).rows).toEqual({ "pr-1 2.0": "ported" });
    const before = written(world);
    world.makeClone();
    for (const args of [["--all"], [1, "2.0"]]) await world.releasy("port", ...args);
    expect([written(world), (await cellOf(world)).standing]).toEqual([before, "open"]);
    world.origin.merge(world.port(1, "2.0"), "squash");

    expect(world.origin.file("2.0", "core.txt")).toBe(lines(30, { 5: "fixed early, as 2.0 does", 25: "mended late" }));
    expect([world.origin.file("2.0", "helper.txt"), await gate(world)]).toEqual([TWO_FILES["helper.txt"], 0]);
  });

  test("that conflicts is fixed as any other port", async () => {
    await using world = trimmed();
    world.origin.commit("2.0", core({ 5: "fixed early, as 2.0 does", 24: "a neighbour" }));
    expect((await world.json("port", 1, "2.0")).rows).toEqual({ "pr-1 2.0": "conflict" });
    expect((await cellOf(world)).standing).toBe("conflict");

    await world.releasy("resolve", 1, "2.0");
    world.write("clone/core.txt", lines(30, { 5: "fixed early, as 2.0 does", 24: "a neighbour", 25: "mended late" }));
    expect(await world.releasy("continue")).toMatchObject({ code: 0 });
    world.origin.merge(world.origin.ports[0], "squash");

    expect(await gate(world)).toBe(0);
  });

  test("whose PR is closed is partial again", async () => {
    await using world = trimmed();
    await world.releasy("port", 1, "2.0");
    world.origin.close(world.port(1, "2.0"));
    await world.releasy("port", "--all");

    expect([(await cellOf(world)).standing, world.openHeads]).toEqual(["partial", []]);
  });

  test("in a project is named on each pass, refused by release --strict, and ported by --redo", async () => {
    await using world = new World();
    world.portable({ files: TWO_FILES });
    await world.releasy("run");
    world.origin.pushTo(world.origin.ports[0], { "helper.txt": null });
    world.origin.merge(world.origin.ports[0], "squash");
    await world.releasy("run");

    const { by, code } = await pass(world);
    expect([code, by["pr-1"]]).toMatchObject([
      0,
      { status: "partial", detail: expect.stringContaining("leaves out helper.txt") },
    ]);
    expect(await world.releasy("release", "--strict", "--base-tag", "main", "--name", "next")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("pr-1 (partial)"),
    });
    await world.releasy(...by["pr-1"].next.split(" ").slice(1));
    world.origin.merge(world.origin.ports[1], "squash");

    expect([(await pass(world)).by["pr-1"].status, world.origin.git("diff", "main", BASE)]).toEqual(["merged", ""]);
  });
});

test("a release on a tag that has a port and its follow-up has no change for them, and keeps what a person added", async () => {
  await using world = new World();
  const { origin } = world;
  origin.branch("upstream");
  for (const [index, text] of ["first way", "second way"].entries()) {
    const source = world.portable({ files: core({ 5: text }), method: "squash" });
    origin.commit("upstream", core({ 5: text }), { message: pickOf(source.mergeSha) });
    await world.releasy("run");
    if (index) origin.pushTo(origin.ports[index], { "ours.txt": "only in the fork\n" });
    origin.merge(origin.ports[index], "squash");
  }
  origin.git("tag", "v2", "upstream");

  const { code, json } = await pass(world, "release", "--base-tag", "v2", "--name", "next");

  expect([code, json.units.map(({ outcome }) => outcome)]).toEqual([0, ["no_change", "included"]]);
  expect(origin.git("diff", "--name-only", "v2", "next")).toBe("ours.txt");
});
