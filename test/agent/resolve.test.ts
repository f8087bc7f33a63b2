import { expect, test } from "bun:test";
import { scriptAgent, transcripts } from "../support/agent.ts";
import { lines } from "../support/git.ts";
import { afterChecks, BASE, branchOf, outcomes, World } from "../support/world.ts";
import { conflictedWorld, KEEP_BOTH, RESOLVE, refsUnder } from "./conflicts.ts";

const BOTH = lines(30, { 5: "base\nmain" });
const after = (args, flag) => args[args.indexOf(flag) + 1];
const ported = (world, id, format) => world.origin.log(`${BASE}..${branchOf(id)}`, format);

test("a conflict becomes a marker commit and a resolution, and the PR says what the agent did", async () => {
  await using world = conflictedWorld({}, { config: { ai_model: "some-model", ai_effort: "high" } });
  world.origin.commit(BASE, { "core.txt": lines(30, { 5: "base", 28: "far" }) }, { message: "Far from it" });
  const before = world.checkout();
  const agent = scriptAgent(world, `commit extra.txt extra; say 'build attempt 3'; ${RESOLVE}`);

  const run = await world.releasy("run");

  expect(run).toMatchObject({ code: 0, stderr: expect.stringContaining("pr-1: build attempt 3") });
  expect(world.origin.file(branchOf("pr-1"), "core.txt")).toBe(lines(30, { 5: "base\nmain", 28: "far" }));
  expect(ported(world, "pr-1", "%an: %s")).toEqual([
    `alice: Cherry-pick of ${world.source.url} with unresolved conflict markers (resolution in next commit)`,
    "Maintainer: Change extra.txt",
  ]);
  expect(ported(world, "pr-1", "%b")[1]).toEndWith(`(cherry picked from commit ${world.source.mergeSha})\n`);
  expect(world.origin.ports[0].labels).toEqual(["releasy", "ai-resolved"]);
  expect(afterChecks(world.origin.ports[0].body)).toStartWith(
    "> **An agent resolved conflicts in this PR.** Build: not built. Cost: $0.25.\n>\n" +
      "> It touched:\n> - `core.txt`\n> - `extra.txt`\n>\n> Of these, the source does not touch:\n> - `extra.txt`\n\n",
  );
  expect(world.entries["pr-1"]).toMatchObject({ status: "needs_review", ai_resolved: true });
  expect([world.checkout(), refsUnder(world, "refs/releasy/backup")]).toEqual([before, []]);

  const [{ prompt, args, cwd }] = agent.calls;
  expect(cwd).toBe(world.clone);
  expect([after(args, "--model"), after(args, "--effort")]).toEqual(["some-model", "high"]);
  expect(after(args, "--allowedTools")).not.toMatch(/gh:|bash:/);
  expect(prompt).toMatch(/has changed those lines in:\n\n.*\n.* Reword on the base\n/);
  expect(prompt).not.toMatch(/Far from it|\{\w+\}/);
  expect(transcripts(world)).toEqual([expect.stringMatching(/Resolve a cherry-pick.*total_cost_usd/s)]);
});

test("the agent is shown the conflict and its cause for a renamed file and for a binary one", async () => {
  const files = (word, byte) => ({ "core.txt": lines(30, { 5: word }), "logo.bin": Buffer.of(0, byte) });
  await using world = new World({ config: { ai_resolve: { enabled: true } }, files: files("old", 1) });
  world.origin.commit(BASE, files("base", 2), { message: "Edit" });
  world.origin.commit(BASE, { "core.txt": null, "new name.txt": lines(30, { 5: "base" }) }, { message: "Rename" });
  world.portable({ files: files("main", 3) });
  const agent = scriptAgent(world, "say UNRESOLVED");

  await world.releasy("run");

  const [{ prompt }] = agent.calls;
  expect(prompt).toMatch(/`logo.bin`\n\nIt has no markers.*`new name.txt`.*\nbase\n.*\nold\n=======\nmain\n/s);
  expect(prompt).toMatch(/has changed those lines in:\n\n.*\n.* Edit\n/);
});

