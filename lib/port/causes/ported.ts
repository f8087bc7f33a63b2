// What the state and the base's commits say was ported to it.
import type { WithParents } from "../../git/history.ts";
import type { Sha } from "../../git/repo.ts";
import { prKey } from "../../github/address.ts";
import type { Workspace } from "../../project/workspace.ts";
import { sourceUrls } from "../../unit/entry.ts";
import { isInBase } from "../../unit/status.ts";
import { baseLog, revertsInForce } from "../standing/base/branch-log.ts";
import type { History } from "./history.ts";

/** `prs` are by `prKey`, and `commits` are those of the source side. `stands` is false for a commit of the base that was reverted. */
export type Ported = { prs: Set<string>; commits: Set<Sha>; stands: (sha: Sha | undefined) => boolean };

export async function readPorted({ repo, state, base }: Workspace, baseTip: Sha): Promise<Ported> {
  const log = await baseLog(repo, base, baseTip);
  const reverts = revertsInForce(log);
  const stands = (sha: Sha | undefined): boolean => !reverts.get(sha ?? "")?.length;
  const marks = log.marks.filter(({ sha }) => stands(sha));
  const entries = (state.lastRun.base_branch ?? base) === base ? [...state.entries.values()] : [];
  const merged = entries.filter((entry) => isInBase(entry) && stands(entry.landed_as)).flatMap(sourceUrls);
  const named = marks.flatMap(({ prs, head }) => (head ? [] : prs.map(({ name, url }) => url ?? name)));
  return {
    prs: new Set([...merged, ...named].map(prKey)),
    commits: new Set(marks.flatMap(({ picked, head }) => [...picked, ...(head ? [head.sha] : [])])),
    stands,
  };
}

/** Whether the base names this commit of the source side, or for a merge, each commit that it brought. */
export function isPorted({ commits }: Ported, history: History, commit: WithParents): boolean {
  if (commits.has(commit.sha)) return true;
  const own = history.broughtBy(commit).filter(({ parents }) => parents.length === 1);
  return own.length > 0 && own.every(({ sha }) => commits.has(sha));
}
