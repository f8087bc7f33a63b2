// Reads and writes commits.
import { askOnce } from "../system/batch.ts";
import { fail, required } from "../system/errors.ts";
import { perInvocation } from "../system/invocation.ts";
import { unique } from "../system/lists.ts";
import { shared } from "../system/side-by-side.ts";
import { closingTrailers, withTrailers } from "./message.ts";
import { readObjects, storeCommits } from "./objects.ts";
import { askGit, git, type Repo, type Sha } from "./repo.ts";

/** `author` is git's whole identity line: `Name <email> <seconds> <zone>`. */
export type Commit = { sha: Sha; tree: Sha; parents: Sha[]; author: string; message: string; signed?: boolean };

/** Without an author, the committer is the author too. */
export type NewCommit = { tree: Sha; parents: Sha[]; author?: string; message: string };

const commitsRead = perInvocation(() => new Map<string, Commit | undefined>());

/** The commits that exist among `names`, by name. */
export async function findCommits(repo: Repo, names: Iterable<string>): Promise<Map<string, Commit>> {
  const read = async (open: string[]): Promise<(Commit | undefined)[]> => {
    const peeled = open.map((name) => `${name}^{commit}`);
    const objects = await shared(peeled, { name: "read commits", run: (all) => readObjects(repo, all) });
    return objects.map((object) => object && parseCommit(object.sha, object.content));
  };
  const wanted = unique(names);
  // Any other name may mean another commit next time.
  const known = wanted.every((name) => /^[0-9a-f]{40,64}$/.test(name)) ? commitsRead() : new Map();
  const commits = await askOnce(known, wanted, (name) => `${repo.commonDir} ${name}`, read);
  return new Map(wanted.flatMap((name, index) => (commits[index] ? [[name, commits[index]]] : [])));
}

export async function findCommit(repo: Repo, name: string): Promise<Commit | undefined> {
  return (await findCommits(repo, [name])).get(name);
}

export async function readCommit(repo: Repo, name: string): Promise<Commit> {
  return required((await readCommits(repo, [name]))[0]);
}

export async function readCommits(repo: Repo, names: string[]): Promise<Commit[]> {
  const found = await findCommits(repo, names);
  return names.map((name) => found.get(name) ?? fail("git", `commit ${name} is not in ${repo.dir}`));
}

/** When the commit was written, in milliseconds since 1970. */
export function authorTime({ author }: Commit): number {
  return Number(author.split(" ").at(-2)) * 1000;
}

export function subjectOf(commit: { message: string }): string {
  return commit.message.trimStart().split("\n", 1)[0] ?? "";
}

/** Writes commits that are meant to be kept: they have the user as committer, and are signed if git is set to. */
export function writeCommits(repo: Repo, commits: NewCommit[]): Promise<Sha[]> {
  return shared(commits, { name: "write commits", run: (all) => writeAsCommitter(repo, all) });
}

async function writeAsCommitter(repo: Repo, given: NewCommit[]): Promise<Sha[]> {
  if (given.length === 0) return [];
  const committer = await committerOf(repo);
  const signOff = `Signed-off-by: ${committer.replace(/>[^>]*$/, ">")}`;
  const commits = given.map((commit) =>
    repo.signsOff && closingTrailers(commit.message).at(-1) !== signOff
      ? { ...commit, message: withTrailers(commit.message, [signOff]) }
      : commit,
  );
  const signs = signsCommits(repo.settings) && !repo.readOnly;
  const contents = commits.map((commit) => serialise(commit, committer));
  if (!signs) return storeCommits(repo, contents);
  const shas: Sha[] = [];
  for (const commit of commits) shas.push(await writeSigned(repo, commit, committer));
  return shas;
}

export function signsCommits(settings: Repo["settings"]): boolean {
  return /^(true|yes|on|1)$/i.test(settings.get("commit.gpgsign") ?? "");
}

/** Writes commits that no branch will hold. The same input gives the same commit, so reruns add no objects. */
export function writeThrowaways(repo: Repo, commits: NewCommit[]): Promise<Sha[]> {
  return storeCommits(repo, commits.map(asThrowaway));
}

export function asThrowaway(commit: NewCommit): string {
  return serialise(commit, THROWAWAY_IDENTITY);
}

/** Variables that make git's own commands commit as `writeCommits` does, also where no identity is set up. */
export async function identityVariables(repo: Repo, author?: string): Promise<Record<string, string>> {
  const committer = await committerOf(repo);
  const [, name = "", email = ""] = IDENTITY.exec(committer) ?? [];
  const [, authorName = "", authorEmail = "", date = ""] = IDENTITY.exec(author ?? committer) ?? [];
  return {
    GIT_COMMITTER_NAME: name,
    GIT_COMMITTER_EMAIL: email,
    GIT_AUTHOR_NAME: authorName || authorEmail,
    GIT_AUTHOR_EMAIL: authorEmail,
    ...(author ? { GIT_AUTHOR_DATE: `@${date}` } : {}),
  };
}

const IDENTITY = /^(.*?) ?<(.*)> (.*)$/;
const FALLBACK_IDENTITY = "RelEasy <releasy@localhost>";
const THROWAWAY_IDENTITY = `${FALLBACK_IDENTITY} 1000000000 +0000`;

const committers = new WeakMap<Repo, Promise<string>>();

export function committerOf(repo: Repo): Promise<string> {
  const ask = async (): Promise<string> =>
    (await askGit(repo, { uninterruptible: true })`var GIT_COMMITTER_IDENT`) ??
    `${FALLBACK_IDENTITY} ${Math.floor(Date.now() / 1000)} +0000`;
  return committers.getOrInsertComputed(repo, ask);
}

async function writeSigned(repo: Repo, commit: NewCommit, committer: string): Promise<Sha> {
  const parents = commit.parents.flatMap((parent) => ["-p", parent]);
  const env = await identityVariables(repo, commit.author ?? committer);
  return git(repo, { input: commit.message, env })`commit-tree -S ${parents} ${commit.tree}`;
}

function serialise({ tree, parents, author, message }: NewCommit, committer: string): string {
  const parentLines = parents.map((parent) => `parent ${parent}\n`).join("");
  return `tree ${tree}\n${parentLines}author ${author ?? committer}\ncommitter ${committer}\n\n${message}`;
}

function parseCommit(sha: Sha, content: Buffer): Commit {
  const headerEnd = content.includes("\n\n") ? content.indexOf("\n\n") : content.length;
  const encoding = /^encoding (.+)$/m.exec(content.toString("latin1", 0, headerEnd))?.[1];
  const headers = decode(content.subarray(0, headerEnd), encoding).split("\n");
  const header = (name: string): string[] =>
    headers.filter((line) => line.startsWith(`${name} `)).map((line) => line.slice(name.length + 1));
  const message = decode(content.subarray(headerEnd + 2), encoding);
  const commit = {
    sha,
    tree: header("tree")[0] ?? "",
    parents: header("parent"),
    author: header("author")[0] ?? "",
    message,
  };
  return headers.some((line) => line.startsWith("gpgsig")) ? { ...commit, signed: true } : commit;
}

/** Like git, takes bytes that are not valid in the declared encoding as Latin-1. */
function decode(bytes: Buffer, encoding = "utf-8"): string {
  try {
    return new TextDecoder(encoding as Bun.Encoding, { fatal: true }).decode(bytes);
  } catch {
    return bytes.toString("latin1");
  }
}

export async function writeCommit(repo: Repo, commit: NewCommit): Promise<Sha> {
  return required((await writeCommits(repo, [commit]))[0]);
}
