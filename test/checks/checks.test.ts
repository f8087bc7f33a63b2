import { describe, expect, test } from "bun:test";
import { core, Repo, written } from "../standalone/kit.ts";
import { lines } from "../support/git.ts";
import { BASE, PASSED, World } from "../support/world.ts";
import { group, killedAfter, newMachine, pass, pickOf } from "../truth/kit.ts";
import { APP, lackingHelper, unitOn } from "./kit.ts";

const AUTO_MERGE = "port_prs: { auto_merge: squash }";

test("a port that passes says so in its JSON, its body, the comment and the terminal, and gets auto-merge", async () => {
  await using world = new Repo({ settings: AUTO_MERGE });
  const source = world.merged({ labels: ["backport 1.0"], files: core({ 20: "new" }) });
  const said = "same changes as the source; no missing name; no follow-up";

  const dry = await world.json("port", 1, "--dry-run");
  const { stdout } = await world.releasy("port", 1);

  expect(dry.json.units[0].checks).toEqual({ same_changes: true, missing_names: [], follow_ups: [] });
  expect(stdout).toContain(`\n    ${said}\n`);
  expect(world.commentOn(source)).toContain(`\`1.0\` · **Checks:** ${said}.`);
  expect(world.port(1, "1.0")).toMatchObject({ labels: ["releasy"], autoMergeRequest: { mergeMethod: "SQUASH" } });
  expect(world.port(1, "1.0").body).toStartWith(PASSED);
});

