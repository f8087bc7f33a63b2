// What happens between two releases, and must lose no change.
import { expect, test } from "bun:test";
import { BASE, World } from "../support/world.ts";
import { CARGO_TAGS, CUT, cargoWorkspace, json, NPM_TAGS, npmWorkspace, Releasing } from "./kit.ts";

const single = (version) => ({ "package.json": json({ name: "widget", version }) });
const singleRepo = () => new Releasing(single("1.0.0"), { tags: ["v1.0.0"] });
const npmRepo = () => new Releasing(npmWorkspace(), { release: { packages: "auto" }, tags: NPM_TAGS });
const saying = (text) => expect.arrayContaining([expect.stringContaining(text)]);

test.each([
  ["feat: early", "1.1.0", "1.1.1"],
  ["feat!: early", "1.0.1", "2.0.0"],
  ["feat: early", "1.2.0-dev.0", "1.2.0-dev.1"],
])("after %s, the version %s written by hand and a fix, %s has both in its notes", async (title, written, next) => {
  await using repo = singleRepo();
  repo.land(title);
  repo.origin.commit("main", single(written));
  repo.land("fix: late");
  expect((await repo.json("cut")).json).toMatchObject({ version: next, notes: expect.stringMatching(/early.*late/s) });
});

test("a version written by hand is named until it is released, and one from another line gives way", async () => {
  await using repo = singleRepo();
  repo.land("fix: early");
  repo.origin.commit("main", single("1.0.1"));
  expect((await repo.json("cut")).json).toMatchObject({
    stage: "nothing_to_release",
    warnings: saying("--force-version 1.0.1"),
  });

  repo.origin.git("tag", "v1.0.1", repo.origin.commit("2.0", single("1.0.1")));
  expect((await repo.json("cut")).json).toMatchObject({ version: "1.0.2", notes: expect.stringContaining("early") });
});

test("a project too counts what came before a version that has no tag", async () => {
  await using world = new World({ config: { release: { versioned_files: ["package.json"] } }, files: single("1.0.0") });
  world.origin.git("tag", "v1.0.0", BASE);
  world.origin.mergedPr({ base: BASE, title: "feat!: early", files: { a: "a" } });
  world.origin.commit(BASE, single("1.0.1"));
  expect((await world.releasy("cut", "--json")).json.version).toBe("2.0.0");
});

test("a release PR whose revert was squashed is not tagged, and the revert of a released feature is a patch", async () => {
  await using repo = singleRepo();
  const { origin } = repo;
  const feature = repo.land("feat: one");
  await repo.json("cut", "--execute");
  origin.revert(origin.merge(origin.ports[0], "squash"), { method: "squash" });
  expect((await repo.json("cut")).json).toMatchObject({
    stage: "propose",
    version: "1.1.0",
    warnings: saying("it was reverted"),
  });

  await repo.release();
  origin.revert(feature, { method: "squash" });
  expect((await repo.json("cut")).json).toMatchObject({
    version: "1.1.1",
    notes: expect.stringContaining('Revert "feat: one"'),
  });
});

test("a breaking change that comes in late is named, while the PR is open and as it is tagged", async () => {
  await using repo = singleRepo();
  const { origin } = repo;
  repo.land("fix: one");
  await repo.json("cut", "--execute");
  origin.commit(CUT, { "by-hand": "" });
  repo.land("feat!: late");
  expect((await repo.json("cut")).json.warnings).toEqual(saying("main has changed since"));

  origin.merge(origin.ports[0]);
  expect((await repo.json("versions")).json.warnings).toEqual(saying("is merged and not tagged yet"));
  expect((await repo.json("cut")).json.warnings).toEqual(
    saying("v1.0.1 also holds #3 feat!: late, which came in late and asks for 2.0.0"),
  );
});

test("another tag_template does not release the last version again", async () => {
  await using repo = singleRepo();
  repo.land("fix: one");
  await repo.release();
  repo.settings("release:\n  tag_template: widget-{version}\n");
  expect((await repo.json("cut")).json).toMatchObject({
    stage: "nothing_to_release",
    warnings: saying("has the tag v1.0.1"),
  });
});

test("a package keeps its changes and gets its tag when its folder is moved", async () => {
  await using repo = npmRepo();
  const { origin } = repo;
  const move = (from, to) => {
    const paths = origin.git("ls-tree", "-r", "--name-only", "main", `${from}/`).split("\n");
    origin.commit(
      "main",
      Object.fromEntries(
        paths.flatMap((path) => [
          [path, null],
          [path.replace(from, to), origin.file("main", path)],
        ]),
      ),
    );
  };
  repo.land("feat!: one", { "packages/lone/a": "a" });
  move("packages/lone", "packages/second");
  await repo.json("cut", "--execute");
  origin.merge(origin.ports[0]);
  move("packages/second", "packages/third");

  expect((await repo.json("cut")).json).toMatchObject({
    packages: [{ tag: "lone@v3.0.0", notes: expect.stringContaining("* one") }],
    warnings: [],
  });
});

