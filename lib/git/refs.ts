// Reads, names and moves refs.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { shortHash } from "../system/text.ts";
import { branchKeptAt, KEPT_APART } from "./remote/letter-case.ts";
import { assertWritable, fields, git, gitUninterrupted, type Repo, type Sha } from "./repo.ts";

/** The clone's refs at one moment, by short name. */
export type Refs = {
  local: Map<string, Sha>;
  /** Origin's branches, as last fetched. */
  remote: Map<string, Sha>;
  /** Our own refs, by their name under refs/releasy/. */
  own: Map<string, Sha>;
  /** Branches that some worktree has checked out or is rebasing. These must not move. */
  checkedOut: Set<string>;
};

/** `from` is what the ref must still be, and undefined if it must not exist. An undefined `to` deletes it. */
export type RefUpdate = { ref: string; from: Sha | "any" | undefined; to: Sha | undefined };

export const OWN_REFS = "refs/releasy/";
export const BACKUP_REFS = `${OWN_REFS}backup/`;

export async function readRefs(repo: Repo): Promise<Refs> {
  const refs: Refs = { local: new Map(), remote: new Map(), own: new Map(), checkedOut: branchesInUse(repo) };
  const places = { "refs/heads/": refs.local, [`refs/remotes/${repo.remote}/`]: refs.remote, [OWN_REFS]: refs.own };
  const format = "--format=%(objectname) %(refname) %(if)%(worktreepath)%(then)used%(end)";
  const apart = new Map<string, Sha>();
  for (const line of fields(await git(repo)`for-each-ref ${format} ${Object.keys(places)}`, "\n")) {
    const [sha = "", ref = "", used] = line.split(" ");
    if (ref.startsWith(KEPT_APART)) apart.set(branchKeptAt(ref), sha);
    for (const [prefix, place] of Object.entries(places)) {
      if (!ref.startsWith(prefix)) continue;
      place.set(ref.slice(prefix.length), sha);
      if (used) refs.checkedOut.add(ref.slice(prefix.length));
    }
  }
  for (const [branch, sha] of apart) refs.remote.set(branch, sha);
  refs.remote.delete("HEAD");
  return refs;
}

/** Applies all updates or none. */
export async function updateRefs(repo: Repo, updates: RefUpdate[]): Promise<void> {
  const changes = updates.filter(({ from, to }) => from !== to);
  if (changes.length === 0) return;
  assertWritable(repo);
  const none = "0".repeat(repo.objectFormat === "sha1" ? 40 : 64);
  const input = changes
    .map(({ ref, from, to }) => `update ${ref}\0${to ?? none}\0${from === "any" ? "" : (from ?? none)}\0`)
    .join("");
  await gitUninterrupted(repo, { input })`update-ref -m releasy --stdin -z`;
}

export function moveBranch(branch: string, from: Sha | undefined, to: Sha | undefined): RefUpdate {
  return { ref: `refs/heads/${branch}`, from, to };
}

/** Keeps a commit that is about to be dropped, and gives the ref to tell the user of. */
export async function backUp(repo: Repo, label: string, sha: Sha): Promise<string> {
  assertWritable(repo);
  const ref = `${BACKUP_REFS}${validRefPart(label)}-${sha.slice(0, 12)}`;
  // The reflog says how old the backup is.
  await gitUninterrupted(repo)`update-ref --create-reflog -m releasy ${ref} ${sha}`;
  return ref;
}

/** By full name. */
export async function allRefs(repo: Repo, prefixes: string[]): Promise<Map<string, Sha>> {
  const listing = await gitUninterrupted(repo)`for-each-ref --format=${"%(refname) %(objectname)"} ${prefixes}`;
  return new Map(fields(listing, "\n").map((line) => line.split(" ") as [string, Sha]));
}

/** Sets or deletes each ref, whatever it is now. One that was made to point at another ref is itself replaced. */
export async function forceRefs(repo: Repo, tips: Map<string, Sha | undefined>): Promise<void> {
  const input = [...tips].map(([ref, sha]) => (sha ? `update ${ref} ${sha}\n` : `delete ${ref}\n`)).join("");
  if (input) await gitUninterrupted(repo, { input })`update-ref -m releasy --no-deref --stdin`;
}

/** Git cannot hold both `a` and `a/b`. Gives a lookup from a wanted branch to the one in its way. */
export function branchClashes(refs: Refs): (branch: string) => string | undefined {
  const existing = new Set([...refs.local.keys(), ...refs.remote.keys()]);
  const foldersOf = (name: string): string[] => [...name.matchAll(/\//g)].map(({ index }) => name.slice(0, index));
  const inside = new Map([...existing].flatMap((name) => foldersOf(name).map((folder) => [folder, name] as const)));
  return (branch) => inside.get(branch) ?? foldersOf(branch).find((folder) => existing.has(folder));
}

export function isValidBranchName(name: string): boolean {
  const badPart = (part: string): boolean => part === "" || part.startsWith(".") || part.endsWith(".lock");
  return !/[\p{Cc} ~^:?*[\\]|\.\.|@\{|\.$|^@$/u.test(name) && !name.split("/").some(badPart);
}

const MAX_PART_BYTES = 120;

/** `text` itself if git accepts it in a ref; otherwise a tidied form, with a hash that keeps it stable and unique. */
export function validRefPart(text: string): string {
  if (isValidBranchName(text) && Buffer.byteLength(text) <= MAX_PART_BYTES) return text;
  const hash = shortHash(text, 8);
  return [...(text.slice(0, MAX_PART_BYTES / 2).match(/\w+/g) ?? []), hash].join("-");
}

/** During a rebase or bisect HEAD is detached, and only these files name the branch. */
function branchesInUse(repo: Repo): Set<string> {
  const worktrees = join(repo.commonDir, "worktrees");
  const linked = existsSync(worktrees) ? readdirSync(worktrees).map((name) => join(worktrees, name)) : [];
  const files = [repo.commonDir, ...linked].flatMap((dir) =>
    ["rebase-merge/head-name", "rebase-apply/head-name", "BISECT_START"].map((file) => join(dir, file)),
  );
  const names = files.filter((file) => existsSync(file)).map((file) => readFileSync(file, "utf8").trim());
  return new Set(names.map((name) => name.replace(/^refs\/heads\//, "")));
}
