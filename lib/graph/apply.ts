// Writes a revised plan into the overlay and the session.
import { existsSync, readFileSync, rmSync } from "node:fs";
import { type OverlayGroup, readOverlay, writeOverlay } from "../deps/overlay.ts";
import { prKey, prReference } from "../github/address.ts";
import type { PullRequest } from "../github/pulls/pulls.ts";
import type { Project } from "../project/project.ts";
import { SessionEditor } from "../project/session/editor.ts";
import { loadSession } from "../project/session/load.ts";
import { EXCLUDED, enlist, HELD, listingsOf, listToAddTo, unlist } from "../project/session/prs.ts";
import { requireBase } from "../project/workspace.ts";
import { fail } from "../system/errors.ts";
import { writeAtomically } from "../system/files.ts";
import { unitIdOf } from "../unit/unit.ts";
import type { PlanUnit, Revision } from "./answer.ts";

/** Gives a sentence for each change. If the files would no longer load, they stay as they were. */
export async function applyRevision(project: Project, plan: PlanUnit[], revision: Revision): Promise<string[]> {
  const { paths, config, origin, dryRun, base } = project;
  const name = (pr: PullRequest): string => prReference(pr, origin);
  const regrouped = revision.regrouped.filter((unit) => needsGroup(unit) || plan.some(({ id }) => id === unit.id));
  if (config.sequential && regrouped.some(needsGroup))
    fail("refused", "sequential: true allows no groups, so the plan cannot be regrouped");
  const editor = new SessionEditor(project);
  const changes = [
    ...regrouped.map(
      ({ id, prs, dependsOn }) =>
        `${id} is now ${prs.map(name).join(", ")}${dependsOn.length ? `, after ${dependsOn.join(", ")}` : ""}`,
    ),
    ...revision.regrouped
      .flatMap((unit) => (regrouped.includes(unit) ? [] : unit.prs))
      .filter((pr) => !revision.added.includes(pr))
      .map((pr) => `${name(pr)} is now ported on its own`),
    ...editSession(editor, plan, revision, name),
    ...(revision.needless ?? []).map((pr) => `${name(pr)} leaves the plan, as it was there only for another PR`),
  ];
  if (dryRun || changes.length === 0) return changes;

  const before = existsSync(paths.overlay) ? readFileSync(paths.overlay) : undefined;
  try {
    if (!config.sequential) await rewriteOverlay(project, revision);
    if (!editor.save().changed) loadSession(project, paths.session, base);
  } catch (error) {
    if (before) writeAtomically(paths.overlay, before);
    else rmSync(paths.overlay, { force: true });
    throw error;
  }
  return changes;
}

function needsGroup({ prs, dependsOn }: PlanUnit): boolean {
  return prs.length > 1 || dependsOn.length > 0;
}

function editSession(
  editor: SessionEditor,
  plan: PlanUnit[],
  { added, excluded, held }: Revision,
  name: (pr: PullRequest) => string,
): string[] {
  const changes: string[] = [];
  const because = (reason: string): string => reason && `: ${reason}`;
  const listing = (pr: PullRequest, list: string): { reason?: string } | undefined =>
    listingsOf(editor.session, pr).find((one) => one.list === list);
  for (const pr of added) {
    unlist(editor, pr, ["exclude_prs"]);
    // The writer has named the PR as it is now, and not what may be pushed to it later.
    enlist(editor, pr, listToAddTo(editor.session, pr, undefined), {
      head: pr.state === "open" ? pr.headSha : undefined,
    });
    changes.push(`${name(pr)} is added`);
  }
  for (const { pr, reason } of excluded.filter((one) => !listing(one.pr, "exclude_prs"))) {
    unlist(editor, pr, ["include_prs", "group", "on_hold"]);
    enlist(editor, pr, EXCLUDED);
    changes.push(`${name(pr)} is excluded${because(reason)}`);
  }
  for (const pr of held ? plan.flatMap(({ prs }) => prs) : [])
    if (!held?.some((one) => one.pr === pr) && unlist(editor, pr, ["on_hold"]).length)
      changes.push(`${name(pr)} is no longer on hold`);
  for (const { pr, reason } of (held ?? []).filter((one) => !listing(one.pr, "on_hold"))) {
    enlist(editor, pr, HELD, { reason });
    changes.push(`${name(pr)} is on hold${because(reason)}`);
  }
  return changes;
}

async function rewriteOverlay(project: Project, { units, regrouped }: Revision): Promise<void> {
  const old = readOverlay(project.paths.overlay);
  const free = units.filter(({ fixed }) => !fixed);
  // A PR that is added alone needs no entry, but one that was taken out of a group does, so that no search puts it back.
  const wasListed = ({ prs }: PlanUnit): boolean =>
    prs.some((pr) => old.groups.some((group) => group.prs.some((url) => prKey(url) === prKey(pr))));
  const listed = free.filter((unit) => needsGroup(unit) || wasListed(unit));
  const settled = listed.filter((unit) => regrouped.includes(unit) || old.settled.includes(unit.id));
  const groups = listed.map((unit): OverlayGroup => {
    // A later search may give another id to a group that nobody has settled.
    const lasting = (id: string): string[] => {
      const need = listed.find((one) => one.id === id);
      return need && settled.includes(unit) && !settled.includes(need)
        ? need.prs.map((pr) => unitIdOf(pr, project.origin))
        : [id];
    };
    const group = { id: unit.id, prs: unit.prs.map(({ url }) => url), auto_discovered: true as const };
    return unit.dependsOn.length ? { ...group, depends_on: unit.dependsOn.flatMap(lasting) } : group;
  });
  await writeOverlay(
    project.paths.overlay,
    requireBase(project),
    new Date().toISOString(),
    groups,
    settled.map(({ id }) => id),
  );
}