test("a requirement that a reviewer's version no longer meets is named before the tags", async () => {
  await using repo = npmRepo();
  const { origin } = repo;
  repo.land("fix: one", { "packages/core/a": "" });
  await repo.json("cut", "--execute");
  const paths = ["packages/core/package.json", "packages/core/CHANGELOG.md"];
  origin.commit(CUT, Object.fromEntries(paths.map((path) => [path, origin.file(CUT, path).replace("1.0.1", "2.0.0")])));
  origin.merge(origin.ports[0]);
  expect((await repo.json("cut")).json.warnings).toEqual(
    saying('packages/api/package.json requires @acme/core as "^1.0.1"'),
  );
});

test("a member with a version of its own does not stop the tag of the others", async () => {
  await using repo = new Releasing(cargoWorkspace(), { tags: ["v1.0.0"] });
  repo.land("feat: one");
  expect((await repo.release()).tag).toBe("v1.1.0");
});

test("a crate outside the workspace gets the new requirement", async () => {
  const fuzz = (range) => ({
    "fuzz/Cargo.toml": `[package]\nname = "fuzz"\n[workspace]\n[dependencies]\nw-core = { path = "../crates/core", version = "${range}" }\n`,
  });
  await using repo = new Releasing({ ...cargoWorkspace(), ...fuzz("0.3") }, { tags: CARGO_TAGS });
  repo.land("feat: one", { "crates/core/a": "" });
  await repo.json("cut", "--execute");
  expect(repo.origin.file(CUT, "fuzz/Cargo.toml")).toBe(fuzz("0.4.0")["fuzz/Cargo.toml"]);
});

test.each([
  [{}, [], undefined],
  [{ main: "index.js" }, [], "1.0.1"],
  [{ private: true }, ["top@v1.0.0"], "1.0.1"],
])("a workspace's root with %j and the tags %j gets %s", async (rest, tags, next) => {
  const root = { "package.json": json({ name: "top", version: "1.0.0", workspaces: ["packages/*"], ...rest }) };
  await using repo = new Releasing({ ...npmWorkspace(), ...root }, { tags: [...NPM_TAGS, ...tags] });
  repo.land("fix: one");
  expect((await repo.nextVersions()).top).toBe(next);
});

test("a squash that reverts one change and adds another is released", async () => {
  await using repo = singleRepo();
  const first = repo.land("fix: early");
  repo.land("feat: new cache", { "change-1.txt": null, cache: "new" }, { body: `Reverts acme/widget#${first.number}` });

  expect((await repo.json("cut")).json).toMatchObject({
    version: "1.1.0",
    notes: expect.stringContaining("new cache"),
  });
});

test("a fix about forwarding ports is in the changelog, and what is left out is named", async () => {
  await using repo = singleRepo();
  repo.land("fix: forward ports to the container");
  const ported = repo.land("Forward-port of the cache");

  const { stdout, stderr } = await repo.releasy("changelog");

  expect(stdout).toContain("forward ports to the container");
  expect(stderr).toContain(`Left ${ported.url} out of CHANGELOG.md: it is a forward-port.`);
});

test("a release that is published from an older draft gains an entry that mentions one of the draft's PRs", async () => {
  await using repo = singleRepo();
  repo.land("fix: early");
  await repo.releasy("draft-release", "--from", "v1.0.0", "--to", "main", "--name", "v1.0.1");
  repo.land("fix: regression from #1");

  await repo.release();

  expect(repo.origin.releases.map(({ body }) => body)).toEqual([expect.stringContaining("regression from")]);
});

test("a port that lands after the release PR is named as missing from the tag", async () => {
  await using repo = singleRepo();
  repo.origin.branch("2.0");
  for (const title of ["fix: early", "fix: late"]) repo.land(title, undefined, { labels: ["backport 2.0"] });
  await repo.releasy("port", "--all");
  repo.origin.merge(repo.port(1, "2.0"), "squash");
  await repo.releasy("cut", "--branch", "2.0", "--execute");
  repo.origin.merge(repo.origin.pullFrom("releasy/cut/2.0"), "squash");
  repo.origin.merge(repo.port(2, "2.0"), "squash");

  expect((await repo.json("cut", "--branch", "2.0")).json.warnings).toEqual(saying("the tag lacks #2, which landed"));
});

test("a forced version whose section would be empty says so", async () => {
  await using repo = singleRepo();
  repo.origin.commit("main", { a: "a" }, { message: "Tidy" });
  expect((await repo.json("cut", "--force-version", "1.0.1")).json.warnings).toEqual(saying("is empty"));
});
