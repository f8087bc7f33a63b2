// The page on what a command reports: exit codes, JSON, statuses, outcomes and errors.
import { STATUS_MEANINGS } from "../../lib/project/schema/state.ts";
import { FAILURES } from "../../lib/system/errors.ts";
import { paragraphs } from "../../lib/system/text.ts";
import { OUTCOMES, type UnitResult } from "../../lib/unit/result.ts";
import { tableByKey } from "./markdown.ts";

const EXIT_CODES = `Results go to stdout; progress, warnings and errors go to stderr. A command exits 0 when it is done, also if there was
nothing to do or a unit is blocked. It exits 1 for a failure or a conflict, 2 for bad usage, and 130 after Ctrl-C or SIGTERM.`;

const DOCUMENT = `With \`--json\`, a command prints one document, with \`ok\` (the exit code is 0), \`command\`, \`warnings\` and
[its own keys](commands.md). Keys without a value are left out. Later versions may add keys, outcomes and codes. Each of \`units\` has:`;

/** The type keeps this in step with what is printed. */
const UNIT_KEYS: Record<keyof UnitResult, string> = {
  id: "The unit's id",
  outcome: "What this command did with it",
  status: "Its status now",
  title: "The title of its first source",
  sources: "The URLs of its sources",
  branch: "Its port branch",
  pr_url: "Its port PR",
  opened: "This command has opened that PR",
  checks:
    "For a whole port that has not landed: `same_changes`, `gaps` (`kind`, `file`, `line`), `missing_names` (`name`, `file`, `introduced_by`), `follow_ups` (`commit`, `url`, and `kind`: `revert` or `fix`) and `picked_from`",
  conflict_files: "The files that conflict",
  causes:
    "The commits behind a conflict, the likeliest first: `commit`, `url`, and `side`, which is `source` or `base`",
  likely_missing_prs: "The PRs among those that the base lacks",
  git_commands: "How to fix the conflict with plain git",
  prerequisites: "The URLs of what was ported in front of its sources",
  agent_notes: "What the agent left out, and its caveats",
  detail: "Why it is stuck, or was left alone",
  next: "What moves it on",
};

export function resultsPage(): string {
  return paragraphs(
    "# Results",
    EXIT_CODES,
    "## Statuses",
    "A status says where a unit is. Each pass works it out anew, so none is final.",
    tableByKey(["Status", "Means", "Moves on by"], STATUS_MEANINGS, (cells) => cells),
    "## Outcomes",
    "An outcome says what one command did with a unit.",
    tableByKey(["Outcome", "Means"], OUTCOMES, ([, , means]) => [means]),
    "## JSON",
    DOCUMENT,
    tableByKey(["Key", "Value"], UNIT_KEYS, (text) => [text]),
    "## Errors",
    "A command that could not do its work has `error: { code, message, remedy }` in place of its own keys.",
    tableByKey(["Code", "Means", "Usual exit code"], FAILURES, ({ means, exitCode }) => [means, String(exitCode)]),
  );
}
