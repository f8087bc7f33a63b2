// The config and the policy that a repo's settings stand for.
import { requireOrigin } from "../../project/connection.ts";
import { type Policy, type PortCommands, TEMPLATES } from "../../project/policy.ts";
import { type Config, configSchema } from "../../project/schema/config.ts";
import type { Context } from "../../project/workspace.ts";
import { unique } from "../../system/lists.ts";
import { shellWord } from "../../system/text.ts";
import { usualNames } from "./labels.ts";
import type { Meanings } from "./meanings.ts";
import type { Settings } from "./settings.ts";

/** Of `found`'s config, only origin and the agent's settings count. */
export function withRepoSettings(found: Context, settings: Settings, targetOf: Meanings["targetOf"]): Context {
  const defaults = configSchema.parse({
    name: "releasy",
    project: requireOrigin(found).name,
    origin: found.config.origin,
  });
  const { title_template = "[{base}] {subject}", ...port_prs } = settings.port_prs;
  const config = {
    ...defaults,
    ...agentSettingsOf(found.config),
    push: true,
    port_prs: { ...defaults.port_prs, ...port_prs, title_template },
  };
  const labels = settings.labels.filter((label) => !targetOf(label)?.branches.length);
  const policy: Policy = {
    ...withoutProject(found.policy),
    onConflict: settings.on_conflict,
    branchTemplates: unique([port_prs.branch_template ?? TEMPLATES.standalone, TEMPLATES.standalone]),
    labelsOf: () => labels,
    steersPorts: (label) => usualNames(label).length > 0 || !!settings.rules?.some((rule) => rule(label)),
  };
  return { ...found, config, policy };
}

/** What differs from a project's policy, whatever the repo's settings say. */
export function withoutProject(policy: Policy): Policy {
  return {
    ...policy,
    // Only a request adds prerequisites to a port.
    addsPrerequisites: false,
    keepsLocalBranches: false,
    takesPushedFixes: true,
    retriesLostPush: true,
    foreignTemplate: TEMPLATES.project,
    // The `backport` tool has the same names.
    ownsBranchNames: false,
    commandsFor,
  };
}

/** The sandbox is on unless the caller has said otherwise. */
function agentSettingsOf(config: Config): Partial<Config> {
  if (!config.ai_resolve.enabled) return {};
  const { ai_backend, ai_codex, ai_command, ai_model, ai_effort, ai_max_cost_usd, ai_transcript_days } = config;
  const { ai_resolve, analyze_fails, review_response, sandbox } = config;
  return {
    ...{ ai_backend, ai_codex, ai_command, ai_model, ai_effort, ai_max_cost_usd, ai_transcript_days },
    ...{ ai_resolve, analyze_fails, review_response },
    sandbox: { ...sandbox, enabled: sandbox.enabled ?? true },
  };
}

function commandsFor({ id, url, base }: { id: string; url?: string; base: string }): PortCommands {
  const named = `${shellWord(/^(?:pr|commit)-(\w+)$/.exec(id)?.[1] ?? url ?? id)} ${shellWord(base)}`;
  const port = `releasy port ${named}`;
  return {
    label: `${id}@${base}`,
    resolve: `releasy resolve ${named}`,
    continue: `releasy continue ${named}`,
    continueHere: "releasy continue",
    skip: `releasy skip ${named}`,
    markReverted: `releasy mark-reverted ${named}`,
    accept: `releasy accept ${named}`,
    rest: port,
    redo: `${port} --redo`,
    retry: port,
    retryAgent: `${port} --resolve-conflicts --ignore-stalls`,
    withPrerequisites: `${port} --with-prerequisites`,
    pass: port,
    publish: port,
    unskip: port,
  };
}
