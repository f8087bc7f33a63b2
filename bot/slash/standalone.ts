// What a slash command means in a repo that has no project. The bot and the Action both go by this.
import { code } from "../../lib/github/markdown.ts";
import type { PullRequest } from "../../lib/github/pulls/pulls.ts";
import { unique } from "../../lib/system/lists.ts";
import type { RunScript } from "../jobs/runner.ts";
import { NO_AGENT } from "./commands.ts";
import { helpText, type SlashCommand } from "./parse.ts";
import type { ScriptResult } from "./wording.ts";

/** The flags that each command passes on. */
export const FLAGS_WITHOUT_PROJECT: Record<string, string[]> = {
  port: ["--redo", "--with-prerequisites"],
  check: [],
  refresh: ["--dry-run", "--merge-target"],
  continue: ["--dry-run"],
  skip: [],
  audit: [],
  status: [],
};

/** The scripts to run. A string is the answer, in Markdown: help or a refusal. */
export function stepsWithoutProject(request: SlashCommand, pull: PullRequest, comment: number): string[][] | string {
  const { name, all } = request;
  if (name === "help") return helpText(FLAGS_WITHOUT_PROJECT);
  const allowed = FLAGS_WITHOUT_PROJECT[name];
  if (!allowed)
    return `${code(name)} needs a project. Here there are ${Object.keys(FLAGS_WITHOUT_PROJECT).map(code).join(", ")}.`;
  const flags = request.flags.filter((flag) => flag !== NO_AGENT);
  const other = request.head ? "--head" : flags.find((flag) => !allowed.includes(flag));
  if (other) return `${code(other)} needs a project.`;
  const bases = [...request.bases, ...(request.project ? [request.project] : [])];
  if (bases.some((base) => base.startsWith("-"))) return "That is not the name of a branch.";

  if (name === "port") {
    if (pull.state === "closed") return "This PR was closed without being merged, so it is not ported.";
    return [
      ["port", pull.url, ...bases, ...flags, ...(flags.includes("--redo") ? [`--request=comment-${comment}`] : [])],
    ];
  }
  if (name === "check") return [["check", pull.url, ...bases]];
  if (name === "audit" || name === "status")
    return [["audit", ...bases, "--markdown", ...(all ? [] : ["--pr", pull.url])]];
  if (name === "refresh" || all) {
    if (bases.length)
      return `${code(all ? "--all" : name)} takes no branch here. Write \`/releasy refresh\` on the port that you mean.`;
    return [["port", "--all", "--no-labels", ...(all ? [] : ["--only", pull.url]), ...flags]];
  }
  return bases.length ? bases.map((base) => [name, pull.url, base, ...flags]) : [[name, pull.url, ...flags]];
}

/** The results of all steps as one. A step that fails ends them. */
export async function runSteps(steps: string[][], run: RunScript): Promise<ScriptResult> {
  let total: ScriptResult = { ok: true, warnings: [] };
  for (const step of steps) {
    const result = await run(step);
    const units = result.units && [...(total.units ?? []), ...result.units];
    total = { ...result, ok: total.ok && result.ok, units, warnings: unique([...total.warnings, ...result.warnings]) };
    if (result.error) break;
  }
  return total;
}