test("unsplit, with the user's own prompt file, notes and tools", async () => {
  const settings = {
    split_conflict_commit: false,
    allowed_tools: ["Read", "Bash({work_dir}/x:*)"],
    extra_args: ["-x"],
  };
  await using world = conflictedWorld({ ...settings, build_command: "grep -q main core.txt" });
  Object.assign(world.source, { title: "Reword {cwd}", body: " " });
  world.setSession({
    pr_sources: {
      by_labels: [{ labels: ["port"], ai_context: "For the unit.", mode: "backport" }],
      include_prs: [{ url: world.source.url, ai_context: "For the PR." }],
    },
  });
  const template = "{source_pr_title}|{source_pr_body}|{port_direction}|{port_branch}|{rebase_pr_url}|{unknown}";
  world.write("project/prompts/resolve_conflict.md", `${template}\n{conflict_files}\n{user_context_section}`);
  const finish = "git add core.txt; bash .releasy/build.sh && git cherry-pick --continue";
  const agent = scriptAgent(world, `${KEEP_BOTH}; ${finish}; say 'Dropped: the metric, which @bob added' DONE`);

  expect((await world.releasy("run")).code).toBe(0);

  const [{ prompt, args }] = agent.calls;
  expect(prompt).toBe(
    `Reword {cwd}|_(empty)_|backport|${branchOf("pr-1")}||{unknown}\n- \`core.txt\`\n` +
      "## User-supplied context (from session.yaml)\n\nFor the unit.\n\nFor the PR.",
  );
  expect(args.slice(-3)).toEqual(["--allowedTools", `Read,Bash(${world.clone}/x:*)`, "-x"]);
  const dropped = "the metric, which @\u200bbob added";
  expect(ported(world, "pr-1", "%an|%b")).toEqual([
    `alice|Reword\n\n(cherry picked from commit ${world.source.mergeSha})\nDropped: ${dropped}\n`,
  ]);
  expect(world.origin.ports[0].body).toContain(`It left out:\n> - ${dropped}`);
  expect(world.origin.ports[0].body).toContain("Build: passed.");
});

/** A group of four whose first and third PRs conflict. */
function groupWorld(settings, config) {
  const world = conflictedWorld(settings, { config });
  world.origin.commit(BASE, { "core.txt": lines(30, { 5: "base", 25: "base" }) });
  const third = () => world.portable({ files: { "core.txt": lines(30, { 5: "main", 25: "main" }) } });
  const prs = [world.source, world.portable(), third(), world.portable()].map(({ url }) => url);
  world.setSession({ pr_sources: { groups: [{ id: "four", prs, if_exists: "append" }] } });
  return world;
}

test("a group's picks go on after each resolution, it is built once, and gets one changelog entry", async () => {
  await using world = groupWorld(
    { build_command: "ls change-4.txt >> ../builds" },
    { ai_changelog: { enabled: true } },
  );
  const agent = scriptAgent(world, RESOLVE, RESOLVE, "say 'Reword two lines.'");

  expect((await world.releasy("run")).code).toBe(0);

  expect(ported(world, "four", "%(trailers:key=Source-PR,valueonly)").map((value) => value.split(" ")[0])).toEqual([
    ...["", "#1", "#2", "", "#3", "#4"],
  ]);
  expect(world.read("builds")).toBe("change-4.txt\n");
  expect(world.origin.ports[0].body).toContain(`Reword two lines (${world.source.url} by @alice,`);
  const { args, cwd, prompt } = agent.calls[2];
  expect([after(args, "--allowedTools"), after(args, "--tools")]).toEqual(["", ""]);
  expect([cwd, prompt]).toEqual([expect.stringContaining(world.path("tmp")), expect.stringContaining("These 4 pull")]);
  await world.releasy("run");
  expect([agent.calls.length, world.entries.four.ai_cost_usd]).toEqual([3, 0.75]);
});

