import { expect, test } from "bun:test";
import { cargo } from "../../lib/release/packages/manifests/cargo.ts";
import { npm } from "../../lib/release/packages/manifests/npm.ts";
import { python } from "../../lib/release/packages/manifests/python.ts";
import { CARGO_TAGS, CUT, cargoWorkspace, json, NPM_TAGS, npmWorkspace, Releasing } from "./kit.ts";

const auto = { packages: "auto" };
const npmRepo = (release = auto) => new Releasing(npmWorkspace(), { release, tags: NPM_TAGS });
const tagsAt = ({ origin }, sha) => origin.git("tag", "--points-at", sha).split("\n").filter(Boolean);

test("an npm workspace goes from commits to one PR, then to a tag and a release for each package", async () => {
  await using repo = npmRepo();
  const { origin } = repo;
  repo.land("feat: a cache", { "packages/core/cache.js": "" });
  repo.land("docs: explain", { "packages/lone/README.md": "" });

  expect((await repo.json("versions")).json.packages).toMatchObject([
    {
      name: "@acme/api",
      version: "1.0.0",
      tag: "@acme/api@v1.0.0",
      bump: "patch",
      next: "1.0.1",
      reason: "requires @acme/core",
    },
    { name: "@acme/core", bump: "minor", next: "1.1.0", reason: "#1 feat: a cache" },
    { name: "lone", bump: null, next: null },
    { name: "site", next: "0.1.1" },
  ]);
  expect((await repo.json("cut", "--execute")).json).toMatchObject({ stage: "propose", warnings: [] });

  expect(repo.differencesFrom(npmWorkspace({ core: "1.1.0", api: "1.0.1", site: "0.1.1" }))).toEqual([]);
  expect(origin.file(CUT, "packages/core/CHANGELOG.md")).toEndWith("* a cache (#1 by @alice)\n");
  expect(origin.file(CUT, "packages/api/CHANGELOG.md")).toEndWith("* Requires `@acme/core` 1.1.0\n");
  expect(origin.ports).toMatchObject([{ title: "chore(release): acme/api 1.0.1, acme/core 1.1.0, site 0.1.1" }]);
  expect((await repo.json("cut", "--execute")).json.stage).toBe("waiting");

  const { mergeSha } = origin.merge(origin.ports[0]);
  await repo.json("cut", "--execute");
  expect(tagsAt(repo, mergeSha)).toEqual(["@acme/api@v1.0.1", "@acme/core@v1.1.0", "site@v0.1.1"]);
  expect(origin.releases.map(({ name }) => name)).toEqual(["@acme/api 1.0.1", "@acme/core 1.1.0", "site 0.1.1"]);
  expect(origin.releases[1].body).toBe("### New Features\n\n* a cache (#1 by @alice)");
  expect((await repo.json("cut", "--execute")).json).toMatchObject({ stage: "nothing_to_release", warnings: [] });
});

test("a Cargo workspace: members that share a version move together, and requirements and lock files follow", async () => {
  const fuzz = (core) => ({
    "fuzz/Cargo.lock": `[[package]]\r\nname = "fuzz"\r\nversion = "0.0.0"\r\ndependencies = ["w-core ${core}", "w-core 0.1.0"]\r\n[[package]]\r\nname = "w-core"\r\nversion = "0.1.0"\r\nsource = "registry+x"\r\n[[package]]\r\nname = "w-core"\r\nversion = "${core}"\r\n`,
  });
  await using repo = new Releasing(
    { ...cargoWorkspace(), ...fuzz("0.3.0") },
    { release: { ...auto, versioning: "zerover" }, tags: CARGO_TAGS },
  );
  repo.land("fix!: another error type", { "crates/core/src/lib.rs": "" });

  await repo.json("cut", "--execute");

  expect(repo.differencesFrom({ ...cargoWorkspace({ core: "0.4.0", shared: "1.0.1" }), ...fuzz("0.4.0") })).toEqual([]);
  const { mergeSha } = repo.origin.merge(repo.origin.ports[0], "rebase");
  await repo.json("cut", "--execute");
  expect(tagsAt(repo, mergeSha)).toEqual(["w-cli@v1.0.1", "w-core@v0.4.0", "w-util@v1.0.1"]);
});

