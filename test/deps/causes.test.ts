import { expect, test } from "bun:test";
import { core, Repo } from "../standalone/kit.ts";
import { lines } from "../support/git.ts";
import { BASE, branchOf, World } from "../support/world.ts";
import { pass, pickOf } from "../truth/kit.ts";
import { editor } from "./support.ts";

const ofPr = ({ mergeSha, url }, side = "source") => ({ commit: mergeSha, url, side });

test("a conflict's causes are the latest changes to its lines on each side, with or without a PR", async () => {
  await using world = new World();
  const edit = editor(world);
  const own = world.origin.mergedPr({ base: BASE, files: core({ 20: "base" }) });
  const older = edit({ 5: "one" }, { labels: [] });
  edit({ 12: "elsewhere" }, { labels: [] });
  const pushed = world.origin.commit("main", core({ 5: "two", 12: "elsewhere" }));
  edit({ 5: "three", 20: "three" });

  const { by } = await pass(world);

  expect(by["pr-4"]).toMatchObject({
    causes: [
      { commit: pushed, url: `${world.origin.url}/commit/${pushed}`, side: "source" },
      ofPr(older),
      ofPr(own, "base"),
    ],
    likely_missing_prs: [older.url],
    detail: expect.stringContaining(`likely missing: ${older.url}, ${pushed.slice(0, 12)};`),
  });
});

test.each([
  ["names it", (pull) => pickOf(pull.mergeSha)],
  ["changes the same lines", () => "By hand"],
])("a commit is not missing if one of the base %s", async (_, messageFor) => {
  await using world = new World();
  const edit = editor(world);
  const [ported, missing] = [edit({ 5: "one" }, { labels: [] }), edit({ 6: "two" }, { labels: [] })];
  world.origin.commit(BASE, core({ 28: "base" }));
  world.origin.commit(BASE, core({ 5: "one", 28: "base" }), { message: messageFor(ported) });
  edit({ 5: "three", 6: "three" });

  expect((await pass(world)).by["pr-3"].causes).toEqual([ofPr(missing)]);
});

test("a file that the base lacks leads to the PR that added it, and one that it has deleted to that commit", async () => {
  await using world = new World();
  const added = world.portable({ labels: [], files: { old: lines(9) } });
  world.portable({ labels: [], files: { old: null, renamed: lines(9) } });
  world.portable({ files: { renamed: lines(9, { 2: "x" }) } });
  const deleted = world.origin.commit(BASE, { "core.txt": null });
  world.portable({ files: core({ 5: "x" }) });

  const { by } = await pass(world);

  expect([by["pr-3"].causes, by["pr-4"].causes]).toMatchObject([[ofPr(added)], [{ commit: deleted, side: "base" }]]);
});

test("the clean ports of every branch are open before any conflict is traced", async () => {
  await using world = new Repo();
  world.conflicting({ labels: ["backport 1.0", "backport 2.0"] });
  world.watchGit();
  const callsAtOpening = [];
  world.hub.after.push(
    ({ method, path }) => method === "POST" && path.endsWith("/pulls") && callsAtOpening.push(...world.gitCalls),
  );

  await world.releasy("port", "--all");

  expect([
    callsAtOpening.includes("push"),
    callsAtOpening.includes("mktree"),
    world.gitCalls.includes("mktree"),
  ]).toEqual([true, false, true]);
});

test("a conflict is merged once, and again if git has pruned what came of that", async () => {
  await using world = new World();
  world.origin.commit(BASE, core({ 5: "base" }));
  world.portable({ files: core({ 5: "new" }) });
  await world.releasy("run");
  world.watchGit();

  expect((await pass(world)).by["pr-1"].conflict_files).toEqual(["core.txt"]);
  expect(world.gitCalls).not.toContain("merge-tree");

  world.git("prune");
  await world.releasy("resolve", "--branch", branchOf("pr-1"));
  expect([world.gitCalls.includes("merge-tree"), world.read("clone/core.txt")]).toEqual([
    true,
    expect.stringContaining("<<<<<<<"),
  ]);
});

test("without GitHub's answer, the causes are still named as commits", async () => {
  await using world = new World();
  const edit = editor(world);
  const missing = edit({ 5: "one" }, { labels: [] });
  edit({ 5: "two" });
  world.hub.fail(/associatedPullRequests/, { status: 400, times: 9 });

  const { by, json } = await pass(world);

  expect(by["pr-2"].causes).toMatchObject([{ commit: missing.mergeSha }]);
  expect(json.warnings).toEqual([expect.stringContaining("could not tell which PRs brought some commits")]);
});