test("a group that defeats the agent later keeps the earlier resolution in a draft, and is finished on it", async () => {
  await using world = groupWorld({}, { ai_changelog: { enabled: true } });
  const agent = scriptAgent(world, RESOLVE, "say UNRESOLVED", RESOLVE, "exit 1");

  await world.releasy("run");
  const partial = world.origin.tip(branchOf("four"));
  expect(world.origin.file(partial, "core.txt")).toBe(lines(30, { 5: "base\nmain", 25: "base" }));
  expect(world.origin.ports).toMatchObject([{ draft: true, body: expect.stringContaining("An agent resolved") }]);
  expect(world.entries.four).toMatchObject({ status: "conflict", failed_step_index: 2 });
  expect([(await world.releasy("run")).code, agent.calls.length]).toEqual([1, 2]);

  const run = await world.releasy("run", "--ignore-stalls");
  expect(run).toMatchObject({ code: 0, stderr: expect.stringContaining("keeping the first changelog entry") });
  expect(ported(world, "four", "%H")).toContain(partial);
  expect(world.origin.ports).toMatchObject([{ draft: false, labels: ["releasy", "ai-resolved"] }]);
});

test("a dead end is paid for once, until its base or context changes", async () => {
  await using world = conflictedWorld();
  const agent = scriptAgent(world, "say 'REASON: unclear' UNRESOLVED");
  const callsAfter = async (...flags) => {
    expect((await world.releasy("run", ...flags)).code).toBe(1);
    return agent.calls.length;
  };

  await world.releasy("run", "--dry-run");
  expect(await callsAfter("--no-resolve-conflicts")).toBe(0);
  expect([await callsAfter(), await callsAfter("--no-resolve-conflicts"), await callsAfter()]).toEqual([1, 1, 1]);
  expect((await world.releasy("status")).stdout).toContain("unclear");
  world.origin.commit(BASE, { "new.txt": "new\n" });
  expect(await callsAfter()).toBe(2);
  world.setSession({ pr_sources: { by_labels: [{ labels: ["port"], ai_context: "A hint." }] } });
  expect(await callsAfter()).toBe(3);
  world.configure({ pr_policy: { honor_stall_reasons: false } });
  expect(await callsAfter()).toBe(4);
  expect(world.entries["pr-1"]).toMatchObject({ ai_cost_usd: 1, stall: { kind: "unresolvable" } });
});

test("an API error is tried again from a clean start, and an outage is no dead end", async () => {
  await using world = conflictedWorld({ api_retries: 1, api_retry_backoff_seconds: 0 });
  const outage = "commit half.txt half; finish 0.1; echo 'API Error: 529 Overloaded'; exit 1";
  const agent = scriptAgent(world, outage, outage, outage, RESOLVE);

  expect((await world.releasy("run")).stdout).toContain("API Error: 529");
  expect(agent.calls).toHaveLength(2);
  expect((await world.releasy("run")).code).toBe(0);

  expect(world.origin.git("diff", "--name-only", BASE, branchOf("pr-1"))).toBe("core.txt");
  expect(world.entries["pr-1"].ai_cost_usd).toBe(0.55);
});

test("ai_max_cost_usd caps one command, and the next goes on", async () => {
  await using world = conflictedWorld({}, { config: { ai_max_cost_usd: 0.4 } });
  for (const word of ["two", "three"]) world.portable({ files: { "core.txt": lines(30, { 5: word }) } });
  const agent = scriptAgent(world, RESOLVE);

  const first = await world.releasy("run", "--json");

  expect(outcomes(first)).toEqual({ "pr-1": "ported", "pr-2": "ported", "pr-3": "conflict" });
  expect(first.json.units[2].detail).toContain("ai_max_cost_usd ($0.4)");
  expect((await world.releasy("run")).code).toBe(0);
  expect(agent.calls.map(({ args }) => after(args, "--max-budget-usd"))).toEqual(["0.4000", "0.1500", "0.4000"]);
});

