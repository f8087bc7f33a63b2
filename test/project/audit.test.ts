// In a project, `audit`, `check` and `cut` go by the session as well as by labels and requests.
import { expect, test } from "bun:test";
import { BASE, World } from "../support/world.ts";
import { core, written } from "../truth/kit.ts";

const LABEL = `backport ${BASE}`;

/** One source for each way of being wanted, and two that are not. The titles say which. */
function project() {
  const world = new World();
  const pr = (title, ...labels) => world.portable({ title, labels }).url;
  pr("By labels", "port");
  pr("By both", "port", LABEL);
  const pr_sources = {
    include_prs: [pr("Included")],
    groups: [{ id: "pair", prs: [pr("First of pair"), pr("Second of pair")] }],
    exclude_prs: [pr("Excluded", "port")],
    on_hold: [pr("Held", "port")],
  };
  pr("Labelled", LABEL);
  pr("Unwanted");
  world.origin.commit("topic", { "feature.txt": "feature\n" }, { from: "main" });
  world.setSession({ pr_sources, features: [{ id: "topic", description: "Feature", source_branch: "topic" }] });
  return world;
}

const SELECTED = ["By labels", "By both", "Included", "First of pair", "Second of pair", "Feature"];

/** `["Held: missing", …]`, sorted. */
async function audited(world) {
  const { json } = await world.releasy("audit", "--json");
  return json.prs.map(({ title, branches }) => `${title}: ${branches[BASE].standing}`).sort();
}

const rows = (standing, others) => [...SELECTED.map((title) => `${title}: ${standing}`), ...others].sort();

test("`audit` lists once each source that the session or a label wants, and follows the ports of `run`", async () => {
  await using world = project();
  const left = ["Held: missing", "Labelled: missing"];
  expect(await audited(world)).toEqual(rows("missing", left));

  await world.releasy("run");
  expect(await audited(world)).toEqual(rows("open", left));

  for (const port of world.origin.ports) world.origin.merge(port, "squash");
  expect(await audited(world)).toEqual(rows("landed", left));
});

test("`audit --check` fails for a held source and for a request, until they have landed", async () => {
  await using world = new World();
  world.portable();
  world.portable({ labels: [] });
  const gate = async () => (await world.releasy("audit", "--check")).code;
  await world.releasy("hold", "1");
  await world.releasy("run");
  expect(await gate()).toBe(1);
  expect((await world.releasy("audit")).stdout).toMatch(/^#1 Change 1 +missing \(on hold\)$/m);

  await world.releasy("unhold", "1");
  await world.releasy("run");
  world.origin.merge(world.origin.ports[0]);
  expect(await gate()).toBe(0);

  await world.releasy("port", "2", BASE);
  expect(await gate()).toBe(1);
  world.origin.merge(world.origin.ports[1]);
  expect(await gate()).toBe(0);
});

test("`check` tries a PR as the session would port it, and else as its label would", async () => {
  await using world = project();
  world.origin.commit(BASE, core({ 5: "old" }));
  world.origin.openPr({ labels: ["port", LABEL], files: core({ 5: "new" }) });
  const check = async (...args) =>
    (await world.releasy("check", ...args, "--json")).json.units.map(({ id, outcome }) => `${id} ${outcome}`).sort();

  expect(await check("1,2,3,5,7,8")).toEqual([
    "pair clean",
    "pr-1 clean",
    "pr-2 clean",
    "pr-3 clean",
    "pr-7 passed_over",
    "pr-8 clean",
  ]);
  expect(await check("--all")).toEqual(["pr-10 conflict"]);
});

test("`cut` warns of each source that `audit` finds missing", async () => {
  await using world = project();

  const { json } = await world.releasy("cut", "--json");

  const names = ["#1", "#2", "#3", "#4", "#5", "#7", "#8", "topic"].map((name) => `${name} (missing)`);
  expect(json.warnings).toEqual([expect.stringContaining(`have not arrived: ${names.join(", ")};`)]);
});

test("`audit`, `check` and `cut` write nothing, not even the state", async () => {
  await using world = project();
  await world.releasy("run");
  world.origin.merge(world.origin.ports[0]);
  const all = () => [written(world), world.read(world.statePath), world.checkout(), world.git("branch", "-v")];
  const before = all();

  for (const args of [["audit"], ["audit", "--pr", "9"], ["check", "1,8"], ["cut"]])
    expect([args, (await world.releasy(...args)).code, all()]).toEqual([args, 0, before]);
});

test("`mark-reverted` refuses a port that is still open, and takes one that was merged since the last run", async () => {
  await using world = new World();
  world.portable();
  await world.releasy("run");
  expect((await world.releasy("mark-reverted", "1")).code).toBe(1);

  world.origin.merge(world.origin.ports[0]);
  expect(await audited(world)).toEqual(["Change 1: landed"]);
  world.origin.commit(BASE, { "change-1.txt": null });
  await world.releasy("mark-reverted", "1");

  expect(await audited(world)).toEqual(["Change 1: reverted"]);
});
