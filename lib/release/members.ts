// Chooses and orders the units of a release.
import type { PullRequest } from "../github/pulls.ts";
import { findPullsByKey } from "../github/pulls.ts";
import { readPortPrs } from "../port/observe/port-prs.ts";
import type { Project } from "../project/project.ts";
import type { UnitState } from "../project/schema/state.ts";
import { fail } from "../system/errors.ts";
import { prerequisitesFirst, unique } from "../system/lists.ts";
import { listSome, oneLine } from "../system/text.ts";
import { findEntry } from "../unit/entry.ts";
import { statusName } from "../unit/status.ts";

/** A unit as a release sees it. `leftOut` says why it is no candidate. */
export type Member = {
  id: string;
  description: string;
  enabled: boolean;
  dependsOn: string[];
  entry: UnitState | undefined;
  /** Its port PR, once that is merged. */
  merged?: PullRequest;
  leftOut?: string;
};

export type Choice = { strict: boolean; includeSkipped: boolean };

/** Every unit of the project, with its status as GitHub has it now, in the order in which they are applied. */
export async function readMembers(project: Project, { strict, includeSkipped }: Choice): Promise<Member[]> {
  const { state, session } = project;
  const merged = await mergedPorts(project);
  const reviewed = ["needs_review", "merged", ...(includeSkipped ? ["skipped"] : [])];
  const statics = session.features.filter(({ enabled }) => enabled).map(({ id }) => id);

  const members = unique([...statics, ...state.entries.keys()]).map((id): Member => {
    const entry = state.get(id);
    const feature = session.features.find((candidate) => candidate.id === id);
    const group = session.pr_sources.groups.find((candidate) => candidate.id === id);
    const enabled = feature?.enabled ?? true;
    const finished = [...reviewed, "branch_created"].includes(entry?.status ?? "");
    const status = entry ? `its status is ${statusName(entry)}` : "it has not been ported";
    return {
      id,
      description: oneLine(feature?.description || entry?.pr_title || id),
      enabled,
      dependsOn: [...(feature?.depends_on ?? []), ...(group?.depends_on ?? [])].map((name) => idOf(project, name)),
      entry,
      merged: merged.get(id),
      leftOut: !enabled ? "it is disabled" : finished ? undefined : status,
    };
  });

  const unready = members.filter(({ enabled, entry }) => enabled && !reviewed.includes(entry?.status ?? ""));
  if (strict && unready.length) {
    const named = unready.map(({ id, entry }) => `${id} (${entry ? statusName(entry) : "not ported"})`);
    fail("refused", `--strict: not finished: ${listSome(named, 20)}`, {
      remedy: "`releasy status` says what moves each one on. Without --strict, they are left out.",
    });
  }
  // A port's change is taken against the base as it then was, so it may build on any port that was merged before it.
  const mergeTime = ({ merged }: Member): number => Date.parse(merged?.mergedAt ?? "") || Number.MAX_SAFE_INTEGER;
  return prerequisitesFirst(members.sort((one, other) => mergeTime(one) - mergeTime(other)));
}

function idOf({ state }: Project, name: string): string {
  const number = Number(/^pr-(\d+)$/.exec(name)?.[1]);
  const holder = [...state.entries].find(
    ([, entry]) => entry.pr_number === number || entry.pr_numbers?.includes(number),
  );
  return findEntry(state, name) ?? holder?.[0] ?? name;
}

async function mergedPorts(project: Project): Promise<Map<string, PullRequest>> {
  const { state, github, origin } = project;
  const pulls = await readPortPrs(project);
  const earlier = [...state.entries].flatMap(([id, { status, rebase_pr_url }]): [string, string?][] =>
    origin && status === "merged" && !pulls.has(id) ? [[id, rebase_pr_url]] : [],
  );
  return new Map([...pulls, ...(await findPullsByKey(github, earlier))].filter(([, pull]) => pull.mergeCommit));
}
