import { expect, test } from "bun:test";
import { Versions } from "../../lib/release/packages/versions.ts";
import { BASE, World } from "../support/world.ts";
import { CUT, cargoWorkspace, json, NPM_TAGS, npmWorkspace, Releasing } from "./kit.ts";

const versionsOf = (versioning = "semver") => new Versions({ versioning, tag_template: "v{version}" });
const pyproject = (version) => ({ "pyproject.toml": `[project]\nname = "widget"\nversion = "${version}"\n` });
const packageJson = (version) => ({ "package.json": json({ name: "widget", version }) });

test.each([
  ["calver", "2026.3.4", undefined, "2026.3.5"],
  ["calver", "2026.02.4", undefined, "2026.3.0"],
  ["calver", "2027.1.0", undefined, "2027.1.1"],
  ["calver", "2026.1.0-rc.1", undefined, "2026.1.0-rc.2"],
  ["sequential", "9", "major", "10"],
  ["semver", "1.4.2", undefined, undefined],
  ["semver", "1.4.2+build.7", "patch", "1.4.3"],
  ["semver", "1.5.0-rc.1", "minor", "1.5.0-rc.2"],
  ["semver", "1.5.0-rc.9", "patch", "1.5.0-rc.10"],
  ["semver", "1.5.0-rc9", "patch", "1.5.0-rc9.1"],
  ["semver", "1.5.0-beta", "patch", "1.5.0-beta.1"],
  ["semver", "1.5.1-rc.3", "minor", "1.6.0-rc.1"],
  ["semver", "1.5.0-rc.3", "major", "2.0.0-rc.1"],
  ["semver", "1.1.0rc1", "patch", "1.1.0rc2"],
  ["semver", "1.1.0.dev0", "minor", "1.1.0.dev1"],
  ["semver", "1.1.0.post2", "patch", "1.1.1"],
  ["semver", "1.1", "patch", "1.1.1"],
  ["semver", "1.1", "minor", "1.2"],
  ["semver", "2!1.1", "major", "2!2.0"],
])("%s after %s with the bump %s is %s", (versioning, baseline, bump, next) => {
  expect(versionsOf(versioning).next(baseline, bump, new Date("2026-03-15"))).toBe(next);
});

test("SemVer and PEP 440 are ordered together", () => {
  const ordered = [
    "1.0",
    "1.0.0.post1",
    "1.0.9",
    "1.1.0-next.1",
    "1.1.0a1",
    "1.1.0-rc.2",
    "1.1.0rc10",
    "1.1",
    "1.10",
    "1!0.1",
  ];
  const versions = versionsOf();
  expect(ordered.toReversed().sort((one, other) => versions.compare(one, other))).toEqual(ordered);
  expect(versions.isSame("1.1.0rc1", "1.1.0-rc.1")).toBe(true);
  expect(["1", "1.x", "1.0-SNAPSHOT", "v1.0.0", "1.0.0 ", ""].filter((text) => versions.isValid(text))).toEqual([]);
});

test.each([
  ["1.1.0rc1", "v1.0.0", "1.1.0rc2"],
  ["1.1", "v1.0", "1.1.1"],
  ["1.0", "v1.0", "1.0.1"],
])("a project whose pyproject.toml has %s, with the tag %s, gets %s", async (version, tag, next) => {
  await using world = new World({
    config: { release: { versioned_files: ["pyproject.toml"] } },
    files: pyproject(version),
  });
  world.origin.labels.push({ name: "port" });
  world.origin.git("tag", tag, BASE);
  world.origin.mergedPr({ base: BASE, title: "fix: one", files: { a: "a" } });

  expect((await world.releasy("cut", "--execute", "--json")).json).toMatchObject({ version: next, warnings: [] });
  expect(world.origin.file(`releasy/cut/${BASE}`, "pyproject.toml")).toBe(pyproject(next)["pyproject.toml"]);
});

