// The comment on a source PR: a row for each branch, and for a conflict, how to fix it.
import { looksLikeSha, type PrAddress, parsePrUrl } from "../../github/address.ts";
import { code, codeBlock, inline } from "../../github/markdown.ts";
import type { UnitState } from "../../project/schema/state.ts";
import { byVersion, listSome, paragraphs, shorten } from "../../system/text.ts";
import { commandsFor } from "../../unit/advice.ts";
import type { Destination } from "../../unit/branch.ts";
import { likelyMissing } from "../../unit/causes.ts";
import type { UnitResult } from "../../unit/result.ts";
import { conflictsWithBase, isDerivedSkip, isInBase } from "../../unit/status.ts";
import { whyAgentFailed } from "./notices.ts";

/**
 * What a pass says of one source on one base. With `news`, that is reason enough to start a comment. A `forecast` comes
 * without a `state`, and stands until there is one that no longer `waits` for the merge.
 */
export type SourceNote = {
  pr: PrAddress;
  base: string;
  state?: string;
  more?: string;
  forecast?: { head: string; text: string };
  waits?: boolean;
  /** The row is about this label, which names no branch. */
  label?: string;
  /** The pass has read the PR's labels, so it has a note for each that is still unclear. */
  hasAllLabels?: boolean;
  news: boolean;
};

const HEADING = "**Ports of this PR**";
const FILES_SHOWN = 20;

/** `body` with these rows, and with those that it has for other branches, which other passes keep. */
export function withNotes(body: string, notes: SourceNote[]): string {
  const lines = body.replaceAll("\r\n", "\n");
  const found = (pattern: RegExp): Map<string, string> =>
    new Map([...lines.matchAll(pattern)].map(([all, key = ""]) => [key, all]));
  const rows = found(/^\|.*<!-- releasy:row (\S+) --> \|$/gm);
  const more = found(/^<!-- releasy:about (\S+) -->\n[\s\S]*?\n<!-- releasy:end -->$/gm);
  const forecasts = found(/^.* <!-- releasy:forecast (\S+) \w+ -->$/gm);
  for (const key of notes.some(({ hasAllLabels }) => hasAllLabels) ? [...rows.keys()] : [])
    if (key.includes(":")) rows.delete(key);
  for (const note of notes) {
    const key = [note.base, note.label ?? []].flat().map(encodeURIComponent).join(":");
    if (note.forecast) forecasts.set(key, `${note.forecast.text} ${forecastMark(note.base, note.forecast.head)}`);
    if (note.state === undefined) continue;
    if (!note.waits) forecasts.delete(key);
    rows.set(key, `| ${code(note.base).replaceAll("|", "\\|")} | ${note.state} <!-- releasy:row ${key} --> |`);
    if (note.more) more.set(key, `<!-- releasy:about ${key} -->\n${note.more}\n\n<!-- releasy:end -->`);
    else more.delete(key);
  }
  const inOrder = (parts: Map<string, string>): string[] =>
    [...parts].sort(([one], [other]) => byVersion(other, one)).map(([, text]) => text);
  const table = rows.size > 0 && ["| Branch | State |", "|---|---|", ...inOrder(rows)].join("\n");
  return paragraphs(HEADING, table, ...inOrder(more), ...inOrder(forecasts));
}

export function hasForecast(body: string, base: string, head: string): boolean {
  return isSourceComment(body) && body.includes(forecastMark(base, head));
}

function forecastMark(base: string, head: string): string {
  return `<!-- releasy:forecast ${encodeURIComponent(base)} ${head} -->`;
}

export function isSourceComment(body: string): boolean {
  return body.startsWith(HEADING);
}