test("a uv workspace, with PEP 440 versions and names that are spelt in two ways", async () => {
  const files = (lib, app, locked = lib) => ({
    "pyproject.toml": `[project]\nname = "app"\nversion = "${app}"\ndependencies = ['My.Lib[fast] >=${lib}, <2; python_version > "3"', "other==1.0rc1"]\n[tool.uv.workspace]\nmembers = ["libs/*"]\nexclude = ["libs/old"]\n`,
    "libs/mine/pyproject.toml": `[project]\nname = "my_lib"\nversion = "${lib}"\n`,
    "libs/mine/src/my_lib/__init__.py": `__version__ = "${lib}"\n`,
    "libs/old/pyproject.toml": "broken",
    "uv.lock": `[[package]]\nname = "app"\nversion = "${app}"\nsource = { virtual = "." }\n[[package]]\nname = "my-lib"\nversion = "${locked}"\nsource = { editable = "libs/mine" }\n`,
  });
  await using repo = new Releasing(files("1.0rc1", "2.3"), { release: auto, tags: ["app@v2.3", "my-lib@v1.0rc1"] });
  repo.land("fix: one", { "libs/mine/x.py": "" });

  const { warnings } = (await repo.json("cut", "--execute")).json;

  expect(repo.differencesFrom(files("1.0rc2", "2.3.1"))).toEqual([]);
  expect(warnings).toEqual([expect.stringContaining("app 2.3.1 would require the prerelease my-lib 1.0rc2")]);
});

test("each package counts from its own tag, by the commits that touch it, and a revert takes its change back", async () => {
  await using repo = npmRepo();
  const commits = [
    { message: "feat: in lone", files: { "packages/lone/a": "a" } },
    { message: "fix: in site", files: { "packages/site/a": "a" } },
  ];
  repo.land("Two things", undefined, { method: "merge", commits });
  repo.origin.revert(repo.land("feat!: regretted", { "packages/api/a": "a" }));
  expect(await repo.nextVersions()).toEqual({ lone: "2.1.0", site: "0.1.1" });

  repo.origin.git("tag", "lone@v2.1.0", "main");
  repo.land("fix: shared", { "tsconfig.json": "{}" });
  expect(await repo.nextVersions()).toEqual({ site: "0.1.1" });
  expect((await repo.json("versions", "lone")).json).toMatchObject({
    packages: [{ version: "2.1.0" }],
    warnings: [expect.stringContaining("no package is released for #4 fix: shared")],
  });
  expect(await repo.releasy("versions", "nope")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("@acme/api, @acme/core"),
  });
});

test("listed packages: a Go module lives by its tags, and an inner package's commits are its own", async () => {
  const packages = [
    { name: "tool", tag_template: "v{version}", versioned_files: [{ path: "v.go", pattern: 'V = "(.+)"' }] },
    { name: "sdk", path: "sdk/", tag_template: "sdk/v{version}" },
    { name: "later", path: "later" },
  ];
  await using repo = new Releasing(
    { "v.go": 'const V = "v3.0.0"', "sdk/go.mod": "" },
    { release: { packages }, tags: ["v3.0.0", "sdk/v1.2.0"] },
  );
  repo.land("feat: one", { "sdk/a.go": "" });
  expect(await repo.nextVersions()).toEqual({ sdk: "1.3.0" });
  repo.land("fix: two", { "b.go": "" });

  expect((await repo.release()).warnings).toEqual(["later is left out: main has no folder later"]);

  expect(tagsAt(repo, "main")).toEqual(["sdk/v1.3.0", "v3.0.1"]);
  expect(repo.origin.file("main", "v.go")).toBe('const V = "v3.0.1"');
  expect(await repo.nextVersions()).toEqual({});
});

test("name@version forces one package, lasts while the PR is open, and shows in versions", async () => {
  await using repo = npmRepo();
  const codeOf = async (...versions) =>
    (await repo.json("cut", ...versions.flatMap((one) => ["--force-version", one]))).code;
  expect([
    await codeOf("3.0.0"),
    await codeOf("nope@3.0.0"),
    await codeOf("lone@3.0"),
    await codeOf("lone@3.0.0", "lone@4.0.0"),
    await codeOf("lone@1.0.0"),
  ]).toEqual([2, 2, 2, 2, 1]);

  await repo.json("cut", "--execute", "--force-version", "lone@3.0.0", "--force-version", "@acme/api@v1.5.0");
  repo.land("fix: one", { "packages/lone/a": "" });

  expect(await repo.nextVersions()).toEqual({ "@acme/api": "1.5.0", lone: "3.0.0", site: "0.1.1" });
  expect((await repo.release()).packages.map(({ tag }) => tag)).toEqual([
    "@acme/api@v1.5.0",
    "lone@v3.0.0",
    "site@v0.1.1",
  ]);
});

