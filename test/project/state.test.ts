import { expect, test } from "bun:test";
import { chmodSync, readdirSync, renameSync, statSync, symlinkSync } from "node:fs";
import { dirname } from "node:path";
import fc from "fast-check";
import { parse } from "yaml";
import { State, withChanges } from "../../lib/project/state/state.ts";
import { World } from "../support/world.ts";
import { pythonState } from "./samples.ts";

const LOCK = "home/.local/state/releasy/widget.lock";
const URL = "https://github.com/acme/widget/pull/1";

function worldWithState() {
  const world = new World({ files: null });
  world.write(world.statePath, pythonState(world.path("project/config.yaml")));
  return world;
}

test("status and list read the Python tool's state, without git, GitHub or the session", async () => {
  await using world = worldWithState();
  world.write("project/widget.session.yaml", "broken: [");
  world.write("home/.local/state/releasy/broken.state.yaml", "last_run: 3\n");
  world.watchGit();

  const status = await world.releasy("status", "--json");
  expect(status.json.units.map(({ id, status }) => `${id} ${status}`)).toEqual([
    "trio conflict",
    "pr-8 blocked",
    "pr-9 merged",
    "pr-7 parked",
  ]);
  expect(status.json.units[2]).toMatchObject({ title: "1e3", ai_cost_usd: 0.25 });
  expect((await world.releasy("status")).stdout).toMatch(/last run 2026-01-05 10:00 UTC\n\nconflict \(1\)\n {2}trio/);

  for (const name of ["list", "ls"]) {
    const list = await world.call([name], { cwd: world.home });
    expect(list.stdout.split("\n")[1].split(/ {2,}/)).toEqual([
      "widget",
      "1 conflict, 1 blocked, 1 merged, 1 parked",
      "2026-01-05 10:00",
      world.path("project/config.yaml"),
    ]);
    expect(list).toMatchObject({ code: 0, stderr: expect.stringContaining("broken.state.yaml:1: last_run: must be") });
  }
  expect([world.gitCalls, world.hub.requests]).toEqual([[], []]);
});

test("a write keeps comments, order, unknown keys, spellings, the mode and a link to the file", async () => {
  await using world = worldWithState();
  const before = world.read(world.statePath);
  renameSync(world.statePath, world.path("real.yaml"));
  symlinkSync(world.path("real.yaml"), world.statePath);
  chmodSync(world.statePath, 0o600);

  const state = new State(world.statePath, true);
  state.put("pr-9", { ...state.get("pr-9"), status: "reverted" });
  state.put("pr-8", withChanges(state.get("pr-8"), { status: "needs_review", blocked_by: [], ai_resolved: false }));
  state.put("25.10", { status: "needs_review", pr_title: "no", failed_step_index: 0 });
  state.save();

  expect(world.read("real.yaml")).toBe(
    before
      .replace("merged # by hand", "reverted # by hand")
      .replace(
        /blocked\n.*/s,
        "needs_review\n    '25.10':\n      status: needs_review\n      pr_title: 'no'\n      failed_step_index: 0\n",
      ),
  );
  expect(statSync(world.statePath).mode & 0o777).toBe(0o600);
  expect(readdirSync(world.root).filter((name) => name.endsWith(".tmp"))).toEqual([]);
});

test("entries that share a list through an alias change one at a time", async () => {
  await using world = new World({ files: null });
  world.write(
    world.statePath,
    "last_run:\n  features:\n    a: {blocked_by: &id001 [x]}\n    b: {blocked_by: *id001}\n",
  );
  const state = new State(world.statePath, true);
  state.remove("a");
  state.save();
  expect(world.entries).toEqual({ b: { blocked_by: ["x"] } });
  state.remove("b");
  state.save();
  expect(parse(world.read(world.statePath)).last_run.features).toEqual({});
});

test("any text survives being written, read and written again", async () => {
  await using world = new World({ files: null });
  const text = fc.oneof(
    fc.string({ minLength: 1 }),
    fc.string({ minLength: 1, unit: "binary-ascii" }),
    fc.string({ minLength: 1, unit: "binary" }),
  );
  const texts = [
    "~",
    "null",
    "<<",
    "1e3",
    "0x1F",
    "1:30",
    "2026-01-05",
    " a\n\n b \n",
    ...fc.sample(text, { seed: 1, numRuns: 300 }),
  ];
  const first = new State(world.statePath, true);
  for (const [index, pr_body] of texts.entries())
    first.put(`pr-${index}`, { status: "needs_review", pr_body, conflict_files: [pr_body] });
  first.save();
  new State(world.statePath, true).save({ force: true });

  expect([...new State(world.statePath, false).entries.values()]).toEqual(
    texts.map((pr_body) => ({ status: "needs_review", pr_body, conflict_files: [pr_body] })),
  );
});

