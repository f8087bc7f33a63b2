// Lists the backup refs, with their age.
import { BACKUP_REFS } from "./refs.ts";
import { fields, git, type Repo, type Sha } from "./repo.ts";

/** `at` is in milliseconds since 1970. */
export type Backup = { ref: string; sha: Sha; subject: string; at: number };

/** Oldest first. One without a reflog is as old as its commit. */
export async function listBackups(repo: Repo): Promise<Backup[]> {
  const format = "--format=%(refname) %(objectname) %(creatordate:unix) %(subject)";
  const lines = fields(await git(repo)`for-each-ref ${format} ${BACKUP_REFS}`, "\n");
  const log = lines.length
    ? await git(repo)`log --walk-reflogs --date=unix --format=%gD ${`--glob=${BACKUP_REFS}*`} --`
    : "";
  const made = new Map(
    Array.from(log.matchAll(/^(.+)@\{(\d+)\}$/gm), ([, ref, seconds]) => [ref, seconds] as const).reverse(),
  );
  const backups = lines.map((line) => {
    const [ref = "", sha = "", committed, ...subject] = line.split(" ");
    return { ref, sha, subject: subject.join(" "), at: Number(made.get(ref) ?? committed) * 1000 };
  });
  return backups.sort((one, other) => one.at - other.at);
}
