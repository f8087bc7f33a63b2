// Reads failures from the logs and annotations of GitHub Actions.
import type { Annotation } from "../../github/commits/ci-results.ts";
import { type Failure, failedTest } from "../shard.ts";

const TAIL_LINES = 120;
const TIMESTAMP = /^\ufeff?\d{4}-\d\d-\d\dT[\d:.]+Z ?/;

/** The lines that lead up to a job's last error. What follows it is the runner cleaning up. */
export function logTail(log: string): string {
  const error = log.lastIndexOf("##[error]");
  const end = error < 0 ? -1 : log.indexOf("\n", error);
  return (end < 0 ? log : log.slice(0, end))
    .slice(-100_000)
    .trimEnd()
    .split("\n")
    .slice(-TAIL_LINES)
    .map((line) => line.replace(TIMESTAMP, ""))
    .join("\n");
}

/** The runner files its own remarks, such as a step's exit code, under `.github`; the log has those too. */
export function annotatedFailures(annotations: Annotation[]): Failure[] {
  return annotations
    .filter(({ path, title }) => path !== ".github" || title)
    .map(({ path, line, title, message }) => {
      const place = path === ".github" ? "" : path + (line ? `:${line}` : "");
      return failedTest([place, title].filter(Boolean).join(" "), "FAIL", message);
    });
}

/** All that a job printed from the start of its first failed step to its last error. The runner's set-up differs on each run. */
export function failedSteps(log: string): string {
  const [first, last] = [log.indexOf("##[error]"), log.lastIndexOf("##[error]")];
  const step = first < 0 ? -1 : log.lastIndexOf("##[group]Run ", first);
  const afterHeader = step < 0 ? 0 : Math.min(first, Math.max(step, log.indexOf("##[endgroup]", step)));
  const end = last < 0 ? -1 : log.indexOf("\n", last);
  const lines = log.slice(afterHeader, end < 0 ? undefined : end).split("\n");
  return lines.map((line) => line.replace(TIMESTAMP, "")).join("\n");
}