describe("same changes", () => {
  test("hold across a rename, and where they do not, the body shows just the lines that differ", async () => {
    await using world = new World({ files: { a: lines(30), b: lines(30).replaceAll("line", "row") } });
    world.origin.commit(BASE, { a: null, moved: lines(30, { 5: "had" }) });
    world.portable({ files: { a: lines(30, { 20: "one" }) } });
    world.portable({ files: { a: lines(30, { 20: "one", 5: "had", 10: "@two ```" }) } });

    const { by } = await pass(world);

    expect([by["pr-1"].checks.same_changes, by["pr-2"].checks.same_changes]).toEqual([true, false]);
    expect(world.origin.ports[1].body).toStartWith(
      "> **Checks:** its changes differ from the source's; no missing name; no follow-up.\n\n" +
        "<details><summary>How the two differ</summary>\n\n```diff\n@@ only in the source: a @@\n-line 5\n+had\n```\n\n</details>",
    );
  });

  test("stop being claimed once someone pushes to the port, and the rest of the body stays theirs", async () => {
    await using world = new Repo();
    world.merged({ labels: ["backport 2.0"] });
    await world.releasy("port", "--all");
    const port = world.port(1, "2.0");
    port.body = `My note.\n\n${port.body}`;
    world.origin.commit(port.head, { extra: "by hand, fixes #7\n" });

    await world.releasy("port", "--all");

    expect(port.body).toMatch(/^My note\.\n\n> \*\*Checks:\*\* its changes differ.*\+by hand.*Cherry-picked from #1/s);
    expect(port.body).not.toContain("fixes #7");
    newMachine(world);
    const before = written(world);
    expect(unitOn(await world.json("port", "--all"), "2.0").checks.same_changes).toBe(false);
    expect(written(world)).toEqual(before);
  });
});

describe("missing names", () => {
  test.each([
    ["c", "int tidy_up(void) { return 0; }\n", "int run(void) { return tidy_up(); }\n"],
    ["go", "package a\n\nfunc tidy_up() {}\n", "package a\n\nfunc run() {\n\ttidy_up()\n}\n"],
    ["py", "def tidy_up(): ...\n", "from util import tidy_up\n"],
    ["rs", "pub fn tidy_up() {}\n", "fn run() { util::tidy_up(); }\n"],
    ["java", "class Util { static void tidy_up() {} }\n", "class App { void run() { Util.tidy_up(); } }\n"],
    ["ts", "export function tidy_up() {}\n", 'import { tidy_up } from "./util.ts";\n'],
  ])("are found in .%s, with the PR that brought them", async (extension, definition, use) => {
    const files = { [`util.${extension}`]: definition.replace("tidy_up", "other"), README: "tidy_up is planned" };
    await using world = new World({ files });
    const helper = world.portable({ labels: [], files: { [`util.${extension}`]: definition } });
    world.portable({ labels: [], files: { [`earlier_user.${extension}`]: use } });
    world.portable({ files: { [`app.${extension}`]: use } });

    const { by, code } = await pass(world);

    const introduced_by = { commit: helper.mergeSha, url: helper.url };
    expect(by["pr-3"].checks.missing_names).toEqual([{ name: "tidy_up", file: `app.${extension}`, introduced_by }]);
    expect((await world.releasy("status")).stdout).toContain("check: uses what the base lacks: tidy_up");
    // In a project the checks only report.
    expect([code, by["pr-3"].outcome, world.origin.ports.map(({ labels }) => labels)]).toEqual([
      0,
      "ported",
      [["releasy"]],
    ]);
  });

  test("include an import that the source's version of the file has, though the base knows the word", async () => {
    await using world = new World({ files: { "app.py": APP, "other.py": "import shutil\n" } });
    const imported = world.portable({ labels: [], files: { "app.py": `import shutil\n${APP}` } });
    world.portable({ files: { "app.py": `import shutil\n${APP}    shutil.rmtree(1)\n` } });

    expect((await pass(world)).by["pr-2"].checks.missing_names).toMatchObject([
      { name: "shutil", file: "app.py", introduced_by: { url: imported.url } },
    ]);
  });

  test("are none that the base has, that the port brings, or that only a later source's parent has", async () => {
    await using world = new World({ files: { "app.py": APP, "far/away/known.py": "def known(): ...\n" } });
    const pulls = [
      world.portable({ files: { "util.py": "globals().update(tidy_up=1)\n", "b.py": "known()\n" } }),
      world.portable({ files: { "c.py": "tidy_up()\n" } }),
    ];
    world.portable({ files: { "d.py": "brand_new(known)\n" } });
    world.portable({ files: { "e.py": "known()\n" } });
    group(world, "both", pulls);

    const { json } = await pass(world);

    expect(json.units.map(({ checks }) => checks.missing_names)).toEqual([[], [], []]);
  });

  test("hold a port of `port` back until the base has them, also in a clone without files", async () => {
    const { world, helper, user } = lackingHelper({ settings: AUTO_MERGE });
    await using _ = world;
    world.origin.git("config", "uploadpack.allowFilter", "true");
    world.origin.git("config", "uploadpack.allowAnySHA1InWant", "true");
    world.makeClone("--filter=blob:none", "--no-checkout");

    const first = await world.releasy("port", "--all");

    const port = world.port(2, "2.0");
    const alarm = `uses what the base lacks: \`tidy_up\` (in \`app.py\`, from ${helper.url})`;
    expect([first.code, port.labels, port.autoMergeRequest]).toEqual([0, ["releasy", "releasy-check"], undefined]);
    expect(port.body).toStartWith(`> **Check before merging:** ${alarm}; same changes as the source; no follow-up.\n`);
    expect(world.commentOn(user)).toContain(alarm);
    for (const { stdout } of [first, await world.releasy("port", "--all")])
      expect(stdout).toContain(`check: ${alarm.replaceAll("`", "")}`);

    await world.releasy("port", 1, "2.0");
    world.origin.merge(world.port(1, "2.0"), "squash");
    newMachine(world);
    await world.releasy("port", "--all");
    expect(port.labels).toEqual(["releasy"]);
    expect(port.body).toStartWith(PASSED);
  });

  test("a label that someone has taken off stays off", async () => {
    const { world } = lackingHelper();
    await using _ = world;
    await world.releasy("port", "--all");
    world.port(2, "2.0").labels = ["releasy"];
    world.origin.commit("2.0", { later: "1" });

    await world.releasy("port", "--all");

    expect(world.port(2, "2.0").labels).toEqual(["releasy"]);
  });

  test.each([
    ["off", false],
    ["report", true],
  ])("with checks: %s, they keep no auto-merge off", async (mode, checked) => {
    const { world } = lackingHelper({ settings: `port_prs: { auto_merge: squash, checks: ${mode} }` });
    await using _ = world;

    const { checks } = unitOn(await world.json("port", "--all"), "2.0");

    expect(world.port(2, "2.0")).toMatchObject({ labels: ["releasy"], autoMergeRequest: { mergeMethod: "SQUASH" } });
    expect([!!checks, world.port(2, "2.0").body.includes("tidy_up")]).toEqual([checked, checked]);
  });

  test("a port that cannot be checked says so, and gets no auto-merge", async () => {
    const { world } = lackingHelper({ settings: AUTO_MERGE });
    await using _ = world;
    world.program(
      "git",
      `case "$*" in *"ls-tree -r -z "[0-9a-f]*) echo broken >&2; exit 128;; esac\nexec ${Bun.which("git")} "$@"`,
    );

    const { json, rows } = await world.json("port", "--all");

    expect([rows, world.port(2, "2.0").autoMergeRequest]).toEqual([{ "pr-2 2.0": "ported" }, undefined]);
    expect(json.warnings).toContain("could not check pr-2: git ls-tree failed: broken");
  });

  test("a pass that is killed as it opens the PR leaves the alarm in its body, and no auto-merge", async () => {
    const { world } = lackingHelper({ settings: AUTO_MERGE });
    await using _ = world;
    world.project = world.clone;
    await killedAfter(world, /POST .*\/pulls$/, "port", "--all");

    await world.releasy("port", "--all");

    expect(world.origin.ports).toMatchObject([
      { labels: ["releasy", "releasy-check"], body: expect.stringContaining("tidy_up") },
    ]);
    expect(world.origin.ports[0].autoMergeRequest).toBeUndefined();
  });
});

describe("follow-ups", () => {
  const fix = (world, message, fields) =>
    world.merged({
      method: "merge",
      commits: [{ files: { [`fix-${world.origin.pulls.length}`]: "1" }, message }],
      ...fields,
    });

  test("are the later commits and PRs that name the source, each PR once, less what the base has", async () => {
    await using world = new Repo();
    const source = world.merged({ labels: ["backport 2.0"] });
    const bySha = fix(world, `Mend\n\nFixes: ${source.mergeSha.slice(0, 12)} ("Change 1")`, {
      body: "Follow-up to #1",
    });
    const byText = world.merged({ body: "A regression from #1." });
    const ported = fix(world, "Follow-up to #1");
    world.origin.commit("2.0", { "fix-3": "1" }, { message: pickOf(ported.mergeSha) });
    world.origin.revert(fix(world, "Introduced in #1"));
    world.merged({ body: "Like #1, and fixes #10." });
    world.merged({ base: "1.0", body: "Follow-up to #1" });

    const { checks } = unitOn(await world.json("port", 1), "2.0");

    expect(checks.follow_ups).toEqual([
      { commit: bySha.headSha, url: bySha.url, kind: "fix" },
      { commit: byText.mergeSha, url: byText.url, kind: "fix" },
    ]);
    expect(world.port(1, "2.0").labels).toEqual(["releasy", "releasy-check"]);
    expect(world.port(1, "2.0").body).toContain(`later repaired by ${bySha.url}, ${byText.url}, which the base lacks;`);
  });

  test("include the revert of a source that is asked for all the same, and no member of its own group", async () => {
    await using world = new World();
    const [reverted, first] = [world.portable({ labels: [] }), world.portable()];
    const revert = world.origin.revert(reverted, { method: "squash" });
    const second = world.portable({ body: "Follow-up to #2" });
    const groups = [{ id: "both", prs: [first.url, second.url] }];
    world.setSession({ pr_sources: { groups, include_prs: [reverted.url] } });

    const { by } = await pass(world);

    expect(by["pr-1"].checks.follow_ups).toEqual([{ commit: revert.mergeSha, url: revert.url, kind: "revert" }]);
    expect(by.both.checks.follow_ups).toEqual([]);
  });

  test("that come while the port is open turn its auto-merge off, and after its merge are in the audit", async () => {
    await using world = new Repo({ settings: AUTO_MERGE });
    const source = world.merged({ labels: ["backport 2.0"] });
    await world.releasy("port", "--all");
    const [port, later] = [world.port(1, "2.0"), world.merged({ body: "Follow-up to #1" })];
    newMachine(world);

    const { json } = await world.json("port", "--all");

    expect([port.autoMergeRequest, port.labels]).toEqual([null, ["releasy", "releasy-check"]]);
    for (const text of [port.body, world.commentOn(source), json.warnings.join()])
      expect(text).toContain(`repaired by ${later.url}`);
    const before = written(world);
    await world.releasy("port", "--all");
    expect(written(world)).toEqual(before);

    world.origin.merge(port, "squash");
    const audit = await world.releasy("audit", "--check");
    expect([audit.code, audit.stdout]).toEqual([
      0,
      "1 PR has landed on 2.0; `releasy audit --all` lists them.\n\n#1 was later repaired by #3, which 2.0 lacks.\n",
    ]);
    expect((await world.json("audit")).json.prs[0].branches["2.0"].follow_ups).toEqual([
      { commit: later.mergeSha, url: later.url, kind: "fix" },
    ]);
    await world.releasy("port", 3, "2.0");
    world.origin.merge(world.port(3, "2.0"), "squash");
    expect((await world.releasy("audit")).stdout).not.toContain("repaired");
  });
});

test("cherry-pick keeps its own text, with an alarm above it", async () => {
  const { world, user } = lackingHelper({ labels: [] });
  await using _ = world;

  const { json } = await world.json("cherry-pick", user.url, "--target", "2.0", "--with-pr");

  expect(json.units[0].checks.missing_names).toMatchObject([{ name: "tidy_up" }]);
  expect(world.origin.ports[0].body).toStartWith("> **Check before merging:** uses what the base lacks");
});
