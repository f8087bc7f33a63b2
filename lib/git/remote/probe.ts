// Questions that need no clone, and change nothing here or on the remote.
import { scratchDirectory } from "../../system/scratch.ts";
import { askGit, fields, type GitContext, git } from "../repo.ts";

export async function gitVersion(at: GitContext): Promise<string> {
  return /\d+\.\d+(\.\d+)?/.exec(await git(at)`version`)?.[0] ?? "0.0";
}

/** `remote` is a URL, or a remote's name in the clone at `at.dir`. */
export async function remoteBranches(at: GitContext, remote: string): Promise<string[]> {
  const listing = await git(at, { network: true })`ls-remote --heads -- ${remote}`;
  return fields(listing, "\n").map((line) => line.replace(/^\w+\trefs\/heads\//, ""));
}

/** Fails unless the remote lets us start a push. Its rules for particular branches and files come into play later. */
export async function rehearsePush(at: GitContext, remote: string): Promise<void> {
  await git(at, { network: true })`push --dry-run --no-verify -- ${remote} :refs/releasy/no-such-ref`;
}

/** Git pushes only from within a repo, even in a dry run. */
export async function inEmptyRepo<T>(context: GitContext, use: (at: GitContext) => Promise<T>): Promise<T> {
  using scratch = scratchDirectory();
  const at = { ...context, dir: scratch.path };
  await git(at)`init --quiet --template=`;
  return await use(at);
}

/** The committer, as `Name <address>`. */
export async function identityOf(at: GitContext): Promise<string | undefined> {
  return /.*>/.exec((await askGit(at)`var GIT_COMMITTER_IDENT`) ?? "")?.[0];
}
