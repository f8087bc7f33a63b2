import { expect, test } from "bun:test";
import { conflictedWorld, RESOLVE } from "../agent/conflicts.ts";
import { Repo } from "../standalone/kit.ts";
import { scriptAgent } from "../support/agent.ts";
import { TOKEN } from "../support/github/server.ts";
import { BASE, branchOf, outcomes, World } from "../support/world.ts";
import {
  conflicting,
  expectSameElsewhere,
  filesOf,
  fixCore,
  killedAfter,
  newMachine,
  pass,
  portOf,
  statuses,
  trio,
  written,
} from "../truth/kit.ts";

const port_prs = { verified_commits: true };

/** The token is an App's, and origin refuses any commit on a port's branch that is not signed. */
function strict(world) {
  world.hub.tokens.set(TOKEN, { login: "releasy[bot]", role: null });
  world.origin.addRule("required_signatures", /^(feature|backport|releasy)\//);
  return world;
}

const strictWorld = (config) => strict(new World({ config: { port_prs, ...config } }));
const committers = ({ origin }, branch, base = BASE) => origin.log(`${base}..${branch}`, "%cn");
const scratchRefs = ({ origin }) => origin.git("for-each-ref", "refs/releasy/upload");

test("each commit is GitHub's, with the same tree, and credits its author", async () => {
  await using world = strictWorld({ port_prs: { ...port_prs, sign_off: true } });
  const commits = [{ files: { a: "1" } }, { files: { b: { mode: "100755", content: "2" } }, author: "bob" }];
  const source = world.portable({ method: "rebase", commits });

  expect((await pass(world)).json).toMatchObject({ ok: true, warnings: [] });
  const { origin } = world;
  const [branch, tip] = [branchOf("pr-1"), origin.tip(branchOf("pr-1"))];
  expect(committers(world, branch)).toEqual(["GitHub", "GitHub"]);
  expect(origin.git("diff", source.mergeSha, branch)).toBe("");
  expect(origin.log(`${BASE}..${branch}`, "%B")[1]).toEndWith(
    `(cherry picked from commit ${source.mergeSha})\nSigned-off-by: Maintainer <maintainer@example.com>\nCo-authored-by: bob <bob@example.com>\n`,
  );
  expect([world.entries["pr-1"].branch_tip, world.git("rev-parse", branch), scratchRefs(world)]).toEqual([
    tip,
    tip,
    "",
  ]);
  await expectSameElsewhere(world);
  origin.merge(portOf(world, "pr-1"), "rebase");
  await world.releasy("run");
  expect(statuses(world)).toEqual({ "pr-1": "merged" });
});

test("on any machine the tip is ours: the base is merged in, the port is rebuilt, and a colleague's commit stops that", async () => {
  await using world = strictWorld();
  const { origin } = world;
  const source = origin.openPr({ labels: ["port"], files: { a: "1" } });
  await world.releasy("run");
  origin.commit(BASE, { later: "1" });
  expect(outcomes(await pass(world, "refresh", "--merge-target"))).toEqual({ "pr-1": "base_merged" });
  expect(committers(world, branchOf("pr-1"))).toEqual(["GitHub", "GitHub"]);

  newMachine(world);
  origin.pushTo(source, { a: "2" });
  expect(outcomes(await pass(world))).toEqual({ "pr-1": "ported" });
  expect([committers(world, branchOf("pr-1")), origin.file(branchOf("pr-1"), "a")]).toEqual([["GitHub"], "2"]);

  const theirs = origin.commit(branchOf("pr-1"), { theirs: "1" }, { author: "carol" });
  origin.pushTo(source, { a: "3" });
  await world.releasy("run");
  expect(origin.tip(branchOf("pr-1"))).toBe(theirs);
});

test("ports that were refused before the setting are signed by the next run, a partial group too", async () => {
  await using world = strictWorld({ port_prs: {} });
  trio(world);
  world.portable();
  expect(outcomes(await pass(world))).toEqual({ trio: "failed", "pr-4": "failed" });

  world.configure({ port_prs });
  expect(outcomes(await pass(world))).toMatchObject({ trio: "conflict" });
  for (const id of ["trio", "pr-4"]) {
    expect([committers(world, branchOf(id)), world.git("rev-parse", branchOf(id))]).toEqual([
      ["GitHub"],
      portOf(world, id).headSha,
    ]);
  }
  const before = written(world);
  await world.releasy("run");
  expect(written(world)).toEqual(before);

  // A colleague's fix, pushed from elsewhere, stays as it is under the pick that follows.
  world.origin.commit(branchOf("trio"), { "core.txt": world.origin.file("main", "core.txt") }, { author: "carol" });
  expect((await pass(world, "continue", "trio")).code).toBe(0);
  expect([committers(world, branchOf("trio")), filesOf(world, "trio").length]).toEqual([
    ["GitHub", "carol", "GitHub"],
    3,
  ]);
});

test("a fix in the user's own checkout is not rewritten, and a warning says that it is unsigned", async () => {
  await using world = new World({ config: { port_prs } });
  world.hub.tokens.set(TOKEN, { login: "releasy[bot]" });
  conflicting(world);
  await world.releasy("run");
  await world.releasy("resolve", "pr-1");
  fixCore(world);

  const { code, json } = await pass(world, "continue");
  expect([code, committers(world, branchOf("pr-1"))]).toEqual([0, ["Maintainer"]]);
  expect(json.warnings).toEqual([expect.stringContaining("1 commit from this clone that will not be verified")]);
});

test("the agent's resolution and its answer to a review are signed, and reported by their final SHAs", async () => {
  await using world = strict(
    conflictedWorld({}, { config: { port_prs, review_response: { trusted_reviewers: ["mia"] } } }),
  );
  scriptAgent(world, RESOLVE, "commit fix.txt fixed; say DONE");
  expect((await pass(world)).code).toBe(0);
  const pull = portOf(world, "pr-1");
  world.origin.comment(pull, "Add fix.txt", "mia");

  const { json } = await pass(world, "address-review", "--pr", pull.url);
  expect(json.prs[0].commits.map(({ sha }) => sha)).toEqual([world.origin.tip(pull.head)]);
  expect(new Set(committers(world, pull.head))).toEqual(new Set(["GitHub"]));
  expect(world.entries["pr-1"]).toMatchObject({ branch_tip: world.origin.tip(pull.head), ai_resolved: true });
  expect(world.entries["pr-1"].hand_edited).toBeFalsy();
});

test("a failure pushes nothing unsigned, and after it or a kill the next run finishes and leaves no scratch ref", async () => {
  await using world = new World({ config: { port_prs } });
  world.hub.tokens.set(TOKEN, { login: "releasy[bot]" });
  world.portable();
  world.portable();
  await killedAfter(world, /git\/commits/, "run");
  expect(scratchRefs(world)).not.toBe("");

  world.hub.fail(/git\/commits/, { status: 403, body: { message: "Not accessible" } });
  const run = await pass(world);
  expect([outcomes(run), world.origin.tip(branchOf("pr-1"))]).toEqual([
    { "pr-1": "failed", "pr-2": "ported" },
    undefined,
  ]);
  expect(run.by["pr-1"].detail).toContain("GitHub did not sign its commits");

  expect([(await pass(world)).code, committers(world, branchOf("pr-1")), scratchRefs(world)]).toEqual([
    0,
    ["GitHub"],
    "",
  ]);
});

test("a commit that GitHub makes of another tree is not pushed", async () => {
  await using world = strictWorld();
  world.portable();
  world.hub.before.push(({ path, body }) => {
    if (path.endsWith("/git/commits")) body.tree = world.origin.git("rev-parse", `${BASE}^{tree}`);
  });

  expect((await pass(world)).json.error.message).toContain("is not what was asked for");
  expect([world.origin.tip(branchOf("pr-1")), scratchRefs(world)]).toEqual([undefined, ""]);
});

test("with a personal token the commits keep their authors, and a warning says why they are not verified", async () => {
  await using world = new World({ config: { port_prs } });
  world.portable();

  expect((await pass(world)).json.warnings).toEqual([expect.stringContaining("only for an App's token")]);
  expect(world.origin.log(`${BASE}..${branchOf("pr-1")}`, "%an")).toEqual(["alice"]);
});

test("without a project: ports and a draft of markers are signed, a dry run and a rerun write nothing, and a revert closes them", async () => {
  await using world = strict(new Repo({ settings: "on_conflict: draft\nport_prs: { verified_commits: true }\n" }));
  const source = world.conflicting({ labels: ["backport 1.0", "backport 2.0"] });
  const untouched = written(world);
  await world.releasy("port", "--all", "--dry-run");
  expect(written(world)).toEqual(untouched);

  expect((await world.json("port", "--all")).rows).toEqual({ "pr-1 1.0": "conflict", "pr-1 2.0": "ported" });
  for (const base of ["1.0", "2.0"]) expect(committers(world, `backport/${base}/pr-1`, base)).toEqual(["GitHub"]);
  const before = written(world);
  world.makeClone();
  await world.releasy("port", "--all");
  expect(written(world)).toEqual(before);

  world.dated(world.origin.revert(source), 0.5);
  await world.releasy("port", "--all");
  expect(world.openHeads).toEqual([]);
});

test("the commit of `cut` is signed, signed off, and not made again", async () => {
  await using world = strictWorld({ port_prs: { ...port_prs, sign_off: true } });
  world.origin.mergedPr({ base: BASE, title: "fix: a leak", method: "squash", files: { a: "1" } });

  expect((await pass(world, "cut", "--execute")).code).toBe(0);
  expect(committers(world, `releasy/cut/${BASE}`)).toEqual(["GitHub"]);
  expect((await pass(world, "cut", "--execute")).json.stage).toBe("waiting");
});
