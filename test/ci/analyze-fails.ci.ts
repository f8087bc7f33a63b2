import { describe, expect, test } from "bun:test";
import { scriptAgent } from "../support/agent.ts";
import { lines } from "../support/git.ts";
import { addCheckRun, addStatus } from "../support/github/features/checks.ts";
import { TOKEN } from "../support/github/server.ts";
import { BASE } from "../support/world.ts";
import { CiWorld } from "./world.ts";

const FIX = "commit fix.txt fixed; say DONE";

test("works through the shards of a praktika run, pushes once and sums up", async () => {
  await using world = await CiWorld.with({ ports: 3, config: { ai_resolve: { build_command: "true" } } });
  const { origin, pr } = world;
  const start = origin.tip(pr.head);
  world.praktika(pr, "Integration tests", ["test_net"]);
  world.praktika(pr, "Stateless tests 2", ["01_widget"]);
  world.praktika(pr, "Stateless tests 1", ["01_widget", "it's $(odd)"]);
  world.praktika(pr, "Fast test", ["00_fast"]);
  world.praktika(pr, "Build", ["passed when it was run again"]);
  world.praktika(pr, "Build", [], "success");
  addStatus(pr, { context: "PR", target_url: `${world.storage.url}json.html?PR=1&sha=abc&name_0=PR` });
  addCheckRun(pr, { name: "Fast test", log: "the same job as a check run" });
  for (const other of origin.ports.slice(1)) world.praktika(other, "Integration tests 9", ["test_net", "01_widget"]);
  const agent = scriptAgent(
    world,
    FIX,
    `cp .releasy/failed-tests.txt ${world.path("names")}; commit two.txt "$(cat fix.txt)"; say PARTIAL`,
    `say '[unrelated] test_net, ask @ops ${TOKEN}' UNRELATED`,
  );
  world.watchGit();
  const checkout = world.checkout();

  const run = await world.analyze("--json");

  expect(run).toMatchObject({ code: 0, json: { warnings: [] } });
  expect(run.json.prs[0]).toMatchObject({
    id: "pr-1",
    outcome: "partial",
    summary: "4 failures in 3 checks: 2 commits pushed, build passed",
    shards: [{ outcome: "done" }, { outcome: "partial" }, { outcome: "unrelated" }],
  });
  const [, stateless, integration] = agent.calls.map(({ prompt }) => prompt);
  expect(stateless).toContain("flaky-elsewhere: 0\n- also fails in: `Stateless tests 2`");
  expect(stateless).toContain("---BEGIN FAILURE EXCERPT #1---\n01_widget: want 3, got 4\n---END FAILURE EXCERPT #1---");
  expect(stateless).toContain("tests/clickhouse-test 01_widget 'it'\\''s $(odd)'");
  expect(stateless).not.toMatch(/\{\w+\}/);
  expect(integration).toContain("flaky-elsewhere: 2 (very likely a flake)");
  expect(world.read("names")).toBe("01_widget\nit's $(odd)\n");

  expect(origin.log(`${start}..${pr.head}`)).toEqual(["Change fix.txt", "Change two.txt"]);
  expect(origin.file(pr.head, "two.txt")).toBe("fixed\n");
  expect(world.gitCalls.filter((name) => name === "push")).toHaveLength(1);
  const [{ body }] = origin.comments;
  expect(body).toStartWith(`## RelEasy \`analyze-fails\` — PARTIAL\n\n- Analysed: ${start}`);
  expect(body).toContain(`${origin.tip(pr.head).slice(0, 12)} Change two.txt\n- Cost: $0.75`);
  expect(body).toContain("> [unrelated] test_net, ask @\u200bops ***");
  expect(JSON.stringify([world.downloads, agent.calls, body])).not.toContain(TOKEN);
  expect(world.entries["pr-1"]).toMatchObject({ ai_cost_usd: 0.75, branch_tip: origin.tip(pr.head) });
  expect(world.checkout()).toEqual(checkout);
});