test("what reviewers change counts: a package taken out, a version raised, the mark deleted", async () => {
  await using repo = npmRepo();
  const { origin } = repo;
  repo.land("fix: one", { "packages/lone/a": "", "packages/site/a": "" });
  await repo.json("cut", "--execute");
  const raised = ["package.json", "CHANGELOG.md"].map((name) => [
    `packages/lone/${name}`,
    origin.file(CUT, `packages/lone/${name}`).replace("2.0.1", "2.5.0"),
  ]);
  origin.commit(CUT, Object.fromEntries(raised));
  origin.commit(CUT, {
    "packages/site/CHANGELOG.md": null,
    "packages/site/package.json": origin.file("main", "packages/site/package.json"),
  });
  origin.ports[0].body = "Edited";
  const { mergeSha } = origin.merge(origin.ports[0], "rebase");

  await repo.json("cut", "--execute");

  expect(tagsAt(repo, mergeSha)).toEqual(["lone@v2.5.0"]);
  expect(await repo.nextVersions()).toEqual({ site: "0.1.1" });
});

test("a run that is killed between the packages is finished from another clone, with a late change in the notes", async () => {
  await using repo = npmRepo({ ...auto, floating_tags: ["major"] });
  const { origin, hub } = repo;
  repo.land("fix: one", { "packages/core/a": "" });
  await repo.json("cut", "--execute");
  repo.land("fix: late", { "packages/core/b": "" });
  repo.land("fix: for next time", { "packages/lone/b": "" });
  const { mergeSha } = origin.merge(origin.ports[0], "squash");

  const { child, done } = repo.start(["cut", "--execute"], { cwd: repo.clone });
  hub.after = [({ kind }) => kind === "write" && child.kill("SIGKILL")];
  expect((await done).code).toBe(137);
  hub.after = [];
  repo.makeClone();
  await repo.json("cut", "--execute");

  expect(tagsAt(repo, mergeSha)).toEqual([
    "@acme/api@v1",
    "@acme/api@v1.0.1",
    "@acme/core@v1",
    "@acme/core@v1.0.1",
    "site@v0",
    "site@v0.1.1",
  ]);
  expect(origin.releases.map(({ body }) => body.includes("* late ("))).toEqual([false, true, false]);
  expect(await repo.nextVersions()).toEqual({ lone: "2.0.1" });
});

test("a release on an older line does not become the latest, whichever package it is of", async () => {
  await using repo = npmRepo();
  repo.origin.branch("1.x");
  repo.land("feat!: two", { "packages/site/a": "" });
  await repo.release();
  repo.land("fix: one", { "packages/lone/a": "" }, { base: "1.x" });
  await repo.release("--branch", "1.x");

  expect(repo.origin.releases).toMatchObject([
    { make_latest: "true" },
    { tag_name: "lone@v2.0.1", make_latest: "false" },
  ]);
});

test("with no settings, members that have tags are packages, and members with one version are released as one", async () => {
  await using apart = new Releasing(npmWorkspace(), { tags: NPM_TAGS });
  apart.land("fix: one", { "packages/lone/a": "" });
  expect(await apart.nextVersions()).toEqual({ lone: "2.0.1" });

  await using together = new Releasing(cargoWorkspace({ core: "1.0.0" }), { tags: ["v1.0.0"] });
  together.land("fix: one");
  expect((await together.json("cut", "--execute")).json).toMatchObject({ tag: "v1.0.1", warnings: [] });
  expect(together.differencesFrom(cargoWorkspace({ core: "1.0.1", shared: "1.0.1" }))).toEqual([]);

  await using mixed = new Releasing(cargoWorkspace(), { tags: ["v1.0.0"] });
  mixed.land("fix: one");
  expect((await mixed.json("cut", "--execute")).json.warnings).toEqual([
    expect.stringContaining("crates/core/Cargo.toml"),
  ]);
  expect(mixed.differencesFrom(cargoWorkspace({ shared: "1.0.1" }))).toEqual([]);
});

