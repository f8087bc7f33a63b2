// What 0baa060 has stored opens whole, and causes no needless write. These tests use commands only.
import { afterEach, describe, expect, setSystemTime, test } from "bun:test";
import { scriptAgent } from "../support/agent.ts";
import { newMachine, written } from "../truth/kit.ts";
import { HOME, recorded, recordedLines, restore } from "./restore.ts";

const [PROJECT, REPO] = ["0baa060/project", "0baa060/repo"];
const DECISIONS = "refs/releasy/decisions";

/** By the title of each unit's first source. */
const STATUSES = {
  Open: "needs_review",
  Merged: "merged",
  Reverted: "reverted",
  "Reverted and redone": "needs_review",
  Closed: "closed",
  Skipped: "skipped",
  Redone: "needs_review",
  Withdrawn: "skipped",
  Superseded: "superseded",
  "In the base": "skipped",
  "Resolved by the agent": "needs_review",
  "Red build": "build_failed",
  Conflict: "conflict",
  Cleared: "conflict",
  "Not merged": "needs_review",
  Draft: "conflict",
  "Fixed by hand": "needs_review",
  Blocked: "blocked",
  Prerequisite: "needs_review",
  Dependant: "blocked",
  "Branch without a PR": "branch_created",
};

const STANDINGS = {
  Open: { "1.0": "open", "2.0": "open" },
  "fix: Merged": { "1.0": "landed", "2.0": "landed" },
  Closed: { "1.0": "closed", "2.0": "open" },
  Skipped: { "1.0": "skipped", "2.0": "open" },
  Reverted: { "1.0": "reverted", "2.0": "open" },
  Redone: { "1.0": "open" },
  Withdrawn: { "1.0": "withdrawn" },
  Requested: { "1.0": "open" },
  Conflict: { "1.0": "conflict", "2.0": "open" },
  "Fixed by hand": { "1.0": "open" },
  Draft: { "1.0": "conflict", "2.0": "open" },
};

/** `look_back_days` and the like go by the clock, so each test says how long after the recording it takes place. */
function restoreAfter(days, fixture) {
  setSystemTime(Date.parse(recordedLines(fixture, "comments.jsonl").at(-1).createdAt) + days * 86_400_000);
  return restore(fixture);
}

afterEach(() => setSystemTime());

/** Runs each command line, and gives the exit codes. A unit that is stuck gives exit 1, but no `error`. */
async function exitCodes(world, ...lines) {
  const codes = [];
  for (const line of lines) {
    const { code, json } = await world.releasy(...line.split(" "), "--json");
    expect(json.error).toBeUndefined();
    codes.push(code);
  }
  return codes;
}

async function shown(world, key) {
  const { units } = (await world.releasy("status", "--json")).json;
  return Object.fromEntries(units.flatMap((unit) => (unit[key] ? [[unit.title, unit[key]]] : [])));
}

async function standings(world) {
  const { prs } = (await world.json("audit", "--all")).json;
  const cells = (branches) => Object.entries(branches).map(([base, { standing }]) => [base, standing]);
  return Object.fromEntries(prs.map(({ title, branches }) => [title, Object.fromEntries(cells(branches))]));
}

/** Gives the function that lists the writes since this call: API requests, moved branches and added decisions. */
function watchWrites({ origin, hub }) {
  const [branches, decisions] = [origin.branches(), origin.tip(DECISIONS)];
  return () => {
    const now = origin.branches();
    const moved = [...new Set([...branches.keys(), ...now.keys()])].filter((one) => branches.get(one) !== now.get(one));
    const added = origin.git("diff", decisions, DECISIONS).match(/(?<=^\+)\{.*/gm) ?? [];
    return [
      ...hub.writes.map(({ method, path }) => `${method} ${path.replace("/repos/acme/widget/", "")}`),
      ...moved.map((branch) => `push ${branch}`),
      ...added.map((line) => JSON.parse(line)).map(({ kind, unit }) => `decide ${kind} ${unit}`),
    ];
  };
}

describe("a project", () => {
  const PASSES = ["run", "refresh --address-review --reviewer carol"];
  const local = (world) => ({ entries: world.entries, branches: world.git("for-each-ref", "refs/heads") });

  test("keeps its entries and local branches, writes nothing, and does not start the agent", async () => {
    await using world = restoreAfter(1, PROJECT);
    const agent = scriptAgent(world, "say UNRESOLVED");
    const before = [written(world), local(world)];
    expect(await shown(world, "status")).toEqual(STATUSES);

    expect(await exitCodes(world, ...PASSES)).toEqual([1, 0]);

    expect([written(world), local(world)]).toEqual(before);
    expect([await shown(world, "status"), agent.calls]).toEqual([STATUSES, []]);
  });

  test("loses only the red build a year later, in a fresh clone with no state file", async () => {
    await using world = restoreAfter(365, PROJECT);
    const agent = scriptAgent(world, "say UNRESOLVED");
    const [writes, costs] = [watchWrites(world), await shown(world, "ai_cost_usd")];
    newMachine(world);

    expect(await exitCodes(world, ...PASSES)).toEqual([1, 0]);

    // The red build was in the old clone alone, and a source on hold gets no new entry.
    const statuses = { ...STATUSES, "Red build": "conflict", "Branch without a PR": undefined };
    expect([await shown(world, "status"), await shown(world, "ai_cost_usd")]).toEqual([statuses, costs]);
    // The comment on #13 and the graph issue said that its build fails.
    const [comment] = world.origin.commentsOn(world.origin.pull(13));
    expect(writes()).toEqual([`PATCH issues/comments/${comment.id}`, "PATCH issues/9001", "decide stuck pr-13"]);
    expect(agent.calls).toEqual([]);
  });

  test("sends the skip that origin had refused, so that it holds on another machine", async () => {
    await using world = restoreAfter(1, PROJECT);
    scriptAgent(world, "say UNRESOLVED");
    world.write(world.statePath, recorded(PROJECT, "unsent.state.yaml").replaceAll(HOME, world.root));
    const branches = world.origin.branches();

    await world.releasy("run");
    newMachine(world);
    await world.releasy("run");

    expect([(await shown(world, "status")).Conflict, world.origin.branches()]).toEqual(["skipped", branches]);
  });
});

describe("a repo without a project", () => {
  async function passOver(world) {
    world.hub.writesChecks = true;
    const passes = ["port --all", "check --all --post", "cut --branch 2.0 --execute"];
    expect([await exitCodes(world, ...passes), await standings(world)]).toEqual([[0, 0, 0], STANDINGS]);
  }

  test.each([
    ["the same clone", () => {}],
    ["a fresh clone", newMachine],
  ])("has the same standings in %s, and writes nothing", async (_, move) => {
    await using world = restoreAfter(1, REPO);
    move(world);
    const before = written(world);

    await passOver(world);

    expect(written(world)).toEqual(before);
  });

  test("has the same standings after look_back_days, and only stops following the withdrawn source", async () => {
    await using world = restoreAfter(365, REPO);
    const writes = watchWrites(world);

    await passOver(world);

    expect(writes()).toEqual(["decide finished pr-7"]);
  });

  test("ports a PR that was asked for before its merge, and edits the comment that it has", async () => {
    await using world = restoreAfter(1, REPO);
    const pull = world.origin.pulls.find(({ title }) => title === "Not merged");
    world.dated(world.origin.merge(pull, "squash"), 0);

    await world.releasy("port", "--all");

    expect(world.rowsOn(pull)).toEqual({
      "2.0": `Open: ${world.port(pull.number, "2.0").url}`,
      "1.0": expect.stringContaining("Conflict"),
    });
  });
});
