// Tells a PR what `check` foresees: in a check run on its head, or if the token cannot write one, in its comment.
import { sameRepo } from "../../github/address.ts";
import { GitHubError } from "../../github/client/failures.ts";
import { postCheckRun } from "../../github/commits/check-runs.ts";
import { code, inline } from "../../github/markdown.ts";
import type { PullRequest } from "../../github/pulls/pulls.ts";
import { postNotes } from "../../port/publish/pr/source-comment.ts";
import { MARKDOWN } from "../../port/text/checks.ts";
import { type BranchResult, isConflict } from "../../standalone/pass/report.ts";
import { newestFirst } from "../../standalone/repo/labels.ts";
import type { Repository } from "../../standalone/repo/repository.ts";
import type { Want } from "../../standalone/wanted/wanted.ts";
import { fail } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { note, warn } from "../../system/output/output.ts";
import { listSome, shorten } from "../../system/text.ts";
import { describeChecks, isAlarming } from "../../unit/checks.ts";

const NAME_LIMIT = 100;

/** GitHub shows only the latest run of a name, and two projects may each check a PR for their own branch. */
export function checkRunName(bases: string[]): string {
  return shorten(`RelEasy: port to ${newestFirst(bases).join(", ")}`, NAME_LIMIT);
}

export async function postForecasts(
  { project, origin }: Repository,
  named: Want[],
  results: BranchResult[],
): Promise<void> {
  let mayRun = true;
  const untold: string[] = [];
  for (const [id, [want] = []] of Map.groupBy(named, ({ unit }) => unit.id)) {
    const [pr, own] = [
      want?.unit.prs[0],
      results.filter((result) => result.id === id || result.sources.includes(want?.unit.prs[0]?.url ?? "")),
    ];
    if (!pr || !sameRepo(pr, origin)) {
      warn(`${id} is no PR of origin, so there is nowhere to post its forecast`);
      continue;
    }
    // A posted forecast is never made again, so a failure that may pass is not posted.
    if (own.some(({ outcome }) => outcome === "failed")) continue;
    mayRun &&= await asCheckRun(project, pr, own);
    const notes = own.map((result) => ({
      pr,
      base: result.base,
      forecast: { head: pr.headSha, text: `Forecast for ${pr.headSha} on ${forecastLine(result)}` },
      news: true,
    }));
    if (!mayRun) untold.push(...(await postNotes(project, notes)));
  }
  const remedy = "Give the token `checks: write` or `pull-requests: write`.";
  if (untold.length) fail("github", `the forecast could not be posted on ${listSome(untold)}`, { remedy });
}

/** False if the token may not write one, as no person's token may. */
async function asCheckRun(
  { github }: Repository["project"],
  pr: PullRequest,
  results: BranchResult[],
): Promise<boolean> {
  const title = [...Map.groupBy(results, verdictOf)]
    .map(([verdict, own]) => `${unique(own.map(({ base }) => base)).join(", ")}: ${verdict}`)
    .join("; ");
  const summary = results.map((result) => `- ${forecastLine(result)}`).join("\n");
  try {
    await postCheckRun(github, pr, {
      name: checkRunName(results.map(({ base }) => base)),
      commit: pr.headSha,
      title,
      summary,
    });
    return true;
  } catch (error) {
    if (!(error instanceof GitHubError && error.kind === "denied")) throw error;
    note("The token cannot write check runs, so the forecast goes into a comment.");
    return false;
  }
}

function verdictOf(result: BranchResult): string {
  const { outcome, status, checks } = result;
  if (isConflict(result)) return "conflict";
  if (outcome === "clean") return isAlarming(checks) ? "applies, but needs a look" : "clean";
  if (outcome === "already_in_target" || status === "merged") return "already there";
  return (outcome === "unchanged" ? (status ?? outcome) : outcome)
    .replace("needs_review", "ported")
    .replaceAll("_", " ");
}

function forecastLine(result: BranchResult): string {
  const { base, checks, detail, pr_url, conflict_files: files, causes = [] } = result;
  const behind = (side: string): string[] => unique(causes.filter((one) => one.side === side).map(MARKDOWN.change));
  const said = files.length
    ? [
        `in ${listSome(files.map(code))}`,
        behind("source").length > 0 && `the branch likely lacks ${listSome(behind("source"), 3)}`,
        behind("base").length > 0 && `the branch changed those lines in ${listSome(behind("base"), 3)}`,
      ]
    : [pr_url, checks && describeChecks(checks, MARKDOWN), detail && inline(shorten(detail, 600))];
  const more = said.filter(Boolean).join("; ");
  return `${code(base)}: **${verdictOf(result)}**${more && (files.length ? ` ${more}` : `; ${more}`)}.`;
}
