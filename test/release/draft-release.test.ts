import { expect, test } from "bun:test";
import { BASE, branchOf, World } from "../support/world.ts";

const changelog = (category, entry) => `### Changelog category\n- ${category}\n\n### Changelog entry\n${entry}\n`;

function taggedWorld(options) {
  const world = new World(options);
  world.origin.git("tag", "v1.0.0", BASE);
  return world;
}

const draft = (world, to, ...flags) => world.releasy("draft-release", "--from", "v1.0.0", "--to", to, ...flags);
const bullets = ({ json }) => json.notes.split("\n").filter((line) => line.startsWith("* "));

test("lists each PR once, however it was merged, by its changelog section, else its title, else its label", async () => {
  await using world = taggedWorld();
  const { origin } = world;
  const pr = (fields) => world.portable({ labels: [], ...fields });
  pr({ title: "fix: x", labels: ["docs"], body: changelog("New Feature", "Adds `a<b>`.\nThanks @bob <b>") });
  pr({ title: "perf(io): faster", labels: ["bug"], method: "squash", author: "renovate[bot]" });
  pr({
    title: "parser: no crash",
    labels: ["type: bug"],
    method: "rebase",
    commits: [{ files: { a: "a" }, message: "One (#1)" }, { files: { b: "b" } }],
  });
  const beforePull = origin.tip("main");
  pr({ title: "Off the first-parent line", method: "squash" });
  const local = origin.commit("local", { c: "c" }, { from: beforePull, message: "Direct, see (#999)" });
  origin.branch("main", origin.commitTree(origin.mergedTree(local, "main"), [local, "main"], "Merge branch 'main'\n"));
  pr({ title: "Tidy", body: changelog("Not for changelog (internal)", "Tidy") });
  pr({ title: "Empty", body: changelog("Bug Fix", "<!-- fill in -->\nDescription.") });
  pr({ title: "Carry", labels: ["forwardport"] });
  origin.git("tag", "v1.1.0", "main");
  pr({ title: "Later" });

  // With no config: the clone says what origin is.
  const args = ["draft-release", "--from", "v1.0.0", "--to", "v1.1.0", "-o", "../notes.md", "--json"];
  const { json } = await world.call(args, { cwd: world.clone });

  expect(world.read("notes.md")).toBe(
    [
      `### 1.1.0 as compared to [\`v1.0.0\`](${origin.url}/releases/tag/v1.0.0)`,
      "#### New Features",
      `* Adds \`a<b>\`. Thanks @\u200bbob &lt;b> (${origin.url}/pull/1 by @alice)`,
      "#### Performance Improvements",
      `* io: faster (${origin.url}/pull/2 by renovate[bot])`,
      "#### Improvements",
      `* Off the first-parent line (${origin.url}/pull/4 by @alice)`,
      "#### Bug Fixes",
      `* parser: no crash (${origin.url}/pull/3 by @alice)`,
      `**Full Changelog**: ${origin.url}/compare/v1.0.0...v1.1.0\n`,
    ].join("\n\n"),
  );
  expect(json.omitted.map(({ url }) => url.at(-1))).toEqual(["5", "6", "7"]);
  expect(world.hub.writes).toEqual([]);
});

test("a port credits its sources, on the base and on a branch that release made", async () => {
  await using world = taggedWorld();
  const { origin } = world;
  const upstream = world.hub.createRepo("up/widget");
  upstream.git("fetch", "-q", origin.dir, "main:main");
  const foreign = upstream.mergedPr({ author: "erin", files: { e: "e" }, body: changelog("Bug Fix", "Mends #7.") });
  const single = world.portable({ title: "feat: single", author: "bob", method: "squash" });
  const pair = ["carol", "dan"].map((author) => world.portable({ title: `docs: by ${author}`, author }));
  world.setSession({
    pr_sources: { include_prs: [foreign.url], groups: [{ id: "pair", prs: pair.map(({ url }) => url) }] },
  });
  await world.releasy("run");
  const [one, other, both] = ["pr-1", "up-widget-pr-1", "pair"].map((id) =>
    origin.merge(origin.pullFrom(branchOf(id)), "rebase"),
  );

  expect(bullets(await draft(world, BASE, "--dry-run", "--json"))).toEqual([
    `* single (${single.url} by @bob via ${one.url})`,
    `* Mends up/widget#7 (${foreign.url} by @erin via ${other.url})`,
    `* by carol (${pair[0].url} by @carol via ${both.url})`,
    `* by dan (${pair[1].url} by @dan via ${both.url})`,
  ]);

  await world.releasy("release", "--base-tag", "v1.0.0", "--name", "rel");
  const { json } = await draft(world, "rel", "--dry-run", "--json");
  expect(json.entries.map(({ sources }) => sources[0].author)).toEqual(["bob", "erin", "carol", "dan"]);
  expect(origin.releases).toBeUndefined();
});

test("makes one draft, even after a 502 or a rerun, and leaves an edited one alone", async () => {
  await using world = taggedWorld({ config: { upstream: { remote: "https://github.com/up/widget.git" } } });
  const { origin } = world;
  world.portable();
  world.hub.fail(/POST .*releases/, { afterEffect: true });
  const flags = ["--name", "v1.1.0", "--docker-image-url", "https://example.com/image"];

  const runs = [await draft(world, "main", ...flags), await draft(world, "main", ...flags)];

  expect(origin.releases).toMatchObject([
    { draft: true, tag_name: "v1.1.0", name: "1.1.0", target_commitish: origin.tip("main") },
  ]);
  expect(origin.releases[0].body).toMatch(
    /up\/widget\/releases\/tag\/v1\.0\.0.*## Docker images\n\nhttps:\/\/example/s,
  );
  expect(runs.map(({ stdout }) => stdout.trim())).toEqual(Array(2).fill(origin.releases[0].html_url));

  origin.releases[0].body = "Edited";
  expect((await draft(world, "main", ...flags)).stderr).toContain("an earlier draft has the same title");
  expect(origin.releases.map(({ body }) => body === "Edited")).toEqual([true, false]);
  expect(await draft(world, "nowhere")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("nowhere is no tag"),
  });
});

test("without the right to write workflows, a tag that exists gets its draft, and otherwise the right is named", async () => {
  await using world = taggedWorld();
  world.portable();
  world.origin.git("tag", "v1.1.0", "main");
  world.origin.lacksWorkflowRight = true;
  const message = "Unable to determine if workflow can be created or updated due to timeout";
  world.hub.fail(/POST .*\/releases/, { status: 403, body: { message } });

  expect((await draft(world, "v1.1.0")).code).toBe(0);
  expect(await draft(world, "main", "--name", "v1.2.0")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("the right to write workflows"),
  });
  expect(world.origin.releases.map(({ tag_name }) => tag_name)).toEqual(["v1.1.0"]);
});
