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
import { branchesMeant, newestFirst } from "./labels.ts";
import { type Meanings, readMeanings } from "./meanings.ts";
import { withoutProject, withRepoSettings } from "./policy.ts";
import { carryOverDecisions } from "./renamed.ts";
import { readSettings, type Settings } from "./settings.ts";

export type Repository = Meanings & {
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

export async function withSettings(
  found: Omit<Repository, "settings" | "labels" | keyof Meanings>,
  settings: Settings,
): Promise<Repository> {
  const { origin, refs, decisions, allLabels: labels, defaultBranch } = found;
  const bases = unique(decisions.all().flatMap(({ base }) => base || []));
  const known = { github: found.project.github, origin, labels, branches: [...refs.remote.keys()], bases };
  const meanings = await readMeanings(known, settings);
  const { targetOf, always } = meanings;
  found.repo.signsOff = settings.port_prs.sign_off;
  const otherBases = [...labels.flatMap((label) => targetOf(label)?.branches ?? []), ...always.branches];
  const project = { ...withRepoSettings(found.project, settings, targetOf), defaultBranch, otherBases };
  return { ...found, ...meanings, project, settings, labels: labels.filter(targetOf) };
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
  const [branch, other] = branchesMeant(name, {
    all: branches,
    heads: new Set(branches.filter((one) => !looksLikeReleaseBranch(one))),
  });
  if (branch && !other) return branch;
  if (other) fail("usage", `${name} may mean ${branch} or ${other}`, { remedy: "Give the branch's whole name." });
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

/** The branches that labels or `always` name, or that were asked for, unless they have ended. */
export function targetBranches({ labels, targetOf, always, hasEnded, decisions, refs }: Repository): string[] {
  const asked = decisions.all().flatMap(({ kind, base }) => (kind === "request" && refs.remote.has(base) ? base : []));
  const named = [...labels.flatMap((label) => targetOf(label)?.branches ?? []), ...always.branches];
  return newestFirst([...named, ...asked.filter((base) => !hasEnded(base))]);
}

/** The branches that a label may mean, where it does not name one. */
export function contestedBranches({ labels, targetOf, hasEnded }: Repository): string[] {
  const unclear = labels.flatMap((label) => targetOf(label)?.unclear ?? []);
  return unclear.flatMap(({ branches }) => branches.filter((branch) => !hasEnded(branch)));
}

/** `targetBranches`, and those that are named after a version. */
export function releaseBranches(repository: Repository): string[] {
  const versions = [...repository.refs.remote.keys()].filter(
    (name) => looksLikeReleaseBranch(name) && !repository.hasEnded(name),
  );
  return newestFirst([...targetBranches(repository), ...versions]);
}
