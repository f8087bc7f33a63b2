#!/usr/bin/env bun
import { whyAgentCannotStart } from "../lib/agent/call.ts";
import { loadPrompt } from "../lib/agent/prompt.ts";
import { command } from "../lib/cli/command.ts";
import { flag, workDir } from "../lib/cli/flags.ts";
import * as health from "../lib/project/doctor.ts";
import { openProject, type Project } from "../lib/project/project.ts";
import { fail } from "../lib/system/errors.ts";
import { unique } from "../lib/system/lists.ts";
import { paint } from "../lib/system/output.ts";
import { columns, oneLine } from "../lib/system/text.ts";

const summary = "Check git, the files, the token, origin, the base and the agent, and say how to mend each";

const flags = { workDir, onto: flag.text("<ver>", "Version label that names the base when target_branch is unset") };

const MARKS = { ok: paint.green("ok"), failed: paint.red("FAILED"), skipped: paint.dim("skipped") };

export default command(import.meta, { summary, flags }, async (options) => {
  const { examine } = health;
  using held = new DisposableStack();
  const found: { project?: Project; branches?: string[] } = {};
  const checks = [
    await examine("git", health.checkGit),
    await examine("config", async () => {
      found.project = held.use(await openProject(options, { session: "unread", readOnly: true }));
      return found.project.paths.config;
    }),
  ];

  const { project } = found;
  if (project) {
    const { origin, push } = project.config;
    checks.push(
      await examine("session", () => health.checkSession(project)),
      await examine("state", () => health.checkState(project)),
      await examine("token", () => health.checkToken(project)),
      await examine("work_dir", () => health.checkWorkDir(project)),
      await examine("remote", async () => {
        found.branches = await health.reachOrigin(project);
        return `git can ${push ? "fetch from and push to" : "fetch from"} ${origin.remote}`;
      }),
      await examine("base", () => health.checkBase(project, found.branches)),
      await examine("agent", () => checkAgent(project)),
    );
    if (checks.every(({ status }) => status !== "failed")) {
      await health.warnOfUnknownLabels(project);
      await health.warnOfMissingIdentity(project);
    }
  }

  const rows = checks.flatMap(({ check, status, detail, remedy }) => [
    [MARKS[status], check, oneLine(detail)],
    ...(remedy ? [["", "", paint.bold(remedy)]] : []),
  ]);
  return { data: { checks }, text: columns(rows), exitCode: checks.some(({ status }) => status === "failed") ? 1 : 0 };
});

/** The agent is looked for but not started, which could cost money. */
function checkAgent(project: Project): string | health.Skipped {
  const { ai_resolve, ai_changelog, review_response } = project.config;
  const used = [ai_resolve, ai_changelog].filter(({ enabled }) => enabled);
  const sections = review_response.trusted_reviewers.length ? [...used, review_response] : used;
  for (const section of sections) {
    const failure = whyAgentCannotStart(project, section);
    if (failure) fail("agent", failure.message, { remedy: "Install the claude CLI, or correct the agent's settings." });
    if (section.prompt_file) loadPrompt(project, section.prompt_file, "rules.md");
  }
  const commands = unique(sections.map((section) => section.command));
  return commands.length ? `${commands.join(", ")} is installed` : { skipped: "ai_resolve.enabled is off" };
}