test("reads Actions jobs and other check runs, stateless and with no config", async () => {
  await using world = await CiWorld.with();
  const { pr } = world;
  const annotations = [
    { path: "src/a.ts", start_line: 3, message: "want 3" },
    { path: "src/b.ts", annotation_level: "warning", message: "merely a warning" },
  ];
  addCheckRun(pr, { name: "test", annotations, log: "2026-01-05T10:00:00.1Z ##[error]it broke\nPost job cleanup." });
  addCheckRun(pr, { name: "vet", app: "vetter", conclusion: "timed_out", summary: "Vetting took too long." });
  addCheckRun(pr, { name: "lint", conclusion: "success" });
  const agent = scriptAgent(world, FIX, "say UNRELATED");

  const run = await world.call(["analyze-fails", "--stateless", "--pr", pr.url], { cwd: world.clone });

  const [job, other] = agent.calls.map(({ prompt }) => prompt);
  expect(job).toContain("#1---\n##[error]it broke\n---END");
  expect(job).toContain("`src/a.ts:3`\n- status: FAIL\n- flaky-elsewhere: not checked");
  expect(job).not.toContain("merely a warning");
  expect(other).toContain("Vetting took too long.");
  expect(world.origin.file(pr.head, "fix.txt")).toBe("fixed\n");
  expect(world.origin.comments[0].body).toMatch(/^## .* — DONE\n.*1 commit pushed, not built/s);
  expect(run).toMatchObject({
    code: 0,
    stdout: expect.stringContaining(`PR comment: ${world.origin.comments[0].url}`),
  });
  expect(world.read(world.statePath)).toBeUndefined();
});

test("an unreadable report is a warning, even with --quiet, and never a green result", async () => {
  await using world = await CiWorld.with({ settings: { sources: ["praktika", "actions"] } });
  const { pr } = world;
  world.praktika(pr, "Expired", undefined);
  world.praktika(pr, "Garbled", "<html>");
  addStatus(pr, { context: "Jenkins", state: "error", target_url: `${world.storage.url}job/7` });
  addCheckRun(pr, { name: "old job" });
  const agent = scriptAgent(world, FIX);

  const run = await world.analyze("--quiet");

  expect(run).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^unreadable .*\n.*CI is not known to be green/),
  });
  for (const warning of [/Expired: .*403/, /Garbled: it is not JSON/, /Jenkins failed/, /log of old job: .*410/])
    expect(run.stderr).toMatch(warning);
  expect([agent.calls, world.hub.writes, world.downloads.length]).toEqual([[], [], 2]);

  world.praktika(pr, "Fast test", ["00_fast"]);
  expect((await world.analyze("--json")).json.prs).toMatchObject([
    { outcome: "partial", shards: [{ outcome: "done" }] },
  ]);
  expect(world.origin.comments[0].body).toMatch(/^## .* — PARTIAL\n.*Warning: cannot read the report of Expired/s);
});

test("a job that died before its tests is a shard of its log, unless the settings leave it out", async () => {
  await using world = await CiWorld.with();
  const step = { name: "Compile", status: "failure", info: "out of disk", links: [`${world.storage.url}job.log`] };
  world.praktika(world.pr, "Build", JSON.stringify({ name: "Build", status: "failure", results: [step] }));
  world.files.set("/job.log", "ld: no space left");
  const agent = scriptAgent(world, "say UNRELATED");

  const run = await world.analyze("--json", "--no-post-comment");

  expect(run.json).toMatchObject({
    prs: [{ outcome: "unrelated" }],
    warnings: [expect.stringContaining("names no failed test")],
  });
  expect(agent.calls[0].prompt).toMatch(/the log of `Build`.*no space left.*out of disk/s);
  expect(world.hub.writes).toEqual([]);
  for (const settings of [{ job_level_failures: false }, { categories: ["fasttest"] }, { sources: "actions" }]) {
    world.configure({ analyze_fails: settings });
    expect((await world.analyze("--json")).json).toMatchObject({
      prs: [{ outcome: "skipped" }],
      warnings: expect.arrayContaining([expect.stringContaining("left out by the analyze_fails settings: Build")]),
    });
  }
});

