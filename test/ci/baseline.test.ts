import { expect, test } from "bun:test";
import { baselineOf } from "../../lib/ci/baseline.ts";
import { parseFailsLog } from "../../lib/ci/read/regression.ts";
import { failedCheck, failedTest } from "../../lib/ci/shard.ts";
import { scriptAgent } from "../support/agent.ts";
import { addCheckRun, addStatus } from "../support/github/features/checks.ts";
import { BASE } from "../support/world.ts";
import { CiWorld } from "./world.ts";

const FIX = "commit fix.txt fixed; say DONE";
const ages = ({ json }) =>
  json.prs[0].shards.flatMap(({ failures }) => failures.map(({ name, baseline }) => `${name}: ${baseline}`));

test("a failure that the base has too is reported as old, and starts no agent", async () => {
  await using world = await CiWorld.with({ ports: 1 });
  const { origin, pr } = world;
  const sha = origin.tip(BASE);
  const log = (seconds) =>
    `FAILED test_net - timed out after ${seconds}s\n##[error]Process completed with exit code 1.`;
  addCheckRun(pr, { name: "test", log: log(31.5) });
  addCheckRun(pr, { name: "test", log: log(30.2), sha });
  // What the base did after the PR left it says nothing of the PR.
  addCheckRun(pr, { name: "test", conclusion: "success", sha: origin.commit(BASE, { later: "1" }) });
  const agent = scriptAgent(world, FIX);

  const run = await world.analyze();

  expect(run.code).toBe(0);
  expect(run.stdout).toContain(`1 failure in 1 check (1 old); ${BASE} has them too, so no agent was started`);
  expect(run.stdout).toContain(`test: unrelated (old: it fails in the same way on the base, at ${sha.slice(0, 12)})`);
  expect((await world.analyze("--dry-run")).stdout).toMatch(/FAILURE {2}test {2}old/);
  expect((await world.releasy("refresh", "--analyze-fails", "--json")).json.ci[0]).toMatchObject({
    outcome: "unrelated",
    cost_usd: 0,
  });
  expect([agent.calls.length, origin.commentsOn(pr)]).toEqual([0, []]);

  expect(ages(await world.analyze("--no-baseline-check", "--json"))).toEqual(["test: undefined"]);
  expect(agent.calls.length).toBe(1);
});

test("all of the failed step's output is compared, and nothing of the runner's set-up", async () => {
  await using world = await CiWorld.with();
  const log = (runner, first) =>
    [
      `Runner ${runner}`,
      "##[group]Run make",
      `  SHA: ${runner}`,
      "##[endgroup]",
      first,
      ...Array(300).fill("compiling"),
      "FAIL: TestOld",
      "##[error]Process completed with exit code 2.",
      `Cleaning ${runner}`,
    ]
      .map((line) => `2026-01-01T00:00:00.0Z ${line}`)
      .join("\n");
  for (const [name, first] of [
    ["same", ""],
    ["worse", "FAIL: TestNew"],
  ]) {
    addCheckRun(world.pr, { name, log: log("one", first) });
    addCheckRun(world.pr, { name, log: log("two", ""), sha: world.origin.tip(BASE) });
  }

  expect(ages(await world.analyze("--dry-run", "--json"))).toEqual(["same: old", "worse: unknown"]);
});

test("the agent gets only what is new or unknown, by each check's last run before the merge base", async () => {
  await using world = await CiWorld.with();
  const { origin } = world;
  const [oldest, older, mergeBase] = [1, 2, 3].map((step) => origin.commit(BASE, { step: `${step}` }));
  const pr = origin.openPr({ base: BASE, files: { "other.txt": "new\n" } });
  world.pr = pr;
  world.praktika(pr, "Fast test", ["00_old"]);
  world.praktika(pr, "Fast test", ["00_old"], "failure", mergeBase);
  world.praktika(pr, "Stateless tests", ["01_old", "02_new"]);
  world.praktika(pr, "Stateless tests", [], "pending", mergeBase);
  world.praktika(pr, "Stateless tests", ["01_old"], "failure", older);
  world.praktika(pr, "Stateless tests", ["02_new"], "failure", oldest);
  world.praktika(pr, "Integration tests", ["never_ran"]);
  const agent = scriptAgent(world, `cp .releasy/failed-tests.txt ${world.path("names")}; ${FIX}`, "say UNRELATED");

  const run = await world.analyze("--json");

  expect(ages(run)).toEqual(["00_old: old", "01_old: old", "02_new: new", "never_ran: unknown"]);
  expect(run.json.prs[0]).toMatchObject({
    outcome: "done",
    pushed: true,
    summary: expect.stringContaining("(2 old, 1 new, 1 unknown)"),
  });
  expect([agent.calls.length, world.read("names")]).toEqual([2, "02_new\n"]);
  expect(agent.calls[0].prompt).toContain("These fail on the base too, and are not yours to fix: `01_old`.");
  expect(origin.commentsOn(pr)[0].body).toMatch(
    /Fast test — UNRELATED\n\n1 failure.*old: it fails[\s\S]*2 failures · 1 old, and left alone/,
  );
});

