import { expect, test } from "bun:test";
import { core, Repo, written } from "../standalone/kit.ts";
import { APP, lackingHelper, unitOn } from "./kit.ts";

const BOTH = ["backport 1.0", "backport 2.0"];

test("check foresees an open PR on its labelled branches, writes nothing, and fails only with --strict", async () => {
  await using world = new Repo();
  const pull = world.origin.openPr({ labels: BOTH, files: core({ 5: "new" }), fork: true });
  const before = [written(world), world.checkout(), world.git("for-each-ref", "refs/heads")];

  const [plain, json] = [await world.releasy("check", 1), await world.json("check", 1)];

  const own = world.origin.tip("1.0");
  expect([plain.code, plain.stdout]).toEqual([
    0,
    `#1  2.0  clean     Change 1
    same changes as the source; no missing name; no follow-up
#1  1.0  conflict  Change 1
    the pick conflicts in core.txt; the base changed those lines in ${own.slice(0, 12)}

1 clean, 1 conflict
`,
  ]);
  expect(unitOn(json, "1.0")).toMatchObject({
    sources: [pull.url],
    conflict_files: ["core.txt"],
    causes: [{ commit: own, side: "base" }],
  });
  expect([
    (await world.releasy("check", 1, "--strict")).code,
    (await world.releasy("check", 1, "2.0", "--strict")).code,
  ]).toEqual([1, 0]);
  expect((await world.releasy("check", 1, "--post", "--dry-run")).code).toBe(0);
  expect([written(world), world.checkout(), world.git("for-each-ref", "refs/heads")]).toEqual(before);
});

test("it tells what is there already, and what lacks a name", async () => {
  const { world } = lackingHelper();
  await using _ = world;
  world.origin.commit("1.0", { "app.py": `${APP}    util.tidy_up()\n` });

  const found = await world.json("check", 2, "1.0", "2.0", "--strict");

  expect([found.code, found.rows]).toEqual([1, { "pr-2 2.0": "clean", "pr-2 1.0": "already_in_target" }]);
  expect(unitOn(found, "2.0").checks.missing_names).toMatchObject([{ name: "tidy_up" }]);
});

test.each([[[]], [["1"]], [["9", "1.0"]], [["1", "--all"]]])("check %j is refused", async (args) => {
  await using world = new Repo();
  world.merged();

  expect(await world.releasy("check", ...args)).toMatchObject({
    stdout: "",
    stderr: expect.stringMatching(/name a PR|no label that names|does not exist|takes no PR/),
  });
});

test("--post writes a neutral check run, and with --all, one for each head that has none", async () => {
  await using world = new Repo();
  world.hub.writesChecks = true;
  const pull = world.origin.openPr({ labels: BOTH, files: core({ 5: "new" }) });
  world.origin.openPr({ files: { unlabelled: "1" } });

  await world.releasy("check", 1, "--post");
  await world.releasy("check", "--all", "--post");

  expect(world.origin.checkRuns).toMatchObject([
    { sha: pull.headSha, name: "RelEasy: port to 2.0, 1.0", conclusion: "neutral", title: "2.0: clean; 1.0: conflict" },
  ]);
  expect(world.origin.checkRuns[0].summary).toBe(
    "- `2.0`: **clean**; same changes as the source; no missing name; no follow-up.\n" +
      `- \`1.0\`: **conflict** in \`core.txt\`; the branch changed those lines in ${world.origin.url}/commit/${world.origin.tip("1.0")}.`,
  );
  const head = world.origin.pushTo(pull, core({ 20: "elsewhere" }));
  await world.releasy("check", "--all", "--post");
  expect(world.origin.checkRuns).toMatchObject([{ sha: head, title: "2.0, 1.0: clean" }, {}]);
  expect(world.origin.comments).toEqual([]);
});

test("a token that cannot write one uses the PR's comment, which keeps the forecast until the merge", async () => {
  await using world = new Repo();
  const pull = world.origin.openPr({ labels: ["backport 2.0"], files: { a: "1" } });
  await world.releasy("check", 1, "--post");
  await world.releasy("port", 1, "2.0");
  const before = written(world);

  await world.releasy("check", "--all", "--post");
  await world.releasy("port", "--all");

  expect(written(world)).toEqual(before);
  expect(world.commentOn(pull)).toMatch(
    new RegExp(`Asked for.*Forecast for ${pull.headSha} on \`2.0\`: \\*\\*clean`, "s"),
  );
  world.dated(world.origin.merge(pull, "squash"));
  await world.releasy("port", "--all");
  expect(world.commentOn(pull)).not.toContain("Forecast");
});

test("a forecast that can be posted nowhere is an error", async () => {
  await using world = new Repo();
  world.origin.openPr({ labels: BOTH, files: { a: "1" } });
  world.hub.fail(/POST .*comments/, { status: 403, body: { message: "Resource not accessible by integration" } });

  expect(await world.releasy("check", 1, "--post")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("could not be posted"),
  });
});

test("a forecast that has failed is not posted, so the next run makes it", async () => {
  await using world = new Repo();
  world.hub.writesChecks = true;
  const pull = world.origin.openPr({ labels: BOTH, files: { a: "a" }, fork: true });
  world.origin.git("update-ref", "-d", "refs/pull/1/head");
  world.origin.git("update-ref", "-d", "refs/pull/1/merge");

  expect((await world.releasy("check", "--all", "--post")).code).toBe(1);
  world.origin.setPullHead(pull);
  await world.releasy("check", "--all", "--post");

  expect(world.origin.checkRuns).toMatchObject([{ title: "2.0, 1.0: clean" }]);
});
