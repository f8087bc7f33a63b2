import { pickedFrom } from "./message.ts";
import { fields, git, type Repo, type Sha } from "./repo.ts";

/** `commit` says that it was picked from `source`. It was reached from `tip`. */
export type PickedCommit = { source: Sha; commit: Sha; tip: Sha };

/** The cherry-picks made after `since` that `tips` reach and `exclude` does not, in one git process. */
export async function picksSince(repo: Repo, since: Date, tips: Sha[], exclude: Sha[] = []): Promise<PickedCommit[]> {
  if (tips.length === 0) return [];
  const filter = [`--max-age=${Math.floor(since.getTime() / 1000)}`, "-F", "--grep=(cherry picked from commit "];
  const input = [...tips, ...exclude.map((sha) => `^${sha}`)].map((line) => `${line}\n`).join("");
  const args = ["log", "--stdin", "--source", "-z", "--no-notes", "--format=%S %H %B", ...filter];
  return fields(await git(repo, args, { input }), "\0").flatMap((record) => {
    const [head = "", tip = "", commit = ""] = /^(\S+) (\S+) /.exec(record) ?? [];
    return pickedFrom(record.slice(head.length)).map((source) => ({ source, commit, tip }));
  });
}
