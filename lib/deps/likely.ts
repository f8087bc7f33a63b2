// The search with a time limit, for `run`.
import type { Sha } from "../git/repo.ts";
import type { Fetched } from "../port/sources/fetch.ts";
import type { Workspace } from "../project/workspace.ts";
import { required } from "../system/errors.ts";
import type { Unit } from "../unit/unit.ts";
import { type SearchFinding, withNeeds } from "./finding.ts";
import { Search } from "./search.ts";

export type Causes = { missingPrs: string[]; baseCommits: Sha[] };

const LIMITS = { depth: 4, commits: 2000 };
const GRACE_MS = 1000;

/**
 * Why each unit conflicts, as far as `allowedMs` can tell. After half of that time no new suspect is taken up, and at
 * its end git is stopped; a unit whose search has not ended by then gets undefined.
 */
export async function likelyCauses(
  workspace: Workspace,
  fetched: Fetched,
  units: Unit[],
  selected: Unit[],
  allowedMs: number,
): Promise<(Causes | undefined)[]> {
  const end = Date.now() + allowedMs;
  const repo = { ...workspace.repo, deadline: end };
  const search = new Search({ ...workspace, repo }, fetched, selected, { ...LIMITS, deadline: end - allowedMs / 2 });
  // For a search that waits for GitHub. It comes after the deadline, so that no git outlives the command.
  const timeUp = new Promise<undefined>((resolve) => setTimeout(resolve, allowedMs + GRACE_MS).unref());
  const examine = async (unit: Unit): Promise<Causes | undefined> => {
    try {
      return causesOf(required((await search.examine([unit]))[0]));
    } catch (error) {
      if (Date.now() < end) throw error;
      return undefined;
    }
  };
  return Promise.all(units.map((unit) => Promise.race([examine(unit), timeUp])));
}

function causesOf({ change, verdict, needs, baseCommits }: SearchFinding): Causes {
  // Without a proof, what the suspects need in turn is too far from the conflict to be called likely.
  const suspects = verdict === "verified" ? withNeeds(needs) : needs;
  const prs = suspects.flatMap((suspect) => (suspect.change === change ? [] : (suspect.change.unit?.prs ?? [])));
  return { missingPrs: prs.map(({ url }) => url), baseCommits };
}
