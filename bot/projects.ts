// The projects that the bot serves: read from their files, and listed in the database for the receivers.
import { existsSync, realpathSync } from "node:fs";
import { z } from "zod";
import { parseRemote, type RepoAddress, repoKey, slug } from "../lib/github/address.ts";
import { loadConfig } from "../lib/project/config.ts";
import { expandPath } from "../lib/project/environment.ts";
import type { Session } from "../lib/project/schema/session.ts";
import { loadSession, sessionPath } from "../lib/project/session/load.ts";
import { State, statePath } from "../lib/project/state/state.ts";
import { fail } from "../lib/system/errors.ts";
import type { Database } from "./database.ts";
import { logFailure } from "./log.ts";

/** What a receiver must know of a project to route to it, without having its files. */
const listing = z.object({
  name: z.string(),
  queue: z.string(),
  repo: z.string(),
  base: z.string(),
  /** The labels that the session selects by. */
  labels: z.array(z.string()),
  port_on_merge: z.boolean(),
  advance_on_merge: z.boolean(),
  refresh_on_push: z.boolean(),
});

export type Listing = z.infer<typeof listing>;

/** A project whose files are on this host. */
export type HeldProject = Listing & { configPath: string; configDir: string; sequential: boolean; session: Session };

export const ANNOUNCE_EVERY_MS = 15_000;

export function loadProjects(paths: string[]): HeldProject[] {
  const projects = paths.map(loadProject);
  for (const [name, [one, other]] of Map.groupBy(projects, (project) => project.name)) {
    if (other) fail("config", `${one?.configPath} and ${other.configPath} are both named ${name}`);
  }
  return projects;
}

function loadProject(configPath: string): HeldProject {
  const loaded = loadConfig(configPath);
  const { config, dir } = loaded;
  const refuse = (problem: string): never => fail("config", `${configPath}: ${problem}`);
  const origin = parseRemote(config.origin.remote) ?? refuse("the bot needs an origin.remote on GitHub");
  const base =
    config.target_branch ??
    new State(statePath(config.name), false).lastRun.base_branch ??
    refuse("the bot needs target_branch, to know which PRs are this project's");
  const workDir = expandPath(config.work_dir ?? refuse("the bot needs work_dir, the clone to work in"), dir);
  const session = loadSession(loaded, sessionPath(loaded, undefined), base);
  const clone = existsSync(workDir) ? realpathSync(workDir) : workDir;
  const exposed = [loaded.path, realpathSync(session.path)].find((path) => path.startsWith(`${clone}/`));
  if (exposed) refuse(`${exposed} lies inside work_dir, where a ported PR could rewrite it`);
  return {
    name: config.name,
    queue: `project/${origin.owner}/${origin.name}/`.toLowerCase() + config.name,
    repo: repoKey(origin),
    base,
    labels: session.session.pr_sources.by_labels.flatMap(({ labels }) => labels),
    ...config.bot,
    configPath,
    configDir: dir,
    sequential: config.sequential,
    session: session.session,
  };
}

/** The project as its files say now. Throws if they are broken, or have become another project's. */
export function reloaded(project: HeldProject): HeldProject {
  const current = loadProject(project.configPath);
  if (current.queue === project.queue) return current;
  return fail("config", `the name or origin of ${project.name} has changed`, { remedy: "Restart the bot." });
}

/** Tells the receivers of these projects. One whose files are broken stays listed, so that its commands get an answer. */
export async function announce(database: Database, projects: HeldProject[], repos: string[]): Promise<void> {
  for (const [index, project] of projects.entries()) {
    try {
      projects[index] = reloaded(project);
    } catch (error) {
      logFailure(`reading ${project.name}`, error);
    }
  }
  for (const one of [...projects, ...repos.map(listingFor)]) {
    await database.execute(
      `INSERT INTO releasy_bot.projects VALUES ($1, $2::text::jsonb, now())
       ON CONFLICT (queue) DO UPDATE SET listing = excluded.listing, at = excluded.at`,
      [one.queue, JSON.stringify(listing.parse(one))],
    );
  }
}

export async function forgetProjects(database: Database): Promise<void> {
  await database.execute("DELETE FROM releasy_bot.projects");
}

/** A project stays listed for a day after its last worker was seen, so that commands wait out a restart. */
export function projectsOf(database: Database, repo: RepoAddress): Promise<Listing[]> {
  return listedAs(database, repoKey(repo));
}

/** An entry of RELEASY_BOT_REPOS. Its `repo` is no URL, so a receiver of an earlier release passes it over. */
export function listingFor(name: string): Listing {
  const chores = { port_on_merge: false, advance_on_merge: false, refresh_on_push: false };
  return { name, queue: `repos/${name}`, repo: `repos:${name}`, base: "", labels: [], ...chores };
}

/** The entry of RELEASY_BOT_REPOS that serves a repo without a project, if any does. */
export async function servingEntry(database: Database, repo: RepoAddress): Promise<Listing | undefined> {
  const listed = (name: string): Promise<Listing[]> => listedAs(database, listingFor(name.toLowerCase()).repo);
  return (await listed(slug(repo)))[0] ?? (await listed(repo.owner))[0];
}

function listedAs(database: Database, key: string): Promise<Listing[]> {
  return database.rows(
    "SELECT listing FROM releasy_bot.projects WHERE listing->>'repo' = $1 AND at > now() - interval '1 day' ORDER BY queue",
    [key],
    z.object({ listing }).transform((row) => row.listing),
  );
}
