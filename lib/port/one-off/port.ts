// Ports that no state records, as `cherry-pick` and `rebase` make them.
import { commitsBetween, isAncestor } from "../../git/history.ts";
import { filesWithMarkers, refuseMarkers } from "../../git/merge/markers.ts";
import { pickOnto } from "../../git/merge/pick.ts";
import { pickedFrom } from "../../git/message.ts";
import { branchClashes, type Refs, readRefs } from "../../git/refs.ts";
import type { Repo, Sha } from "../../git/repo.ts";
import { pullsFromBranches } from "../../github/pulls/lists.ts";
import { requireOrigin } from "../../project/connection.ts";
import { State } from "../../project/state/state.ts";
import type { Workspace } from "../../project/workspace.ts";
import { fail, required, rethrowUnless } from "../../system/errors.ts";
import { listSome, shellWord, shortHash } from "../../system/text.ts";
import { portBranchOf } from "../../unit/branch.ts";
import { checksOf } from "../../unit/checks.ts";
import type { Outcome, UnitResult } from "../../unit/result.ts";
import { type Unit, unitOfCommit } from "../../unit/unit.ts";
import { NO_WORK, type PickedPort, type UnitPick } from "../../unit/work.ts";
import { compareWithSources } from "../apply/notes.ts";
import { checkWork } from "../checks/checks.ts";
import { resolveConflicts } from "../conflicts/resolve.ts";
import { publish } from "../publish/publish.ts";
import { fetchedAt } from "../sources/fetch.ts";
import { landedAmong } from "../standing/arrived.ts";

/** A port that no state records. A commit that names `whole` as its source stands for all of the picks. */
export type OneOff = { unit: Unit; branch: string; picks: UnitPick[]; whole?: Sha };

type Wanted = NonNullable<PickedPort["oneOff"]>;

/** What became of one, without the keys that name it. */
export type OneOffResult = Omit<UnitResult, "id" | "sources" | "title">;

export function ending(outcome: Outcome, more: Partial<OneOffResult> = {}): OneOffResult {
  return { outcome, conflict_files: [], likely_missing_prs: [], ...more };
}

/** The same for the same port, so that a rerun finds the branch and the PR that it made. */
export function stableSuffix(source: string, target: string): string {
  return shortHash(`${source.toLowerCase()} ${target}`, 6);
}

/** A failure of git or GitHub ends this port, and the others go on. */
export function orFailure(work: Promise<OneOffResult>): Promise<OneOffResult> {
  return work.catch((error: unknown) => {
    const { message, remedy } = rethrowUnless(error, "git", "github", "refused", "rate_limit");
    return ending("failed", { detail: message, next: remedy || undefined });
  });
}

export function targetTip({ config }: Workspace, refs: Refs, target: string): Sha {
  const remedy = "Correct --target, or push that branch.";
  return (
    refs.remote.get(target) ?? fail("git", `the branch ${target} does not exist on ${config.origin.remote}`, { remedy })
  );
}

/** The port with its picks made: on the target, or on the branch that an earlier run or the user has begun. */
export async function pickOneOff(
  workspace: Workspace,
  refs: Refs,
  { unit, branch: name, picks, whole }: OneOff,
): Promise<PickedPort> {
  const { repo, base } = workspace;
  const onto = targetTip(workspace, refs, base);
  const remedy = "Rename that branch, or delete it if nothing on it is needed.";
  const clash = branchClashes(refs)(name);
  if (clash) fail("refused", `git cannot have the branch ${name} beside ${clash}`, { remedy });

  const begun = await newerOf(repo, name, refs.local.get(name), refs.remote.get(name));
  const branch = { ...portBranchOf({ refs }, name), behind: begun === refs.remote.get(name) };
  const commits = begun ? await commitsBetween(repo, [onto], [begun]) : [];
  // A branch that an earlier release squashed has words after that line.
  const carried = new Set(
    commits.flatMap(({ message }) => pickedFrom(message.replace(/\nSquashed port of \S+\s*$/, ""))),
  );
  const last = picks.findLastIndex(({ source, commit }) => carried.has(source) || carried.has(commit.sha));
  const done = whole && carried.has(whole) ? picks.length : last + 1;
  const start = begun && done ? begun : onto;
  const sources = picks.map(({ commit }) => commit.sha);
  if (done) refuseMarkers(name, await filesWithMarkers(repo, onto, start, sources));

  const rest = picks.slice(done);
  const made = await pickOnto(repo, start, rest);
  const kind = done ? "append" : "fresh";
  const port: PickedPort = { unit, branch, kind, start, picks: rest, sourcePicks: picks, ...made };
  const source = unit.prs.length ? unit : unitOfCommit(picks.at(-1)?.source ?? onto, "");
  if (!isEmpty(port) && (await landedAmong(workspace, fetchedAt(refs, onto), [source])).size)
    return { unit, branch, kind: "fresh", start: onto, tip: onto, picks: [] };
  await compareWithSources(repo, [port]);
  if (commits.length && !done && !isEmpty(port))
    fail("refused", `${name} exists and does not hold this change as it is now`, { remedy });
  return port;
}

