// The checks of a project's own files and settings.
import type { CallSettings } from "../agent/backends/backend.ts";
import { backendOf } from "../agent/backends/choose.ts";
import { whyAgentCannotStart } from "../agent/call.ts";
import { loadPrompt } from "../agent/prompt.ts";
import { INSTALL_BUBBLEWRAP, whySandboxCannotStart } from "../agent/sandbox/sandbox.ts";
import { unknownLabels } from "../github/labels.ts";
import { requireOrigin } from "../project/connection.ts";
import { stateDirectory } from "../project/environment.ts";
import { ofAnotherBase, type Project } from "../project/project.ts";
import type { Config } from "../project/schema/config.ts";
import { loadSession } from "../project/session/load.ts";
import { requireBase } from "../project/workspace.ts";
import { fail } from "../system/errors.ts";
import { requireWritable } from "../system/files.ts";
import { unique } from "../system/lists.ts";
import { warn } from "../system/output/output.ts";
import { listSome, plural } from "../system/text.ts";
import { type Finding, failure, problemsOr, warning } from "./check.ts";

export function checkSession(project: Project): string {
  const { features, pr_sources: sources } = loadSession(project, project.paths.session, project.base).session;
  return `${project.paths.session}: ${[
    plural(sources.by_labels.length, "label entry", "label entries"),
    plural(sources.include_prs.length, "listed PR"),
    plural(sources.groups.length, "group"),
    plural(features.length, "feature"),
  ].join(", ")}`;
}

export function checkState(project: Project): string {
  const { state } = project;
  const stale = ofAnotherBase(project);
  if (stale) warn(stale);
  requireWritable(stateDirectory(), "Set RELEASY_STATE_DIR to a folder that you can write to.");
  return `${state.path}: ${plural(state.entries.size, "unit")}`;
}

export function checkBase(project: Project, branches: string[] | undefined): Finding {
  const base = requireBase(project);
  if (!branches) return { skipped: "origin was not reached" };
  if (branches.includes(base)) return `${base} is on origin`;
  return fail("config", `origin has no branch ${base}`, { remedy: "Create and push it, or correct target_branch." });
}

/** A label may be created later, so one that is missing is only a warning. */
export async function checkSessionLabels(project: Project): Promise<Finding> {
  const { github, paths, base } = project;
  const { by_labels } = loadSession(project, paths.session, base).session.pr_sources;
  const names = unique(by_labels.flatMap(({ labels }) => labels));
  if (names.length === 0) return { skipped: "the session selects nothing by label" };
  const unknown = await unknownLabels(github, requireOrigin(project), names);
  const remedy = "Create the label, or correct by_labels in the session.";
  return problemsOr(
    `origin has ${listSome(names)}`,
    unknown.map((text) => warning(`${text}, so the session selects nothing by it`, remedy)),
  );
}

/** The agent is looked for but not started, which could cost money. */
export async function checkAgent(project: Project): Promise<Finding> {
  const { config } = project;
  const sections = agentSections(config);
  // The sandbox has a check of its own.
  const unconfined = { ...project, config: { ...config, sandbox: { ...config.sandbox, enabled: false } } };
  for (const section of sections) {
    const why = await whyAgentCannotStart(unconfined, section);
    if (why) fail("agent", why.message, { remedy: "Install the agent's CLI, or correct the agent's settings." });
    if (section.prompt_file) loadPrompt(project, section.prompt_file, "rules.md");
  }
  const commands = unique(sections.map((section) => backendOf(config).program(config, section)));
  return commands.length ? `${commands.join(", ")} is installed` : { skipped: "no agent is set up" };
}

export async function checkSandbox(project: Project): Promise<Finding> {
  const { enabled } = project.config.sandbox;
  const isUsed = agentSections(project.config).length > 0;
  if (!enabled && (!isUsed || enabled === false))
    return { skipped: isUsed ? "sandbox.enabled is false" : "no agent is set up" };
  const why = await whySandboxCannotStart(project);
  if (enabled)
    return why
      ? [(isUsed ? failure : warning)(`the sandbox cannot start, so no agent runs: ${why}`, INSTALL_BUBBLEWRAP)]
      : "bubblewrap starts";
  const remedy = `${why ? `${INSTALL_BUBBLEWRAP} Then set` : "Set"} sandbox.enabled: true, or false to go on without.`;
  return [warning("the agent and the build run with all your rights", remedy)];
}

function agentSections({
  ai_resolve,
  ai_changelog,
  review_response,
}: Config): (CallSettings & { prompt_file?: string })[] {
  const used = [ai_resolve, ai_changelog].filter(({ enabled }) => enabled);
  const { trusted_reviewers, trusted_associations } = review_response;
  return trusted_reviewers.length || trusted_associations.length ? [...used, review_response] : used;
}
