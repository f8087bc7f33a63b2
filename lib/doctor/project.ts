// The checks of a project's own files and settings.

import { whyAgentCannotStart } from "../agent/call.ts";
import { loadPrompt } from "../agent/prompt.ts";
import { unknownLabels } from "../github/labels.ts";
import { requireOrigin } from "../project/connection.ts";
import { stateDirectory } from "../project/environment.ts";
import { ofAnotherBase, type Project, requireBase } from "../project/project.ts";
import { loadSession } from "../project/session/load.ts";
import { fail } from "../system/errors.ts";
import { requireWritable } from "../system/files.ts";
import { unique } from "../system/lists.ts";
import { warn } from "../system/output.ts";
import { listSome, plural } from "../system/text.ts";
import { type Finding, problemsOr, warning } from "./check.ts";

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
export function checkAgent(project: Project): Finding {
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
