import { expect, test } from "bun:test";
import { BASE, branchOf, World } from "../support/world.ts";

const BRANCH = `releasy/cut/${BASE}`;

/** Each file has the old version in other places too, and its own quirks. */
const versioned = (version) => ({
  "package.json": `{\r\n\t"engines": { "version": "1.4.2" },\r\n\t"author": "Zoë",\r\n\t"version" : "${version}"\r\n}`,
  "package-lock.json": `{"version":"${version}","packages":{"dep":{"version":"1.4.2"},"":{"version":"${version}"}}}`,
  "rust/Cargo.toml": `[dependencies.dep]\nversion = "1.4.2"\n\n[package]\n# was "1.4.2"\nversion = '${version}' # ours\n`,
  "pyproject.toml": `[project]\ndescription = """\nversion = "1.4.2"\n"""\nversion="${version}"\n`,
  "tool.sh": { mode: "100755", content: Buffer.from(`# caf\xe9, since 1.4.2\nVERSION=${version}\n`, "latin1") },
});
const versioned_files = [...Object.keys(versioned("")).slice(0, 4), { path: "tool.sh", pattern: "^VERSION=(.+)$" }];
const OLD_LOG = "# Changes\n\n## Unreleased\n\n## [1.4.2] - 2026-01-01\n\n* Old\n";

function releasedWorld(release = { versioned_files }) {
  const world = new World({ config: { release }, files: { ...versioned("1.4.2"), "CHANGELOG.md": OLD_LOG } });
  world.origin.labels.push({ name: "port" });
  world.origin.git("tag", "v1.4.2", BASE);
  world.origin.git("tag", "v1.3.10", BASE);
  world.origin.git("tag", "v2.0.0", world.origin.commit("main", { two: "2" }, { message: "feat!: two" }));
  return world;
}

const land = ({ origin }, title, fields) =>
  origin.mergedPr({ base: BASE, title, method: "squash", files: { [`f${origin.pulls.length}`]: title }, ...fields });
const cut = (world, ...flags) => world.releasy("cut", "--json", ...flags);

test("releases 1.4.3 beside a 2.0 tag, from a port's source, and changes only the version in each file", async () => {
  await using world = releasedWorld();
  const { origin } = world;
  expect((await world.releasy("cut")).stdout).toBe(`Nothing to release: ${BASE} has not changed since 1.4.2.\n`);
  land(world, "docs: explain");
  expect(await world.releasy("cut", "--execute")).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("Nothing to release"),
  });
  const source = world.portable({ title: "fix(cache): evict ünused", author: "bob" });
  await world.releasy("run");
  const port = origin.merge(origin.pullFrom(branchOf("pr-2")), "squash");
  const baseTip = origin.tip(BASE);

  world.hub.requests = [];
  expect((await cut(world)).json).toMatchObject({
    stage: "propose",
    baseline: "1.4.2",
    version: "1.4.3",
    executed: false,
  });
  expect([world.hub.writes, origin.tip(BRANCH)]).toEqual([[], undefined]);
  await cut(world, "--execute");

  const expected = origin.commit("expected", versioned("1.4.3"), { from: BASE });
  expect(origin.git("diff", "--name-only", expected, BRANCH)).toBe("CHANGELOG.md");
  const notes = `### Bug Fixes\n\n* cache: evict ünused (#${source.number} by @bob via #${port.number})\n\n### Documentation\n\n* explain (#1 by @alice)`;
  expect(origin.file(BRANCH, "CHANGELOG.md").replace(/\d{4}-\d\d-\d\d/, "today")).toBe(
    OLD_LOG.replace("## [", `## [1.4.3] - today\n\n${notes}\n\n## [`),
  );
  expect([origin.tip(BASE), origin.tip("v1.4.3")]).toEqual([baseTip, undefined]);
  expect((await cut(world, "--execute")).json).toMatchObject({ stage: "waiting", executed: false });

  const { mergeSha } = origin.merge(origin.pullFrom(BRANCH));
  origin.commit(BASE, { after: "x" }, { message: "chore: after the release" });
  expect((await cut(world)).json).toMatchObject({
    stage: "publish",
    steps: [{ action: "tag" }, { action: "release" }],
  });
  expect(origin.tip("v1.4.3")).toBeUndefined();
  await cut(world, "--execute");

  expect([origin.tip("v1.4.3"), origin.git("cat-file", "-t", "v1.4.3")]).toEqual([mergeSha, "tag"]);
  expect(origin.releases).toMatchObject([{ tag_name: "v1.4.3", body: notes, make_latest: "false" }]);
  expect((await cut(world, "--execute")).json.stage).toBe("nothing_to_release");

  land(world, "Untitled", { method: "merge", commits: [{ files: { g: "g" }, message: "feat: inside a merge" }] });
  expect((await cut(world, "--execute")).json).toMatchObject({ stage: "propose", baseline: "1.4.3", version: "1.5.0" });
  expect(origin.pullFrom(BRANCH)).toMatchObject({ state: "open", title: "chore(release): 1.5.0" });
});