test.each([
  [pyproject("1.0-SNAPSHOT"), 'pyproject.toml has the version "1.0-SNAPSHOT"'],
  [{ "pyproject.toml": "[project]\nversion = 1.1\n" }, "pyproject.toml: project.version must be text"],
  [
    { "pyproject.toml": '[project]\nname = "widget"\ndynamic = ["version"]\n' },
    "pyproject.toml does not hold its version",
  ],
  [{ "package.json": '{\n"version": "1.0.0",\n}' }, "package.json:3: cannot be parsed"],
  [packageJson("1.1"), "package.json cannot hold 1.2, which is not SemVer"],
  [{ ...packageJson("1.0.0"), VERSION: "2.0.0\n" }, "package.json has the version 1.0.0, but VERSION has 2.0.0"],
])("%j stops the command, and is named", async (files, message) => {
  await using repo = new Releasing(files, { tags: ["v1.0.0"] });
  repo.land("feat: one");
  expect(await repo.releasy("cut", "--execute")).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
});

test.each([
  (version) => ({
    ...packageJson(version),
    "package-lock.json": `\ufeff{"version": "${version}",\r\n"packages": {"": {"version": "${version}"}}}`,
  }),
  (version) => ({
    ...pyproject(version),
    "src/widget/_version.py": `__version__ = version = '${version}'\n`,
    "package.json": json({ private: true, version: "0.0.0" }),
  }),
  (version) => ({
    "pyproject.toml": '[project]\nname = "w"\n[tool.hatch.version]\npath = "lib/about.py"\n',
    "lib/about.py": `__version__: str = "${version}"\n`,
  }),
  (version) => ({
    VERSION: Buffer.from(`\ufeffv${version}\r\n`, "utf16le"),
    "setup.cfg": `[metadata]\nversion = ${version}\n`,
  }),
  () => ({
    "pyproject.toml": '[project]\nname = "w"\n[tool.setuptools_scm]\n',
    "w/__init__.py": '__version__ = "0.1"\n',
  }),
])("without a project, the usual files get the version: %#", async (files) => {
  await using repo = new Releasing(files("1.0.0"), { tags: ["v1.0.0"] });
  repo.land("fix: one");
  expect((await repo.json("cut", "--execute")).json).toMatchObject({ version: "1.0.1", warnings: [] });
  expect(repo.differencesFrom(files("1.0.1"))).toEqual([]);
});

test("a prerelease stays one until it is forced, and the final's notes start at the last final", async () => {
  await using repo = new Releasing(packageJson("1.0.0"), { tags: ["v1.0.0"] });
  repo.origin.branch("1.0.x");
  repo.land("feat: the feature");
  await repo.release("--force-version", "1.1.0-rc.1");
  repo.land("fix: the fix");
  expect(await repo.release()).toMatchObject({
    version: "1.1.0-rc.2",
    notes: expect.not.stringContaining("the feature"),
  });

  repo.land("feat: on the old line", undefined, { base: "1.0.x" });
  expect((await repo.json("cut", "--branch", "1.0.x")).json.error.message).toBe(
    "the next version would be 1.1.0, but the tag v1.1.0-rc.2 exists on another branch",
  );
  expect((await repo.json("versions", "--branch", "1.0.x")).json.warnings).toEqual([
    expect.stringContaining("would stop"),
  ]);

  expect((await repo.release("--force-version", "1.1.0")).notes).toMatch(/the feature.*the fix/s);
  expect(repo.origin.releases.map(({ prerelease }) => prerelease)).toEqual([true, true, false]);
});

test.each([
  ["Mend it", { labels: ["bug"] }, "1.0.1"],
  ["Add it", { labels: ["type: enhancement"] }, "1.1.0"],
  ["Mend it", { body: "### Changelog category\n- Bug Fix\n" }, "1.0.1"],
  ["fix: it", { labels: ["breaking-change"] }, "2.0.0"],
  ["fix: it", { labels: ["non-breaking", "enhancement"] }, "1.0.1"],
  ["Explain it", { labels: ["bug", "docs"] }, undefined],
])("without a project, %s with %j gives %s", async (title, fields, next) => {
  await using repo = new Releasing(packageJson("1.0.0"), { tags: ["v1.0.0"] });
  repo.land(title, undefined, fields);
  expect((await repo.nextVersions()).widget).toBe(next);
});

