// Tells the source PRs and the user what a pass over several branches has come to.
import type { Report } from "../../cli/command.ts";
import { parsePrUrl } from "../../github/address.ts";
import { code, inline } from "../../github/markdown.ts";
import { type Ports, unitIn } from "../../pass/pass.ts";
import { shareDecisions } from "../../port/publish/decisions.ts";
import { notesOn, postNotes } from "../../port/publish/pr/source-comment.ts";
import type { SourceNote } from "../../port/text/source-comment.ts";
import type { CheckResults } from "../../project/schema/checks.ts";
import { link } from "../../system/output/links.ts";
import { paint } from "../../system/output/output.ts";
import type { Cell } from "../../system/output/table.ts";
import { sideBySide } from "../../system/side-by-side.ts";
import { byVersion, oneLine, plural } from "../../system/text.ts";
import { isAlarming } from "../../unit/checks.ts";
import { describeResults, outcomeWord } from "../../unit/report.ts";
import { leftAloneResult, type UnitResult } from "../../unit/result.ts";
import { isStuck } from "../../unit/status.ts";
import type { Repository } from "../repo/repository.ts";
import { finish } from "../wanted/follow.ts";
import { remedyFor, whyUnclear } from "../wanted/labelled.ts";
import { sourceUrl } from "../wanted/sources.ts";
import type { Want, Wanted } from "../wanted/wanted.ts";

export type BranchResult = UnitResult & { base: string };

export type PortData = { dry_run: boolean; units: BranchResult[] };

type Outcome = Pick<Wanted, "unmerged" | "dropped" | "unclear"> & { passes: Ports[] };

/** Sends the decisions and updates the comments. Gives the URLs of the sources that have no comment to show for it. */
export async function tellSources(
  repository: Repository,
  { passes, unmerged, dropped, unclear }: Outcome,
): Promise<Set<string>> {
  const { project, repo } = repository;
  if (project.dryRun) return new Set();
  for (const want of dropped) finish(repository, want);
  await shareDecisions({ ...project, repo });
  const saved = repository.decisions.refused ? [] : unmerged;
  const notes = await sideBySide(passes, ({ workspace, facts, results }) => notesOn(workspace, results, facts));
  const noteOn = ({ unit, base }: Want, state: string, waits: boolean): SourceNote[] =>
    unit.prs.map((pr) => ({ pr, base, state, waits, news: waits }));
  const labelNotes = (unclear ?? []).map((one) => ({
    pr: one.pull,
    base: one.name,
    label: one.label,
    state: `**Not ported:** the label ${cell(one.label)} names no branch, as ${whyUnclear(one, cell)}. ${remedyFor(one, cell)}`,
    news: true,
  }));
  const all = [
    ...labelNotes,
    ...notes.flat(),
    ...saved.flatMap((want) => noteOn(want, `Asked for: ${inline(whyWaiting(want))}`, true)),
    ...dropped.flatMap((want) => noteOn(want, `No longer wanted: ${want.why}`, false)),
  ];
  return postNotes(
    project,
    all.map((note) => ({ ...note, hasAllLabels: !!unclear })),
  );
}

function cell(text: string): string {
  return code(text).replaceAll("|", "\\|");
}

function whyWaiting({ unit }: Want): string {
  if (unit.prs[0]?.isStranded)
    return `it was merged into ${oneLine(unit.prs[0].baseBranch)}, and is ported once that has reached the default branch or a release branch`;
  return unit.prs[0]?.state === "open"
    ? "it is ported once it is merged"
    : "it was closed unmerged, and is ported only if it is merged after all";
}

export function resultsOf(
  { origin, project }: Repository,
  { passes, unmerged }: Omit<Outcome, "dropped">,
): BranchResult[] {
  const waiting = unmerged.map((want) => {
    const { unit, base } = want;
    return {
      ...leftAloneResult({ ...project, base }, { id: unit.id, unit, outcome: "waiting", reason: whyWaiting(want) }),
      base,
    };
  });
  const observed = passes.flatMap((pass) =>
    pass.results.map((result) => {
      const { base, state } = pass.workspace;
      const unit = unitIn(pass, result.id);
      const named = unit?.feature && { title: unit.description, sources: [sourceUrl(unit, origin)] };
      const byOthers = state.get(result.id)?.superseded_by ?? "";
      return { ...result, ...named, pr_url: parsePrUrl(byOthers) ? byOthers : result.pr_url, base };
    }),
  );
  return [...observed, ...waiting].sort((one, other) => byVersion(one.id, other.id) || byVersion(other.base, one.base));
}

/**
 * It exits 1 for a unit that has failed, for any of the `problems`, and for a conflict of a port that was `named`.
 * With `brief`, what has not changed is only counted.
 */
export function reportBranches(
  data: PortData,
  problems: string[],
  { brief = false, named = false } = {},
): Report<PortData> {
  const { units, dry_run } = data;
  const shown = units.filter((unit) => !brief || !isQuiet(unit));
  const cells = (unit: BranchResult): Cell[] => {
    const {
      id,
      base,
      title = "",
      pr_url = "",
      sources: [source = ""],
    } = unit;
    return [link(source, oneLine(id.replace(/^pr-/, "#"))), oneLine(base), outcomeWord(unit), { title }, pr_url];
  };
  const text = [describeResults(units, { shown, cells, dryRun: dry_run }), ...problems.map(paint.red)].join("\n");
  const isUnmet = units.some((unit) => unit.outcome === "failed" || (named && isConflict(unit)));
  return { data, text, exitCode: problems.length || isUnmet ? 1 : 0 };
}

/** For `--all`, where a conflict is no failure once its PR has been told. */
export function unreportedConflicts(results: UnitResult[], untold: Set<string>): string[] {
  const isTold = ({ sources }: UnitResult): boolean => sources.every((url) => parsePrUrl(url) && !untold.has(url));
  const count = results.filter((result) => isConflict(result) && !isTold(result)).length;
  return count ? [`${plural(count, "port is", "ports are")} in conflict, with no comment on a PR to say so.`] : [];
}

export function unsavedRequests({ decisions }: Repository, results: UnitResult[]): string[] {
  const unsaved = decisions.refused && results.some(({ outcome }) => outcome === "waiting" || outcome === "blocked");
  return unsaved ? ["The request could not be saved on origin, so no pass will act on it."] : [];
}

/** Nothing has happened to it that needs anyone. */
export function isQuiet({
  outcome,
  status,
  checks,
}: {
  outcome?: string;
  status?: string;
  checks?: CheckResults;
}): boolean {
  return (
    (outcome === "unchanged" || outcome === "already_in_target") &&
    !isStuck(status) &&
    status !== "partial" &&
    !isAlarming(checks)
  );
}

export function isConflict({ outcome, status }: UnitResult): boolean {
  return isStuck(outcome) || (outcome !== "failed" && isStuck(status));
}