test("under a cap, a call of unknown cost is the last, and a unit that takes the whole cap is a dead end", async () => {
  await using world = conflictedWorld({}, { config: { ai_max_cost_usd: 1 } });
  world.portable({ files: { "core.txt": lines(30, { 5: "two" }) } });
  const spendAll = `echo '{"type":"result","subtype":"error_max_budget_usd","total_cost_usd":1.1}'; exit 1`;
  const agent = scriptAgent(world, "say Working; exit 9", spendAll);

  expect((await world.releasy("run")).stdout).toContain("ended without its cost");
  expect(agent.calls).toHaveLength(1);
  await world.releasy("run");
  await world.releasy("run");

  expect([agent.calls.length, world.entries["pr-2"].ai_cost_usd]).toEqual([2, 1.1]);
});

test("continue sends the remaining picks to the agent, and never pushes a red build", async () => {
  await using world = groupWorld({ build_command: "test -f ../green", max_iterations: 0 });
  const agent = scriptAgent(world, RESOLVE);
  await world.releasy("run", "--no-resolve-conflicts");
  await world.releasy("resolve", "--branch", "four");
  world.write("clone/core.txt", lines(30, { 5: "by hand", 25: "base" }));
  world.git("commit", "--quiet", "--all", "--no-edit");
  world.git("switch", "--quiet", "main");

  expect((await world.releasy("continue", "--branch", "four")).code).toBe(1);
  expect(world.entries.four.status).toBe("build_failed");
  for (const command of ["continue", "run", "refresh"]) await world.releasy(command);

  expect([agent.calls.length, world.origin.tip(branchOf("four"))]).toEqual([1, undefined]);
  expect(world.git("show", `${branchOf("four")}:core.txt`)).toBe(lines(30, { 5: "by hand", 25: "base\nmain" }).trim());

  world.git("switch", "--quiet", branchOf("four"));
  world.git("commit", "--quiet", "--allow-empty", "--message=Repair the build");
  expect((await world.releasy("continue", "--branch", "four")).code).toBe(0);
  expect(world.origin.ports[0].body).toContain("Build: failed, then changed by hand.");
});

test("a missing command or prompt file is named, and a CLI that does not start is no dead end", async () => {
  await using world = conflictedWorld({ command: "no-such-agent" });
  expect((await world.releasy("run")).stdout).toContain("no-such-agent is not installed");
  world.program("no-such-agent", "echo 'unknown option' >&2; exit 1");
  expect((await world.releasy("run")).stdout).toContain("unknown option");
  expect(world.entries["pr-1"].stall.fingerprint).toBeUndefined();
  world.configure({ ai_resolve: { enabled: true, split_prompt_file: "gone.md" } });
  expect((await world.releasy("run")).stderr).toContain(`cannot read ${world.path("project/gone.md")}`);
});

/** #3 is selected, and builds on #2, which builds on #1. */
function chainWorld(auto_add_prerequisite_prs) {
  const world = new World({ config: { ai_resolve: { enabled: true, auto_add_prerequisite_prs } } });
  const change = (word, labels) => world.origin.mergedPr({ labels, files: { "core.txt": lines(30, { 5: word }) } });
  world.urls = [change("one"), change("two"), change("three", ["port"])].map(({ url }) => url);
  return world;
}

const needs = (...urls) => `say 'MISSING_PREREQS: ${urls.join(" ")}' 'REASON: it builds on that'`;

test("missing prerequisites are recorded, and only real ones", async () => {
  await using world = chainWorld(false);
  const open = world.origin.openPr({ files: { open: "open" } }).url;
  scriptAgent(world, needs(world.urls[1], world.urls[2], open, "https://github.com/stranger/widget/pull/1"));

  const run = await world.releasy("run");

  expect(run).toMatchObject({ code: 1, stdout: expect.stringContaining(`releasy pr add ${world.urls[1]}`) });
  expect(world.entries["pr-3"]).toMatchObject({
    missing_prereq_prs: [world.urls[1]],
    missing_prereq_note: "it builds on that",
    stall: { kind: "missing_prereq" },
  });
  expect(world.origin.ports).toEqual([]);
  expect(JSON.stringify(world.hub.requests)).not.toContain("stranger");
});

