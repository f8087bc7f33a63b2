import { expect, test } from "bun:test";
import { readdirSync } from "node:fs";
import { distTagFor } from "../../lib/release/registry/dist-tag.ts";
import { REGISTRY_TOKEN, StandInRegistry, useRegistries } from "../support/registries.ts";
import { CARGO_TAGS, cargoWorkspace, json, NPM_TAGS, npmWorkspace, Releasing, statuses } from "./kit.ts";

class Publishing extends Releasing {
  registry = new StandInRegistry();

  constructor(...args) {
    super(...args);
    useRegistries(this, { npm: `${this.registry.url}/npm/`, cargo: `${this.registry.url}/cargo/` });
  }

  tag(name, files) {
    this.origin.git("tag", name, this.origin.commit("main", files));
  }

  async [Symbol.asyncDispose]() {
    await this.registry[Symbol.asyncDispose]();
    await super[Symbol.asyncDispose]();
  }
}

const single = (version, rest) => ({ "package.json": json({ name: "widget", version, ...rest }) });
const crate = (version, rest = "") => ({ "Cargo.toml": `[package]\nname = "widget"\nversion = "${version}"\n${rest}` });

test("the plan lists each tag of the branch as the registry has it, and needs neither GitHub nor the repo's scripts", async () => {
  await using repo = new Publishing(single("0.9.0"), { release: { skip_versions: ["1.1.1"] }, tags: ["v0.9.0"] });
  const { registry, origin } = repo;
  const scripts = { prepack: `touch ${repo.path("ran")}` };
  for (const version of ["1.0.0", "1.0.1", "1.0.2", "1.0.3", "1.1.0-rc.1", "1.1.1", "1.1.2"])
    repo.tag(`v${version}`, single(version, { scripts }));
  origin.git("tag", "v3.0.0", origin.commit("2.0", single("3.0.0")));
  for (const version of ["0.9.0", "1.0.0", "1.0.2"]) registry.addPackage("widget", version);
  delete registry.packages.get("widget").versions["1.0.0"];

  const plan = await repo.call(["publish", "--json"], { cwd: repo.clone, env: { RELEASY_GITHUB_TOKEN: undefined } });

  expect(statuses(plan).join(", ").replaceAll("widget@", "")).toBe(
    "0.9.0 published, 1.0.0 yanked, 1.0.1 skipped, 1.0.2 published, 1.1.1 skipped, 1.0.3 pending, 1.1.0-rc.1 pending, 1.1.2 pending",
  );
  expect(plan.json.versions.slice(-3)).toMatchObject(
    ["latest", "next", "latest"].map((dist_tag) => ({ dist_tag, registry: `${registry.url}/npm/` })),
  );
  expect([plan.code, repo.read("ran"), registry.sent, repo.hub.requests]).toEqual([0, undefined, [], []]);
  expect((await repo.json("publish", "widget@1.0.1")).json.versions).toMatchObject([
    { tag: "v1.0.1", status: "pending", dist_tag: "release-1.0" },
  ]);
  expect((await repo.releasy("publish", "widget@3.0.0")).stderr).toContain("origin has no tag v3.0.0 on main");
});

test("a version that fails stops its dependants and its later versions, and the next run goes on", async () => {
  await using repo = new Publishing(npmWorkspace(), { tags: NPM_TAGS });
  const { registry } = repo;
  repo.tag("@acme/core@v1.0.1", { "packages/core/package.json": json({ name: "@acme/core", version: "1.0.1" }) });
  registry.refuse = (id) => id === "@acme/core@1.0.0" && Response.json({ error: "Not yours" }, { status: 403 });

  const failed = await repo.json("publish", "--execute");

  expect(statuses(failed)).toEqual([
    "@acme/core@1.0.0 failed",
    "@acme/api@1.0.0 pending",
    "@acme/core@1.0.1 pending",
    "lone@2.0.0 published",
  ]);
  expect(failed).toMatchObject({ code: 1, json: { left_out: [{ package: "site", reason: "it is private" }] } });
  expect(failed.json.versions.slice(0, 2).map(({ detail }) => detail)).toEqual([
    expect.stringContaining("Not yours"),
    "it waits for @acme/core@1.0.0, which has failed",
  ]);
  expect((await repo.json("publish", "@acme/api", "--execute")).json.versions).toMatchObject([
    { status: "failed", next: "Publish @acme/core@1.0.0 first." },
  ]);

  registry.refuse = () => {};
  expect((await repo.releasy("publish", "--execute")).stdout).toEndWith("Published 3 versions.\n");
  expect(registry.taken).toEqual(["lone@2.0.0", "@acme/core@1.0.0", "@acme/api@1.0.0", "@acme/core@1.0.1"]);
  expect(readdirSync(repo.path("tmp")).filter((name) => name.startsWith("releasy-"))).toEqual([]);
});