test("goes through the tracked PRs, within the caps; --dry-run lists and writes nothing", async () => {
  await using world = await CiWorld.with({ ports: 5, settings: { max_prs_per_run: 2, flaky_check_prs: 2 } });
  const [green, first, second, third, merged] = world.origin.ports;
  addCheckRun(green, { name: "test", conclusion: "success" });
  addCheckRun(green, { name: "slow", conclusion: null });
  for (const pull of [first, second, third, merged]) world.praktika(pull, "Fast test", ["00_fast"]);
  world.origin.merge(merged);
  const agent = scriptAgent(world, FIX);
  const state = world.read(world.statePath);
  world.hub.requests = [];

  const run = await world.releasy("analyze-fails", "--dry-run", "--json");

  expect(run.json.prs).toMatchObject([
    { id: "pr-1", outcome: "no_failures", summary: "1 check passed; 1 are still running or were cancelled" },
    { id: "pr-2", outcome: "listed", shards: [{ failures: [{ name: "00_fast", flaky_elsewhere: [second.url] }] }] },
    { id: "pr-3", outcome: "listed", shards: [{ failures: [{ flaky_elsewhere: [first.url] }] }] },
    { id: "pr-4", outcome: "skipped" },
  ]);
  const only = (...args) => world.releasy("analyze-fails", "--dry-run", "--only", "pr-2", ...args);
  expect((await only()).stdout).toEndWith("Fast test\n      FAIL  00_fast  flaky-elsewhere: 1\n");
  expect((await only("--no-flaky-check")).stdout).toEndWith("FAIL  00_fast\n");
  expect([agent.calls, world.hub.writes, world.read(world.statePath)]).toEqual([[], [], state]);
});

test("exit codes where there is nothing to analyse", async () => {
  await using world = await CiWorld.with();
  const { origin, pr } = world;
  const ending = async (...args) => {
    const { code, output } = await world.releasy("analyze-fails", "--quiet", ...args);
    return `${code} ${output}`;
  };

  expect(await ending()).toMatch(/^1 .*no tracked unit has a PR/s);
  expect(await ending("--only", "pr-1", "--pr", pr.url)).toMatch(/^2 .*--only cannot/);
  expect(await ending("--pr", pr.url, "--max-prs", "1")).toMatch(/^2 .*needs --stateless/);
  expect(await ending("--pr", origin.openPr({ fork: true, files: { a: "a" } }).url)).toMatch(/^1 .*from a fork/);
  expect(await ending("--pr", origin.close(origin.openPr({ files: { b: "b" } })).url)).toMatch(
    /^0 skipped.*is closed/s,
  );
  world.hub.fail(/statuses/, { status: 403 });
  expect(await ending("--pr", pr.url)).toMatch(/^1 failed.*answered 403/s);
  world.hub.fail(/check-runs/, { status: 403 });
  expect(await ending("--pr", pr.url)).toMatch(/^0 unreadable.*the check runs/s);
});

test("--no-push keeps the commits under a ref; a dirty checkout stops before the agent", async () => {
  await using world = await CiWorld.with();
  world.praktika(world.pr, "Fast test", ["00_fast"]);
  const agent = scriptAgent(world, FIX);
  const branches = world.origin.branches();

  const { json } = await world.analyze("--no-push", "--json");
  expect(json.prs).toMatchObject([{ outcome: "done", pushed: false }]);
  expect(world.git("show", `${json.prs[0].kept_at}:fix.txt`)).toBe("fixed");
  expect(world.origin.comments[0].body).toContain("1 commit not pushed");

  world.write("clone/core.txt", "mine\n");
  expect(await world.analyze()).toMatchObject({ code: 1, stdout: expect.stringContaining("needs the checkout") });
  expect([world.read("clone/core.txt"), agent.calls.length, world.origin.comments.length]).toEqual(["mine\n", 1, 1]);
  expect(world.origin.branches()).toEqual(branches);
});

