import { expect, test } from "bun:test";
import { scriptAgent } from "../support/agent.ts";
import { lines } from "../support/git.ts";
import { branchOf } from "../support/world.ts";
import { conflictedWorld, KEEP_BOTH, RESOLVE } from "./conflicts.ts";

const COMMIT = `${KEEP_BOTH}; git add core.txt; git commit -qm 'Keep both'`;
const OWN = { ai_backend: "command", ai_command: ["helper", "--yes", "two words"] };
const BOTH = lines(30, { 5: "base\nmain" });

test("any CLI resolves a conflict under the same checks, and no cost is made up", async () => {
  await using world = conflictedWorld({}, { config: OWN });
  const echo = `printf '%s|' "$@" > ${world.path("args")}; tee ${world.path("prompt")} >&2; echo UNRESOLVED >&2`;
  world.program("helper", `${echo}; git commit -q --allow-empty -m Nothing; echo DONE`);
  expect(await world.releasy("run")).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("left conflict markers"),
  });

  world.program("helper", `${echo}; ${COMMIT}; printf '\\033[1mCaveat: look twice\\033[0m\\nDONE\\n'`);
  expect(await world.releasy("run", "--ignore-stalls")).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("agent: look twice"),
  });
  expect(world.origin.file(branchOf("pr-1"), "core.txt")).toBe(BOTH);
  expect(world.read("args")).toBe("--yes|two words|");
  expect(world.read("prompt")).toMatch(/^You work unattended[\s\S]*# Resolve a cherry-pick/);
  expect(world.origin.ports[0].body).not.toContain("Cost");
});

test("a CLI that fails before it answers is quoted, and tried again by the next run", async () => {
  await using world = conflictedWorld({}, { config: OWN });
  world.program("helper", "echo 'Please sign in' >&2; exit 3");
  expect((await world.releasy("run")).stdout).toContain("the agent failed (exit code 3): Please sign in");
  world.program("helper", COMMIT);
  expect((await world.releasy("run")).code).toBe(0);
});

test.each([OWN, { ai_backend: "codex" }])("a cap is refused where $ai_backend reports no cost", async (config) => {
  await using world = conflictedWorld({}, { config: { ...config, ai_max_cost_usd: 5 } });
  for (const name of ["helper", "codex"]) world.program(name, `touch ${world.path("ran")}`);

  for (const command of ["run", "doctor"])
    expect(await world.releasy(command)).toMatchObject({
      code: 1,
      stdout: expect.stringContaining("reports no cost, so ai_max_cost_usd cannot be kept"),
    });
  expect([world.read("ran"), world.entries["pr-1"].stall.kind]).toEqual([undefined, "resolver_unavailable"]);
});

test("codex gets its own settings, and one that it does not use is named", async () => {
  const ai_codex = { command: "my-codex", model: "m", reasoning_effort: "low", extra_args: ["--oss"] };
  await using world = conflictedWorld({ allowed_tools: ["Read"] }, { config: { ai_backend: "codex", ai_codex } });
  const done = JSON.stringify({ type: "item.completed", item: { type: "agent_message", text: "DONE" } });
  world.program("my-codex", `printf '%s|' "$@" > ${world.path("args")}; ${COMMIT}; echo '${done}'`);

  expect(await world.releasy("run")).toMatchObject({
    code: 0,
    stderr: expect.stringContaining("ai_backend is codex, which does not use allowed_tools"),
  });
  expect(world.read("args")).toMatch(
    /^exec\|--json\|.*\|--model\|m\|-c\|model_reasoning_effort="low"\|--sandbox\|workspace-write\|.*\|--oss\|-\|$/s,
  );
});

test.each(["cli", "api", "claude"])("ai_backend: %s is claude, whose list of tools is a limit", async (ai_backend) => {
  await using world = conflictedWorld({}, { config: { ai_backend } });
  const agent = scriptAgent(world, RESOLVE);

  expect(await world.releasy("run", "--json")).toMatchObject({ code: 0, json: { warnings: [] } });
  expect(agent.calls[0].args.join(" ")).toContain("--permission-mode dontAsk");
});

test("an account that is out of credit parks no unit, and an error result's reasons are shown", async () => {
  await using world = conflictedWorld();
  const fail = (...events) => `${events.map((event) => `echo '${JSON.stringify(event)}'`).join("; ")}; exit 1`;
  const text = "Your org is short of something new";
  scriptAgent(
    world,
    fail(
      { type: "assistant", error: "billing_error", message: { content: [{ type: "text", text }] } },
      { type: "result", is_error: true, result: text },
    ),
    fail({ type: "result", subtype: "error_during_execution", errors: ["No such flag"] }),
    RESOLVE,
  );

  expect((await world.releasy("run")).stdout).toContain(text);
  expect(world.entries["pr-1"].stall.kind).toBe("resolver_unavailable");
  expect((await world.releasy("run")).stdout).toContain("No such flag");
  expect((await world.releasy("run")).code).toBe(0);
});

test("where the sandbox is on and cannot start, the agent does not run and the message says why", async () => {
  await using world = conflictedWorld({}, { config: { sandbox: { enabled: true } } });
  world.program("bwrap", "echo 'bwrap: setting up uid map: Permission denied' >&2; exit 1");
  world.portable();
  const agent = scriptAgent(world, RESOLVE);
  const why = process.platform === "linux" ? "bwrap: setting up uid map: Permission denied" : "Linux only";

  for (const command of ["run", "doctor"])
    expect(await world.releasy(command)).toMatchObject({ code: 1, stdout: expect.stringContaining(why) });
  expect([agent.calls, world.origin.ports.length]).toEqual([[], 1]);
  await world.call(["new", "--out", "fresh/config.yaml"]);
  expect(world.read("project/fresh/config.yaml")).toMatch(/did not start on this machine.\n {2}enabled: false/);

  world.configure({ sandbox: undefined });
  expect(await world.releasy("doctor")).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/warning +sandbox +the agent and the build run with all your rights/),
  });
  expect((await world.releasy("run")).code).toBe(0);
});

test("each key of the Python tool's later releases is known", async () => {
  const some = (keys, value) => Object.fromEntries(keys.split(" ").map((key) => [key, value]));
  await using world = conflictedWorld({
    ...some("deterministic_build run_pr_tests verify_resolution wait_on_session_exhaustion", true),
    ...some(
      "resolve_only_prompt_file run_tests_prompt_file verify_prompt_file test_file_globs session_exhaustion_extra_patterns",
      "x",
    ),
    ...some(
      "max_verify_iterations max_build_attempts test_timeout_seconds max_verify_resume_attempts max_resume_base_drift",
      1,
    ),
    ...some(
      "verify_timeout_seconds max_dead_end_attempts session_exhaustion_poll_minutes session_exhaustion_max_wait_hours",
      1,
    ),
    auto_add_prerequisite_prs: { require_origin_prereq_label: true },
  });
  world.configure({
    ai_api: some("api_key_env base_url model max_tokens max_turns thinking system_prompt_extra", 1),
    analyze_fails: {
      ...some("baseline_check verify_outcome job_level_failures", true),
      ...some("baseline_scan_commits max_investigation_rounds", 1),
    },
    graph: {
      ...some("sync_progress apply_exclusions minimize_addressed_comments", true),
      issue_labels: ["a"],
      trusted_associations: ["OWNER"],
      trusted_reviewers: [],
    },
    pr_policy: { max_partial_continue_attempts: 2 },
  });

  const { warnings } = (await world.releasy("status", "--json")).json;
  expect([warnings.length, warnings.filter((text) => !text.includes("has no effect"))]).toEqual([23, []]);
});
