// Sees to the refs that the agent or a build has changed, though it never checked them out.
import { isAncestor } from "../git/history.ts";
import { allRefs, BACKUP_REFS, backUp, forceRefs, OWN_REFS } from "../git/refs.ts";
import type { Repo, Sha } from "../git/repo.ts";
import { warn } from "../system/output/output.ts";
import { listSome } from "../system/text.ts";

/** A later pass believes these. */
const BELIEVED = [OWN_REFS, "refs/replace/"];
/** These can hold the only copy of someone's work. */
const PRECIOUS = ["refs/heads/", "refs/tags/", "refs/notes/", "refs/stash", BACKUP_REFS];

const isUnder = (prefixes: string[], ref: string): boolean => prefixes.some((prefix) => ref.startsWith(prefix));

export type RefTips = Record<string, Sha>;

export async function watchedRefs(repo: Repo): Promise<RefTips> {
  return Object.fromEntries(await allRefs(repo, [...BELIEVED, ...PRECIOUS]));
}

/** A new backup may be that of another project in the same clone, so it stays. */
export async function restoreOwnRefs(repo: Repo, before: RefTips): Promise<void> {
  const now = await watchedRefs(repo);
  const changed = Object.keys({ ...before, ...now }).filter(
    (ref) => isUnder(BELIEVED, ref) && before[ref] !== now[ref] && (before[ref] || !ref.startsWith(BACKUP_REFS)),
  );
  // Deletions first, as a new ref may stand where the folder of an old one was.
  for (const some of [changed.filter((ref) => !before[ref]), changed.filter((ref) => before[ref])])
    await forceRefs(repo, new Map(some.map((ref) => [ref, before[ref]])));
  if (changed.length) warn(`${listSome(changed)} changed while the agent ran, and that was undone`);
}

/** The user may have done it in another worktree, so the refs stay as they are. */
export async function backUpLostTips(repo: Repo, label: string, before: RefTips): Promise<void> {
  const now = await watchedRefs(repo);
  for (const [ref, old] of Object.entries(before).filter(
    ([name, sha]) => isUnder(PRECIOUS, name) && now[name] !== sha,
  )) {
    const tip = now[ref];
    // Where git cannot tell, as after Ctrl-C, a backup does no harm.
    if (tip && (await isAncestor(repo, old, tip).catch(() => false))) continue;
    const name = ref.replace(/^refs\/(heads\/)?/, "");
    const kept = await backUp(repo, `${label}-${name.split("/").at(-1)}`, old);
    warn(
      `${label}: ${name} was ${tip ? "rewound" : "deleted"} while the agent or the build ran; its old tip is kept at ${kept}`,
    );
  }
}
