// Opens and updates the PRs of pushed ports.
import type { RepoAddress } from "../../../github/address.ts";
import { addLabels, ensureLabels, hasLabel, type Label, removeLabel } from "../../../github/labels.ts";
import type { PullRequest } from "../../../github/pulls/pulls.ts";
import { editPull, openPull, type PullHandle, setDraft } from "../../../github/pulls/writes.ts";
import type { Config } from "../../../project/schema/config.ts";
import type { Context, Workspace } from "../../../project/workspace.ts";
import { type ReleasyError, required, rethrowUnless } from "../../../system/errors.ts";
import { unique } from "../../../system/lists.ts";
import { note, paint, progress, warn, warnOnFailure } from "../../../system/output/output.ts";
import { countDone, countDue } from "../../../system/output/tally.ts";
import { plural } from "../../../system/text.ts";
import { PORT_LABEL, type PortBranch } from "../../../unit/branch.ts";
import { CHECK_LABEL } from "../../../unit/checks.ts";
import { record } from "../../../unit/lifecycle.ts";
import { hasFailedPick } from "../../../unit/port-record.ts";
import type { Unit } from "../../../unit/unit.ts";
import type { PickedPort } from "../../../unit/work.ts";
import { givenText, pullText } from "../../text/body.ts";
import { hasBanner } from "../../text/notices.ts";
import { needsCheckLabel } from "./checks.ts";
import { applyPrExtras, copiedLabels } from "./extras.ts";

const LABEL_COLOR = "1F6FEB";
const CREATIONS_AN_HOUR = 500;
const ENTRIES_FOR_EACH_UNSAVED_PR = 500;

/** Sees that each pushed port has its PR, with the right text and labels. Gives the reason for each that has not. */
export async function publishPullRequests(workspace: Workspace, ports: PickedPort[]): Promise<Map<string, string>> {
  const { state, config, origin } = workspace;
  const failures = new Map<string, string>();
  const { due = [], without = [] } = Object.groupBy(ports, (port) =>
    origin && isDue(config, port) ? "due" : "without",
  );
  for (const { unit } of without) state.update(unit.id, { publishing: undefined });
  if (!origin && ports.some((port) => isDue(config, port))) warn("origin is not on GitHub, so no PRs are opened");
  if (!origin) return failures;

  const toOpen = due.filter(({ branch }) => !branch.pr).length;
  if (toOpen > CREATIONS_AN_HOUR) {
    note(`GitHub allows about ${CREATIONS_AN_HOUR} new PRs an hour; of these ${toOpen}, the next run opens the rest.`);
  }
  if (toOpen) progress(`Opening ${plural(countDue("PRs opened", toOpen), "PR")}`);
  const lacking = due.flatMap((port) => missingLabels(workspace, port.unit.id, port));
  await warnOnFailure("create labels", () => ensureLabels(workspace.github, origin, lacking));

  // A save costs by the size of the state. A PR whose record a crash loses is found again by its branch.
  const saveEvery = Math.ceil(state.entries.size / ENTRIES_FOR_EACH_UNSAVED_PR);
  let opened = 0;
  let halt: ReleasyError | undefined;
  for (const port of due) {
    try {
      if (halt) throw halt;
      const { unit, branch } = port;
      const pull = branch.pr ?? (await openPullRequest(workspace, origin, port));
      if (branch.pr) await updatePullRequest(workspace, unit, branch.pr);
      else if (++opened % saveEvery === 0) state.save();
      await finishPullRequest(workspace, port, pull);
    } catch (error) {
      const failure = rethrowUnless(error, "github", "rate_limit", "token");
      if (failure.code !== "github") halt = failure;
      failures.set(port.unit.id, failure.message);
    }
  }
  return failures;
}

/** A one-off port's open PR stays as people have left it. */
function isDue(config: Config, { branch, oneOff }: PickedPort): boolean {
  return oneOff ? !!oneOff.pull && !branch.pr : !!branch.pr || config.pr_policy.auto_pr;
}

