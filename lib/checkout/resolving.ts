// What `resolve` and `cherry-pick` leave in the clone's git folder, so that later commands need no flags.
import { existsSync, lstatSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import type { Repo } from "../git/repo.ts";
import { untrackedFiles } from "../git/worktree/worktree.ts";
import { writeAtomically } from "../system/files.ts";
import { parseJson } from "../system/text.ts";

const cherryPick = z.object({
  url: z.string(),
  target: z.string(),
  branch: z.string(),
  push: z.boolean(),
  withPr: z.boolean(),
  formattingExample: z.string().optional(),
});

/** A `cherry-pick` that has stopped at a conflict, with the flags that say how it is to end. */
export type StoppedCherryPick = z.infer<typeof cherryPick>;

/** A file in the clone is not there on another branch, so `kept` has the config and the session as they were read. */
const project = z.object({
  config: z.string(),
  /** Its path as the user gave it, which may lead through a link. */
  typed: z.string(),
  sessionFile: z.string().optional(),
  kept: z.object({ config: z.unknown(), session: z.unknown().optional() }).optional(),
});

const resolving = z.object({
  id: z.string(),
  base: z.string(),
  branch: z.string(),
  /** Where the local branch was before, and where `resolve` has put it. */
  before: z.string().optional(),
  onto: z.string(),
  origin: z.object({ name: z.string(), url: z.string() }),
  project: project.optional(),
  cherryPick: cherryPick.optional(),
  /** Without a project. The decisions are sent by `continue`, so that giving up leaves no trace on origin. */
  port: z.object({ url: z.string(), decisions: z.array(z.string()) }).optional(),
});

export type Resolving = z.infer<typeof resolving>;

type GitFolder = { gitDir: string };

export function readResolving(clone: GitFolder): Resolving | undefined {
  return read(resolvingPath(clone), resolving);
}

export function saveResolving(clone: GitFolder, record: Resolving): void {
  writeAtomically(resolvingPath(clone), JSON.stringify(record));
}

/** Forgets the record if it is about this branch. */
export function endResolving(clone: GitFolder, branch: string | undefined): void {
  if (branch && readResolving(clone)?.branch === branch) rmSync(resolvingPath(clone), { force: true });
}

/** The untracked files that were written after `resolve` checked this branch out. Older ones are no part of the fix. */
export async function newFilesSinceResolve(repo: Repo, branch: string): Promise<string[]> {
  if (readResolving(repo)?.branch !== branch) return [];
  const changedAt = (path: string): number => lstatSync(path, { throwIfNoEntry: false })?.ctimeMs ?? 0;
  const begun = changedAt(resolvingPath(repo));
  return (await untrackedFiles(repo)).visible.filter((path) => changedAt(join(repo.dir, path)) >= begun);
}

export function stoppedCherryPicks(clone: GitFolder): StoppedCherryPick[] {
  return read(cherryPicksPath(clone), z.array(cherryPick)) ?? [];
}

export function saveCherryPick(clone: GitFolder, stopped: StoppedCherryPick): void {
  forgetCherryPicks(clone, [stopped]);
  writeAtomically(cherryPicksPath(clone), JSON.stringify([...stoppedCherryPicks(clone), stopped]));
}

export function forgetCherryPicks(clone: GitFolder, ended: { url: string; target: string }[]): void {
  const all = stoppedCherryPicks(clone);
  const left = all.filter((one) => !ended.some(({ url, target }) => url === one.url && target === one.target));
  if (left.length < all.length) writeAtomically(cherryPicksPath(clone), JSON.stringify(left));
}

function resolvingPath({ gitDir }: GitFolder): string {
  return join(gitDir, "releasy-resolving.json");
}

function cherryPicksPath({ gitDir }: GitFolder): string {
  return join(gitDir, "releasy-cherry-picks.json");
}

function read<T>(path: string, schema: z.ZodType<T>): T | undefined {
  return existsSync(path) ? schema.safeParse(parseJson(readFileSync(path, "utf8"))).data : undefined;
}
