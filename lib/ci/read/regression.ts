// Reads the reports of regression suites that run on TestFlows.
import { stripVTControlCharacters } from "node:util";
import { type Failure, failedTest } from "../shard.ts";

/** `✘ 2ms [ Fail ] /path` as a test ends, and `✘ [ Fail ] '/path' (2ms)` in the summary. */
const RESULT = /^✘ (?<took>[^[]*)\[\s*(?<status>\w+)\s*\] (?<path>.*)$/;
const FAILED = ["Fail", "Error", "Null"];

/** Where the list of failures is, beside a link to `report.html`; undefined for any other link. */
export function failsLogAddress(link: string | undefined): string | undefined {
  const report = URL.parse(link ?? "");
  const isReport = report && /^https?:$/.test(report.protocol) && report.pathname.endsWith("/report.html");
  return isReport ? new URL("fails.log.txt", report).href : undefined;
}

/** A test fails along with each test inside it, so only the deepest are kept. */
export function parseFailsLog(log: string): Failure[] {
  const tests = new Map<string, { status: string; said: string[] }>();
  let said: string[] | undefined;
  for (const line of stripVTControlCharacters(log).split(/\r?\n/)) {
    const { took, status = "", path: given = "" } = RESULT.exec(line)?.groups ?? {};
    if (/^\s+\S/.test(line)) said?.push(line.trim());
    else said = undefined;
    const path = took ? given.trim() : given.replace(/ \([^(]*\)$/, "").replace(/^'(.*)'$/, "$1");
    if (!FAILED.includes(status) || !path.startsWith("/") || tests.has(path)) continue;
    said = [];
    tests.set(path, { status, said });
  }
  const above = new Set(
    [...tests.keys()].flatMap((path) => [...path.matchAll(/\//g)].map(({ index }) => path.slice(0, index))),
  );
  return [...tests].flatMap(([path, { status, said }]) =>
    above.has(path) ? [] : failedTest(path, status.toUpperCase(), said.join("\n")),
  );
}
