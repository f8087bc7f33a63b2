// What a check of `doctor` gives.
import { rethrowIfInterrupted } from "../system/errors.ts";
import { warnings } from "../system/output/output.ts";

/** `failed`: the first run would fail. `warning`: it may, or it would not do all that its user expects. */
export type Problem = { status: "failed" | "warning"; detail: string; remedy: string };

export type CheckResult = {
  check: string;
  status: "ok" | "skipped" | Problem["status"];
  detail: string;
  remedy?: string;
};

/** A text says that all is well. A check can also fail as a command would. */
export type Finding = string | { skipped: string } | Problem[];

export async function examine(check: string, look: () => Finding | Promise<Finding>): Promise<CheckResult[]> {
  try {
    const found = await look();
    if (typeof found === "string") return [{ check, status: "ok", detail: found }];
    if ("skipped" in found) return [{ check, status: "skipped", detail: found.skipped }];
    // For the JSON document, as the table shows them already.
    warnings().push(...found.flatMap(({ status, detail }) => (status === "warning" ? detail : [])));
    return found.map((problem) => ({ check, ...problem }));
  } catch (thrown) {
    const { message, remedy } = rethrowIfInterrupted(thrown);
    return [{ check, status: "failed", detail: message, remedy }];
  }
}

export function failure(detail: string, remedy: string): Problem {
  return { status: "failed", detail, remedy };
}

export function warning(detail: string, remedy: string): Problem {
  return { status: "warning", detail, remedy };
}

/** The problems among `candidates`, or `fine` if there is none. */
export function problemsOr(fine: string, candidates: (Problem | false | undefined | "")[]): Finding {
  const problems = candidates.filter((one) => typeof one === "object");
  return problems.length ? problems : fine;
}
