// Where the file system ignores case, as on macOS, git cannot keep refs apart whose names or folders differ only in
// case. Origin's branches of that kind are kept under names without capitals instead.
import { fields, git, gitUninterrupted, type Repo } from "../repo.ts";

export const KEPT_APART = "refs/releasy/cased/";

/** Refspecs that go with the one for all branches, and what drops the refs of branches that are no longer kept apart. */
export async function branchesKeptApart(repo: Repo): Promise<{ refspecs: string[]; prune: () => Promise<void> }> {
  const { settings } = repo;
  if (settings.get("core.ignorecase") !== "true" || settings.get("extensions.refstorage") === "reftable")
    return { refspecs: [], prune: async () => {} };

  const listing = await git(repo, { network: true })`ls-remote --heads -- ${repo.remote}`;
  const tips = new Map(fields(listing, "\n").map((line) => line.split("\trefs/heads/").reverse() as [string, string]));
  const apart = new Map(clashing([...tips.keys()]).map((name) => [name, refKeptApart(name)]));
  // By commit, as leaving a branch out of the pattern leaves it out of every other refspec too.
  const refspecs = [...apart].flatMap(([name, ref]) => [`^refs/heads/${name}`, `+${tips.get(name)}:${ref}`]);
  const prune = async (): Promise<void> => {
    const kept = new Set(fields(await git(repo)`for-each-ref --format=%(refname) ${KEPT_APART}`, "\n"));
    const input = [...kept.difference(new Set(apart.values()))].map((ref) => `delete ${ref}\n`).join("");
    if (input) await gitUninterrupted(repo, { input })`update-ref --stdin`;
  };
  return { refspecs, prune };
}

/** The branch that a ref under `KEPT_APART` stands for. */
export function branchKeptAt(ref: string): string {
  return decodeURIComponent(ref.slice(KEPT_APART.length));
}

function clashing(names: string[]): string[] {
  const pathsOf = (name: string): string[] => [...`${name}/`.matchAll(/\//g)].map(({ index }) => name.slice(0, index));
  const folded = (path: string): string => path.normalize().toLowerCase();
  const spellings = Map.groupBy(new Set(names.flatMap(pathsOf)), folded);
  return names.filter((name) => pathsOf(name).some((path) => spellings.get(folded(path))?.length !== 1));
}

export function refKeptApart(name: string): string {
  return (
    KEPT_APART +
    name.replace(/[^a-z0-9/._-]/gu, (character) => Buffer.from(character).toString("hex").replace(/../g, "%$&"))
  );
}
