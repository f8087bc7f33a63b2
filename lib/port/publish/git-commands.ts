// The plain git commands with which anyone can fix a unit's conflict in their own clone.
import { findCommit } from "../../git/commits.ts";
import type { Sha } from "../../git/repo.ts";
import { sameRepo } from "../../github/address.ts";
import { shellWord } from "../../system/text.ts";
import { conflictsWithBase } from "../../unit/status.ts";
import type { Facts } from "../observe/observe.ts";
import type { Progress } from "../observe/progress.ts";
import { isMarkedConflict } from "../sources/marked-conflict.ts";
import { picksFor } from "../sources/picks.ts";

const EDIT = "# edit the files and `git add` them";

/** Undefined where only RelEasy can make the pick. */
export async function gitCommandsFor(facts: Facts, id: string): Promise<string[] | undefined> {
  const { state, base } = facts.sources.workspace;
  const [progress, entry] = [facts.progress.get(id), state.get(id)];
  if (!progress || !entry) return undefined;
  const tip = (entry.rebase_pr_url && entry.branch_tip) || progress.branch.remote;
  const [name, from] = [shellWord(entry.branch_name ?? progress.branch.name), shellWord(`origin/${base}`)];
  const steps = conflictsWithBase(entry)
    ? [`git merge ${from}`, EDIT, "git merge --continue"]
    : await pickSteps(facts, progress, tip, entry.failed_commit);
  const start = tip ? [`git switch ${name}`, "git pull --ff-only"] : [`git switch --no-track -c ${name} ${from}`];
  return steps && ["git fetch origin", ...start, ...steps, `git push origin ${name}`];
}

/** `tip` is that of the branch on origin, which has the picks before the one that `failed`. */
async function pickSteps(
  facts: Facts,
  { packed }: Progress,
  tip: Sha | undefined,
  failed = "",
): Promise<string[] | undefined> {
  const { workspace } = facts.sources;
  const pushed = tip && (await findCommit(workspace.repo, tip));
  if (pushed && isMarkedConflict(pushed)) return [EDIT, "git commit -m 'Resolve the conflicts'"];
  const unit = packed.fresh;
  const picks = (await picksFor(workspace, facts, [unit])).get(unit);
  // A clone has the sources' own commits, but not another repo's, nor one that we made to stand for a range.
  if (!Array.isArray(picks) || picks.some(({ commit, source }) => commit.sha !== source)) return undefined;
  if (picks.length === 0 || !unit.prs.every((pr) => sameRepo(pr, workspace.origin))) return undefined;
  const commits = picks.map(({ source }) => source);
  const left = tip ? commits.slice(Math.max(0, commits.indexOf(failed))) : commits;
  return [`git cherry-pick -x -m 1 ${left.join(" ")}`, EDIT, "git cherry-pick --continue"];
}
