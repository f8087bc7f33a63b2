import { commitsBetween, isAncestor } from "../../git/history.ts";
import { filesWithMarkers } from "../../git/markers.ts";
import { pickedFrom } from "../../git/message.ts";
import { pickOnto } from "../../git/pick.ts";
import { branchClashes, moveBranch, type Refs, updateRefs } from "../../git/refs.ts";
import { pushBranches } from "../../git/remote.ts";
import type { Repo, Sha } from "../../git/repo.ts";
import { addLabels, ensureLabels } from "../../github/labels.ts";
import { BODY_LIMIT, openPull, type PullText, TITLE_LIMIT } from "../../github/pull-writes.ts";
import { pullsFromBranches } from "../../github/pulls.ts";
import { requireOrigin } from "../../project/connection.ts";
import { State } from "../../project/state/state.ts";
import type { Workspace } from "../../project/workspace.ts";
import { fail, rethrowUnless } from "../../system/errors.ts";
import { progress, warnOnFailure } from "../../system/output.ts";
import { mask } from "../../system/secrets.ts";
import { listSome, oneLine, paragraphs, shellWord, shorten, shortHash } from "../../system/text.ts";
import { portBranchOf } from "../../unit/branch.ts";
import type { Outcome, UnitResult } from "../../unit/result.ts";
import type { Unit } from "../../unit/unit.ts";
import { NO_WORK, type PickedPort, type UnitPick } from "../../unit/work.ts";
import { resolveConflicts } from "../conflicts/resolve.ts";
import { stopAutoMerge } from "../publish/pr-extras.ts";
import { agentNote } from "../text/notices.ts";

/** A port that no state records. A commit that names `whole` as its source stands for all of the picks. */
export type OneOff = { unit: Unit; branch: string; picks: UnitPick[]; whole?: Sha };

type WantedPull = PullText & { draft: boolean };

/** What became of one, without the keys that name it. */
export type OneOffResult = Omit<UnitResult, "id" | "sources" | "title">;

export function ending(outcome: Outcome, more: Partial<OneOffResult> = {}): OneOffResult {
  return { outcome, conflict_files: [], likely_missing_prs: [], ...more };
}