test("it waits out a rate limit and a registry that lags, and takes a lost answer for what it is", async () => {
  await using repo = new Publishing(single("1.0.0"), { tags: ["v1.0.0"] });
  const { registry } = repo;
  repo.tag("v1.0.1", single("1.0.1"));
  const shownAtUpload = [];
  registry.refuse = () => {
    shownAtUpload.push(Object.keys(registry.packages.get("widget")?.versions ?? {}));
    registry.lag = shownAtUpload.length === 2 ? 2 : 0;
    return shownAtUpload.length === 1 && new Response("slow down", { status: 429 });
  };
  registry.after = (id) => id === "widget@1.0.1" && new Response("gateway", { status: 502 });

  const done = await repo.json("publish", "--execute");

  expect(done.json).toMatchObject({ ok: true, warnings: [expect.stringContaining("rate limit")] });
  expect([registry.taken, shownAtUpload]).toEqual([
    ["widget@1.0.0", "widget@1.0.1"],
    [[], [], ["1.0.0"]],
  ]);
});

test("an upload that a killed run has sent, and that the registry does not show yet, is waited for", async () => {
  await using repo = new Publishing(single("1.0.0"), { tags: ["v1.0.0"] });
  const { registry } = repo;
  registry.lag = 4;
  const { child, done } = repo.start(["publish", "--execute"], { cwd: repo.clone });
  registry.after = () => void child.kill("SIGKILL");
  expect((await done).code).toBe(137);

  expect(statuses(await repo.json("publish", "--execute"))).toEqual(["widget@1.0.0 published"]);
  expect([registry.sent.length, registry.taken]).toEqual([2, ["widget@1.0.0"]]);
});

test("it packs a clean copy of the tag, without our token, and refuses a package that lacks its entry point", async () => {
  const files = {
    ...single("1.0.0", { main: "dist/index.js", scripts: { prepublishOnly: "env > $HOME/seen; ls >> $HOME/seen" } }),
    "tagged.js": "",
  };
  await using repo = new Publishing(files, { tags: ["v1.0.0"] });
  repo.origin.commit("main", { "later.js": "" });
  repo.makeClone("--filter=blob:none");
  repo.write("clone/dist/index.js", "");
  const before = repo.checkout();

  expect(await repo.releasy("publish", "--pack")).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("the package lacks dist/index.js"),
  });
  expect(repo.read("home/seen")).toContain("tagged.js");
  expect(repo.read("home/seen")).not.toMatch(/later\.js|RELEASY_GITHUB_TOKEN/);
  expect(
    (await repo.releasy("publish", "--execute", "--build", "mkdir dist && git describe --tags > dist/index.js")).code,
  ).toBe(0);
  expect([repo.registry.sent, repo.checkout()]).toEqual([["widget@1.0.0"], before]);
});

test("a registry that only the repo's files name gets nothing, and neither does the user's", async () => {
  await using other = new StandInRegistry();
  const elsewhere = `${other.url}/npm/`;
  await using repo = new Publishing(single("1.0.0", { publishConfig: { registry: elsewhere } }), { tags: ["v1.0.0"] });
  expect(await repo.releasy("publish", "--execute")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(`package.json names the registry ${elsewhere}`),
  });

  repo.tag("v1.0.1", { ...single("1.0.1"), ".npmrc": `registry=${elsewhere}\n` });
  repo.tag("v1.0.2", {
    ...single("1.0.2", { scripts: { prepack: `npm pkg set publishConfig.registry=${elsewhere}` } }),
    ".npmrc": null,
  });
  expect(statuses(await repo.json("publish", "--pack"))).toEqual([
    "widget@1.0.0 failed",
    "widget@1.0.1 failed",
    "widget@1.0.2 failed",
  ]);
  expect([other.sent, repo.registry.sent]).toEqual([[], []]);
});

test("a tag that holds another version fails, and a version without a tag is named", async () => {
  await using repo = new Publishing(crate("1.0.0"), { tags: ["v1.0.0"] });
  repo.registry.addCrate("widget", "1.0.0", { yanked: true });
  repo.tag("v1.0.1", { a: "a" });
  repo.origin.commit("main", crate("1.0.2"));

  const plan = await repo.json("publish");

  expect([plan.code, statuses(plan)]).toEqual([1, ["widget@1.0.0 yanked", "widget@1.0.1 failed"]]);
  expect(plan.json.versions[1].detail).toBe("the tag v1.0.1 has the version 1.0.0 in Cargo.toml");
  expect(plan.json.warnings).toEqual([expect.stringContaining("main has no tag for widget 1.0.2")]);
});

test("crates come after those that they require, also when one tag is for all", async () => {
  await using apart = new Publishing(cargoWorkspace(), { tags: CARGO_TAGS });
  expect(statuses(await apart.json("publish"))).toEqual([
    "w-core@0.3.0 pending",
    "w-util@1.0.0 pending",
    "w-cli@1.0.0 pending",
  ]);

  await using together = new Publishing(cargoWorkspace({ core: "1.0.0" }), { tags: ["v1.0.0"] });
  together.registry.addCrate("w-util", "1.0.0");
  together.registry.isPrivate = true;
  const plan = await together.json("publish", "--verbose");
  expect(statuses(plan)).toEqual(["w-util@1.0.0 published", "w-core@1.0.0 pending", "w-cli@1.0.0 pending"]);
  expect(plan.output).not.toContain(REGISTRY_TOKEN);
});