function isEmpty({ kind, start, tip, conflict }: PickedPort): boolean {
  return kind === "fresh" && tip === start && !conflict;
}

async function newerOf(repo: Repo, branch: string, local?: Sha, remote?: Sha): Promise<Sha | undefined> {
  if (!local || !remote || (await isAncestor(repo, local, remote))) return remote ?? local;
  if (await isAncestor(repo, remote, local)) return local;
  return fail("refused", `${branch} has different commits here and on origin`, {
    remedy: "Merge the two, or delete one.",
  });
}

/** Each one-off port has a state of its own, in memory, and gets no other PR put in front. */
export function oneOffWorkspace(workspace: Workspace, base: string): Workspace {
  return {
    ...workspace,
    base,
    state: new State(undefined, false),
    policy: { ...workspace.policy, addsPrerequisites: false },
  };
}

/** Lets the agent at a port's conflict. */
export async function resolveOneOff(workspace: Workspace, port: PickedPort): Promise<PickedPort> {
  if (!port.conflict || workspace.dryRun) return port;
  const batches = resolveConflicts(workspace, { ...NO_WORK, ports: [port] }, []);
  return required((await Array.fromAsync(batches)).flatMap(({ ports }) => ports)[0]);
}

/** Hands the port to `publish` if it is whole and there is something to do. A port that is not leaves nothing behind. */
export async function finishOneOff(workspace: Workspace, port: PickedPort, oneOff: Wanted): Promise<OneOffResult> {
  const { github, base, dryRun } = workspace;
  const { pull, push } = oneOff;
  const { name, local, remote, checkedOut } = port.branch;
  if (isEmpty(port)) return ending("already_in_target");
  const pulls = pull ? await pullsFromBranches(github, requireOrigin(workspace), [name]) : [];
  if (port.conflict || port.buildFailed) return stuckEnding(workspace, port);

  const pr = pulls.find(({ baseBranch, state }) => baseBranch === base && state === "open");
  const named = { branch: name, pr_url: pr?.url };
  if (port.tip === (push ? remote : local) && (pr || !pull)) return ending("unchanged", named);
  const refs = await readRefs(workspace.repo);
  await checkWork(workspace, fetchedAt(refs, targetTip(workspace, refs, base)), { ...NO_WORK, ports: [port] });
  const checks = checksOf({ checks: port.checks });
  if (dryRun) return ending("clean", { ...named, checks });
  if (checkedOut && local !== port.tip)
    fail("refused", `${name} is checked out, so it cannot be moved`, { remedy: "Switch to another branch." });

  const ports = [{ ...port, branch: { ...port.branch, pr }, oneOff }];
  const { outcome, detail, pr_url, next } = required((await publish(workspace, { ...NO_WORK, ports }))[0]);
  if (outcome !== "failed") return ending("ported", { ...named, pr_url: pr?.url ?? pr_url, checks });
  return ending("failed", { branch: name, next: next ?? "Run the command again; the branch is kept.", detail });
}

function stuckEnding({ repo }: Workspace, { branch, start, picks, conflict, stalled }: PickedPort): OneOffResult {
  const files = conflict?.files ?? [];
  const [name, shas] = [shellWord(branch.name), picks.map(({ commit }) => commit.sha).join(" ")];
  const onBranch = branch.local
    ? `git switch ${name} && git merge --ff-only ${start}`
    : `git switch -c ${name} ${start}`;
  const said = [files.length > 0 && `conflicts in ${listSome(files)}`, stalled?.stall?.detail];
  return ending(conflict ? "conflict" : "build_failed", {
    conflict_files: files,
    likely_missing_prs: stalled?.missing_prereq_prs ?? [],
    detail: `${said.filter(Boolean).join("; ")}. Finish the pick below by hand, then run this command again.`,
    next: `cd ${shellWord(repo.dir)} && ${onBranch} && git cherry-pick -x -m 1 ${shas}`,
  });
}
