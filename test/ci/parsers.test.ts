import { describe, expect, test } from "bun:test";
import fc from "fast-check";
import { annotatedFailures, logTail } from "../../lib/ci/read/actions.ts";
import { Unreadable } from "../../lib/ci/read/download.ts";
import { categoryOf, parseReport, reportAddress } from "../../lib/ci/read/praktika.ts";
import { arrange, failedCheck, failedTest } from "../../lib/ci/shard.ts";

const SEEDED = { seed: 20260105, numRuns: 400 };
const names = (report) => parseReport(JSON.stringify(report)).tests.map(({ name }) => name);

describe("a link to praktika's viewer", () => {
  test.each([
    [
      "https://ci.example.com/json.html?PR=7&sha=abc&name_0=PR&name_1=Stateless+tests+(asan,+2/4)",
      "https://ci.example.com/PRs/7/abc/result_stateless_tests_asan_2_4.json",
    ],
    [
      "https://s3.example.com/bucket/json.html?PR=0&REF=release/1.0&sha=abc&name_0=Release%20CI",
      "https://s3.example.com/bucket/REFs/release%2F1.0/abc/result_release_ci.json",
    ],
    [
      "https://ci.example.com/json.html?PR=7&sha=abc&name_0=PR&base_url=https://data.example.com/reports/",
      "https://data.example.com/reports/PRs/7/abc/result_pr.json",
    ],
    ["https://ci.example.com/json.html?PR=7&name_0=PR", undefined],
    ["https://ci.example.com/job/7?PR=7&sha=abc&name_0=PR", undefined],
    ["file:///json.html?PR=7&sha=abc&name_0=PR", undefined],
    ["", undefined],
  ])("%s", (link, url) => expect(reportAddress(link)?.url).toBe(url));

  test("its category comes from the start of the context, in any case", () => {
    const contexts = ["FAST TEST", "Stateless test (a)", "integration tests (b)", "Build (Fast test)"];
    expect(contexts.map(categoryOf)).toEqual(["fasttest", "stateless", "integration", "other"]);
  });
});

describe("a praktika report", () => {
  test("names its failed leaves, and neither known-broken tests, the runner nor a dead step", () => {
    const leaves = ["OK", "fail", "FAILED", "ERROR", "Timeout", "XPASS", "BROKEN", "SKIPPED", "failure"];
    const results = [
      ...leaves.map((status) => ({ name: status, status })),
      { name: "clickhouse-test", status: "FAIL" },
    ];
    const report = { name: "job", status: "error", results: [{ name: "Tests", status: "FAIL", results }] };
    expect(names(report)).toEqual(["fail", "FAILED", "ERROR", "Timeout", "XPASS"]);
    expect(names({ name: "job", status: "error", results: null })).toEqual([]);
  });

  test("may nest deeper than the call stack", () => {
    const step = '{"name":"step","status":"OK","results":[';
    const text = `${step.repeat(30_000)}{"name":"deep","status":"FAIL"}${"]}".repeat(30_000)}`;
    expect(parseReport(text).tests).toMatchObject([{ name: "deep" }]);
  });

  const { node } = fc.letrec((tie) => ({
    node: fc.record({
      name: fc.stringMatching(/^\w{1,8}$/),
      status: fc.constantFrom("OK", "FAIL", "BROKEN", "failure"),
      info: fc.oneof(fc.string({ unit: "binary" }), fc.constant(null)),
      results: fc.oneof({ maxDepth: 4 }, fc.constant([]), fc.array(tie("node"), { maxLength: 3 })),
    }),
  }));

  test("of any shape gives exactly its failed leaves, in order, with no control characters", () => {
    const failed = ({ name, status, results }) =>
      results.length ? results.flatMap(failed) : status === "FAIL" ? [name] : [];
    const property = fc.property(node, (report) => {
      const { tests } = parseReport(JSON.stringify(report));
      expect(tests.map(({ name }) => name)).toEqual(report.results.flatMap(failed));
      for (const { excerpt } of tests) expect(excerpt).not.toMatch(/[^\P{Cc}\t\n]/u);
    });
    fc.assert(property, SEEDED);
  });

  test("that is cut short, or is other data, is unreadable rather than free of failures", () => {
    const cut = fc.tuple(node, fc.nat()).map(([report, at]) => {
      const text = JSON.stringify(report);
      return text.slice(0, at % text.length);
    });
    const wrongChild = fc.jsonValue().map((child) => JSON.stringify({ name: "a", status: "OK", results: [child] }));
    const property = fc.property(fc.oneof(cut, wrongChild, fc.json(), fc.string({ unit: "binary" })), (text) => {
      expect(() => parseReport(text)).toThrow(Unreadable);
    });
    fc.assert(property, SEEDED);
  });
});

describe("an Actions job", () => {
  test("is shown up to its last error, without timestamps or colours", () => {
    const lines = ["\x1b[31mwant 3\x1b[0m", "##[error]Process completed with exit code 1.", "Post job cleanup."];
    const log = lines.map((line) => `2026-01-05T10:00:00.1234567Z ${line}\r\n`).join("");
    expect(failedCheck("test", "FAILURE", logTail(log)).excerpt).toBe(`want 3\n${lines[1]}`);
  });

  test("with any log gives a short excerpt that ends on the error", () => {
    const noise = fc.string({ unit: "binary", maxLength: 60 });
    const property = fc.property(noise, fc.nat(2000), noise, (before, times, after) => {
      const { excerpt } = failedCheck("job", "FAILURE", logTail(`${before.repeat(times)}\n\n##[error]it\n${after}`));
      expect(excerpt).toEndWith("##[error]it");
      expect(excerpt.length).toBeLessThanOrEqual(8000);
      expect(excerpt.isWellFormed()).toBe(true);
    });
    fc.assert(property, SEEDED);
  });

  test("has its annotations as failures, but not the runner's own", () => {
    const annotations = [
      { path: ".github", line: 9, message: "Process completed with exit code 1." },
      { path: "src/a.ts", line: 3, title: "adds\nup", message: "want 3" },
    ];
    expect(annotatedFailures(annotations)).toMatchObject([{ name: "src/a.ts:3 adds up", excerpt: "want 3" }]);
  });
});

test("shards go by category and name, and a test stays in the first of its category", () => {
  const shard = (name, category, ...tests) => ({
    name,
    category,
    failures: tests.map((one) => failedTest(one, "FAIL", "")),
  });
  const arranged = arrange([
    shard("Integration", "integration", "a"),
    shard("Stateless 10", "stateless", "a"),
    shard("Stateless 3", "stateless", "a", "b"),
    shard("Stateless 2", "stateless", "a", "a"),
  ]);
  expect(arranged).toMatchObject([
    { name: "Stateless 2", failures: [{ name: "a", alsoIn: ["Stateless 3", "Stateless 10"] }] },
    { name: "Stateless 3", failures: [{ name: "b" }] },
    { name: "Integration", failures: [{ name: "a", alsoIn: [] }] },
  ]);
});
