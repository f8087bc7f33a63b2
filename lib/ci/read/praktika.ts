// Reads the reports of praktika, ClickHouse's CI.
import { z } from "zod";
import { parseJson } from "../../system/text.ts";
import { type Category, type Failure, failedTest } from "../shard.ts";
import { Unreadable } from "./download.ts";

/** `whole` is the report of the workflow, which only sums up those of its jobs. */
export type ReportAddress = { url: string; whole: boolean };

/** `notes` and `links` are what the report says of the job and its failed steps. */
export type PraktikaReport = { tests: Failure[]; notes: string; links: string[] };

const FAILED_TEST = ["FAIL", "FAILED", "ERROR", "TIMEOUT", "XPASS"];
/** The test runner's own exit status, listed among the tests. */
const PSEUDO_TEST = "clickhouse-test";

const reportNode = z.object({
  name: z.string(),
  status: z.string(),
  info: z.string().catch(""),
  links: z.array(z.string()).catch([]),
  results: z.array(z.unknown()).nullish(),
});

export function categoryOf(context: string): Category {
  if (/^fast test/i.test(context)) return "fasttest";
  if (/^stateless test/i.test(context)) return "stateless";
  return /^integration test/i.test(context) ? "integration" : "other";
}

/** Where the data behind a link to praktika's viewer is; undefined for any other link. */
export function reportAddress(link: string | undefined): ReportAddress | undefined {
  const viewer = URL.parse(link ?? "");
  if (!viewer || !/^https?:$/.test(viewer.protocol) || !viewer.pathname.endsWith("json.html")) return undefined;
  const [pr, ref, sha, workflow, job, baseUrl] = ["PR", "REF", "sha", "name_0", "name_1", "base_url"].map(
    (name) => viewer.searchParams.get(name) || undefined,
  );
  // A run for a branch has PR=0.
  const [folder, run] = pr && (pr !== "0" || !ref) ? ["PRs", pr] : ["REFs", ref];
  if (!run || !sha || !workflow) return undefined;
  const base = (baseUrl ?? new URL(".", viewer).href).replace(/\/$/, "");
  const slug = (job ?? workflow)
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, "_")
    .replace(/_$/, "");
  return { url: [base, folder, ...[run, sha].map(encodeURIComponent), `result_${slug}.json`].join("/"), whole: !job };
}

export function parseReport(text: string): PraktikaReport {
  const root = parseJson(text);
  if (root === undefined) throw new Unreadable("it is not JSON");
  const tests: Failure[] = [];
  const notes: string[] = [];
  const links: string[][] = [];
  // A stack of our own, as a report can nest deeper than calls can.
  for (const pending: unknown[] = [root]; pending.length; ) {
    const raw = pending.pop();
    const { data: node } = reportNode.safeParse(raw);
    if (!node) throw new Unreadable("it is not a praktika report");
    const status = node.status.toUpperCase();
    const children = node.results ?? [];
    if (raw !== root && children.length === 0 && FAILED_TEST.includes(status) && node.name !== PSEUDO_TEST) {
      tests.push(failedTest(node.name, status, node.info));
    } else if (raw === root || status === "FAILURE" || FAILED_TEST.includes(status)) {
      notes.push(`${node.name}: ${node.status}\n${node.info}`.trim());
      links.push(node.links);
    }
    for (const child of children.toReversed()) pending.push(child);
  }
  return { tests, notes: notes.join("\n\n"), links: links.flat() };
}