test.each([
  ["is beyond baseline_scan_commits", { baseline_scan_commits: 1 }, () => {}],
  ["cannot be read", {}, ({ hub }) => hub.fail(/compare/, { status: 403, times: 9 })],
])("if the base's run %s, the failure is unknown and goes to the agent", async (_, settings, spoil) => {
  await using world = await CiWorld.with({ settings });
  const older = world.origin.tip(BASE);
  world.origin.commit(BASE, { later: "1" });
  world.pr = world.origin.openPr({ base: BASE, files: { "other.txt": "new\n" } });
  for (const sha of [undefined, older]) world.praktika(world.pr, "Fast test", ["00"], "failure", sha);
  spoil(world);
  const agent = scriptAgent(world, FIX);

  expect([ages(await world.analyze("--json")), agent.calls.length]).toEqual([["00: unknown"], 1]);
});

const log = (text) => failedCheck("job", "FAILURE", text);
const named = (name) => failedTest(name, "FAIL", "");

test.each([
  ["no run", named("a"), undefined, "unknown"],
  ["a green run", log("error: x"), [], "new"],
  ["the same test", named("a"), [named("b"), named("a")], "old"],
  ["other tests", named("a"), [named("b")], "new"],
  ["a run that never reached its tests", named("a"), [log("no space left")], "unknown"],
  [
    "the same errors at other times",
    log("a.c:12: error at 0x7ffd1234 (3 ms)"),
    [log("a.c:14: error at 0x7ffe9999 (51 ms)")],
    "old",
  ],
  [
    "the same failure, and fewer tests that pass",
    log("test_new PASSED [ 9%]\nFAILED test_1\n== 1 failed, 21 passed in 3.1s =="),
    [log("FAILED test_1\n=== 1 failed, 20 passed in 12.9s ===")],
    "old",
  ],
  [
    "another error before the same last line",
    log("a.go:3: undefined: evict\nFAIL"),
    [log("b.go:3: undefined: other\nFAIL")],
    "unknown",
  ],
  ["one failed test less, in TAP", log("not ok 1 - a\nnot ok 7 - b"), [log("not ok 1 - a\nok 7 - b")], "unknown"],
  ["another case of the test", log("FAILED test_parse[2.0]"), [log("FAILED test_parse[1.5]")], "unknown"],
  ["fewer errors", log("FAILED test_1\nFAILED test_2"), [log("FAILED test_1")], "unknown"],
  ["another count of failures", log("4 failed in 1.2s"), [log("3 failed in 1.3s")], "unknown"],
  [
    "only the same exit code",
    log("lint\n##[error]Process completed with exit code 1."),
    [log("docs\n##[error]Process completed with exit code 1.")],
    "unknown",
  ],
  [
    "nothing to compare",
    log("##[error]Process completed with exit code 1."),
    [log("##[error]Process completed with exit code 1.")],
    "unknown",
  ],
])("the base has %s", (_, failure, onBase, verdict) => {
  expect(baselineOf(failure, onBase)).toBe(verdict);
});

const FAILS = `✘ 2ms       [  Fail  ] /s3/minio/cache works
    AssertionError
✘ 1s 3ms    [ Error  ] /s3/minio/it's down
    ValueError
✘ 567us     [ XFail  ] /s3/minio/known
    known bug
✘ 6ms       [ Error  ] /s3/minio
    ValueError

Known

✘ [ XFail ] '/s3/minio/known' ᐅ known bug (567us)

Failing

✘ [ Fail ] '/s3/minio/cache works' (2ms)
✘ [ Error ] '/s3/minio/it's down' (1s 3ms)
✘ [ Null ] /s3/min (528us)
✘ [ Error ] '/s3' (22ms)
`;

test.each([FAILS, FAILS.replaceAll("\n", "\r\n")])("a regression suite's failures are its deepest ones %#", (text) => {
  expect(parseFailsLog(text).map(({ name, status, excerpt }) => [name, status, excerpt])).toEqual([
    ["/s3/minio/cache works", "FAIL", "AssertionError"],
    ["/s3/minio/it's down", "ERROR", "ValueError"],
    ["/s3/min", "NULL", ""],
  ]);
});

test("a regression report is read beside its page, and compared with the base's", async () => {
  await using world = await CiWorld.with();
  const report = (folder, text, sha) => {
    addStatus(world.pr, { context: "Regression s3", target_url: `${world.storage.url}${folder}/report.html`, ...sha });
    world.files.set(`/${folder}/fails.log.txt`, text);
  };
  report("pr", FAILS);
  report("base", "✘ [ Null ] '/s3/min' (1ms)\n", { sha: world.origin.tip(BASE) });
  addCheckRun(world.pr, { name: "Regression s3", log: "the job behind it" });
  const agent = scriptAgent(world, FIX);

  const run = await world.analyze("--json");

  expect(ages(run)).toEqual(["/s3/minio/cache works: new", "/s3/minio/it's down: new", "/s3/min: old"]);
  expect(run.json.prs[0]).toMatchObject({ outcome: "done", shards: [{ category: "regression" }] });
  expect(agent.calls[0].prompt).toContain("TestFlows");
});

test("a status cannot send us to another server on a private network, unless the config lists it", async () => {
  await using world = await CiWorld.with();
  world.praktika(world.pr, "Fast test", ["00"]);
  const [status] = world.origin.statuses;
  status.target_url = `${world.hub.url}/json.html${new URL(status.target_url).search}&base_url=${world.storage.url}`;

  expect((await world.analyze("--dry-run")).stderr).toContain(
    "a private address that analyze_fails.report_origins does not list",
  );
  expect(world.downloads).toEqual([]);
  world.configure({ analyze_fails: { report_origins: world.storage.url.href } });
  expect((await world.analyze("--dry-run")).stdout).toContain("FAIL  00");
});