test("prerequisites are put in front, round by round, and land in one PR", async () => {
  await using world = chainWorld(true);
  const [one, two, three] = world.urls;
  const agent = scriptAgent(world, needs(two), needs(one));

  expect((await world.releasy("run")).code).toBe(0);

  expect(ported(world, "pr-3").map((subject) => /#\d/.exec(subject)[0])).toEqual(["#1", "#2", "#3"]);
  expect(agent.calls[1].prompt).toContain(two);
  expect(world.origin.ports).toMatchObject([
    { labels: ["releasy", "auto-prereq-added"], body: expect.stringContaining(`> - ${one}\n> - ${two}`) },
  ]);
  expect(world.entries["pr-3"].prereq_trail).toMatchObject([
    { at_depth: 0, triggering_pr: three, discovered: [two] },
    { at_depth: 1, triggering_pr: two, discovered: [one] },
  ]);
});

test("the search for prerequisites stops at its depth, and at a PR that is queued", async () => {
  await using world = chainWorld({ enabled: true, max_prereq_depth: 1 });
  const [one, two] = world.urls;
  scriptAgent(world, needs(two), needs(one));

  await world.releasy("run");
  expect(world.entries["pr-3"]).toMatchObject({ missing_prereq_prs: [two, one], prereq_recovery_exhausted: true });
  expect(world.origin.ports).toEqual([]);

  world.setSession({ pr_sources: { include_prs: [one] } });
  await world.releasy("run", "--ignore-stalls");
  expect(world.entries["pr-3"]).toMatchObject({
    stall: { kind: "waiting_for_merge" },
    queued_prereq_units: [{ prereq_url: one, queued_in: "pr-1", queued_in_pr_url: world.origin.ports[0].url }],
  });
});

test("upstream's history is fetched for the agent", async () => {
  await using world = conflictedWorld();
  const upstream = world.hub.createRepo("parent/widget");
  upstream.commit("main", { file: "text" }, { message: "Only upstream" });
  world.configure({ upstream: { remote: `${upstream.url}.git`, branch: "main" } });
  const agent = scriptAgent(world, `git log --format=%s refs/releasy/upstream > ../seen; ${RESOLVE}`);

  await world.releasy("run");

  expect(world.read("seen")).toBe("Only upstream\n");
  expect(agent.calls[0].prompt).toMatch(/This is a backport.*refs\/releasy\/upstream/s);
});

/** #1 has an open port, with which the base has since come to conflict. */
async function mergeWorld(settings) {
  const world = new World({ config: { ai_resolve: { enabled: true, ...settings } } });
  world.setSession({ pr_sources: { by_labels: [{ labels: ["port"], ai_context: "Keep the base first." }] } });
  world.portable({ files: { "core.txt": lines(30, { 5: "main" }) } });
  await world.releasy("run");
  world.origin.commit(BASE, { "core.txt": lines(30, { 5: "base" }), "other.txt": "other\n" });
  world.write("resolved.txt", BOTH);
  return world;
}

const CONCLUDE = "cp ../resolved.txt core.txt; git add core.txt; git commit -q --no-edit; say DONE";

test("refresh resolves a merge and says so in a comment, even if the first try at that fails", async () => {
  await using world = await mergeWorld({ build_command: "test -f other.txt" });
  const [port] = world.origin.ports;
  const [from, body, before] = [world.origin.tip(port.head), port.body, world.checkout()];
  const agent = scriptAgent(world, CONCLUDE);
  port.locked = true;

  expect(await world.releasy("refresh")).toMatchObject({ code: 0, stderr: expect.stringContaining("could not tell") });
  port.locked = false;
  await world.releasy("refresh");

  expect(world.origin.git("log", "-1", "--format=%P %s", port.head)).toBe(
    `${from} ${world.origin.tip(BASE)} Merge origin/${BASE} into ${port.head}`,
  );
  expect([world.origin.file(port.head, "core.txt"), world.checkout()]).toEqual([BOTH, before]);
  expect(agent.calls).toMatchObject([{ prompt: expect.stringContaining("Keep the base first.") }]);
  expect([afterChecks(port.body), port.labels]).toEqual([afterChecks(body), ["releasy", "ai-resolved"]]);
  expect(port.body).toStartWith("> **Checks:** its changes differ from the source's;");
  expect(world.origin.commentsOn(port)).toMatchObject([
    { body: expect.stringMatching(/merge of `stable-1.0`.*passed. Cost: \$0.25.*touched:\n> - `core.txt`\n\n/s) },
  ]);
  expect(world.entries["pr-1"]).toMatchObject({ status: "needs_review", ai_resolved: true });
  expect(world.entries["pr-1"].ai_merge_note).toBeUndefined();
});

test("a merge that is not concluded, does not build or loses a race leaves the PR alone", async () => {
  await using world = await mergeWorld({ build_command: "test -f ../green", max_iterations: 0 });
  const [port] = world.origin.ports;
  const from = world.origin.tip(port.head);
  const theirs = world.origin.commit("elsewhere", { "theirs.txt": "theirs\n" }, { from });
  const race = `touch ../green; git -C ${world.origin.dir} branch -f ${port.head} ${theirs}; ${CONCLUDE}`;
  const agent = scriptAgent(world, "git merge --abort; commit core.txt mine", CONCLUDE, race);

  expect((await world.releasy("refresh")).stdout).toContain("did not conclude the merge");
  expect([(await world.releasy("refresh")).code, agent.calls.length]).toEqual([1, 1]);
  expect((await world.releasy("run", "--ignore-stalls")).stdout).toMatch(/build failed.*kept at refs\/releasy\/backup/);
  expect(world.origin.tip(port.head)).toBe(from);
  expect(await world.releasy("run", "--ignore-stalls")).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("was refused"),
  });
  expect([world.origin.tip(port.head), world.origin.commentsOn(port)]).toEqual([theirs, []]);
  expect(world.entries["pr-1"]).toMatchObject({ status: "conflict", ai_cost_usd: 0.75 });
});