/** The labels that a unit's port PR should have and has not. */
function missingLabels(
  { config, policy, state }: Context,
  id: string,
  { branch, unit, oneOff }: Partial<PickedPort>,
): Label[] {
  const entry = state.get(id);
  const ai = config.ai_resolve;
  const plain = oneOff ? [] : [PORT_LABEL, ...policy.labelsOf(unit?.mode)];
  const labels = plain.map((name) => ({ name, color: LABEL_COLOR }));
  if (hasFailedPick(entry)) labels.push({ name: ai.needs_attention_label, color: ai.needs_attention_label_color });
  if (entry?.ai_resolved) labels.push({ name: ai.label, color: ai.label_color });
  if (entry?.dynamic_prereq_urls) labels.push({ name: ai.auto_prereq_label, color: ai.auto_prereq_label_color });
  // Only along with new commits or our first labels, as taking it off is how someone says that they have looked.
  const isNew = entry?.publishing || !hasLabel(branch?.pr?.labels ?? [], PORT_LABEL);
  if (!oneOff && isNew && needsCheckLabel(config, entry?.checks)) labels.push(CHECK_LABEL);
  return labels.filter(({ name }) => !hasLabel(branch?.pr?.labels ?? [], name));
}

/** Gives open PRs the labels that they lack. */
export async function completeLabels(workspace: Workspace, ports: { id: string; branch: PortBranch }[]): Promise<void> {
  const { github, origin } = workspace;
  const due = ports.flatMap(({ id, branch }) => {
    const labels = missingLabels(workspace, id, { branch });
    return branch.pr && labels.length ? [{ pr: branch.pr, labels }] : [];
  });
  if (!origin || due.length === 0) return;
  const lacking = due.flatMap(({ labels }) => labels);
  await warnOnFailure("add labels", async () => {
    await ensureLabels(github, origin, lacking);
    for (const { pr, labels } of due) {
      const names = labels.map(({ name }) => name);
      await addLabels(github, pr, names);
    }
  });
}

async function openPullRequest(workspace: Workspace, origin: RepoAddress, port: PickedPort): Promise<PullHandle> {
  const { state, github, base } = workspace;
  const { unit, branch, oneOff } = port;
  const entry = required(state.get(unit.id));
  const text = oneOff?.pull ? givenText(oneOff.pull, entry) : pullText(workspace, unit, entry);
  const draft = oneOff?.pull?.draft ?? hasFailedPick(entry);
  const pull = await openPull(github, origin, { ...text, head: branch.name, base, draft });
  record(state, unit.id, { kind: "PR opened", url: pull.url });
  note(`${paint.dim(`[${countDone("PRs opened", pull.url)}]`)} Opened ${pull.url} into ${base}`);
  return pull;
}

/** Labels and extras, after which the unit counts as published. */
async function finishPullRequest(workspace: Workspace, port: PickedPort, target: PullHandle): Promise<void> {
  const { unit, branch, oneOff } = port;
  const { state, github, config } = workspace;
  const entry = required(state.get(unit.id));
  const draft = hasFailedPick(entry);
  const attention = config.ai_resolve.needs_attention_label;
  // Only along with new commits, so that a rerun does not undo what people have changed on the PR.
  const withExtras = !oneOff && (!branch.pr || entry.publishing !== undefined);
  const labels = unique([
    ...missingLabels(workspace, unit.id, port).map(({ name }) => name),
    ...(withExtras ? copiedLabels(workspace, unit).filter((name) => !hasLabel(branch.pr?.labels ?? [], name)) : []),
  ]);
  await warnOnFailure(`label ${target.url}`, async () => {
    await addLabels(github, target, labels);
    if (!draft && hasLabel(branch.pr?.labels ?? [], attention)) await removeLabel(github, target, attention);
    const hasPassed = withExtras && entry.checks && !needsCheckLabel(config, entry.checks);
    if (hasPassed && hasLabel(branch.pr?.labels ?? [], CHECK_LABEL.name))
      await removeLabel(github, target, CHECK_LABEL.name);
  });
  if (withExtras) await applyPrExtras(workspace, unit, entry, target);
  state.update(unit.id, { publishing: undefined });
}

async function updatePullRequest(workspace: Workspace, unit: Unit, pull: PullRequest): Promise<void> {
  const { state, github, config } = workspace;
  const entry = required(state.get(unit.id));
  if (!entry.publishing && !config.update_existing_prs) return;
  const draft = hasFailedPick(entry);
  // A draft without our banner is someone's choice, and stays one. So the banner goes last.
  if (draft ? !pull.draft : pull.draft && hasBanner(pull.body)) await setDraft(github, pull, draft);
  const text = pullText(workspace, unit, entry);
  if (text.title !== pull.title || text.body !== pull.body) await editPull(github, pull, text);
}