test("a project counts labels and finds its version files, unless it turns that off", async () => {
  await using world = new World({ files: packageJson("1.0.0") });
  const { origin } = world;
  origin.git("tag", "v1.0.0", BASE);
  world.portable({ title: "Mend it", labels: ["port", "bug"] });
  await world.releasy("run");
  origin.merge(origin.ports[0]);
  const cut = async (release, ...flags) => {
    world.configure({ release });
    return (await world.releasy("cut", "--json", ...flags)).json;
  };

  expect(await cut(undefined)).toMatchObject({
    steps: [{ description: expect.stringContaining("1.0.1 in package.json, CHANGELOG.md") }, {}],
    warnings: [],
  });
  expect(await cut({ bump_by_labels: false })).toMatchObject({ stage: "nothing_to_release", warnings: [] });
  expect(await cut({ versioned_files: [] })).toMatchObject({
    steps: [{ description: expect.stringMatching(/1\.0\.1 in CHANGELOG\.md$/) }, {}],
    warnings: [],
  });
});

test("a project with no release settings takes a workspace's tagged members for packages", async () => {
  await using world = new World({ files: npmWorkspace() });
  for (const tag of NPM_TAGS) world.origin.git("tag", tag, BASE);
  const names = async () => (await world.releasy("versions", "--json")).json.packages.map(({ name }) => name).sort();

  expect(await names()).toEqual(["@acme/api", "@acme/core", "lone", "site"]);
  world.configure({ release: { versioned_files: [] } });
  expect(await names()).toEqual(["widget"]);
});

test("requirements and lock files follow the listed files, and a version that the list misses is named", async () => {
  const at = (version) => npmWorkspace({ core: version, api: version, site: version, lone: version });
  const crlf = (version) => cargoWorkspace({ core: version })["Cargo.lock"].replaceAll("\n", "\r\n");
  await using world = new World({ files: { ...at("1.0.0"), "rust/Cargo.lock": crlf("1.0.0") } });
  const { origin } = world;
  origin.labels.push({ name: "port" });
  origin.mergedPr({ base: BASE, title: "fix: one", files: { a: "a" } });
  const cut = async (...versioned_files) => {
    world.configure({ release: { versioned_files } });
    const { warnings } = (await world.releasy("cut", "--execute", "--json")).json;
    return { warnings, changed: origin.git("diff", "--name-only", BASE, `releasy/cut/${BASE}`).split("\n") };
  };

  expect(
    await cut("packages/core/package.json", { path: "rust/Cargo.lock", pattern: 'name = "w-core"\\nversion = "(.+)"' }),
  ).toEqual({
    changed: [
      "CHANGELOG.md",
      "package-lock.json",
      "packages/api/package.json",
      "packages/core/package.json",
      "packages/lone/package.json",
      "rust/Cargo.lock",
    ],
    warnings: [expect.stringContaining("not written into packages/api/package.json")],
  });
  expect(origin.file(`releasy/cut/${BASE}`, "rust/Cargo.lock")).toBe(crlf("1.0.1"));
  expect((await cut("packages/*/package.json")).warnings).toEqual([]);
  for (const [path, text] of Object.entries(at("1.0.1"))) expect(origin.file(`releasy/cut/${BASE}`, path)).toBe(text);
});

test("a floating tag follows its line, and moves to a lower version only with --force", async () => {
  await using repo = new Releasing(
    { a: "a" },
    { release: { floating_tags: ["major", "minor"] }, tags: ["v1.4.2", "v1.4", "v1"] },
  );
  const { origin } = repo;
  const same = (...tags) => new Set(tags.map((tag) => origin.tip(`refs/tags/${tag}`))).size === 1;
  origin.branch("1.4.x");
  repo.land("feat: one");
  await repo.release();
  repo.land("feat: two");
  await repo.release("--force-version", "1.6.0-rc.1");
  repo.land("fix: three", undefined, { base: "1.4.x" });
  await repo.release("--branch", "1.4.x");

  expect([same("v1", "v1.5", "v1.5.0"), same("v1.4", "v1.4.3"), origin.tip("refs/tags/v1.6")]).toEqual([
    true,
    true,
    undefined,
  ]);
  expect((await repo.json("cut", "--branch", "1.4.x", "--execute")).json).toMatchObject({
    stage: "nothing_to_release",
    warnings: [],
  });
  expect((await repo.json("cut", "--branch", "1.4.x", "--execute", "--force")).json.steps).toMatchObject([
    { action: "floating_tag" },
  ]);
  expect(same("v1", "v1.4.3")).toBe(true);
  expect((await repo.json("audit", "main", "--pr", 1)).json.prs[0].branches.main.tag).toBe("v1.5.0");
});