test("a prerequisite that is excluded or skipped is neither added nor waited for", async () => {
  await using world = chainWorld({ enabled: true });
  const [one, two] = world.urls;
  scriptAgent(world, needs(two));
  const stallAfterRun = async () => {
    await world.releasy("run", "pr-3", "--ignore-stalls");
    return world.entries["pr-3"].stall;
  };
  const stall = {
    kind: "missing_prereq",
    detail: expect.stringContaining("given up, excluded or on hold on this branch"),
  };

  world.setSession({ pr_sources: { exclude_prs: [two] } });
  expect(await stallAfterRun()).toMatchObject(stall);

  world.setSession({ pr_sources: { include_prs: [one] } });
  await world.releasy("run", "pr-1");
  await world.releasy("skip", "pr-1");
  scriptAgent(world, needs(one));
  expect(await stallAfterRun()).toMatchObject(stall);
});

test("an outage while the build is being fixed is no dead end", async () => {
  await using world = conflictedWorld({ api_retries: 0, build_command: "test -f fixed" });
  const outage = "echo 'API Error: 529 Overloaded'; exit 1";
  scriptAgent(world, RESOLVE, outage);
  expect((await world.releasy("run")).stdout).toContain("build failed");

  const agent = scriptAgent(
    world,
    `if [ -n "$(git grep '^<<<<<<<')" ]; then ${RESOLVE}; else commit fixed yes; say DONE; fi`,
  );
  expect([(await world.releasy("run")).code, agent.calls.length > 0]).toEqual([0, true]);
});