test("Cargo's registry comes from the user's settings, and its index may be a git repo", async () => {
  const inRepo = { ".cargo/config.toml": '[registries.company]\nindex = "sparse+http://127.0.0.1:9/"\n' };
  await using repo = new Publishing({ ...crate("1.0.0", 'publish = ["company"]\n'), ...inRepo }, { tags: ["v1.0.0"] });
  expect((await repo.releasy("publish")).stderr).toContain(
    "the registry company, which your own Cargo settings do not have",
  );

  const index = repo.hub.createRepo("acme/index");
  index.commit("main", { "wi/dg/widget": '{"vers":"1.0.0"}\n' });
  repo.env.CARGO_REGISTRIES_COMPANY_INDEX = `file://${index.dir}`;
  expect((await repo.releasy("publish")).stdout).toBe(
    `Registry: company (file://${index.dir})\n  widget  1.0.0  published\n\nNothing to publish.\n`,
  );
});

test("a registry that cannot be read is not taken for an empty one", async () => {
  for (const files of [single("1.0.0"), crate("1.0.0")]) {
    await using repo = new Publishing(files, { tags: ["v1.0.0"] });
    await repo.registry[Symbol.asyncDispose]();
    expect((await repo.json("publish")).json).toMatchObject({ ok: false, error: { code: "registry" } });
  }
});

test("a package that has no latest is read by another dist-tag", async () => {
  await using repo = new Publishing(single("1.0.0-rc.1"), { tags: ["v1.0.0-rc.1"] });
  repo.registry.addPackage("widget", "1.0.0-rc.1", "next");
  expect(statuses(await repo.json("publish"))).toEqual(["widget@1.0.0-rc.1 published"]);
});

test.each([
  ["1.0.0", {}, "latest"],
  ["1.0.1", { latest: "1.0.0", next: "2.0.0-rc.1" }, "latest"],
  ["1.0.1", { latest: "1.1.0" }, "release-1.0"],
  ["1.0.1", { latest: "1.1.0", "release-1.0": "1.0.2" }, "release-1.0.1"],
  ["2.0.0-rc.1", { latest: "1.1.0" }, "next"],
  ["1.0.1-rc.1", { latest: "1.1.0", next: "2.0.0-rc.1" }, "next-1.0"],
  ["1.0.1", { latest: "1.0.0" }, "lts", "lts"],
  ["1.0.1", { latest: "1.1.0" }, "release-1.0", "latest"],
])("%s beside %j gets the dist-tag %s", (version, distTags, expected, ...[configured]) => {
  const versions = new Map(Object.values(distTags).map((one) => [one, "published"]));
  expect(distTagFor(version, { versions, distTags }, configured)).toBe(expected);
});

const members = (all) => ({
  "package.json": json({ private: true, workspaces: ["p/*"] }),
  ...Object.fromEntries(
    Object.entries(all).map(([name, rest]) => [`p/${name}/package.json`, json({ name, version: "1.0.0", ...rest })]),
  ),
});
const both = { tags: ["a@v1.0.0", "b@v1.0.0"] };

test("a package whose requirement no version of a member meets is not published", async () => {
  await using repo = new Publishing(members({ a: {}, b: { dependencies: { a: "^0.9.1" } } }), both);
  expect(statuses(await repo.json("publish"))).toEqual(["a@1.0.0 pending", "b@1.0.0 failed"]);
  repo.registry.addPackage("a", "0.9.2");
  expect(statuses(await repo.json("publish"))).toEqual(["a@1.0.0 pending", "b@1.0.0 pending"]);
});

test("of two that require each other, neither is published unless both can be packed", async () => {
  const b = { dependencies: { a: "^1.0.0" }, exports: { "./*": "./dist/*.js" } };
  await using repo = new Publishing(members({ a: { dependencies: { b: "^1.0.0" } }, b }), both);
  expect([(await repo.json("publish", "--execute")).code, repo.registry.sent]).toEqual([1, []]);
  await repo.json("publish", "--execute", "--build", "mkdir p/b/dist && touch p/b/dist/x.js");
  expect(repo.registry.taken).toEqual(["a@1.0.0", "b@1.0.0"]);
});

test("a package can use what a member builds, though an earlier run has published that", async () => {
  const a = { dependencies: { b: "^1.0.0" }, scripts: { prepack: "cp ../b/built.js ." } };
  await using repo = new Publishing(members({ a, b: { scripts: { prepack: "touch built.js" } } }), both);
  repo.registry.addPackage("b", "1.0.0");
  await repo.json("publish", "--execute");
  expect(repo.registry.sent).toEqual(["a@1.0.0"]);
});

test.each([
  [{ dependencies: { other: "workspace:*" } }, 'requires other as "workspace:*"'],
  [{ publishConfig: { directory: "dist" } }, "publishConfig.directory, which npm does not apply"],
])("%j is for another package manager, and is refused", async (rest, message) => {
  await using repo = new Publishing(single("1.0.0", rest), { tags: ["v1.0.0"] });
  expect(await repo.releasy("publish", "--execute")).toMatchObject({
    code: 1,
    stdout: expect.stringContaining(message),
  });
});