/** The unit's row. `trouble` is what this pass has said of a failure, or of a fix that it turned down. */
export function stateOf(
  id: string,
  entry: UnitState | undefined,
  to: Destination,
  trouble?: UnitResult,
): Pick<SourceNote, "state" | "news"> {
  const news = (state: string): Pick<SourceNote, "state" | "news"> => ({ state, news: true });
  const quiet = (state: string): Pick<SourceNote, "state" | "news"> => ({ state, news: false });
  if (trouble?.outcome === "failed") return news(`**Failed:** ${sentence(trouble.detail)}`);
  if (!entry) return quiet("Not ported yet");
  const { rebase_pr_url: port, superseded_by: other = "", skip_reason: why } = entry;
  const commands = commandsFor(id, entry, to);
  const cell = (command: string): string => code(command).replaceAll("|", "\\|");
  if (entry.accepted && isInBase(entry))
    return quiet(
      `${entry.status === "merged" && port ? `Landed: ${port}, and` : "It was"} ${sentence(entry.accepted)}`,
    );
  switch (entry.status) {
    case "conflict":
      return news(`**Conflict**${port ? ` in ${port}` : ""}; see below`);
    case "build_failed":
      return news(
        `**The build fails** after the agent's resolution${entry.stall?.detail ? `: ${sentence(entry.stall.detail)}` : ""}`,
      );
    case "blocked":
      return news(
        `Waits for ${listSome((entry.blocked_by ?? []).map((unit) => inline(unit.replace(/^pr-/, "#"))))} to land`,
      );
    case "needs_review":
      return port
        ? news(`Open: ${port}${entry.outdated ? `, out of date: ${sentence(entry.outdated)}` : ""}`)
        : quiet("Ported, with no PR");
    case "merged":
      return quiet(`Landed${port ? `: ${port}` : ""}`);
    case "superseded":
      return quiet(parsePrUrl(other) ? `Open: ${other}` : `Landed${other && ` as ${other}`}`);
    case "closed":
      return quiet(`Closed unmerged${port ? `: ${port}` : ""}. ${cell(commands.redo)} ports it again`);
    case "partial":
      return news(
        `**Partial:** ${sentence(why)}. ${cell(commands.rest)} ports the rest; ${cell(commands.accept)} accepts it as it is`,
      );
    case "reverted":
      if (entry.reverted_on_both) return quiet("Reverted on the branch, as on the PR's own");
      return quiet(`**Reverted** on the branch. ${cell(commands.redo)} ports it again`);
    case "skipped":
      if (isInBase(entry)) return quiet("The branch has this change already");
      return isDerivedSkip(entry)
        ? news(`Not ported: ${sentence(why)}`)
        : quiet(`Skipped${why ? `: ${sentence(why)}` : ""}`);
    default:
      return quiet("Not ported yet");
  }
}

/** The files, what is likely missing, and the commands that lead to a fix. */
export function conflictHelp(
  id: string,
  entry: UnitState,
  to: Destination,
  byGit?: string[],
  turnedDown?: string,
): string {
  const commands = commandsFor(id, entry, to);

  const missing = likelyMissing(entry).filter((name) => parsePrUrl(name) || looksLikeSha(name));
  const files = listSome((entry.conflict_files ?? []).map(code), FILES_SHOWN);

  const finish = to.policy.takesPushedFixes
    ? "The next pass takes it from there."
    : `Then run ${code(commands.continue)}.`;
  return paragraphs(
    `#### ${code(to.base)}: ${conflictsWithBase(entry) ? "the port conflicts with its base" : "the pick conflicts"}${files && ` in ${files}`}`,
    missing.length > 0 &&
      `The branch likely lacks ${listSome(missing, FILES_SHOWN)}. Once that has landed there, the pick is tried again; or ${code(commands.withPrerequisites)} tries to port it all in one PR.`,
    entry.conflicting_base_commits &&
      `The branch has changed those lines in ${listSome(entry.conflicting_base_commits)}.`,
    whyAgentFailed(entry),
    turnedDown && `The fix on the port's branch was not taken: ${sentence(turnedDown)}.`,
    to.policy.keepsLocalBranches ? "To fix it, with the project's config:" : "To fix it, in any clone:",
    codeBlock([commands.resolve, "# edit the files", "releasy continue"].join("\n"), "sh"),
    byGit &&
      paragraphs("<details><summary>With plain git</summary>", codeBlock(byGit.join("\n"), "sh"), finish, "</details>"),
    `${code(commands.skip)} gives this port up.`,
  );
}

function sentence(text = ""): string {
  return inline(shorten(text, 600));
}