describe("after one shard is fixed, when in the next", () => {
  // The deed, the cause that is named, the exit code, and the files that reach origin.
  const cases = {
    "the agent crashes": ["exit 3", "exit code 3", 0, ["fix.txt"]],
    "the agent hangs silently": ["sleep 600", "timed out", 0, ["fix.txt"], { timeout_seconds: 4 }],
    "the agent leaves a dirty tree": ["echo more >> core.txt; say DONE", "uncommitted changes", 0, ["fix.txt"]],
    "the agent breaks the build": ["commit red $$; say DONE", "the build failed", 0, ["fix.txt"]],
    "the agent commits, yet calls it unrelated": ["say UNRELATED", "committed all the same", 0, ["fix.txt"]],
    "the agent gives no verdict": ["say 'Not DONE yet'", "no verdict", 0, ["fix.txt", "two.txt"]],
    "the agent rewrites history": ["git reset -q --hard HEAD~2; say UNRESOLVED", "rewrote history", 1, []],
    "the agent switches branch": ["git switch -qc other; say DONE", "switched branch", 1, []],
    "someone else pushes": ["$RACE; say DONE", "someone pushed", 1, ["theirs.txt"]],
  };

  test.each(Object.keys(cases))("%s", async (name) => {
    const [deed, cause, code, files, settings] = cases[name];
    await using world = await CiWorld.with({
      settings: { max_iterations: 1, ...settings },
      config: { ai_resolve: { build_command: "! test -f red" } },
    });
    const { origin, pr } = world;
    const [start, checkout] = [pr.headSha, world.checkout()];
    const theirs = origin.commit("elsewhere", { "theirs.txt": "theirs\n" }, { from: pr.head });
    world.env.RACE = `git --git-dir=${origin.dir} update-ref refs/heads/${pr.head} ${theirs}`;
    for (const job of ["a", "b"]) addCheckRun(pr, { name: job, log: "it broke" });
    scriptAgent(world, FIX, `commit two.txt two; ${deed}`);

    expect(await world.analyze()).toMatchObject({ code, stdout: expect.stringContaining(cause) });
    expect(origin.git("diff", "--name-only", start, pr.head)).toBe(files.join("\n"));
    expect(origin.comments[0].body).toContain(cause);
    if (code) expect(origin.comments[0].body).toMatch(/^## .* — UNRESOLVED\n/);
    expect(world.checkout()).toEqual(checkout);
  });
});

test("refresh merges, then does CI, then the review; it passes over conflicts and pays for a failure once", async () => {
  await using world = await CiWorld.with({ ports: 3, config: { review_response: { trusted_reviewers: ["mia"] } } });
  const { origin } = world;
  const [fixable, flaky, conflicted] = origin.ports;
  origin.commit(BASE, { "change-3.txt": lines(2) });
  for (const pull of origin.ports) world.praktika(pull, "Fast test", ["00_fast"]);
  for (const pull of [fixable, conflicted]) origin.comment(pull, "Do it", "mia");
  const agent = scriptAgent(world, FIX, "say UNRELATED", 'commit review.txt "$(cat fix.txt)"; say DONE');
  const refresh = (...args) => world.releasy("refresh", "--analyze-fails", "--address-review", "--json", ...args);

  const run = await refresh("--no-flaky-check", "--no-post-comment");

  expect(run.code).toBe(1);
  expect(run.json).toMatchObject({
    units: [{}, {}, { outcome: "conflict" }],
    ci: [{ outcome: "done" }, { outcome: "unrelated" }],
    reviews: [{ outcome: "addressed" }, { outcome: "nothing_to_do" }],
  });
  expect(agent.calls[0].prompt).toContain("flaky-elsewhere: not checked");
  expect([origin.file(fixable.head, "review.txt"), origin.comments.length]).toEqual(["fixed\n", 2]);
  expect(world.entries["pr-1"]).toMatchObject({ branch_tip: origin.tip(fixable.head), ai_cost_usd: 0.5 });

  origin.close(conflicted);
  expect(await refresh()).toMatchObject({
    code: 0,
    json: {
      ci: [{ outcome: "skipped", summary: expect.stringContaining("not known to be green") }, { outcome: "skipped" }],
    },
  });
  expect(agent.calls).toHaveLength(3);

  world.praktika(flaky, "Fast test", ["01_another"]);
  scriptAgent(world, "git commit -q --amend -m Other");
  expect(await refresh()).toMatchObject({ code: 1, json: { ci: [{}, { outcome: "failed" }] } });
});

test.each(["--analyze-fails", "--address-review"])(
  "refresh %s pays once for a PR that takes the whole budget",
  async (pass) => {
    const config = { ai_max_cost_usd: 1, review_response: { trusted_reviewers: ["mia"] } };
    await using world = await CiWorld.with({ ports: 1, config });
    world.praktika(world.pr, "Fast test", ["00_fast"]);
    world.praktika(world.pr, "Integration tests", ["test_net"]);
    world.origin.comment(world.pr, "Rewrite it all", "mia");
    const agent = scriptAgent(
      world,
      `echo '{"type":"result","subtype":"error_max_budget_usd","total_cost_usd":1.1}'; exit 1`,
    );

    expect((await world.releasy("refresh", pass)).stdout).toContain("has reached ai_max_cost_usd");
    await world.releasy("refresh", pass);

    expect([agent.calls.length, world.entries["pr-1"].ai_cost_usd]).toEqual([1, 1.1]);
  },
);
