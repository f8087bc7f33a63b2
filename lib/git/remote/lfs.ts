// Sends the content of Git LFS files before the commits that point to it. LFS does that in a hook, and our git runs none.
import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { unique } from "../../system/lists.ts";
import { progress } from "../../system/output/output.ts";
import { mask } from "../../system/secrets.ts";
import { listSome, oneLine } from "../../system/text.ts";
import { blobSizes } from "../blobs.ts";
import { commitsAheadOfOrigin } from "../history.ts";
import { readObjects } from "../objects.ts";
import { fields, type GitContext, git, type Repo, type Sha, tryGit } from "../repo.ts";
import { otherSources } from "./remote.ts";

/** A file of a commit that stands for the content `oid`. */
type Pointer = { commit: Sha; path: string; oid: string };

const LARGEST_POINTER_BYTES = 1024;
const POINTER = /^version https:\/\/git-lfs\.github\.com\/spec\/v1\r?\n(?:.*\n)*?oid sha256:([0-9a-f]{64})\r?\n/;

export const INSTALL_LFS = "Install git-lfs, from git-lfs.com or your package manager.";

export async function hasLfs(at: GitContext): Promise<boolean> {
  return (await tryGit(at)`lfs version`).exitCode === 0;
}

/**
 * Gives the reason for each ref that must not be pushed, as origin would lack some content. Origin has the content of
 * its own commits, so only what was made in this clone or picked from another repo can be missing.
 */
export async function uploadLargeFiles(repo: Repo, pushes: { ref: string; sha: Sha }[]): Promise<Map<string, string>> {
  const refusals = new Map<string, string>();
  if (!existsSync(storeOf(repo)) && otherSources().size === 0) return refusals;
  const tips = pushes.flatMap(({ sha }) => sha || []);
  if (tips.length === 0 || (await newPointers(repo, tips)).length === 0) return refusals;
  for (const { ref, sha } of pushes) {
    const reason = sha && (await upload(repo, await newPointers(repo, [sha])));
    if (reason) refusals.set(ref, reason);
  }
  return refusals;
}

async function upload(repo: Repo, all: Pointer[]): Promise<string | undefined> {
  const isHere = ({ oid }: Pointer): boolean => existsSync(join(storeOf(repo), oid.slice(0, 2), oid.slice(2, 4), oid));
  const pointers = otherSources().size ? all : all.filter(isHere);
  if (pointers.length === 0) return undefined;
  const names = (some: Pointer[]): string => listSome(unique(some.map(({ path }) => path)));
  if (!(await hasLfs(repo))) return `${names(pointers)} is in Git LFS, and its content cannot be sent. ${INSTALL_LFS}`;

  progress(`Sending ${names(pointers)} to Git LFS`);
  const lfs = tryGit(repo, { network: true });
  for (const source of [...otherSources(), repo.remote]) {
    for (const [commit, absent] of Map.groupBy(
      pointers.filter((one) => !isHere(one)),
      (one) => one.commit,
    )) {
      // These are patterns, separated by commas.
      const paths = absent.map(({ path }) => `/${path.replace(/[,[\]\\ ]/g, "?")}`).join();
      // Some of LFS's transports take only a remote's name, so a URL gets one for this command.
      const [name, setting] =
        source === repo.remote ? [source, []] : ["releasy-source", ["-c", `remote.releasy-source.url=${source}`]];
      await lfs`${setting} lfs fetch --include=${paths} --exclude= -- ${name} ${commit}`;
    }
  }
  const absent = pointers.filter((one) => !isHere(one));
  if (absent.length)
    return `the content of ${names(absent)} is in Git LFS, and could not be fetched from ${listSome([...otherSources()])}`;
  const sent = await lfs`lfs push --object-id -- ${repo.remote} ${unique(pointers.map(({ oid }) => oid))}`;
  return sent.exitCode === 0
    ? undefined
    : `Git LFS could not send ${names(pointers)}: ${oneLine(mask(`${sent.stderr} ${sent.stdout}`))}`;
}

/** The pointers that are written by the commits which `tips` have and origin lacks. A merge writes what neither side had. */
async function newPointers(repo: Repo, tips: Sha[]): Promise<Pointer[]> {
  const commits = (await commitsAheadOfOrigin(repo, tips)).map(({ sha }) => `${sha}\n`);
  const listing = await git(repo, {
    input: commits.join(""),
  })`diff-tree --stdin -r -c --raw -z --no-renames --no-abbrev`;
  const files: { commit: Sha; path: string; blob: Sha }[] = [];
  let commit = "";
  const parts = fields(listing, "\0").values();
  for (const part of parts) {
    if (!part.startsWith(":")) {
      commit = part.trim();
      continue;
    }
    const [words, path = ""] = [part.split(" "), parts.next().value];
    const mode = words[part.lastIndexOf(":") + 1];
    if (mode?.startsWith("100")) files.push({ commit, path, blob: words.at(-2) ?? "" });
  }
  if (files.length === 0) return [];

  const blobs = files.map(({ blob }) => blob);
  const sizes = await blobSizes(repo, blobs);
  const small = files.filter((_, index) => Number(sizes[index]) <= LARGEST_POINTER_BYTES);
  const contents = await readObjects(
    repo,
    small.map(({ blob }) => blob),
  );
  const pointers = small.flatMap((file, index) => {
    const oid = POINTER.exec(contents[index]?.content.toString() ?? "")?.[1];
    return oid ? { ...file, oid } : [];
  });
  // A test's sample can look like a pointer.
  return pointers.length && (await mentionLfs(repo, tips)) ? pointers : [];
}

async function mentionLfs(repo: Repo, commits: Sha[]): Promise<boolean> {
  const grep = tryGit(repo, { env: { GIT_LITERAL_PATHSPECS: "0" } });
  return (await grep`grep --quiet filter=lfs ${commits} -- ${":(glob)**/.gitattributes"}`).exitCode === 0;
}

function storeOf({ commonDir, settings }: Repo): string {
  return resolve(commonDir, settings.get("lfs.storage") ?? "lfs", "objects");
}
