import { expect, test } from "bun:test";
import { createHash } from "node:crypto";
import { BASE, branchOf, outcomes, World } from "../support/world.ts";
import { conflicting, core, fixCore, pass } from "../truth/kit.ts";

if (!Bun.which("git-lfs")) throw new Error("run this through .ci/checks/newest-git");

const oidOf = (content) => createHash("sha256").update(content).digest("hex");
const pointerTo = (content) =>
  `version https://git-lfs.github.com/spec/v1\noid sha256:${oidOf(content)}\nsize ${content.length}\n`;
const placeOf = (repo, content) => `${repo.dir}/lfs/objects/${oidOf(content).replace(/^(..)(..)/, "$1/$2/$&")}`;

function lfsWorld() {
  const world = new World({ files: { ...core(), ".gitattributes": "*.bin filter=lfs diff=lfs merge=lfs -text\n" } });
  world.git("lfs", "install", "--skip-repo");
  return world;
}

/** A PR of another repo that writes the file twice. */
function foreignPr(world, path, stored) {
  const upstream = world.hub.createRepo("other/widget");
  upstream.git("fetch", "--quiet", world.origin.dir, "main:main");
  for (const content of stored) world.write(placeOf(upstream, content), content);
  const commits = ["first", "second"].map((content) => ({ files: { [path]: pointerTo(content) }, message: content }));
  world.setSession({ pr_sources: { include_prs: [upstream.mergedPr({ method: "rebase", commits }).url] } });
}

test("the content of a file that a fix by hand adds goes with it", async () => {
  await using world = lfsWorld();
  conflicting(world);
  await world.releasy("run");
  await world.releasy("resolve", "pr-1");
  fixCore(world);
  world.write("clone/logo.bin", "a large picture");
  world.git("add", "--all");

  expect((await pass(world, "continue")).code).toBe(0);
  expect(world.origin.file(branchOf("pr-1"), "logo.bin")).toBe(pointerTo("a large picture"));
  world.makeClone("--branch", branchOf("pr-1"));
  expect(world.read("clone/logo.bin")).toBe("a large picture");
});

test("each version of a file in another repo's PR is copied to origin", async () => {
  await using world = lfsWorld();
  foreignPr(world, "art/a, [b].bin", ["first", "second"]);

  expect(outcomes(await pass(world))).toEqual({ "other-widget-pr-1": "ported" });
  expect(["first", "second"].map((content) => world.read(placeOf(world.origin, content)))).toEqual(["first", "second"]);
  expect(world.git("status", "--porcelain")).toBe("");
});

test.each([
  ["the content is gone", ["second"], () => {}, /a\.bin is in Git LFS, and could not be fetched/],
  ["git-lfs is missing", ["first", "second"], (world) => world.program("git-lfs", "exit 1"), /Install git-lfs/],
])("no pointer is pushed if %s, and other ports are", async (_, stored, spoil, reason) => {
  await using world = lfsWorld();
  foreignPr(world, "a.bin", stored);
  world.portable();
  spoil(world);

  const run = await pass(world);
  expect(outcomes(run)).toEqual({ "other-widget-pr-1": "failed", "pr-1": "ported" });
  expect(run.by["other-widget-pr-1"].detail).toMatch(reason);
  expect(world.origin.tip(branchOf("other-widget-pr-1"))).toBeUndefined();
});

test("origin's own files need no git-lfs and are not downloaded", async () => {
  await using world = lfsWorld();
  world.write(placeOf(world.origin, "ours"), "ours");
  world.portable({ files: { "own.bin": pointerTo("ours") } });
  world.write("clone/.git/lfs/objects/.keep", "");
  world.program("git-lfs", "exit 1");

  expect((await pass(world)).code).toBe(0);
  expect(world.origin.git("diff", "--name-only", BASE, branchOf("pr-1"))).toBe("own.bin");
});
