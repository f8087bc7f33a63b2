import { expect, test } from "bun:test";
import { BASE, outcomes, World } from "../support/world.ts";

test("a number, #number, owner/repo#number or SHA does wherever a URL does, and a unit is a plain argument", async () => {
  await using world = new World();
  const [first, second] = [world.portable({ method: "squash" }), world.portable({ labels: [] })];
  world.origin.branch("next", BASE);
  const direct = world.origin.commit("main", { direct: "1" });

  for (const [line, shows] of [
    ["pr add 2", `Listed ${second.url}`],
    ["hold #2", `Put ${second.url} on hold`],
    [`unhold ${second.mergeSha.slice(0, 8)}`, second.url],
    ["run 1", /^pr-1 +ported/],
    ["run --only acme/widget#2", /^pr-2 +ported/],
    [`run --pr ${first.mergeSha}`, /^pr-1 +needs review/],
    ["refresh 3", /^pr-1 +needs review/],
    ["refresh --pr 4", /^pr-2 +needs review/],
    ["discover-deps --pr 1", "pr-1"],
    ["rebase --pr 3 --target next --dry-run", "clean"],
    ["status 2", /needs_review \(1\)\n +pr-2/],
    ["skip 2", /^pr-2 +skipped/],
    ["pr remove 2", `Removed ${second.url}`],
    [`cherry-pick --pr 1 --target next,${BASE} --dry-run`, "2 clean"],
    [`cherry-pick ${direct.slice(0, 9)} --target next`, "1 ported"],
  ]) {
    const { code, stdout, stderr } = await world.releasy(...line.split(" "));
    expect([line, code && stderr, stdout]).toEqual([
      line,
      0,
      typeof shows === "string" ? expect.stringContaining(shows) : expect.stringMatching(shows),
    ]);
  }
  world.origin.merge(world.origin.pull(3));
  expect((await world.releasy("mark-reverted", "#1")).stdout).toMatch(/^pr-1 +reverted/);
});

test("a unit whose id looks like a number or a SHA keeps its id", async () => {
  await using world = new World();
  const groups = ["2", "deadbeef"].map((id) => ({ id, prs: [world.portable().url] }));
  world.setSession({ pr_sources: { groups } });

  for (const { id } of groups) expect(outcomes(await world.releasy("run", id, "--json"))).toEqual({ [id]: "ported" });
});

test("a flag that takes one value refuses a second", async () => {
  await using world = new World({ files: null });
  for (const line of [
    "run --only 1 --only 2",
    "cherry-pick --commit 1 --pr 2 --target a",
    "port --all --max-new 1 --max-new 2",
    "cherry-pick 1 --target a --mode backport --mode forward_port",
  ]) {
    expect(await world.releasy(...line.split(" "))).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("takes one value"),
    });
  }
});

test("status counts finished units unless --all is given, and run counts many idle ports", async () => {
  await using world = new World();
  for (let count = 0; count < 12; count++) world.portable();
  await world.releasy("run");
  world.origin.merge(world.origin.ports[0]);

  expect((await world.releasy("run", "-q")).output).toBe(`${BASE}: 12 unchanged\n`);
  expect((await world.releasy("status")).stdout).toEndWith("merged (1)  --all lists them\n");
  expect((await world.releasy("status", "--all")).stdout).toMatch(/merged \(1\)\n +pr-1 /);
  expect((await world.releasy("status", "--json")).json.units).toHaveLength(12);
});

test("run and doctor name a label that the repo does not have, and the nearest; doctor also a missing identity", async () => {
  await using world = new World({ session: { pr_sources: { by_labels: [{ labels: ["prot"] }] } } });
  world.portable({ labels: ["port", "documentation"] });
  world.write(
    "home/.gitconfig",
    world.read("home/.gitconfig").replace(/\[user\][^[]*/, "[user]\nuseConfigOnly = true\n"),
  );
  const warning = 'acme/widget has no label "prot"; the nearest is "port", so the session selects nothing by it';

  expect((await world.releasy("run", "--json")).json.warnings).toEqual([warning]);
  expect((await world.releasy("doctor", "--json")).json.warnings).toEqual([
    warning,
    expect.stringContaining("git has no identity"),
  ]);
});

test("new takes the label and --push, and a config in a folder of the clone has no path of this machine", async () => {
  await using world = new World();
  world.portable();
  const releasy = (...args) => world.call(args, { cwd: world.clone });

  await releasy("new", "--target-branch", BASE, "--label", "port", "--push", "--out", ".github/releasy/config.yaml");

  for (const file of ["config.yaml", `widget-${BASE}.session.yaml`])
    expect(world.read(`clone/.github/releasy/${file}`)).not.toContain(world.root);
  await releasy("run", "--config", ".github/releasy/config.yaml");
  expect(world.origin.ports).toHaveLength(1);
  expect(
    (await releasy("new", "--target-branch", BASE, "--out", "../other/config.yaml", "--json")).json.name,
  ).toStartWith(`widget-${BASE}-`);
});
