// Opens a repo that has no project: its clone, branches, labels, settings and decisions.
import type { GlobalOptions } from "../../cli/flags.ts";
import { type Refs, readRefs } from "../../git/refs.ts";
import { fetchOrigin } from "../../git/remote/remote.ts";
import type { Repo } from "../../git/repo.ts";
import { TAGS_REFSPEC } from "../../git/tags.ts";
import { type Overview, readOverview } from "../../github/access.ts";
import { type RepoAddress, slug } from "../../github/address.ts";
import { readDecisions } from "../../port/sources/decisions.ts";
import { DECISIONS_REFSPEC } from "../../port/sources/fetch.ts";
import { requireOrigin } from "../../project/connection.ts";
import { openProject, type Project } from "../../project/project.ts";
import { type Config, configSchema } from "../../project/schema/config.ts";
import { Decisions } from "../../project/state/decisions.ts";
import { State } from "../../project/state/state.ts";
import { openClone, type Workspace } from "../../project/workspace.ts";
import { fail } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { listSome } from "../../system/text.ts";
import { looksLikeReleaseBranch } from "../../unit/branch.ts";
import { branchMeant, type LabelTarget, newestFirst, targetOf } from "./labels.ts";
import { carryOverDecisions } from "./renamed.ts";
import { readSettings, type Settings } from "./settings.ts";

export type Repository = {
  project: Project;
  origin: RepoAddress;
  repo: Repo;
  /** As of the fetch that opening it has made. */
  refs: Refs;
  defaultBranch: string;
  /** The token's account. */
  viewer: string;
  settings: Settings;
  /** Of all branches. */
  decisions: Decisions;
  /** All of the repo's labels, and those that ask for a port. */
  allLabels: string[];
  labels: string[];
  targetOf: (label: string) => LabelTarget | undefined;
};

export type RepositoryOptions = Pick<GlobalOptions, "config" | "sessionFile"> & {
  origin?: string;
  workDir?: string;
  dryRun?: boolean;
};

/** With `agent`, the options may hold the agent's flags. */
export async function openRepository(
  options: RepositoryOptions,
  { tags = false, agent = false } = {},
): Promise<Repository> {
  // A config, if there is one, says only where origin and the clone are, and how to run the agent.
  const opened = await openProject(options, { session: "none", agentFlags: agent ? "pick" : undefined });
  const config = { ...opened.config, ai_resolve: { ...opened.config.ai_resolve, enabled: agent } };
  const found = { ...opened, config, standalone: true };
  const origin = requireOrigin(found);
  const overview = readOverview(found.github, origin);
  const fetching = async (): Promise<Repo> => {
    // Git is handed the token only once another host has answered as GitHub.
    if (origin.host !== "github.com") await overview;
    const repo = await openClone(found);
    await fetchOrigin(repo, [DECISIONS_REFSPEC, ...(tags ? [TAGS_REFSPEC] : [])]);
    return repo;
  };
  const fetched = fetching();
  await Promise.allSettled([overview, fetched]);
  const read = await overview;
  return repositoryOf(found, await fetched, read);
}

/** For a clone that has just fetched origin's branches and decisions. */
export async function repositoryOf(found: Project, repo: Repo, overview: Overview): Promise<Repository> {
  const { defaultBranch = "", labels, viewer } = overview;
  const origin = requireOrigin(found);
  const refs = await readRefs(repo);
  const tip =
    refs.remote.get(defaultBranch) ?? fail("git", `${slug(origin)} has no default branch yet`, { remedy: "Push one." });
  const decisions = new Decisions([], 0, () => {}, true);
  const [settings] = await Promise.all([readSettings(repo, defaultBranch, tip), readDecisions(repo, decisions, refs)]);
  carryOverDecisions(decisions, refs);
  const project = { ...found, state: new State(undefined, false, decisions) };
  return withSettings({ project, origin, repo, refs, defaultBranch, viewer, decisions, allLabels: labels }, settings);
}

