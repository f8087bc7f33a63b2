// Shows an audit as a table, for a terminal or in Markdown.
import { nameOfUrl, type RepoAddress } from "../../github/address.ts";
import { code, inline, markdownTable } from "../../github/markdown.ts";
import { describeAcceptance } from "../../port/standing/standing.ts";
import { link } from "../../system/output/links.ts";
import { paint } from "../../system/output/output.ts";
import { fits, type Cell as TableCell, table } from "../../system/output/table.ts";
import { listSome, oneLine, paragraphs, plural, shellWord, shorten } from "../../system/text.ts";
import { describeGaps } from "../../unit/checks.ts";
import type { Audit, AuditedPr, Cell } from "./audit.ts";

const COLOURS: Partial<Record<Cell["standing"], (text: string) => string>> = {
  landed: paint.green,
  accepted: paint.dim,
  open: paint.cyan,
  skipped: paint.dim,
  withdrawn: paint.dim,
};

/** With `all`, the PRs that have landed everywhere get a row too, and a landed change its tag. */
type View = { all: boolean; origin: RepoAddress };

export function auditText(audit: Audit, view: View): string {
  const later = followUpLines(audit, view).map((line) => paint.yellow(line));
  const style = { name: oneLine, branch: oneLine, text: oneLine, show: (url: string) => nameOfUrl(url, view.origin) };
  const doubts = audit.doubts.map((text) => paint.red(`Cannot tell: ${oneLine(text)}.`));
  return paragraphs(
    textTable(audit, view),
    ...notesOf(audit, view, style).map((lines) => lines.join("\n")),
    later.join("\n"),
    doubts.join("\n"),
  );
}

/** How a file's or a command's `name`, a `branch`, someone's `text` and a PR's URL are written. */
type Style = Record<"name" | "branch" | "text" | "show", (text: string) => string>;