test("a new member is named until it has had its first release", async () => {
  await using repo = npmRepo();
  repo.land("feat: a new member", { "packages/new/package.json": json({ name: "new", version: "0.1.0" }) });
  expect((await repo.json("cut")).json.warnings).toEqual([expect.stringContaining("--force-version new@0.1.0")]);
  expect((await repo.release("--force-version", "new@0.1.0")).packages).toMatchObject([
    { tag: "new@v0.1.0", notes: expect.stringContaining("a new member") },
  ]);
});

test("tags of another form are named with the template that fits them", async () => {
  await using repo = new Releasing(npmWorkspace(), { release: auto, tags: ["core-v1.0.0"] });
  expect((await repo.json("versions")).json.warnings).toEqual([expect.stringContaining('"{folder}-v{version}"')]);
});

test.each([
  [
    { "packages/core/package.json": '{\n  "name": "@acme/core",\n  "version": 1.0.0\n}' },
    auto,
    "packages/core/package.json:3: cannot be parsed",
  ],
  [
    { "packages/core/package.json": json({ name: "@acme/core", version: "one" }) },
    auto,
    'packages/core/package.json has the version "one"',
  ],
  [{ "package-lock.json": "{\n<<<<<<< ours\n" }, auto, "package-lock.json:2: cannot be parsed"],
  [{ "Cargo.toml": "[workspace]\nmembers = = []\n" }, auto, "Cargo.toml:2: cannot be parsed"],
  [
    { "packages/lone/package.json": json({ name: "lone", version: "2.0.0", dependencies: { "@acme/core": "1.x" } }) },
    auto,
    'requires @acme/core as "1.x", which 2.0.0 does not meet',
  ],
  [{}, { ...auto, tag_template: "v{version}" }, "have the same tag"],
  [{}, { packages: [{ path: "packages/core" }] }, "release.packages[0].name: is required"],
  [{}, { ...auto, versioned_files: ["package.json"] }, "belongs under one of the packages"],
])("%j with %j stops the command", async (files, release, message) => {
  await using repo = npmRepo(release);
  repo.land("feat!: one", { "packages/core/a": "", ...files });
  expect(await repo.releasy("cut", "--execute")).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
  expect(repo.origin.tip(CUT)).toBeUndefined();
});

test("a lock file of npm's older format follows too, and another tool's is named", async () => {
  const files = (core, api) => ({
    ...npmWorkspace({ core, api, site: api === "1.0.0" ? "0.1.0" : "0.1.1" }),
    "package-lock.json": json({
      dependencies: { "@acme/api": { version: "file:packages/api", requires: { "@acme/core": `^${core}` } } },
    }),
    "yarn.lock": "",
  });
  await using repo = new Releasing(files("1.0.0", "1.0.0"), { release: auto, tags: NPM_TAGS });
  repo.land("feat: one", { "packages/core/a": "" });

  expect((await repo.json("cut", "--execute")).json.warnings).toEqual([
    expect.stringContaining("yarn.lock is not edited"),
  ]);
  expect(repo.differencesFrom(files("1.1.0", "1.0.1"))).toEqual([]);
});

test.each([
  ["npm", "^1.0.0", "^1.2.0"],
  ["npm", "~1.0.0", "~1.2.0"],
  ["npm", "~1.0", "~1.2.0"],
  ["npm", "1.0.0-rc.1", "1.2.0"],
  ["npm", "workspace:^1.0.0", "workspace:^1.2.0"],
  ["npm", "1.x", "1.x"],
  ["npm", "~1", "~1"],
  ["npm", "^0.9.0 || ^1.0.0", "^0.9.0 || ^1.0.0"],
  ["npm", ">=1.0.0 <1.1.0", undefined],
  ["cargo", "1.0", "1.2.0"],
  ["cargo", "= 1.0.0", "= 1.2.0"],
  ["cargo", "1.*", "1.*"],
  ["cargo", ">=1.0, <2", ">=1.0, <2"],
  ["cargo", ">=1.0, <1.1", undefined],
  ["python", "==1.0", "==1.2.0"],
  ["python", "<2,>= 1.0", "<2,>= 1.2.0"],
  ["python", "~=1.0", "~=1.0"],
  ["python", "==1.*", "==1.*"],
  ["python", ">=1.0,<1.1", undefined],
])("for 1.2.0, %s's %s becomes %s", (kind, range, expected) => {
  expect({ npm, cargo, python }[kind].rangeFor(range, "1.2.0")).toBe(expected);
});