export function withSettings(
  found: Omit<Repository, "settings" | "labels" | "targetOf">,
  settings: Settings,
): Repository {
  const branches = [...found.refs.remote.keys()];
  const targets = new Map<string, LabelTarget | undefined>();
  const target = (label: string): LabelTarget | undefined => {
    if (!targets.has(label)) targets.set(label, targetOf(label, settings.rules, branches));
    return targets.get(label);
  };
  found.repo.signsOff = settings.port_prs.sign_off;
  const labelledBases = found.allLabels.flatMap((label) => target(label)?.branch ?? []);
  const project = { ...asProject(found.project, settings, target), defaultBranch: found.defaultBranch, labelledBases };
  return { ...found, project, settings, labels: found.allLabels.filter(target), targetOf: target };
}

/** The settings as the config and session that the steps of a pass read. */
export function asProject(found: Project, settings: Settings, target: Repository["targetOf"]): Project {
  const defaults = configSchema.parse({
    name: "releasy",
    project: requireOrigin(found).name,
    origin: found.config.origin,
  });
  const { title_template = "[{base}] {subject}", ...port_prs } = settings.port_prs;
  const config = {
    ...defaults,
    ...(found.config.ai_resolve.enabled && agentSettingsOf(found.config)),
    push: true,
    port_prs: { ...defaults.port_prs, ...port_prs, title_template },
  };
  const session = { ...found.session, pr_labels: settings.labels.filter((label) => !target(label)?.branch) };
  const steersPorts = (label: string): boolean => settings.rules.some((rule) => rule(label) !== undefined);
  return { ...found, config, session, steersPorts, base: undefined };
}

/** The sandbox is on unless the caller has said otherwise. Only a request adds prerequisites to a port. */
function agentSettingsOf(config: Config): Partial<Config> {
  const {
    ai_backend,
    ai_codex,
    ai_command,
    ai_model,
    ai_effort,
    ai_max_cost_usd,
    ai_transcript_days,
    ai_resolve,
    sandbox,
  } = config;
  return {
    ...{ ai_backend, ai_codex, ai_command, ai_model, ai_effort, ai_max_cost_usd, ai_transcript_days },
    ai_resolve: {
      ...ai_resolve,
      auto_add_prerequisite_prs: { ...ai_resolve.auto_add_prerequisite_prs, enabled: false },
    },
    sandbox: { ...sandbox, enabled: sandbox.enabled ?? true },
  };
}

/** Each has a state of its own, which lasts for this command. */
export function workspaceFor({ project, repo, origin, decisions }: Repository, base: string): Workspace {
  const state = new State(undefined, false, decisions);
  state.home = { base, origin };
  return { ...project, repo, base, state };
}

/** The branch of origin that someone has typed, where `1.0` may mean `release/1.0`. */
export function requireBranch({ refs, origin }: Repository, name: string): string {
  const branches = [...refs.remote.keys()];
  const branch = branchMeant(name, branches);
  if (branch) return branch;
  const likely = newestFirst(branches.filter(looksLikeReleaseBranch));
  const remedy = likely.length
    ? `Its release branches are ${listSome(likely, 10)}.`
    : "`git branch -r` lists its branches.";
  const hint = /^#?\d+$/.test(name) ? " The PRs come first, as in `12,15 1.0`." : "";
  return fail("not_found", `${slug(origin)} has no branch ${name}`, { remedy: remedy + hint });
}

/** Branches given as words, or within a word as `1.0,2.0`. */
export function requireBranches(repository: Repository, words: string[]): string[] {
  const names = words.flatMap((word) => (repository.refs.remote.has(word) ? word : word.split(",").filter(Boolean)));
  if (words.length && names.length === 0) fail("usage", "a branch's name is empty");
  return unique(names.map((name) => requireBranch(repository, name)));
}

/** The branches that labels name or that were asked for. */
export function targetBranches({ labels, targetOf, decisions, refs }: Repository): string[] {
  const asked = decisions.all().flatMap(({ kind, base }) => (kind === "request" && refs.remote.has(base) ? base : []));
  return newestFirst([...labels.flatMap((label) => targetOf(label)?.branch ?? []), ...asked]);
}

/** `targetBranches`, and those that are named after a version. */
export function releaseBranches(repository: Repository): string[] {
  const versions = [...repository.refs.remote.keys()].filter(looksLikeReleaseBranch);
  return newestFirst([...targetBranches(repository), ...versions]);
}
