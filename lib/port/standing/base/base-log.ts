// Reads what the base's commits say that they pick and revert.
import { readCache, writeCache } from "../../../git/cache.ts";
import { ancestorsAmong } from "../../../git/history.ts";
import type { Repo, Sha } from "../../../git/repo.ts";
import { type BranchLog, logBetween } from "../../sources/branch-log.ts";

/** The whole history of the base. It is kept by its tip, so a new tip costs only the new commits. */
export async function baseLog(repo: Repo, base: string, tip: Sha): Promise<BranchLog> {
  const name = `log/${base}`;
  const stored = readCache<BranchLog>(repo, name);
  if (stored?.scope === tip) return stored.value;
  const earlier = stored && (await ancestorsAmong(repo, [stored.scope], tip)).size ? stored : undefined;
  const added = await logBetween(repo, earlier ? [earlier.scope] : [], tip);
  const log = {
    marks: [...added.marks, ...(earlier?.value.marks ?? [])],
    brought: { ...earlier?.value.brought, ...added.brought },
  };
  writeCache(repo, name, tip, log);
  return log;
}
