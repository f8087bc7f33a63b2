// What `cherry-pick` and `rebase` print and write, word for word, since programs read it.
import { expect, test } from "bun:test";
import { scriptAgent } from "../support/agent.ts";
import { lines } from "../support/git.ts";
import { BASE, World } from "../support/world.ts";

const EXTRAS = {
  update_existing_prs: true,
  port_prs: { copy_labels: ["*"], assign_author: true, reviewers: ["bob"], title_template: "{id}" },
};
const checks = { same_changes: true, missing_names: [], follow_ups: [] };
const NO_FILES = { conflict_files: [], likely_missing_prs: [] };

const pick = (world, { url }, ...flags) =>
  world.releasy("cherry-pick", "--commit", url, "--target", BASE, "--branch-name", "fix", ...flags);
const writes = ({ hub }) => hub.writes.splice(0).map(({ method, path }) => `${method} ${path}`);

test("a new PR gets the source's text, and nothing that the config asks for the project's own ports", async () => {
  await using world = new World({ config: { ...EXTRAS, push: false, pr_policy: { auto_pr: false } } });
  const source = world.portable({ labels: ["port", "bug"] });

  const first = await pick(world, source, "--with-pr");

  const [port] = world.origin.ports;
  expect(first).toMatchObject({
    code: 0,
    stdout: `${BASE}  ported    ${port.url}\n    same changes as the source; no missing name; no follow-up\n\n1 ported\n`,
    stderr: `Fetching origin\nPushing fix\nOpening 1 PR\n[1/1] Opened ${world.origin.url}/pull/2 into ${BASE}\n`,
  });
  expect(writes(world)).toEqual(["POST /repos/acme/widget/pulls"]);
  expect(port).toMatchObject({ title: "Cherry-pick: Change 1", labels: [], draft: false });

  port.body = "Reworded";
  const row = { id: BASE, sources: [source.url], outcome: "unchanged", ...NO_FILES, branch: "fix", pr_url: port.url };
  expect((await pick(world, source, "--with-pr", "--json")).json).toEqual({
    ...{ ok: true, command: "cherry-pick", source: source.url, dry_run: false, warnings: [] },
    units: [row],
  });
  expect([port.body, world.entries]).toEqual(["Reworded", {}]);
});

test("a refused push keeps the local branch, and the next call pushes it", async () => {
  await using world = new World();
  const source = world.portable();
  const named = { id: BASE, sources: [source.url], ...NO_FILES, branch: "fix" };
  world.origin.hook("pre-receive", "echo Not today >&2; exit 1");

  const refused = await pick(world, source, "--with-pr", "--json");

  const detail = expect.stringMatching(/^the push was refused: \[remote rejected\].*Not today/);
  const next = "Run the command again; the branch is kept.";
  expect([refused.code, refused.json.units]).toEqual([1, [{ ...named, outcome: "failed", detail, next }]]);
  const tip = world.git("rev-parse", "fix");
  world.origin.hook("pre-receive", "");
  expect((await pick(world, source, "--json", "--dry-run")).json.units).toEqual([
    { ...named, outcome: "clean", checks },
  ]);
  expect((await pick(world, source, "--json", "--no-push")).json.units).toEqual([{ ...named, outcome: "unchanged" }]);
  expect((await pick(world, source, "--json")).json.units).toEqual([{ ...named, outcome: "ported", checks }]);
  expect([world.origin.tip("fix"), world.origin.ports]).toEqual([tip, []]);
});

test("a local branch that is behind origin's follows it, unless it is checked out", async () => {
  await using world = new World();
  const source = world.portable();
  await pick(world, source);
  const theirs = world.origin.commit("fix", { more: "1" });
  world.git("switch", "-q", "fix");

  expect((await pick(world, source, "--with-pr", "--json")).json.units).toEqual([
    {
      ...{ id: BASE, sources: [source.url], outcome: "failed", ...NO_FILES },
      ...{ detail: "fix is checked out, so it cannot be moved", next: "Switch to another branch." },
    },
  ]);
  world.git("switch", "-q", "main");
  expect((await pick(world, source, "--with-pr", "--json")).json.units[0].outcome).toBe("ported");
  expect([world.git("rev-parse", "fix"), world.origin.ports[0].headSha]).toEqual([theirs, theirs]);
});

test("a conflict that the agent leaves makes no branch, and names the PR that the agent asks for", async () => {
  const ai_resolve = { enabled: true, build_command: "true", auto_add_prerequisite_prs: { enabled: true } };
  await using world = new World({ config: { ai_resolve } });
  const needed = world.portable({ files: { "core.txt": lines(30, { 5: "one" }) } });
  const source = world.portable({ files: { "core.txt": lines(30, { 5: "two" }) } });
  scriptAgent(world, `say "MISSING_PREREQS: ${needed.url}"; finish 0.5`);

  const run = await pick(world, source, "--with-pr", "--resolve-conflicts", "--json");

  expect(run.json.units).toEqual([
    {
      ...{ id: BASE, sources: [source.url], outcome: "conflict" },
      ...{ conflict_files: ["core.txt"], likely_missing_prs: [needed.url] },
      causes: [{ commit: needed.mergeSha, url: needed.url, side: "source" }],
      detail: `the pick conflicts in core.txt; likely missing: ${needed.url}; the agent says that other PRs must come first`,
      next: `cd ${world.clone} && releasy resolve 2 ${BASE}`,
    },
  ]);
  expect([run.code, world.git("branch", "--list", "fix"), world.origin.tip("fix")]).toEqual([1, "", undefined]);
});

test("rebase opens the new PR, comments and closes the old one, in that order", async () => {
  await using world = new World({ config: EXTRAS });
  world.origin.branch("next", BASE);
  const old = world.origin.openPr({ base: BASE, files: { a: "a" }, draft: true, labels: ["bug"] });

  const run = await world.releasy("rebase", "--target", "next", "--pr", old.url, "--json");

  const [port] = world.origin.ports;
  const named = { id: "#1", title: "Change 1", sources: [old.url], branch: port.head, pr_url: port.url };
  expect(run.json).toEqual({
    ...{ ok: true, command: "rebase", base: "next", dry_run: false, warnings: [] },
    units: [{ ...named, outcome: "ported", ...NO_FILES, checks }],
  });
  expect(run.stderr).toBe(`Fetching origin\nPushing ${port.head}\nOpening 1 PR\n[1/1] Opened ${port.url} into next\n`);
  expect(writes(world).map((line) => line.replace("/repos/acme/widget", ""))).toEqual([
    "POST /pulls",
    "POST /issues/1/comments",
    "PATCH /pulls/1",
  ]);
  expect(port).toMatchObject({ draft: true, labels: [] });
});
