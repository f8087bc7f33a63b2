// Opens a repo that has no project: its clone, branches, labels, settings and decisions.
import type { GlobalOptions } from "../../cli/flags.ts";
import { type Refs, readRefs } from "../../git/refs.ts";
import { fetchOrigin } from "../../git/remote/remote.ts";
import type { Repo } from "../../git/repo.ts";
import { TAGS_REFSPEC } from "../../git/tags.ts";
import { type Overview, readOverview } from "../../github/access.ts";
import { type RepoAddress, slug } from "../../github/address.ts";
import { DECISIONS_REFSPEC, readDecisions } from "../../port/sources/fetch.ts";
import type { PromptKind } from "../../project/agent-flags.ts";
import { requireOrigin } from "../../project/connection.ts";
import { type PolicyFlags, policyFrom } from "../../project/policy.ts";
import { openProject } from "../../project/project.ts";
import { configSchema } from "../../project/schema/config.ts";
import { Decisions } from "../../project/state/decisions.ts";
import { State } from "../../project/state/state.ts";
import { type Context, openClone, type Workspace } from "../../project/workspace.ts";
import { fail } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { listSome } from "../../system/text.ts";
import { looksLikeReleaseBranch } from "../../unit/branch.ts";
import { branchMeant, type LabelTarget, newestFirst, targetOf } from "./labels.ts";
import { withoutProject, withRepoSettings } from "./policy.ts";
import { carryOverDecisions } from "./renamed.ts";
import { readSettings, type Settings } from "./settings.ts";

export type Repository = {
  project: Context;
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

export type RepositoryOptions = Pick<GlobalOptions, "config" | "sessionFile"> &
  PolicyFlags & {
    origin?: string;
    workDir?: string;
    dryRun?: boolean;
  };

/** With `agent`, the command may start the agent for that kind of work, and the options may hold the agent's flags. */
export async function openRepository(
  options: RepositoryOptions,
  { tags = false, agent }: { tags?: boolean; agent?: PromptKind } = {},
): Promise<Repository> {
  // A config, if there is one, says only where origin and the clone are, and how to run the agent.
  const opened = await openProject({ ...options, redo: false }, { session: "none", agentFlags: agent });
  const ai_resolve = { ...opened.config.ai_resolve, enabled: !!agent };
  const { name, project, origin: remote } = opened.config;
  const plain = configSchema.parse({ name, project, origin: remote });
  const policy = withoutProject(policyFrom({ ...plain, ai_resolve }, opened.session, options));
  const found = { ...opened, config: { ...opened.config, ai_resolve }, policy, base: undefined };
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
export async function repositoryOf(found: Context, repo: Repo, overview: Overview): Promise<Repository> {
  const { defaultBranch = "", labels, viewer } = overview;
  const origin = requireOrigin(found);
  const refs = await readRefs(repo);
  const tip =
    refs.remote.get(defaultBranch) ?? fail("git", `${slug(origin)} has no default branch yet`, { remedy: "Push one." });
  const decisions = new Decisions([], 0, () => {}, true);
  const [settings] = await Promise.all([readSettings(repo, defaultBranch, tip), readDecisions(repo, decisions, refs)]);
  carryOverDecisions(decisions, refs);
  const project = { ...found, base: undefined, state: new State(undefined, false, decisions) };
  return withSettings({ project, origin, repo, refs, defaultBranch, viewer, decisions, allLabels: labels }, settings);
}

export function withSettings(
  found: Omit<Repository, "settings" | "labels" | "targetOf">,
  settings: Settings,
): Repository {
  const branches = [...found.refs.remote.keys()];
  const targets = new Map<string, LabelTarget | undefined>();
  const target = (label: string): LabelTarget | undefined =>
    targets.getOrInsertComputed(label, () => targetOf(label, settings.rules, branches));
  found.repo.signsOff = settings.port_prs.sign_off;
  const otherBases = found.allLabels.flatMap((label) => target(label)?.branch ?? []);
  const project = {
    ...withRepoSettings(found.project, settings, (label) => !!target(label)?.branch),
    defaultBranch: found.defaultBranch,
    otherBases,
  };
  return { ...found, project, settings, labels: found.allLabels.filter(target), targetOf: target };
}

/** Each has a state of its own, which lasts for this command. */
export function workspaceFor({ project, repo, origin, decisions }: Repository, base: string): Workspace {
  const state = new State(undefined, false, decisions);
  state.home = { base, origin, policy: project.policy };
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
