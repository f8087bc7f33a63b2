import { expect, test } from "bun:test";
import { scriptAgent } from "../support/agent.ts";
import { lines } from "../support/git.ts";
import { afterChecks, BASE, branchOf, outcomes, ROOT, World } from "../support/world.ts";

/** Runs in the clone, where there is no config. */
const alone = (world, ...args) => world.start(args, { cwd: world.clone });
const pick = (world, url, ...flags) =>
  world.call(["cherry-pick", "--commit", url, "--json", ...flags], { cwd: world.clone });
const filesOf = ({ origin }, { base, head }) => origin.git("diff", "--name-only", `${base}...${head}`).split("\n");

function conflictingWorld(options) {
  const world = new World(options);
  world.origin.commit("old", { "core.txt": lines(30, { 5: "old" }) }, { from: BASE });
  world.origin.branch("next", BASE);
  return world;
}

function inShell(world, line) {
  world.program("releasy", `exec ${ROOT}/bin/releasy "$@"`);
  return world.start([], { argv: ["sh", "-c", line], cwd: world.clone }).done;
}

test("cherry-pick to three targets, one in conflict, opens two PRs, names the third and exits 1", async () => {
  await using world = conflictingWorld();
  const { origin } = world;
  const commits = [{ files: { "first.txt": "1\n" } }, { files: { "core.txt": lines(30, { 5: "main" }) } }];
  const source = origin.mergedPr({ title: "Mend it", body: "Fixes #9", method: "rebase", commits });
  const flags = ["--origin", origin.url, "--target", BASE, "--target", "old", "--target", "next", "--with-pr"];
  const checkout = world.checkout();

  expect(outcomes(await pick(world, source.url, ...flags, "--dry-run"))).toEqual({
    [BASE]: "clean",
    old: "conflict",
    next: "clean",
  });
  expect([world.hub.writes, world.git("branch", "--list", "releasy/*")]).toEqual([[], ""]);
  const run = await alone(world, "cherry-pick", "--commit", source.url, ...flags).done;

  expect(run).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/^old +conflict\n +the pick conflicts in core.txt/m),
  });
  const body = `Cherry-picked from ${source.url}.\n\n---\n\n**Mend it**\n\nFi\u200bxes #9`;
  const head = expect.stringMatching(/^releasy\/port\/pr-1-[0-9a-f]{6}$/);
  expect(origin.ports).toMatchObject(
    [BASE, "next"].map((base) => ({ base, head, title: "Cherry-pick: Mend it", body })),
  );
  expect(origin.ports.map((port) => filesOf(world, port))).toEqual(Array(2).fill(["core.txt", "first.txt"]));
  expect(world.git("branch", "--list", "releasy/*").split("\n")).toHaveLength(2);
  expect([world.checkout(), world.entries]).toEqual([checkout, {}]);

  // The printed steps, a resolution by hand, and the same command again.
  await inShell(world, /next: (.*)/.exec(run.stdout)[1]);
  world.git("commit", "-a", "--no-edit");
  expect((await pick(world, source.url, ...flags)).json.units[1].detail).toContain("conflict markers in core.txt");
  world.write("clone/core.txt", lines(30, { 5: "both" }));
  world.git("commit", "-a", "--amend", "--no-edit");
  origin.merge(origin.ports[0], "squash");
  const again = await pick(world, source.url, ...flags);

  expect([again.code, outcomes(again)]).toEqual([0, { [BASE]: "already_in_target", old: "ported", next: "unchanged" }]);
  expect(origin.ports).toHaveLength(3);
  expect(origin.file(origin.ports[2].head, "core.txt")).toBe(lines(30, { 5: "both" }));
});

test("an open PR's pick that was finished by hand is still known after its base has moved and it is merged", async () => {
  await using world = conflictingWorld();
  const { origin } = world;
  const source = origin.openPr({ files: { "core.txt": lines(30, { 5: "main" }) } });
  const again = async () => (await pick(world, source.url, "--target", "old", "--with-pr")).json.units[0];
  const finish = `${(await again()).next}; echo both > core.txt; git add .; GIT_EDITOR=true git cherry-pick --continue`;
  await inShell(world, finish);

  origin.commit("main", { later: "1" });
  origin.updatePullRefs(source);
  expect((await again()).outcome).toBe("ported");
  origin.merge(source, "squash");
  world.makeClone();
  expect((await again()).outcome).toBe("unchanged");
  expect(origin.ports.map(({ head }) => origin.file(head, "core.txt"))).toEqual(["both\n"]);
});