test.each([
  [{ versioning: "sequential", floating_tags: ["major"] }, "v41", "v42"],
  [{ floating_tags: ["minor"] }, "v1.4", "v1.4"],
])("with %j after %s, the floating tag %s is refused before the PR", async (release, tag, floating) => {
  await using repo = new Releasing({ a: "a" }, { release, tags: [tag] });
  repo.land("fix: one");
  expect(await repo.releasy("cut", "--execute")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(`the floating tag ${floating} fits tag_template`),
  });
  expect(repo.origin.tip(CUT)).toBeUndefined();
});

test("a later tag that cannot be read is named", async () => {
  await using repo = new Releasing(packageJson("1.0.0"), { tags: ["v1.0.0"] });
  repo.origin.git("tag", "v1.1_final", repo.land("fix: one").mergeSha);
  expect((await repo.json("versions")).json.warnings).toEqual([
    expect.stringContaining("the tag v1.1_final is not counted"),
  ]);
});

test("cut warns of labelled PRs that have not arrived, and of follow-ups that the branch lacks", async () => {
  await using repo = new Releasing({ a: "a" });
  const labels = ["backport 2.0"];
  const first = repo.land("fix: one", undefined, { labels });
  await repo.releasy("port", "--all");
  repo.origin.merge(repo.port(first.number, "2.0"));
  expect((await repo.json("cut", "--branch", "2.0")).json.warnings).toEqual([]);

  const missing = repo.land("fix: two", undefined, { labels });
  const repair = repo.land("Mend it", undefined, { body: "Fixes a regression from #1." });

  expect((await repo.json("cut", "--branch", "2.0", "--execute")).json).toMatchObject({
    ok: true,
    stage: "propose",
    warnings: [
      expect.stringContaining(`has not arrived: #${missing.number} (missing)`),
      `#1 was later repaired by #${repair.number}, which 2.0 lacks`,
    ],
  });
});

test("a draft of the release is published, with its edits and with what has come since", async () => {
  await using repo = new Releasing({ a: "a" }, { tags: ["v1.0.0"] });
  const { origin } = repo;
  repo.land("fix: one");
  await repo.releasy("draft-release", "--from", "v1.0.0", "--to", "main", "--name", "v1.0.1");
  origin.releases[0].body += "\n\nThanks to all.";
  const { body } = origin.releases[0];
  repo.land("fix: two");

  await repo.release();

  expect(origin.releases).toMatchObject([
    { draft: false, tag_name: "v1.0.1", body: `${body}\n\n## Also in this release\n\n* two (#2 by @alice)` },
  ]);
});

test("the branch is the one checked out, as origin has it, and a config with only release is no project", async () => {
  await using repo = new Releasing(packageJson("1.0.0"), { release: { tag_template: "w{version}" }, tags: ["v1.0.0"] });
  repo.land("fix: one", undefined, { base: "2.0" });
  repo.git("switch", "-q", "2.0");
  repo.git("commit", "--allow-empty", "-qm", "feat: not pushed");
  expect((await repo.json("cut")).json).toMatchObject({
    base: "2.0",
    tag: "w1.0.1",
    warnings: [expect.stringContaining("1 commit that origin lacks")],
  });

  repo.write("clone/config.yaml", "release:\n  tag_template: x{version}\n");
  expect((await repo.json("cut")).json.tag).toBe("x1.0.1");
  repo.git("switch", "-q", "--detach");
  expect(await repo.releasy("versions")).toMatchObject({ code: 2, stderr: expect.stringContaining("--branch") });
  expect(await repo.releasy("versions", "--branch", "9.9")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("9.9 does not exist"),
  });
});

test("a mistake in the repo's release settings stops cut with its line, and no port", async () => {
  await using repo = new Releasing({ a: "a" });
  repo.settings("release:\n  versioning: romantic\n");
  expect((await repo.releasy("cut")).stderr).toContain(
    "main:.github/releasy.yml:2: release.versioning: must be one of",
  );
  expect((await repo.json("port", repo.land("fix: one").number, "2.0")).json).toMatchObject({ ok: true, warnings: [] });
});