test("a port counts by the commits that its source merged, and not by those that its source squashed away", async () => {
  await using world = releasedWorld({ versioned_files: [] });
  const { origin } = world;
  const portOf = async (method, message) => {
    const commits = [message, "Tidy"].map((text) => ({ message: text, files: { [method]: text } }));
    const { number } = world.portable({ title: `By ${method}`, method, commits });
    await world.releasy("run");
    origin.merge(origin.pullFrom(branchOf(`pr-${number}`)), "squash");
    return (await cut(world, "--force-version", "9.0.0")).json;
  };

  expect((await portOf("squash", "feat!: given up")).bump).toBeUndefined();
  land(world, "Cherry-pick 0123456789ab: fix: picked");
  expect((await cut(world)).json.version).toBe("1.4.3");
  expect((await portOf("rebase", "feat: added")).bump).toBe("minor");
  expect(await portOf("merge", "fix!: broke")).toMatchObject({
    bump: "major",
    notes: expect.stringMatching(/^### Backward Incompatible Change\n\n\* By merge /),
  });
});

test("killed before and after each outside write, it ends with one PR, one tag and one release", async () => {
  await using world = releasedWorld({ versioned_files: [] });
  const { origin, hub } = world;
  land(world, "fix: one");
  const kill = `kill -9 $(cat ${world.path("pid")})`;
  const killedAt = async (step) => {
    const [when, what] = step.split(" ");
    world.watchGit(step === "before push" ? { push: `${kill} $$` } : {});
    origin.hook("post-receive", step === "after push" ? kill : "");
    const { child, done } = world.start(["cut", "--execute"]);
    world.write("pid", String(child.pid));
    if (what === "request" && when === "before") hub.fail(/^(POST \/repos|PATCH)/, { status: 403 });
    hub.after = what === "request" ? [({ kind }) => kind === "write" && child.kill("SIGKILL")] : [];
    expect([step, (await done).code]).toEqual([step, 137]);
    hub.after = [];
  };
  const everyStep = async () => {
    for (const step of ["before push", "after push", "before request", "after request"]) await killedAt(step);
    return (await cut(world, "--execute")).json.stage;
  };

  expect(await everyStep()).toBe("waiting");
  land(world, "feat: two");
  expect(await everyStep()).toBe("waiting");
  expect(origin.ports).toMatchObject([{ title: "chore(release): 1.5.0" }]);
  const { mergeSha } = origin.merge(origin.ports[0], "squash");
  origin.deleteBranch(BRANCH);
  world.makeClone();
  expect(await everyStep()).toBe("nothing_to_release");

  expect(origin.git("tag", "--contains", mergeSha)).toBe("v1.5.0");
  expect(origin.releases).toMatchObject([{ tag_name: "v1.5.0" }]);
  expect(origin.ports).toHaveLength(1);
});

test("a forced version lasts, edits to the PR are kept and released, and a late change is in the notes", async () => {
  await using world = releasedWorld({ versioned_files: [] });
  const { origin } = world;
  expect((await cut(world, "--force-version", "1.4")).code).toBe(2);
  expect((await cut(world, "--force-version", "1.4.0")).json.error.message).toContain("below 1.4.2");
  expect((await cut(world, "--force-version", "2.0.0")).json.error.message).toContain("exists on another branch");
  await cut(world, "--force-version", "v3.0.0-rc.1", "--execute");
  land(world, "fix: one");
  expect((await cut(world, "--execute")).json).toMatchObject({ version: "3.0.0-rc.1", executed: true });

  const edited = origin.commit(BRANCH, {
    "CHANGELOG.md": origin.file(BRANCH, "CHANGELOG.md").replace("* one", "* Reworded"),
  });
  land(world, "fix: late");
  expect((await cut(world, "--execute")).json.stage).toBe("waiting");
  expect(origin.tip(BRANCH)).toBe(edited);

  origin.merge(origin.pullFrom(BRANCH), "rebase");
  world.hub.fail(/POST .*releases/, { afterEffect: true });
  const done = await cut(world, "--execute");

  expect(done.json).toMatchObject({ ok: true, warnings: [expect.stringContaining("1 change came in while")] });
  expect(origin.releases).toMatchObject([
    { prerelease: true, body: expect.stringMatching(/Reworded.*being prepared.*\* late/s) },
  ]);
});

test("a higher version in a file is the baseline, and stands for the changes before it", async () => {
  await using world = releasedWorld({ versioned_files: ["package.json"] });
  land(world, "feat: before");
  world.origin.commit(BASE, { "package.json": '{"version": "1.6.0"}' });
  world.origin.commit(BASE, { "package.json": '{"version": "1.6.0", "a": 1}' }, { message: "fix: after" });

  expect((await cut(world)).json).toMatchObject({
    baseline: "1.6.0",
    version: "1.6.1",
    notes: expect.stringMatching(/\* before .*\* after /s),
  });
  expect((await cut(world, "--force-version", "1.6.0")).json.notes).toContain("* before");
});

test("a first release starts from nothing, by the configured scheme and tag", async () => {
  await using world = new World({ config: { release: { tag_template: "widget/{version}" } } });
  land(world, "feat: one", { body: "BREAKING CHANGE: all" });
  expect((await cut(world)).json).toMatchObject({ baseline: "0.0.0", tag: "widget/1.0.0" });

  world.configure({ release: { tag_template: "widget/{version}", versioning: "sequential" } });
  world.origin.lacksWorkflowRight = true;
  await cut(world, "--execute");
  world.origin.merge(world.origin.pullFrom(BRANCH));
  await cut(world, "--execute");

  expect(world.origin.releases).toMatchObject([{ tag_name: "widget/1", make_latest: "true" }]);
  expect(world.origin.file("widget/1", "CHANGELOG.md")).toStartWith("# Changelog\n\n## 1 (");
  expect((await cut(world, "--execute")).json.stage).toBe("nothing_to_release");
});

test("files and changelog that disagree after the merge get no tag, until someone tags by hand", async () => {
  await using world = releasedWorld({ versioned_files: ["package.json"] });
  const { origin } = world;
  await cut(world, "--force-version", "1.4.3", "--execute");
  origin.commit(BRANCH, { "package.json": '{"version": "1.5.0"}' });
  const { mergeSha } = origin.merge(origin.pullFrom(BRANCH));

  expect((await cut(world, "--execute")).json.error.message).toContain("1.5.0 in package.json");
  expect(origin.git("tag", "--contains", mergeSha)).toBe("");
  origin.git("tag", "v1.5.0", mergeSha);
  expect((await cut(world, "--execute")).json).toMatchObject({ stage: "nothing_to_release", baseline: "1.5.0" });
});

test.each([
  [["VERSION"], "needs a pattern"],
  [[{ path: "tool.sh", pattern: "VERSION=.*" }], "one group"],
  [[{ path: "tool.sh", pattern: "^NAME=(.*)" }], "tool.sh has no match"],
  [[{ path: "tool.sh", pattern: "(?:=|caf)(.+)" }], "several versions"],
  [["../package.json"], "from the root of the repo"],
  [["web/package.json"], "is not on the base branch"],
])("versioned_files %j is refused", async (versioned_files, message) => {
  await using world = releasedWorld({ versioned_files });
  expect(await world.releasy("cut", "--execute")).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
});
