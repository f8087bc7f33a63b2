// The dependency report as text and as a Mermaid chart.
import { required } from "../../system/errors.ts";
import { paint } from "../../system/output/output.ts";
import { listSome, oneLine, plural, shorten } from "../../system/text.ts";
import type { DepsReport, NodeReport } from "./report.ts";

const TITLE_WIDTH = 48;
const INDENTED_LEVELS = 5;

/** The report for a terminal: the summary, a tree for each set of units that need each other, the other units, and what to add. */
export function asText(report: DepsReport): string {
  const byId = new Map(report.nodes.map((node) => [node.unit_id, node]));
  const trees = report.components.map(({ unit_ids, edges }) => {
    const awaited = new Set(edges.map(([, need]) => need));
    const shown = new Set<string>();
    const roots = unit_ids.filter((id) => !awaited.has(id));
    const heading = paint.bold(`${plural(unit_ids.length, "unit")} that belong together; each needs those below it`);
    return [heading, ...roots.flatMap((id) => treeLines(byId, id, shown))].join("\n");
  });
  const singles = report.singletons.map((id) => required(byId.get(id)));
  const clean = singles.filter(({ verdict }) => verdict === "clean").map(({ unit_id }) => unit_id);
  const singletons = [
    paint.bold(`${plural(singles.length, "unit that needs", "units that need")} no other`),
    ...singles.filter(({ verdict }) => verdict !== "clean").map(nodeLine),
    ...(clean.length ? [`${listSome(clean, 20)}  ${paint.green("no conflict")}`] : []),
  ];
  const additions = report.nodes.flatMap(({ add_command }) => (add_command ? `  ${add_command}` : []));
  return [
    summaryOf(report),
    ...trees,
    ...(singles.length ? [singletons.join("\n")] : []),
    ...(additions.length ? [[paint.bold("To bring in what is not selected:"), ...additions].join("\n")] : []),
    ...(report.nodes.length
      ? [paint.dim("Only conflicts were traced: what applies cleanly can still need code that the base lacks.")]
      : []),
  ].join("\n\n");
}

/** Arrows point from a unit to what it needs; a dotted one is not verified. */
export function asMermaid({ nodes }: DepsReport): string {
  const names = new Map(nodes.map(({ unit_id }, index) => [unit_id, `n${index}`]));
  const boxes = nodes.map((node) => {
    const notes = [MERMAID_NOTES[node.verdict], !node.selected && "not selected"].filter(Boolean).join(", ");
    const label = [node.unit_id, titleOf(node), notes].filter(Boolean).map(escapeLabel).join("<br>");
    return `${names.get(node.unit_id)}["${label}"]`;
  });
  const arrows = nodes.flatMap(({ unit_id, deps, verified_deps }) =>
    deps.map((id) => `${names.get(unit_id)} ${verified_deps.includes(id) ? "-->" : "-.->"} ${names.get(id)}`),
  );
  return `${["flowchart TD", ...boxes, ...arrows].join("\n  ")}\n`;
}

const MERMAID_NOTES: Partial<Record<NodeReport["verdict"], string>> = {
  in_target: "already in the target",
  base_conflict: "conflicts with the base",
  unverified: "conflicts",
  cut_off: "not searched in full",
  ai_resolved: "resolved by the agent",
  failed: "could not be picked",
};

/** Titles are other people's text, and Mermaid reads HTML, Markdown and directives in a label. */
function escapeLabel(text: string): string {
  return oneLine(text).replace(/[^\p{L}\p{N} ,.…-]/gu, (sign) => `#${sign.codePointAt(0)};`);
}

function summaryOf(report: DepsReport): string {
  const { base_branch, candidate_unit_count, skipped_already_in_target, refresh, nodes } = report;
  const listed = (word: string, ids: string[]): string[] =>
    ids.length ? [`${word} since the last report: ${listSome(ids)}.`] : [];
  const changes = [...listed("Gone", refresh.removed_since_last_run), ...listed("New", refresh.added_since_last_run)];
  const [edges, verified] = [nodes.flatMap(({ deps }) => deps), nodes.flatMap(({ verified_deps }) => verified_deps)];
  const cached = nodes.filter((node) => node.cached).length;
  return [
    `${base_branch}: ${plural(candidate_unit_count, "unit")} looked at, ${skipped_already_in_target.length} already in the base.`,
    `${plural(edges.length, "prerequisite")} found, ${verified.length} proven by a trial pick.`,
    ...(cached ? [`${plural(cached, "pick is", "picks are")} kept for \`releasy run\`.`] : []),
    ...(report.ai_cost_usd ? [`The agent cost $${report.ai_cost_usd.toFixed(2)}.`] : []),
    ...changes,
  ].join("\n");
}

function treeLines(byId: Map<string, NodeReport>, id: string, shown: Set<string>, depth = 0): string[] {
  const node = required(byId.get(id));
  if (shown.has(id) && node.deps.length) return [`${oneLine(id)}  ${paint.dim("see above")}`];
  shown.add(id);
  const branches = node.deps.flatMap((need, index) => {
    const [fork, stem] = index === node.deps.length - 1 ? ["└─ ", "   "] : ["├─ ", "│  "];
    const doubt = node.verified_deps.includes(need) ? "" : paint.yellow("(not proven) ");
    // A long chain runs straight down, or it would leave the screen.
    const straight = depth >= INDENTED_LEVELS && node.deps.length === 1 && byId.get(need)?.deps.length === 1;
    return treeLines(byId, need, shown, depth + 1).map(
      (line, row) => (row ? (straight ? "" : stem) : fork + doubt) + line,
    );
  });
  return [nodeLine(node), ...branches];
}

function nodeLine(node: NodeReport): string {
  const colour = ["clean", "verified", "in_target", "ai_resolved"].includes(node.verdict) ? paint.green : paint.red;
  const outside = node.pr_urls.length ? "not selected" : "came without a PR";
  const notes = [colour(oneLine(node.detail)), ...(node.selected ? [] : [paint.yellow(outside)])];
  return [oneLine(node.unit_id), titleOf(node), notes.join(", ")].join("  ");
}

function titleOf({ pr_titles: [first = "", ...rest] }: NodeReport): string {
  return shorten(oneLine(first), TITLE_WIDTH) + (rest.length ? ` and ${rest.length} more` : "");
}