test.each([
  ["format_version: 2\nlast_run: [new, shape]\n", "has format 2, and this RelEasy reads up to 1"],
  ["last_run:\n  features:\n    pr-1: {pr_number: one}\n", ":3: last_run.features.pr-1.pr_number: must be a number"],
])("a state that cannot be read is refused and left as it is (%#)", async (text, message) => {
  await using world = new World({ files: null });
  world.write(world.statePath, text);
  for (const name of ["run", "adopt", "status"]) {
    expect(await world.releasy(name)).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
  }
  expect(world.read(world.statePath)).toBe(text);
  expect(readdirSync(dirname(world.statePath))).toEqual(["widget.state.yaml"]);
});

test("a moved config is refused until it adopts the state, which remembers the former owner", async () => {
  await using world = worldWithState();
  const before = world.read(world.statePath);
  renameSync(world.project, world.path("moved"));
  const releasy = (...args) => world.call(args, { cwd: world.path("moved") });

  for (const args of [["run"], ["status"], ["hold", URL]]) {
    const { code, stderr } = await releasy(...args);
    expect(code).toBe(1);
    expect(stderr).toContain(`belongs to ${world.project}/config.yaml, not to ${world.path("moved/config.yaml")}`);
    expect(stderr).toContain("releasy adopt");
  }
  expect((await releasy("where")).stdout).toBe(`${world.statePath}\n`);
  expect((await releasy("adopt", "--dry-run")).code).toBe(0);
  expect(world.read(world.statePath)).toBe(before);

  await releasy("adopt");
  await releasy("adopt");
  expect(parse(world.read(world.statePath))).toMatchObject({
    format_version: 1,
    config_path: world.path("moved/config.yaml"),
    config_path_history: [world.path("project/config.yaml")],
    last_run: parse(before).last_run,
  });
  expect((await releasy("status")).code).toBe(0);
});

test("adopt registers a project that has no state, and the last eight owners are kept once each", async () => {
  await using world = new World({ files: null });
  expect((await world.releasy("list")).stdout).toStartWith("No projects yet");
  await world.releasy("adopt");
  expect(parse(world.read(world.statePath))).toEqual({
    format_version: 1,
    name: "widget",
    config_path: world.path("project/config.yaml"),
    last_run: { started_at: null, onto: null, phase: null, base_branch: null, features: {} },
  });

  for (const owner of [1, 2, 3, 4, 5, 6, 7, 8, 9, 5, 10]) {
    const state = new State(world.statePath, true);
    state.bind("widget", `/gone/${owner}`);
    state.save();
  }
  expect(parse(world.read(world.statePath)).config_path_history).toEqual(
    [2, 3, 4, 6, 7, 8, 9, 5].map((n) => `/gone/${n}`),
  );
});

/** A `pr add` that holds the lock while its token command, a child, waits for `finish`. */
async function lockHolder(world) {
  const wait = "echo > ../waiting; for _ in $(seq 600); do [ -e ../waiting ] && sleep 0.1; done";
  const env = { RELEASY_GITHUB_TOKEN: undefined, RELEASY_GITHUB_TOKEN_COMMAND: `exec >/dev/null 2>&1; ${wait}` };
  const holder = world.start(["pr", "add", URL], { env });
  while (!world.read("waiting") && holder.child.exitCode === null) await Bun.sleep(20);
  return { ...holder, finish: () => Bun.file(world.path("waiting")).delete() };
}

test("a second command is refused with the holder's details, while those that only look go ahead", async () => {
  await using world = new World({ files: null });
  const holder = await lockHolder(world);

  const refused = await world.releasy("run", "--dry-run");
  expect(refused.code).toBe(1);
  expect(refused.stderr).toMatch(
    new RegExp(`${world.path(LOCK)}\npid=${holder.child.pid}\nhost=.+\ncommand=.*pr add.*\nstarted=\\d{4}-`),
  );
  for (const args of [["status"], ["list"], ["where"], ["feature", "list"], ["pr", "list"]]) {
    expect((await world.releasy(...args)).code).toBe(0);
  }
  await holder.finish();
  await holder.done;
  expect(world.read(LOCK)).toBeUndefined();
});

test("the lock of a killed command blocks nobody, though its file and its child are still there", async () => {
  await using world = new World({ files: null });
  const holder = await lockHolder(world);
  holder.child.kill("SIGKILL");
  await holder.child.exited;

  expect(world.read(LOCK)).toContain(`pid=${holder.child.pid}`);
  expect((await world.releasy("adopt")).code).toBe(0);
  await holder.finish();
});
