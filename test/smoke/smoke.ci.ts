import { expect, test } from "bun:test";
import { readdirSync } from "node:fs";
import { makeHarsh } from "../support/github/harsh.ts";
import { ROOT, World } from "../support/world.ts";

function emptyWorld() {
  const world = new World({ files: null });
  world.origin.defaultBranch = "releasy-smoke";
  world.origin.git("symbolic-ref", "HEAD", "refs/heads/releasy-smoke");
  return world;
}

const smoke = (world) =>
  world.start(["acme/widget"], { argv: [process.execPath, `${ROOT}/test/smoke/smoke.ts`], cwd: world.home });

const left = ({ origin }) => ({
  refs: origin
    .git("for-each-ref", "--format=%(refname)")
    .split("\n")
    .filter((ref) => !ref.startsWith("refs/pull/")),
  open: origin.pulls.filter(({ state }) => state === "open").length,
  labels: origin.labels,
});
const CLEAN = { refs: ["refs/heads/releasy-smoke"], open: 0, labels: [] };

test("it passes on a harsh GitHub and cleans up, also after a run that was killed", async () => {
  await using world = emptyWorld();
  const killed = smoke(world);
  world.hub.after.push(() => world.origin.pulls.length === 2 && killed.child.kill("SIGKILL"));
  await killed.done;
  expect(left(world)).not.toEqual(CLEAN);
  world.hub.after.pop();
  const folders = readdirSync(world.path("tmp"));
  makeHarsh(world.hub);

  const { code, stdout, output } = await smoke(world).done;
  expect([code, output]).toEqual([0, expect.stringContaining("All passed")]);
  expect(stdout.match(/^ok /gm)).toHaveLength(8);
  expect([left(world), readdirSync(world.path("tmp"))]).toEqual([CLEAN, folders]);
});

test.each([
  ["a step that fails", 1, (world) => world.origin.addRule("required_signatures", /^backport/)],
  [
    "Ctrl-C",
    130,
    (world, { child }) => world.hub.after.push(({ path }) => path.endsWith("/issues/2/labels") && child.kill("SIGINT")),
  ],
])("it cleans up after %s", async (_, exitCode, disturb) => {
  await using world = emptyWorld();
  const run = smoke(world);
  disturb(world, run);
  expect([(await run.done).code, left(world)]).toEqual([exitCode, CLEAN]);
});

test.each([
  ["README.md", (origin) => origin.commit("releasy-smoke", { "README.md": "Mine\n" })],
  [
    "secret.txt",
    (origin) => [{ "secret.txt": "1" }, { "secret.txt": null }].map((files) => origin.commit("releasy-smoke", files)),
  ],
  ["refs/heads/mine", (origin) => origin.branch("mine", origin.commit("releasy-smoke", { "releasy-smoke/a": "1" }))],
  ["refs/tags/v1", (origin) => origin.git("tag", "v1", origin.commit("releasy-smoke", { "releasy-smoke/a": "1" }))],
])("it refuses a repo that has %s", async (what, fill) => {
  await using world = emptyWorld();
  fill(world.origin);
  const before = left(world);

  expect(await smoke(world).done).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(`acme/widget has ${what}, which is not`),
  });
  expect([left(world), world.hub.writes]).toEqual([before, []]);
});