test("cherry-pick keeps its branch when the PR cannot be opened, and no rerun opens a second one", async () => {
  await using world = new World();
  const { origin, hub } = world;
  const example = origin.openPr({ files: { e: "e" }, body: "### CI/CD Options\n- [x] Fast\n\nSigned, me" });
  const source = origin.openPr({ files: { a: "a" } });
  const flags = ["--target", BASE, "--with-pr", "--formatting-example", example.url];
  hub.fail(/POST .*pulls/, { status: 403, body: { message: "No access" } });

  const refused = await pick(world, source.url, ...flags);
  expect(refused.code).toBe(1);
  const tip = origin.tip(refused.json.units[0].branch);
  const { child, done } = alone(world, "cherry-pick", "--commit", source.url, ...flags);
  hub.after.push(({ kind }) => kind === "write" && child.kill("SIGKILL"));
  expect((await done).code).toBe(137);
  world.makeClone();

  expect(outcomes(await pick(world, `${source.url}/files`, ...flags))).toEqual({ [BASE]: "unchanged" });
  expect(origin.ports).toMatchObject([{ headSha: tip, body: expect.stringMatching(/Options\n- \[x\] Fast$/) }]);
});

test("cherry-pick takes a commit or a tag of another repo, and writes over no branch", async () => {
  await using world = new World();
  const { origin } = world;
  const upstream = world.hub.createRepo("up/widget");
  upstream.git("fetch", "-q", origin.dir, "main:main");
  const sha = upstream.commit("main", { one: "1" }, { message: "One, for #3" });
  upstream.git("tag", "-a", "-m", "two", "v/2", upstream.commit("main", { two: "2" }));
  const theirs = origin.commit("theirs", { mine: "x" }, { from: BASE });
  const [commit, tag] = [`${upstream.url}/commit/${sha}`, `${upstream.url}/releases/tag/v%2F2`];

  for (const url of [commit, tag]) await pick(world, url, "--target", BASE, "--with-pr");

  expect(origin.ports.map((port) => [port.title, ...filesOf(world, port)])).toEqual([
    [`Cherry-pick ${sha.slice(0, 12)}: One, for up/widget#3`, "one"],
    ["Cherry-pick tag v/2 from up/widget", "two"],
  ]);
  const before = origin.branches();
  expect((await pick(world, commit, "--target", BASE, "--branch-name", "local", "--no-push")).code).toBe(0);
  expect(world.git("show", "local:one")).toBe("1");
  expect((await pick(world, commit, "--target", BASE, "--branch-name", "theirs")).json.units[0].detail).toContain(
    "does not hold",
  );
  expect((await pick(world, commit, "--target", "main", "--target", "typo")).json.error.message).toContain(
    "typo does not exist",
  );
  expect([origin.branches(), origin.tip("theirs")]).toEqual([before, theirs]);
});

test.each([
  ["another program's", "cors:\n  origin: all\nlog:\n  remote: true\n", 0],
  ["another program's, in Latin-1", Buffer.from("name: caf\xe9\n", "latin1"), 0],
  ["ours, with a key missing", "origin: { remote: https://github.com/acme/widget }\n", 1],
  ["ours, with broken syntax", "name: [\norigin:\n  remote: https://github.com/acme/widget\n", 1],
])("cherry-pick beside a config.yaml that is %s", async (_, content, code) => {
  await using world = new World();
  world.write("clone/config.yaml", content);
  const run = await pick(world, world.portable().url, "--target", BASE, "--dry-run");
  expect([run.code, run.json.error?.code]).toEqual([code, code ? "config" : undefined]);
});

test.each([
  [["--branch-name", BASE], "is a target"],
  [["--with-pr", "--no-push"], "--no-push"],
  [["--resolve-conflicts"], "needs --build-command"],
  [["--commit", "https://github.com/acme/widget/pull/2"], "--commit takes one value"],
  [["2"], "give the source once"],
])("cherry-pick refuses %j", async (flags, message) => {
  await using world = new World();
  const run = await pick(world, `${world.origin.url}/pull/1`, "--target", BASE, ...flags);
  expect(run).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
});