/** Two blocks of lines: what each branch lacks of a change or who has accepted that, and the commands that settle it. */
function notesOf({ prs }: Audit, { origin }: View, { name, branch, text, show }: Style): string[][] {
  const cells = prs.flatMap(({ url, number, branches }) =>
    Object.entries(branches).map(([base, cell]) => ({ url, number, base, ...cell })),
  );
  const notes = cells.flatMap(({ url, base, standing, settled, gaps = [], undone_by, accepted }) => {
    const by = undone_by && `by ${undone_by.slice(0, 12)}`;
    const said = [
      gaps.length > 0 && `the port ${describeGaps(gaps, { name })}${by ? ` (${by})` : ""}`,
      standing === "reverted" && !settled && `it was undone ${by ?? "there"}, and its own branch still has it`,
      accepted && text(describeAcceptance(accepted)),
    ].filter(Boolean);
    return said.length ? `${show(url)} on ${branch(base)}: ${said.join("; ")}.` : [];
  });
  const lacking = cells.filter(
    ({ standing, settled }) => !settled && (standing === "partial" || standing === "reverted"),
  );
  const [first] = lacking;
  if (!first) return [notes];
  const command = (words: string): string => `\`releasy ${words}\``;
  const [pr, base] = [
    shellWord(first.url.includes("/pull/") ? nameOfUrl(first.url, origin).replace(/^#/, "") : first.url),
    shellWord(first.base),
  ];
  return [
    notes,
    [
      `${command(`port ${pr} ${base}${first.standing === "reverted" ? " --redo" : ""}`)} ports what is lacking. If the branch has all that it needs, run ${command(`accept ${pr} ${base}`)}${lacking.length > 1 ? `, or ${command(`accept --all ${base}`)}` : ""}.`,
    ],
  ];
}

export function followUpLines(audit: Audit, view: Pick<View, "origin">): string[] {
  return followUpsOf(audit, (url) => nameOfUrl(url, view.origin), oneLine);
}

function textTable(audit: Audit, view: View): string {
  const { shown, branches, rest } = rowsOf(audit, view);
  const linked = (url: string): string => link(url, nameOfUrl(url, view.origin));
  const cell = (one: Cell | undefined): string =>
    one
      ? (COLOURS[one.standing] ?? (one.settled ? paint.dim : paint.red))(
          words({ ...one, tag: one.tag && oneLine(one.tag) }, view, linked),
        )
      : "";
  const name = ({ url, title }: AuditedPr): TableCell[] => [{ name: linked(url), title }];
  const head = ["PR", ...branches.map(oneLine)].map((text) => paint.bold(text));
  const rows = [head, ...shown.map((pr) => [...name(pr), ...branches.map((base) => cell(pr.branches[base]))])];
  // A repo can have dozens of release branches, which fit below each other and not side by side.
  const listed = (pr: AuditedPr): string[] => {
    const own = branches.filter((base) => pr.branches[base]).map((base) => [oneLine(base), cell(pr.branches[base])]);
    return [table([name(pr)]), table(own, "  ")];
  };
  const isTooWide = !fits(rows) || (shown.length === 1 && branches.length > 4);
  return [...(isTooWide || !shown.length ? shown.flatMap(listed) : [table(rows)]), rest].filter(Boolean).join("\n");
}

export function auditMarkdown(audit: Audit, view: View): string {
  const { shown, branches, rest } = rowsOf(audit, view);
  const linked = (url: string): string => `[${nameOfUrl(url, view.origin)}](${url})`;
  const cell = (one: Cell | undefined): string => {
    const text = one ? words({ ...one, tag: one.tag && inline(one.tag) }, view, linked) : "";
    return one && !one.settled && one.standing !== "open" ? `**${text}**` : text;
  };
  const head = ["PR", ...branches.map((base) => inline(base))];
  const rows = shown.map((pr) => [
    `${linked(pr.url)} ${inline(shorten(pr.title, 100))}`,
    ...branches.map((base) => cell(pr.branches[base])),
  ]);
  const later = followUpsOf(audit, linked, inline).map((line) => `- ${line}`);
  const [notes = [], remedy = []] = notesOf(audit, view, { name: code, branch: inline, text: inline, show: linked });
  const doubts = audit.doubts.map((text) => `- **Cannot tell:** ${inline(text)}.`);
  const lines = [...notes.map((line) => `- ${line}`), ...later, ...doubts];
  return paragraphs(rows.length > 0 && markdownTable(head, rows), rest, lines.join("\n"), ...remedy);
}

/** A line for each change that has landed and each follow-up of it, with the branches that lack that. */
function followUpsOf({ prs }: Audit, show: (url: string) => string, branch: (name: string) => string): string[] {
  return prs.flatMap(({ url, branches }) => {
    const all = Object.entries(branches).flatMap(([base, { follow_ups = [] }]) =>
      follow_ups.map((one) => ({ ...one, base })),
    );
    return [...Map.groupBy(all, (one) => one.url ?? one.commit)].map(([later, own]) => {
      const bases = own.map(({ base }) => branch(base)).join(", ");
      const verb = own[0]?.kind === "revert" ? "reverted" : "repaired";
      return `${show(url)} was later ${verb} by ${show(later)}, which ${bases} ${own.length > 1 ? "lack" : "lacks"}.`;
    });
  });
}

function rowsOf({ branches, prs }: Audit, { all }: View): { shown: AuditedPr[]; branches: string[]; rest: string } {
  const shown = prs.filter((pr) => all || Object.values(pr.branches).some(({ standing }) => standing !== "landed"));
  const hidden = prs.length - shown.length;
  const have = hidden === 1 ? "has" : "have";
  const where = branches.length === 1 ? `on ${branches[0]}` : "everywhere";
  const landed = shown.length
    ? `${hidden} more ${have} landed ${where}; \`releasy audit --all\` lists them.`
    : `${plural(hidden, "PR")} ${have} landed ${where}; \`releasy audit --all\` lists them.`;
  const none = branches.length
    ? `No merged PR is labelled, asked for or selected for ${listSome(branches, 10)}.`
    : "No label names a branch, and no port was asked for. `releasy audit --pr <number>` looks for one PR.";
  const used = branches.filter((base) => shown.some((pr) => pr.branches[base]));
  return { shown, branches: used, rest: prs.length === 0 ? none : hidden ? landed : "" };
}

function words(
  { standing, settled, pr_url, commit, tag, on_hold }: Cell,
  { all }: View,
  show: (url: string) => string,
): string {
  return [
    standing,
    pr_url ? show(pr_url) : commit?.slice(0, 7),
    all && tag && `in ${tag}`,
    on_hold && "(on hold)",
    standing === "reverted" && settled && "(on both)",
  ]
    .filter(Boolean)
    .join(" ");
}
