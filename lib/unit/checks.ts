// What a port's checks come to, and how they are put in words.
import type { CheckResults, FollowUp, Gap, MissingName, Place } from "../project/schema/checks.ts";
import type { UnitState } from "../project/schema/state.ts";
import { unique } from "../system/lists.ts";
import { listSome } from "../system/text.ts";

/** How names and changes are written: plainly for a terminal, or in Markdown. */
export type Style = { name: (text: string) => string; change: (change: { commit: string; url?: string }) => string };

const PLAIN: Style = {
  name: String,
  change: ({ commit, url }) => (url?.includes("/pull/") ? url : commit.slice(0, 12)),
};

export const CHECK_LABEL = { name: "releasy-check", color: "FBCA04" };

const SHOWN = 3;

export function checksOf({ checks, picked_from }: Partial<UnitState> = {}): CheckResults | undefined {
  if (!checks) return picked_from ? { picked_from } : undefined;
  const { same_changes, gaps, missing_names = [], follow_ups = [] } = checks;
  return { same_changes, gaps, missing_names, follow_ups, picked_from };
}

/** Someone should look before it is merged. */
export function isAlarming(checks: CheckResults | undefined): boolean {
  return !!(checks?.gaps?.length || checks?.missing_names?.length || checks?.follow_ups?.length);
}

/** A clause for each check, the alarms first. */
export function describeChecks(results: CheckResults, style = PLAIN): string {
  const { same_changes, gaps = [], missing_names = [], follow_ups = [], picked_from } = results;
  const from = picked_from && `picked from ${picked_from}, the port to a newer branch`;
  if (same_changes === undefined) return from ?? "";
  return [
    describeGaps(gaps, style),
    describeMissing(missing_names, style),
    ...describeFollowUps(follow_ups, style),
    from,
    same_changes ? "same changes as the source" : gaps.length === 0 && "its changes differ from the source's",
    missing_names.length === 0 && "no missing name",
    follow_ups.length === 0 && "no follow-up",
  ]
    .filter(Boolean)
    .join("; ");
}

const GAP_WORDS: Record<Gap["kind"], string> = {
  "left out": "leaves out",
  undone: "was undone in",
  markers: "has conflict markers in",
};

/** A file that lacks all of its hunks is one place. */
export function placesOf(gaps: readonly Gap[]): Place[] {
  return [...new Map(gaps.map(({ kind, file, line }) => [`${kind} ${line} ${file}`, { kind, file, line }])).values()];
}

/** "leaves out b.py, a.py:12, and was undone in c.py" */
export function describeGaps(gaps: readonly Place[], { name }: Pick<Style, "name"> = PLAIN): string {
  const places = (some: typeof gaps): string[] =>
    unique(some.map(({ file, line }) => name(line ? `${file}:${line}` : file)));
  return [...Map.groupBy(gaps, ({ kind }) => kind)]
    .map(([kind, own]) => `${GAP_WORDS[kind]} ${listSome(places(own))}`)
    .join(", and ");
}

function describeMissing(names: MissingName[], { name, change }: Style): string {
  const groups = Map.groupBy(names, ({ introduced_by }) => (introduced_by ? change(introduced_by) : ""));
  const parts = [...groups].map(([by, own]) => {
    const file = `in ${name(own[0]?.file ?? "")}`;
    const listed = own.map((one) => name(one.name));
    return `${listSome(listed, SHOWN)} (${by ? `${file}, from ${by}` : file})`;
  });
  return parts.length ? `uses what the base lacks: ${listSome(parts, SHOWN)}` : "";
}

/** GitHub would take "fixes #12" as a wish to close that. */
function describeFollowUps(followUps: FollowUp[], { change }: Style): string[] {
  return [...Map.groupBy(followUps, ({ kind }) => kind)].map(
    ([kind, own]) =>
      `later ${kind === "revert" ? "reverted" : "repaired"} by ${listSome(own.map(change), SHOWN)}, which the base lacks`,
  );
}
