import { expect, test } from "bun:test";
import { readdirSync } from "node:fs";
import { lines } from "../support/git.ts";
import { BASE, branchOf, World } from "../support/world.ts";
import { discover, editor, OVERLAY, REPORT, readYaml } from "./support.ts";

const SESSION = "project/widget.session.yaml";
const projectFiles = (world) => readdirSync(world.project).sort();

test("a rerun gives the same overlay, and the session, the state, the checkout and people's branches stay", async () => {
  await using world = new World();
  world.portable();
  world.configure({ push: false });
  await world.releasy("run");
  const edit = editor(world);
  edit({ 5: "two" });
  edit({ 5: "three" });
  for (let count = 0; count < 3; count++) world.portable();
  edit({ 20: "seven" });
  world.git("branch", branchOf("pr-4"), world.git("commit-tree", "-p", "HEAD", "-m", "Mine", "HEAD^{tree}"));
  await discover(world);
  const overlay = world.read(OVERLAY);

  world.git(
    "branch",
    "-f",
    branchOf("pr-5"),
    world.git("commit-tree", "-p", branchOf("pr-5"), "-m", "More", "HEAD^{tree}"),
  );
  world.git("switch", "-q", branchOf("pr-6"));
  world.write("clone/core.txt", "uncommitted\n");
  world.write("clone/untracked", "untracked\n");
  world.origin.commit(BASE, { "core.txt": lines(30, { 20: "base" }) });
  const untouchable = () => ({
    files: [SESSION, world.statePath].map((path) => world.read(path)),
    checkout: world.checkout(),
    branches: world.git("rev-parse", ...["pr-1", "pr-4", "pr-5", "pr-6"].map(branchOf)),
    origin: world.origin.branches(),
  });
  const before = untouchable();
  await Bun.sleep(1000); // The overlay's time would now differ.
  const { json } = await discover(world);

  expect(overlay).toContain("depends_on");
  expect(world.read(OVERLAY)).toBe(overlay);
  expect(untouchable()).toEqual(before);
  expect(world.hub.writes).toEqual([]);
  expect(json.nodes.filter(({ cached }) => cached).map(({ unit_id }) => unit_id)).toEqual(["pr-2"]);
  expect(world.git("rev-parse", `${branchOf("pr-2")}^`)).toBe(world.origin.tip(BASE));
  expect(world.git("branch", "--list", branchOf("pr-7"))).toBe("");
});

test("--dry-run, --no-write and --pr write only what they say, and other flags move the files", async () => {
  await using world = new World();
  const edit = editor(world);
  edit({ 5: "one" });
  edit({ 5: "two" });
  const unselected = edit({ 5: "three" }, { labels: [] });
  world.portable();
  const start = projectFiles(world);

  expect((await discover(world, "--dry-run", "--mermaid", "graph.mmd")).deps).toEqual({ "pr-2": ["pr-1"] });
  const narrow = await discover(world, "--pr", unselected.url);
  expect(narrow.json).toMatchObject({
    pr_unit: "pr-3",
    candidate_unit_count: 1,
    mermaid: expect.stringContaining("n2 --> n1"),
  });
  expect(narrow.json.nodes.map(({ unit_id, selected }) => [unit_id, selected])).toEqual([
    ["pr-1", true],
    ["pr-2", true],
    ["pr-3", false],
  ]);
  expect(projectFiles(world)).toEqual(start);

  await discover(world, "--no-write", "--limit", "1");
  expect(readYaml(world, REPORT)).toMatchObject({ candidate_unit_count: 1, singletons: ["pr-4"] });
  expect(world.git("for-each-ref", "refs/heads/feature", "refs/releasy")).toBe("");

  await discover(world, "--deps-file", "other.yaml", "-o", "out/report.yaml");
  expect(readYaml(world, "project/other.yaml").groups).toHaveLength(2);
  expect(readYaml(world, "project/out/report.yaml").nodes).toHaveLength(3);
  expect([world.read(OVERLAY), world.read(world.statePath)]).toEqual([undefined, undefined]);

  await world.releasy("run");
  expect((await discover(world, "--pr", world.origin.pullFrom(branchOf("pr-1")).url)).json.pr_unit).toBe("pr-1");
});

test("a PR that lost its label leaves the overlay, and sequential projects get none", async () => {
  await using world = new World({ config: { sequential: true } });
  const edit = editor(world);
  edit({ 5: "one" });
  const two = edit({ 5: "two" });

  expect((await discover(world)).json.warnings).toEqual([expect.stringContaining("sequential: true allows no groups")]);
  expect(world.read(OVERLAY)).toBeUndefined();

  world.configure({ sequential: false });
  await discover(world);
  two.labels = [];
  expect((await world.releasy("discover-deps")).stdout).toContain("Gone since the last report: pr-1, pr-2.\n");
});

test("bad flags and a missing base are refused, and nothing is overwritten", async () => {
  await using world = new World();
  const session = world.read(SESSION);
  const refusals = [
    [["--no-write", "--deps-file", "x"], "cannot be used together"],
    [["--pr", "twelve"], "is not the URL of a PR"],
    [["--limit", "0"], "at least 1"],
    [["-o", "widget.session.yaml"], "the report would overwrite the session"],
    [["--deps-file", "config.yaml"], "the overlay would overwrite"],
    [["--mermaid", "widget.session.deps.yaml"], "would overwrite the overlay"],
  ];
  for (const [flags, words] of refusals) {
    expect(await world.releasy("discover-deps", ...flags)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining(words),
    });
  }
  world.origin.deleteBranch(BASE);

  expect(await world.releasy("discover-deps")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("does not exist"),
  });
  expect(world.read(SESSION)).toBe(session);
  expect(projectFiles(world)).toEqual(["config.yaml", "widget.session.yaml"]);
});
