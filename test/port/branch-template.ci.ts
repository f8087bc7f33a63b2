import { describe, expect, test } from "bun:test";
import { boardWorld } from "../board/fixtures.ts";
import { FIXED, Repo, WRITE_FIX } from "../standalone/kit.ts";
import { BASE, branchOf, outcomes, World } from "../support/world.ts";
import { conflicting, fixCore, newMachine, pass, statuses, written } from "../truth/kit.ts";

const setTemplate = (world, branch_template) => world.configure({ port_prs: { branch_template } });
const heads = ({ origin }, state = "open") =>
  origin.ports.flatMap((pull) => (pull.state === state ? pull.head : [])).sort();
const forgetDecisions = ({ origin }) => origin.git("update-ref", "-d", "refs/releasy/decisions");

describe("in a project", () => {
  test.each([
    ["ports/{id}", "must hold {base} and {id} once each"],
    ["ports/{base}/{id}/{title}", "must hold {base} and {id} once each"],
    ["ports {base}/{id}", "does not give a name that git allows"],
    ["refs/heads/{base}/{id}", "does not give a name that git allows"],
  ])("%s is refused", async (template, words) => {
    await using world = new World();
    setTemplate(world, template);
    expect((await pass(world)).json.error.message).toContain(`port_prs.branch_template: ${words}`);
  });

  describe.each([
    [undefined, "backport/{base}/{id}"],
    ["{id}-to-{base}", "ports/{base}/{id}"],
    ["bp_{base}_{id}_auto", undefined],
  ])("from %s to %s", (former, present) => {
    test.each([
      ["its state", () => {}],
      ["a new machine", newMachine],
      ["neither state nor decisions", (world) => [forgetDecisions(world), newMachine(world)]],
    ])("with %s, each port is found again", async (_, lose) => {
      await using world = new World();
      const { origin } = world;
      const prs = Array.from({ length: 5 }, () => world.portable().url);
      origin.commit("own", { own: "1" }, { from: BASE });
      world.setSession({
        features: [{ id: "static", description: "Own", source_branch: "own" }],
        pr_sources: { groups: [{ id: "pair", prs: prs.slice(3) }] },
      });
      setTemplate(world, former);
      await world.releasy("run");
      const portOf = (id) => origin.ports.findLast(({ head }) => head.includes(id));
      origin.merge(portOf("pr-1"), "squash");
      origin.close(portOf("pr-2"));
      const before = { open: heads(world), branches: origin.branches() };

      setTemplate(world, present);
      lose(world);
      expect((await pass(world)).code).toBe(0);
      expect(statuses(world)).toEqual({
        "pr-1": "merged",
        "pr-2": "closed",
        "pr-3": "needs_review",
        pair: "needs_review",
        static: "needs_review",
      });
      expect({ open: heads(world), branches: origin.branches() }).toEqual(before);

      origin.commit(BASE, { later: "1" });
      await world.releasy("refresh", "--merge-target");
      expect(before.open.map((head) => origin.file(head, "later"))).toEqual(["1", "1", "1"]);
      await world.releasy("run", "--only", "pr-2", "--redo");
      expect(portOf("pr-2").head).toStartWith(
        (present ?? "feature/{base}/{id}").replace("{base}", BASE).replace("{id}", "pr-2"),
      );
    });
  });

  test("ports whose names a rule refused get the new names, a fix by hand included", async () => {
    await using world = new World();
    world.origin.addRule("creation", /^feature\//);
    world.portable();
    conflicting(world);
    await world.releasy("run");
    await world.releasy("resolve", "pr-2");
    fixCore(world);
    expect(outcomes(await pass(world, "continue"))).toEqual({ "pr-1": "failed", "pr-2": "failed" });

    setTemplate(world, "backport/{base}/{id}");
    const before = world.git("for-each-ref", "refs/heads");
    await world.releasy("run", "--dry-run");
    expect(world.git("for-each-ref", "refs/heads")).toBe(before);
    expect((await pass(world)).by["pr-2"].next).toBe("releasy continue --branch pr-2");
    expect((await pass(world, "continue")).code).toBe(0);
    expect(heads(world)).toEqual([`backport/${BASE}/pr-1`, `backport/${BASE}/pr-2`]);
    expect(world.origin.file(`backport/${BASE}/pr-2`, "core.txt")).toContain("both");
    expect(world.git("for-each-ref", "refs/heads/feature")).toBe("");
  });

  test("a branch that was pushed without a PR keeps its name", async () => {
    await using world = new World({ config: { pr_policy: { auto_pr: false } } });
    world.portable();
    await world.releasy("run");
    world.configure({ pr_policy: {}, port_prs: { branch_template: "ports/{base}/{id}" } });
    newMachine(world);

    await world.releasy("run");
    expect(heads(world)).toEqual([branchOf("pr-1")]);
  });

  test("a PR of the backport tool is not taken for ours, though it has our name", async () => {
    await using world = new World({ config: { port_prs: { branch_template: "backport/{base}/{id}" } } });
    const source = world.portable({ method: "squash" });
    const commits = [
      {
        files: { "change-1.txt": "change 1\n" },
        message: `Change\n\n(cherry picked from commit ${source.mergeSha})\n`,
      },
    ];
    const theirs = world.origin.openPr({ base: BASE, head: `backport/${BASE}/pr-1`, commits });

    await world.releasy("run");
    expect([statuses(world), world.hub.writes, world.origin.tip(theirs.head)]).toEqual([
      { "pr-1": "superseded" },
      [],
      theirs.headSha,
    ]);
  });

  test("`project pull` finds the ports and cards of an earlier template", async () => {
    await using world = boardWorld({ config: { port_prs: { branch_template: "{id}-to-{base}" } } });
    world.portable();
    await world.releasy("run");
    const colleagues = world.origin.openPr({ base: BASE, head: `typo-to-${BASE}`, files: { typo: "1" } });
    world.board.add({ pull: colleagues }, {});
    await world.releasy("project", "push");
    expect(world.board.cards).toHaveLength(2);

    setTemplate(world, "ports/{base}/{id}");
    newMachine(world);
    await world.releasy("project", "pull");
    expect(world.entries["pr-1"]).toMatchObject({
      branch_name: `pr-1-to-${BASE}`,
      rebase_pr_url: world.origin.ports[0].url,
    });
  });
});

describe("without a project", () => {
  const settings = (template) => `port_prs: { branch_template: "${template}" }\n`;

  test.each([
    ["with", () => {}],
    ["without", forgetDecisions],
  ])("a port is found again %s the decisions, also by its PR", async (_, lose) => {
    await using world = new Repo({ settings: settings("{id}-to-{base}") });
    world.merged({ labels: ["backport 1.0", "backport 2.0"] });
    await world.releasy("port", "--all");
    expect(world.openHeads).toEqual(["pr-1-to-1.0", "pr-1-to-2.0"]);

    world.settings(settings("ports/{base}/{id}"));
    lose(world);
    world.makeClone();
    world.origin.commit("1.0", { later: "1" });
    expect((await world.json("port", "--all", "--merge-target")).rows).toEqual({
      "pr-1 1.0": "base_merged",
      "pr-1 2.0": "unchanged",
    });
    await world.releasy("skip", world.origin.pullFrom("pr-1-to-2.0").url);
    expect(await world.standings()).toEqual({ "#1": { "1.0": "open", "2.0": "skipped" } });
    const before = written(world);
    expect([(await world.releasy("port", "--all")).code, written(world)]).toEqual([0, before]);
  });

  test("a push that a rule refused is made under the new name", async () => {
    await using world = new Repo();
    world.origin.addRule("creation", /^backport\//);
    world.merged();
    expect((await world.json("port", 1, "2.0")).rows).toEqual({ "pr-1 2.0": "failed" });

    world.settings(settings("ports/{base}/{id}"));
    expect([(await world.releasy("port", "--all")).code, world.openHeads]).toEqual([0, ["ports/2.0/pr-1"]]);
  });

  test("the comment's git commands use the name, and `continue` knows the branch that is checked out", async () => {
    await using world = new Repo({ settings: settings("bp/{id}-on-{base}") });
    const source = world.conflicting();
    await world.releasy("port", 1, "1.0");
    await world.followGitCommands(source, WRITE_FIX);

    expect([(await world.releasy("continue")).code, world.openHeads]).toEqual([0, ["bp/pr-1-on-1.0"]]);
    expect(world.origin.file("bp/pr-1-on-1.0", "core.txt")).toBe(FIXED);
  });

  test(".backportrc.json can name the branches", async () => {
    await using world = new Repo();
    world.settings('{ "backportBranchName": "bp/{{targetBranch}}/{{refValues}}" }', ".backportrc.json");
    world.merged();
    await world.releasy("port", 1, "2.0");
    expect(world.openHeads).toEqual(["bp/2.0/pr-1"]);
  });
});
