import { expect, test } from "bun:test";
import { scriptAgent } from "../support/agent.ts";
import { lines } from "../support/git.ts";
import { BASE, branchOf, PASSED, World } from "../support/world.ts";

const ALL = {
  copy_labels: true,
  copy_milestone: true,
  assign_author: true,
  reviewers: ["carol", "acme/release-team"],
  auto_merge: "squash",
};

test("without habits a port costs its PR and its label, whatever the source has", async () => {
  await using world = new World({ config: { port_prs: { copy_labels: false, auto_merge: false } } });
  world.portable({ labels: ["port", "bug"], milestone: { number: 7 } });

  await world.releasy("run");

  expect(world.hub.writes.map(({ path }) => path.replace("/repos/acme/widget", ""))).toEqual([
    "/labels",
    "/pulls",
    "/issues/2/labels",
  ]);
  expect(world.origin.ports[0].labels).toEqual(["releasy"]);
});

test("a port follows the habits once, and only a clean port of merged PRs merges by itself", async () => {
  await using world = new World({ config: { port_prs: ALL, merged_label: "ported" } });
  const { origin } = world;
  origin.commit(BASE, { "core.txt": lines(30, { 5: "base" }) });
  world.portable({ labels: ["Port", "bug", "ported", "ai-resolved"], milestone: { number: 7 } });
  origin.openPr({ labels: ["port"], files: { open: "open" }, author: "renovate[bot]" });
  const pair = [world.portable(), world.portable({ files: { "core.txt": lines(30, { 5: "main" }) } })];
  world.setSession({ pr_sources: { groups: [{ id: "pair", prs: pair.map(({ url }) => url) }] } });

  await world.releasy("run");

  const [clean, unmerged, partial] = ["pr-1", "pr-2", "pair"].map((id) => origin.pullFrom(branchOf(id)));
  expect(clean).toMatchObject({
    labels: ["releasy", "bug"],
    milestone: { number: 7 },
    assigned: ["alice"],
    requested: ["carol", "team:release-team"],
    autoMergeRequest: { mergeMethod: "SQUASH" },
  });
  expect([unmerged.autoMergeRequest, unmerged.assigned]).toEqual([undefined, undefined]);
  expect([partial.draft, partial.autoMergeRequest, partial.requested]).toEqual([true, undefined, undefined]);

  clean.labels = ["releasy"];
  world.hub.requests = [];
  await world.releasy("run");
  expect(world.hub.writes).toEqual([]);
});

test("an extra that fails only warns, and the others still happen", async () => {
  const port_prs = { ...ALL, copy_labels: ["area/*"], reviewers: ["maintainer", "carol"] };
  await using world = new World({ config: { port_prs } });
  Object.assign(world.origin, { outsiders: ["alice"], allowsAutoMerge: false });
  world.portable({ labels: ["port", "bug", "area/ui/menu"], milestone: { number: 7 } });
  world.hub.fail(/PATCH .*issues/, { status: 403, body: { message: "Forbidden" } });

  const run = await world.releasy("run", "--json");

  expect(run.code).toBe(0);
  expect(run.json.warnings).toEqual(
    ["set the milestone", "assign", "ask maintainer", "turn on auto-merge"].map((what) =>
      expect.stringContaining(`could not ${what}`),
    ),
  );
  expect(world.origin.ports).toMatchObject([{ labels: ["releasy", "area/ui/menu"], requested: ["carol"] }]);
  expect(world.entries["pr-1"].status).toBe("needs_review");
});

test("the habits that a crash left undone are done by the next run", async () => {
  await using world = new World({ config: { port_prs: ALL } });
  world.portable();
  const { child, done } = world.start(["run"]);
  world.hub.after.push(({ method, path }) => method === "POST" && path.endsWith("/pulls") && child.kill("SIGKILL"));
  await done;
  expect(world.origin.ports[0].assigned).toBeUndefined();

  await world.releasy("run");

  expect(world.origin.ports).toMatchObject([{ assigned: ["alice"], autoMergeRequest: { mergeMethod: "SQUASH" } }]);
});

test("auto-merge is off before an agent's work reaches the PR", async () => {
  const ai_resolve = { enabled: true, build_command: "true" };
  await using world = new World({ config: { port_prs: { auto_merge: true }, ai_resolve } });
  const { origin } = world;
  world.portable({ files: { "core.txt": lines(30, { 5: "main" }) } });
  await world.releasy("run");
  const [port] = origin.ports;
  const clean = origin.tip(port.head);
  expect(port.autoMergeRequest).toEqual({ mergeMethod: "MERGE" });
  origin.commit(BASE, { "core.txt": lines(30, { 5: "base" }) });
  scriptAgent(world, "commit core.txt resolved; say DONE");
  let tipThen = "never turned off";
  world.hub.after.push(({ body }) => {
    if (body.query?.includes("disablePullRequestAutoMerge")) tipThen = origin.tip(port.head);
  });

  await world.releasy("refresh");

  expect([port.autoMergeRequest, tipThen, origin.file(port.head, "core.txt")]).toEqual([null, clean, "resolved\n"]);
});

test("templates take the source's text as data, and the source stays named", async () => {
  const title_template = "[{version}] {subject} ({sources})";
  const body_template = "{{note}} by {authors} for {base}\n\n{source_body}\n\nEnd.";
  await using world = new World({ config: { port_prs: { title_template, body_template } } });
  world.portable({ title: "Use {base} and $&", body: "Has {id}, thanks @bob" });
  world.portable({ body: "long ".repeat(13_100) });

  await world.releasy("run");

  const [short, long] = world.origin.ports;
  expect(short).toMatchObject({
    title: "[1.0] Use {base} and $& (#1)",
    body: `${PASSED}Cherry-picked from #1.\n\n{note} by alice for stable-1.0\n\nHas {id}, thanks @\u200bbob\n\nEnd.`,
  });
  expect(long.body).toEndWith("the source PR has the rest)\n\nEnd.");
});

test("a misspelt placeholder is a config error", async () => {
  await using world = new World({ config: { port_prs: { title_template: "{titel}" } } });

  expect(await world.releasy("run")).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/port_prs\.title_template.*\{titel\}.*title, subject/),
  });
});

test("auto-merge is turned off before an open PR is appended to a clean port", async () => {
  await using world = new World({ config: { port_prs: { auto_merge: true } } });
  const prs = [world.portable({ labels: [] }).url];
  const run = () => {
    world.setSession({ pr_sources: { groups: [{ id: "pair", prs, if_exists: "append" }] } });
    return world.releasy("run");
  };
  await run();
  expect(world.origin.ports[0].autoMergeRequest).toEqual({ mergeMethod: "MERGE" });

  prs.push(world.origin.openPr({ files: { open: "open" } }).url);

  expect([(await run()).stdout, world.origin.ports[0].autoMergeRequest]).toEqual([
    expect.stringContaining("appended"),
    null,
  ]);
});

test("with checks: hold, a port whose follow-ups could not be read gets no auto-merge", async () => {
  await using world = new World({ config: { port_prs: { auto_merge: true, checks: "hold" } } });
  world.portable();
  world.hub.fail(/CROSS_REFERENCED_EVENT/, { status: 403, times: Infinity });

  expect((await world.releasy("run")).stderr).toContain("could not check pr-1");

  const [{ body, autoMergeRequest }] = world.origin.ports;
  expect([body.includes("no follow-up"), autoMergeRequest]).toEqual([false, undefined]);
});
