// Opens a clone, or makes one.
import { existsSync, mkdirSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { fail } from "../system/errors.ts";
import { progress } from "../system/output/output.ts";
import { askGit, extraHeaders, type GitContext, git, type Repo, readSettings, tryGit } from "./repo.ts";

export type RemoteSpec = { name: string; url: string };

type Opening = Omit<GitContext, "partial"> & {
  origin: RemoteSpec;
  readOnly: boolean;
  /** What a fresh clone checks out. */
  branch?: string;
  /** A fresh clone has no checkout, and fetches the content of a file only when that is needed. */
  withoutFiles?: boolean;
  sameRepo: (one: string, other: string) => boolean;
  /** Runs before git's settings are relied on, and gives whether it may have changed them. */
  recover?: (repo: Repo) => Promise<boolean>;
};

/** The work dir if it is a clone, else `<work dir>/repo`. */
export function cloneIn(workDir: string): string {
  return existsSync(join(workDir, ".git")) ? workDir : join(workDir, "repo");
}

/** Opens the work dir's clone, which is made on demand. */
export async function openRepo({ recover, ...opening }: Opening): Promise<Repo> {
  const { origin, readOnly, branch, withoutFiles, sameRepo, ...context } = opening;
  const at = { ...context, dir: cloneIn(context.dir) };
  if (!existsSync(join(at.dir, ".git"))) await clone(at, opening);

  const [layout, settings] = await Promise.all([
    git(at)`rev-parse --git-dir --git-common-dir --is-shallow-repository --show-object-format`,
    readSettings(at),
  ]);
  const [gitDir = "", commonDir = "", shallow, objectFormat] = layout.split("\n");
  const repo: Repo = {
    ...at,
    gitDir: resolve(at.dir, gitDir),
    commonDir: resolve(at.dir, commonDir),
    remote: origin.name,
    shallow: shallow === "true",
    partial: settings.some(([key]) => key.endsWith(".promisor") || key === "extensions.partialclone"),
    objectFormat: objectFormat === "sha256" ? "sha256" : "sha1",
    settings: new Map(settings.map(([key, value]) => [key.toLowerCase(), value])),
    headers: extraHeaders(settings),
    readOnly,
  };
  if (await recover?.(repo)) return openRepo(opening);

  // The configured URLs, not the ones that insteadOf makes of them.
  const urls = settings.filter(([key]) => [`remote.${origin.name}.url`, `remote.${origin.name}.pushurl`].includes(key));
  const stranger = urls.find(([, url]) => !sameRepo(url, origin.url));
  if (stranger) {
    fail("config", `${stranger[0]} in ${at.dir} is ${stranger[1]}, but the project's origin is ${origin.url}`, {
      remedy: "Use another work dir, or set origin.remote_name to a name that is free in this clone.",
    });
  }
  if (urls.length === 0) await git(repo)`remote add -- ${origin.name} ${origin.url}`;
  return repo;
}

/** The clone that holds `at.dir`, with its remotes' configured URLs. */
export async function describeClone(at: GitContext): Promise<{ root: string; remotes: RemoteSpec[] } | undefined> {
  const root = await askGit(at)`rev-parse --show-toplevel`;
  if (!root) return undefined;
  const remotes = (await readSettings(at)).flatMap(([key, url]) => {
    const name = /^remote\.(.+)\.url$/.exec(key)?.[1];
    return name ? [{ name, url }] : [];
  });
  return { root, remotes };
}

async function clone(at: GitContext, { origin, branch, withoutFiles }: Opening): Promise<void> {
  progress(`Cloning ${origin.url} into ${at.dir}`);
  mkdirSync(dirname(at.dir), { recursive: true });
  const options = { cwd: dirname(at.dir), network: true };
  const flags = withoutFiles ? ["--filter=blob:none", "--no-checkout", "--no-tags"] : [];
  await git(at, options)`clone --quiet ${flags} --origin=${origin.name} -- ${origin.url} ${at.dir}`;
  // A base that does not exist is reported later, with the right exit code.
  if (branch) await tryGit(at)`switch --quiet -- ${branch}`;
  if (existsSync(join(at.dir, ".gitmodules"))) {
    await git(at, { network: true })`submodule update --quiet --init --recursive`;
  }
}

export type CheckoutAt = { root: string; gitDir: string; branch?: string };

/** The checkout that holds `at.dir`, and the branch that it is on. */
export async function checkoutAt(at: GitContext): Promise<CheckoutAt | undefined> {
  if (!existsSync(at.dir)) return undefined;
  const [where, head] = await Promise.all([
    askGit(at)`rev-parse --show-toplevel --absolute-git-dir`,
    askGit(at)`symbolic-ref -q HEAD`,
  ]);
  const [root, gitDir] = where?.split("\n") ?? [];
  return root && gitDir ? { root, gitDir, branch: head?.replace(/^refs\/heads\//, "") } : undefined;
}