test("cherry-pick publishes the agent's resolution only if it builds, and says that it is the agent's", async () => {
  await using world = conflictingWorld();
  const source = world.origin.mergedPr({ files: { "core.txt": lines(30, { 5: "main" }) } });
  scriptAgent(world, "commit core.txt resolved; say DONE");
  const flags = ["--target", "old", "--with-pr", "--resolve-conflicts", "--max-iterations", "1", "--build-command"];

  const red = await pick(world, source.url, ...flags, "false");
  expect([red.code, outcomes(red), world.origin.ports]).toEqual([1, { old: "build_failed" }, []]);
  await pick(world, source.url, ...flags, "true");
  expect(outcomes(await pick(world, source.url, ...flags, "true"))).toEqual({ old: "unchanged" });

  expect(world.origin.ports).toMatchObject([
    { labels: ["ai-resolved"], body: expect.stringMatching(/^> \*\*An agent resolved.* Cost: \$0\.25\./) },
  ]);
  expect(world.origin.file(world.origin.ports[0].head, "core.txt")).toStartWith("resolved");
});

test("rebase moves each open port's own change, closes the old PR and leaves the state alone", async () => {
  await using world = conflictingWorld();
  const { origin } = world;
  origin.commit(BASE, { "base-only.txt": "base\n" });
  const there = { "core.txt": lines(30, { 5: "for a while" }) };
  world.portable({ method: "rebase", commits: [{ files: { a: "a" } }, { files: { b: "b" } }] });
  world.portable({ method: "rebase", commits: [{ files: there }, { files: { "core.txt": lines(30), c: "c" } }] });
  world.portable();
  world.portable();
  world.portable({ files: { "core.txt": lines(30, { 5: "main" }) } });
  await world.releasy("run");
  const old = [...origin.ports];
  origin.merge(old[3]);
  // A merge of the base, with a fix made inside it.
  const third = branchOf("pr-3");
  const merged = origin.commitTree(origin.mergedTree(third, BASE), [third], "");
  const fixed = origin.commit("scratch", { "fix.txt": "fix\n" }, { from: merged });
  origin.branch(third, origin.commitTree(`${fixed}^{tree}`, [third, BASE], "Merge the base\n"));
  const state = world.read(world.statePath);

  const run = await world.releasy("rebase", "--target", "old", "--json");

  expect([run.code, outcomes(run)]).toEqual([
    1,
    { "pr-1": "ported", "pr-2": "ported", "pr-3": "ported", "pr-4": "unchanged", "pr-5": "conflict" },
  ]);
  const moved = origin.ports.slice(5);
  expect(moved.map((port) => filesOf(world, port))).toEqual([["a", "b"], ["c"], ["change-3.txt", "fix.txt"]]);
  expect(origin.log(`old..${moved[0].head}`)).toHaveLength(2);
  expect(origin.log(`old..${moved[1].head}`, "%B")).toEqual([
    expect.stringMatching(/Squashed port of \S+pull\/7\n\n\(cherry picked/),
  ]);
  expect(moved[0]).toMatchObject({
    title: old[0].title,
    body: `_Port of ${old[0].url} onto \`old\`._\n\n${afterChecks(old[0].body)}`,
  });
  expect(old.map(({ state }) => state)).toEqual(["closed", "closed", "closed", "merged", "open"]);
  expect(origin.commentsOn(old[0])[0].body).toStartWith(`Superseded by ${moved[0].url} (rebased onto \`old\`).`);
  expect(world.read(world.statePath)).toBe(state);
  expect((await world.releasy("rebase", "--target", "old", "--only", "pr-99")).code).toBe(1);
});

test("a rebase that is killed after each write ends with one new PR, which has the commits pushed meanwhile", async () => {
  await using world = conflictingWorld();
  const { origin, hub } = world;
  const old = origin.openPr({ base: BASE, files: { a: "a" }, draft: true });
  const args = ["rebase", "--target", "next", "--pr", old.url, "--json"];

  for (const file of ["b", "c", undefined]) {
    const { child, done } = alone(world, ...args);
    hub.after = [({ kind }) => kind === "write" && child.kill("SIGKILL")];
    expect((await done).code).toBe(137);
    if (file) origin.commit(old.head, { [file]: file });
  }

  expect(await alone(world, ...args).done).toMatchObject({ code: 0, stdout: expect.stringContaining("is closed") });
  expect(origin.ports).toMatchObject([{ base: "next", draft: true }]);
  expect([filesOf(world, origin.ports[0]), origin.commentsOn(old).length]).toEqual([["a", "b", "c"], 1]);
  const fork = origin.openPr({ base: BASE, files: { f: "f" }, fork: true });
  expect((await world.releasy("rebase", "--target", "next", "--pr", fork.url)).code).toBe(1);
});
