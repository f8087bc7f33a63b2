import { describe, expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { Repo } from "../standalone/kit.ts";
import { runGit } from "../support/git.ts";
import { BASE, branchOf, outcomes, World } from "../support/world.ts";
import { conflicting, fixCore, pass, written } from "../truth/kit.ts";

const pushSizes = ({ origin }) => readFileSync(`${origin.dir}/push-sizes`, "utf8").trim().split(/\s+/).map(Number);

describe("origin's rules for pushes", () => {
  test.each([
    [5, [8, 5, 3]],
    [1, [8, ...Array(8).fill(1)]],
  ])("with %d refs a push, seven ports go in smaller pushes, the decisions first", async (limit, sizes) => {
    await using world = new World();
    world.origin.limitPushes(limit);
    world.origin.hook("post-receive", "cut -d' ' -f3 >> received; echo >> received");
    for (let count = 0; count < 7; count++) world.portable();

    expect([(await pass(world)).code, world.origin.ports.length, pushSizes(world)]).toEqual([0, 7, sizes]);
    expect(world.read(`${world.origin.dir}/received`).split("\n\n")[0]).toContain("refs/releasy/decisions");
  });

  test("each refused port has only its own lines, and the others are pushed", async () => {
    await using world = new World();
    world.origin.addRule("creation", /pr-[13]$/);
    for (let count = 0; count < 3; count++) world.portable();

    const run = await pass(world);
    expect(outcomes(run)).toEqual({ "pr-1": "failed", "pr-2": "ported", "pr-3": "failed" });
    expect(run.by["pr-1"].detail).toMatch(
      /found for \S+pr-1\. remote: - Cannot create ref due to creations being restricted\.$/,
    );
    expect(run.by["pr-1"].detail).not.toContain("pr-3");
    expect(run.by["pr-1"].next).toContain("releasy doctor");
  });

  test("an update hook's words go to the ref that it refused", async () => {
    await using world = new World();
    world.origin.hook("update", 'case $1 in *pr-1) echo "too big"; exit 1;; *pr-2) echo "too rude"; exit 1; esac');
    for (let count = 0; count < 2; count++) world.portable();

    const { by } = await pass(world);
    expect([by["pr-1"], by["pr-2"]].map(({ detail }) => detail.match(/too \w+/g))).toEqual([["too big"], ["too rude"]]);
  });
});

test("where the file system ignores case, branches that differ only in case are kept apart", async () => {
  await using world = new Repo();
  const { origin } = world;
  world.git("config", "core.ignoreCase", "true");
  for (const name of ["LTS", "lts"]) origin.commit(name, { name }, { from: "2.0" });
  origin.branch("Backport/old");
  world.merged();

  expect((await world.json("port", 1, "LTS", "lts")).rows).toEqual({ "pr-1 LTS": "ported", "pr-1 lts": "ported" });
  for (const name of ["LTS", "lts"]) expect(origin.file(`backport/${name}/pr-1`, "name")).toBe(name);
  // Git's own copies of what it has pushed are not ours to name.
  for (const name of ["LTS", "lts"]) world.git("update-ref", "-d", `refs/remotes/origin/backport/${name}/pr-1`);

  const before = written(world);
  expect([(await world.releasy("port", "--all")).code, written(world)]).toEqual([0, before]);
  const paths = world
    .git("for-each-ref", "--format=%(refname)")
    .split("\n")
    .flatMap((ref) => ref.split("/").map((_, end, parts) => parts.slice(0, end + 1).join("/")));
  const alike = [...Map.groupBy(new Set(paths), (path) => path.toLowerCase()).values()].filter(
    (same) => same.length > 1,
  );
  // Reftable keeps no ref in a file of its own.
  expect(alike.length > 0).toBe(process.env.TEST_REF_FORMAT === "reftable");

  origin.deleteBranch("LTS");
  expect(Object.keys((await world.standings("LTS"))["#1"])).toEqual(["lts"]);
});

describe("with i18n.commitEncoding", () => {
  const TITLE = "Réparer le café";
  const said = (world) => world.origin.log(`${BASE}..${branchOf("pr-1")}`, "%s|%an");

  test("a signed pick keeps its message and author", async () => {
    await using world = new World();
    world.portable({ title: TITLE, author: "zoë", method: "squash" });
    const signer = world.program(
      "signer",
      "cat >/dev/null; printf '\\n[GNUPG:] SIG_CREATED \\n' >&2; printf -- '-----BEGIN PGP SIGNATURE-----\\nx\\n-----END PGP SIGNATURE-----\\n'",
    );
    for (const setting of [
      ["gpg.program", signer],
      ["commit.gpgSign", "true"],
      ["i18n.commitEncoding", "ISO-8859-1"],
    ])
      world.git("config", ...setting);

    expect((await world.releasy("run")).code).toBe(0);
    expect(said(world)).toEqual([`${TITLE} (#1)|zoë`]);
    expect(world.origin.git("cat-file", "commit", branchOf("pr-1"))).toContain("gpgsig");
  });

  test("the message that `git commit` offers for a fix by hand is in that encoding", async () => {
    await using world = new World();
    conflicting(world, { title: TITLE, method: "squash" });
    world.git("config", "i18n.commitEncoding", "ISO-8859-1");
    await world.releasy("run");
    await world.releasy("resolve", "pr-1");
    fixCore(world);
    runGit(world.clone, ["commit", "--quiet", "--all", "--no-edit"], { env: world.env });

    expect((await world.releasy("continue")).code).toBe(0);
    expect(said(world)).toEqual([`${TITLE} (#1)|alice`]);
  });
});
