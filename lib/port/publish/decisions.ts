// Sends decisions to origin, under refs/releasy/decisions.
import { writeThrowaways } from "../../git/commits.ts";
import { treeWithFiles } from "../../git/files.ts";
import { emptyTree } from "../../git/merge/pick.ts";
import { readRefs } from "../../git/refs.ts";
import { type Push, pushRefs } from "../../git/remote/push.ts";
import { fetchRefs } from "../../git/remote/remote.ts";
import type { Repo } from "../../git/repo.ts";
import { WORKFLOW_TIMEOUT } from "../../github/access.ts";
import { parseDecision } from "../../project/schema/decision.ts";
import { type Context, openWorkspace, type Workspace } from "../../project/workspace.ts";
import { fail, required, rethrowUnless } from "../../system/errors.ts";
import { warn } from "../../system/output/output.ts";
import { plural, shortHash } from "../../system/text.ts";
import { DECISIONS_REF, DECISIONS_REFSPEC, decisionsFolder, readDecisions } from "../sources/fetch.ts";

const PUSH_TRIES = 5;
const WAITS_IN_SECONDS = [2, 10];

/** Pushes branches, and with them the decisions that origin lacks. Gives git's reason for each ref that was refused. */
export async function pushWithDecisions(workspace: Workspace, pushes: Push[]): Promise<Map<string, string>> {
  const { state, config } = workspace;
  const { decisions } = state;
  if (!config.push || !decisions.origin || decisions.refused || decisions.unsent.length === 0)
    return pushPatiently(workspace, pushes);

  const refusals = await send(workspace, pushes);
  let refusal = refusals.get(DECISIONS_REF);
  if (refusal === undefined) return refusals;
  // A hook or a rule that objects to one ref refuses all that came with it.
  const branches = await pushPatiently(
    workspace,
    pushes.filter(({ ref }) => refusals.has(ref)),
  );

  for (let tries = 1; refusal !== undefined; tries++) {
    const before = decisions.origin.tip;
    const reached = await fetchDecisions(workspace).then(
      () => true,
      (error) => !rethrowUnless(error, "git"),
    );
    if (decisions.unsent.length === 0) break;
    const mayPass = decisions.origin.tip !== before || (tries === 1 && pushes.length > 0);
    if (!reached || !mayPass || tries > PUSH_TRIES) {
      decisions.refused = true;
      warnOfLocalCopy(workspace, `origin refused ${DECISIONS_REF}: ${refusal}`);
      break;
    }
    refusal = (await send(workspace, [])).get(DECISIONS_REF);
  }
  return branches;
}

/** Ends a command that may have made decisions and had no branch to push with them. Trouble is only a warning. */
export async function shareDecisions(context: Context & { repo?: Repo }): Promise<void> {
  const { state, config, dryRun, base = "", repo } = context;
  if (dryRun || !config.push || !(base || repo) || state.decisions.refused || state.decisions.unsent.length === 0)
    return;
  state.save();
  try {
    const workspace = repo ? { ...context, repo, base } : await openWorkspace(context);
    if (!state.decisions.origin) await fetchDecisions(workspace);
    await pushWithDecisions(workspace, []);
  } catch (error) {
    state.decisions.refused = true;
    warnOfLocalCopy(context, rethrowUnless(error, "git", "config", "token").message);
  }
}

function warnOfLocalCopy({ state }: Context, why: string): void {
  if (!state.path)
    warn(
      `requests, skips and the record of RelEasy's commits are not saved, so later passes will not know of them: ${why}`,
    );
  else
    warn(
      `skips, costs and the record of RelEasy's commits are only in this machine's state until they can be pushed: ${why}`,
    );
}

async function fetchDecisions(workspace: Workspace): Promise<void> {
  const { repo, state, base } = workspace;
  await fetchRefs(repo, repo.remote, [DECISIONS_REFSPEC]);
  await readDecisions(repo, state.decisions, await readRefs(repo), base);
}

/** A commit only adds files, each named after its text, so the union of two is always right. */
async function send(workspace: Workspace, pushes: Push[]): Promise<Map<string, string>> {
  const {
    repo,
    state: { decisions },
  } = workspace;
  const { unsent } = decisions;
  const { tip } = required(decisions.origin);
  const month = new Date().toISOString().slice(0, 7);
  const files = [...Map.groupBy(unsent, (line) => parseDecision(line)?.base ?? "")].map(
    ([base, lines]): [string, Buffer] => {
      const text = `${lines.join("\n")}\n`;
      return [`${decisionsFolder(base)}/${month}/${shortHash(text)}.jsonl`, Buffer.from(text)];
    },
  );
  const tree = await treeWithFiles(repo, tip ?? emptyTree(repo), new Map(files));
  const [sha] = await writeThrowaways(repo, [
    { tree, parents: tip ? [tip] : [], message: `Add ${plural(unsent.length, "decision")}\n` },
  ]);
  // First, so that where origin takes few refs at a time, no machine sees a tip without its decision.
  const refusals = await pushPatiently(workspace, [{ ref: DECISIONS_REF, sha: required(sha) }, ...pushes]);
  if (refusals.has(DECISIONS_REF)) return refusals;
  decisions.origin = { ...decisions.origin, tip: sha };
  decisions.receive(unsent);
  return refusals;
}

/** GitHub looks for changed workflows in each push, and in a big repo that can time out. */
async function pushPatiently({ repo, github }: Workspace, pushes: Push[]): Promise<Map<string, string>> {
  const refusals = await pushRefs(repo, pushes);
  for (const seconds of WAITS_IN_SECONDS) {
    const again = pushes.filter(({ ref }) => WORKFLOW_TIMEOUT.test(refusals.get(ref) ?? ""));
    if (again.length === 0) break;
    await github.wait(seconds);
    for (const { ref } of again) refusals.delete(ref);
    for (const [ref, reason] of await pushRefs(repo, again)) refusals.set(ref, reason);
  }
  return refusals;
}

/** A decision that origin has refused is lost, unless a state file keeps it. `what` names it. */
export function requireSaved({ state }: Context, what: string): void {
  if (state.decisions.refused && !state.path)
    fail("git", `${what} could not be saved on origin, so it does not hold`, {
      remedy: "Run it with write access to the repo.",
    });
}
