// Runs a slash command's scripts. The bot and the Action both go by this.
import { code } from "../../lib/github/markdown.ts";
import type { PullRequest } from "../../lib/github/pulls/pulls.ts";
import { branchMeant } from "../../lib/standalone/repo/labels.ts";
import { unique } from "../../lib/system/lists.ts";
import type { RunScript } from "../jobs/runner.ts";
import { type Call, NO_AGENT, PROJECT_FLAGS } from "./commands.ts";
import { helpText, type SlashCommand } from "./parse.ts";
import { isAbout, type ScriptResult } from "./wording.ts";

/** These act on all branches of a repo without a project. */
const TAKE_NO_BASE = ["run", "refresh", "hold", "unhold", "address-review", "analyze-fails"];

/** Why a repo without a project cannot take the command, in Markdown. */
export function refusalWithoutProject(request: SlashCommand, pull: PullRequest): string | undefined {
  const { name, all, flags, head } = request;
  const bases = basesOf(request);
  const flag = head ? "--head" : flags.find((one) => PROJECT_FLAGS.includes(one));
  if (flag) return `${code(flag)} is about a project's session file, and this repo has none.`;
  if (bases.some((base) => base.startsWith("-"))) return "That is not the name of a branch.";
  if (bases.length && (TAKE_NO_BASE.includes(name) || (all && name === "continue")))
    return `${code(all ? "--all" : name)} takes no branch here. Write the command on the PR that you mean.`;
  if (name === "port" && pull.state === "closed")
    return "This PR was closed without being merged, so it is not ported.";
  return undefined;
}

/** Without a project, `--project` can only mean a branch. */
function basesOf({ bases, project }: SlashCommand): string[] {
  return [...bases, ...(project ? [project] : [])];
}

/**
 * The script with the flags that switch the agent on, as far as it takes them. Without any, a script that needs the agent
 * gives undefined: whoever runs RelEasy pays for the agent, and has not allowed it.
 */
function withAgent(step: string[], agentFlags: string[]): string[] | undefined {
  const [name = ""] = step;
  const needsAgent =
    step.some((word) => /^(--)?(analyze-fails|address-review)$/.test(word)) && !step.includes("--dry-run");
  if (agentFlags.length === 0) return needsAgent ? undefined : step.filter((word) => word !== "--ignore-stalls");
  const settings = agentFlags.filter((flag) => flag !== "--resolve-conflicts" && flag !== "--ignore-stalls");
  if ((name === "port" || name === "refresh") && !step.includes(NO_AGENT)) return [...step, ...agentFlags];
  return needsAgent ? [...step, ...settings] : step;
}

/** Answers a command in a repo without a project. A string is the answer, in Markdown: help or a refusal. */
export async function runWithoutProject(
  request: SlashCommand,
  {
    pull,
    agentFlags = [],
    ...written
  }: { pull: PullRequest; commenter: string; comment: number; agentFlags?: string[] },
  run: RunScript,
): Promise<ScriptResult | string> {
  const refusal = request.name === "help" ? helpText() : refusalWithoutProject(request, pull);
  if (refusal) return refusal;
  const call = { ...request, ...written, pr: pull.url, bases: basesOf(request) };
  const steps = request.command.steps(call).map((step) => withAgent(step, agentFlags));
  if (!steps.every((step) => step !== undefined)) return "That needs the agent, which is switched off here.";
  return runSteps(request, call, steps, run);
}

/** The results of all steps as one. A step that fails ends them. */
export async function runSteps(
  { name }: SlashCommand,
  call: Call,
  steps: string[][],
  run: RunScript,
): Promise<ScriptResult> {
  let total: ScriptResult = { ok: true, warnings: [] };
  for (const step of steps) {
    const result = await run(step);
    const units = result.units && [...(total.units ?? []), ...result.units];
    const reports = result.reports && [...(total.reports ?? []), ...result.reports];
    total = {
      ...result,
      ok: total.ok && result.ok,
      units,
      reports,
      warnings: unique([...total.warnings, ...result.warnings]),
    };
    if (result.error) break;
  }
  const isMeant = (unit: NonNullable<ScriptResult["units"]>[number]): boolean =>
    (call.all || isAbout(unit, call.pr)) &&
    (!unit.base || call.bases.length === 0 || call.bases.some((base) => branchMeant(base, [unit.base ?? ""])));
  return name === "status" ? { ...total, units: total.units?.filter(isMeant) } : total;
}