export function isStuck({ outcome }: OneOffResult): boolean {
  return outcome === "conflict" || outcome === "build_failed";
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
  const branch = portBranchOf({ refs }, name);
  const remedy = "Rename that branch, or delete it if nothing on it is needed.";
  const clash = branchClashes(refs)(name);
  if (clash) fail("refused", `git cannot have the branch ${name} beside ${clash}`, { remedy });

  const begun = await newerOf(repo, name, branch.local, branch.remote);
  const commits = begun ? await commitsBetween(repo, [onto], [begun]) : [];
  const carried = new Set(commits.flatMap(({ message }) => pickedFrom(message)));
  const last = picks.findLastIndex(({ source, commit }) => carried.has(source) || carried.has(commit.sha));
  const done = whole && carried.has(whole) ? picks.length : last + 1;
  const start = begun && done ? begun : onto;
  const marked = done
    ? await filesWithMarkers(
        repo,
        onto,
        start,
        picks.map(({ commit }) => commit.sha),
      )
    : [];
  if (marked.length)
    fail("refused", `${name} has conflict markers in ${listSome(marked)}`, { remedy: "Remove them and commit." });

  const picked = await pickOnto(repo, start, picks.slice(done));
  const port: PickedPort = {
    unit,
    branch,
    kind: done ? "append" : "fresh",
    start,
    picks: picks.slice(done),
    record: {},
    ...picked,
  };
  if (begun && !done && !isEmpty(port))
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

/** Lets the agent at a port's conflict. It adds no other PR, and the project's state hears nothing of it. */
export async function resolveOneOff(workspace: Workspace, port: PickedPort, allowed: boolean): Promise<PickedPort> {
  if (!port.conflict || workspace.dryRun) return port;
  const { ai_resolve: ai, ai_changelog } = workspace.config;
  const config = {
    ...workspace.config,
    ai_resolve: { ...ai, auto_add_prerequisite_prs: { ...ai.auto_add_prerequisite_prs, enabled: false } },
    ai_changelog: { ...ai_changelog, enabled: false },
  };
  const alone = { ...workspace, config, state: new State(undefined, false) };
  const batches = await Array.fromAsync(
    resolveConflicts(alone, { ...NO_WORK, ports: [port] }, { resolveConflicts: allowed }),
  );
  const reason = batches.flatMap(({ leftAlone }) => leftAlone)[0]?.reason;
  return batches.flatMap(({ ports }) => ports)[0] ?? { ...port, record: { stall: { detail: reason } } };
}

/** Makes the branch, pushes it plainly and sees that it has its PR. A port that is not whole leaves nothing behind. */
export async function publishOneOff(
  workspace: Workspace,
  port: PickedPort,
  pull: WantedPull | undefined,
  push: boolean,
): Promise<OneOffResult> {
  const { repo, github, base, dryRun } = workspace;
  const { branch, tip, record } = port;
  const { name } = branch;
  if (isEmpty(port)) return ending("already_in_target");
  const earlier = pull && (await pullsFromBranches(github, requireOrigin(workspace), base, [name])).get(name);
  // After a squash-merge the branch lives on, and still looks unmerged to git.
  const samePort = earlier?.body.includes(pull?.body.split("\n", 1)[0] ?? "");
  if (earlier?.state === "merged" && samePort && tip === port.start && !port.conflict)
    return ending("already_in_target", { pr_url: earlier.url });
  if (port.conflict || port.buildFailed) return stuckEnding(workspace, port);

  const open = earlier?.state === "open" ? earlier : undefined;
  const moves = tip !== (push ? branch.remote : branch.local);
  if (!moves && (open || !pull)) return ending("unchanged", { branch: name, pr_url: open?.url });
  if (dryRun) return ending("clean", { branch: name, pr_url: open?.url });
  if (branch.checkedOut && branch.local !== tip)
    fail("refused", `${name} is checked out, so it cannot be moved`, { remedy: "Switch to another branch." });

  await updateRefs(repo, [moveBranch(name, branch.local, tip)]);
  if (open && record.ai_resolved) await stopAutoMerge(workspace, open);
  const refusal = push && moves ? (await pushBranches(repo, [{ branch: name, sha: tip }])).get(name) : undefined;
  const retry = { branch: name, next: "Run the command again; the branch is kept." };
  if (refusal !== undefined) return ending("failed", { ...retry, detail: `the push was refused: ${refusal}` });
  try {
    return ending("ported", {
      branch: name,
      pr_url: open?.url ?? (pull && (await openPullFor(workspace, port, pull))),
    });
  } catch (error) {
    return ending("failed", { ...retry, detail: rethrowUnless(error, "github", "rate_limit", "token").message });
  }
}

async function openPullFor(workspace: Workspace, { branch, record }: PickedPort, text: WantedPull): Promise<string> {
  const { github, base, config } = workspace;
  const origin = requireOrigin(workspace);
  progress(`Opening a PR into ${base}`);
  const title = shorten(oneLine(text.title), TITLE_LIMIT);
  const body = shorten(mask(paragraphs(agentNote({ status: "needs_review", ...record }), text.body)), BODY_LIMIT);
  const pull = await openPull(github, origin, { title, body, draft: text.draft, head: branch.name, base });
  if (record.ai_resolved) {
    const { label: name, label_color: color } = config.ai_resolve;
    await warnOnFailure(`label ${pull.url}`, async () => {
      await ensureLabels(github, origin, [{ name, color }]);
      await addLabels(github, pull, [name]);
    });
  }
  return pull.url;
}

function stuckEnding({ repo }: Workspace, { branch, start, picks, conflict, record }: PickedPort): OneOffResult {
  const files = conflict?.files ?? [];
  const [name, shas] = [shellWord(branch.name), picks.map(({ commit }) => commit.sha).join(" ")];
  const onBranch = branch.local
    ? `git switch ${name} && git merge --ff-only ${start}`
    : `git switch -c ${name} ${start}`;
  const said = [files.length > 0 && `conflicts in ${listSome(files)}`, record.stall?.detail];
  return ending(conflict ? "conflict" : "build_failed", {
    conflict_files: files,
    likely_missing_prs: record.missing_prereq_prs ?? [],
    detail: `${said.filter(Boolean).join("; ")}. Finish the pick below by hand, then run this command again.`,
    next: `cd ${shellWord(repo.dir)} && ${onBranch} && git cherry-pick -x -m 1 ${shas}`,
  });
}
