import { chunks } from "../../lib/system/lists.ts";
import { timedCommand } from "../bench/kit.ts";
import { asMergedPr, realHistory } from "./history.ts";

const CUTS_AT_ONCE = 40;

/** The table's backports, each with its `branch` and its source as a merged `pull`, and two ways to audit them. */
export function auditedHistory() {
  const history = realHistory();
  const { world } = history;
  const { origin } = world;
  // Each backport belongs to the oldest branch that has it.
  const releases = [...origin.branches()].flatMap(([name]) => (/^(release\/)?\d+\.\d+(\.x)?$/.test(name) ? name : []));
  releases.sort((one, other) => one.localeCompare(other, "en", { numeric: true }));
  const branchOf = ({ backport }) => {
    const having = origin.git("for-each-ref", "--format=%(refname:short)", "--contains", backport).split("\n");
    return releases.find((name) => having.includes(name));
  };
  const sources = [...new Set(history.rows.map(({ source }) => source))];
  const pulls = new Map(sources.map((source) => [source, asMergedPr(origin, source)]));
  const rows = history.rows.map((row) => ({
    ...row,
    branch: row.branch ?? branchOf(row),
    pull: pulls.get(row.source),
  }));
  history.newClone();

  /** The standing of each row's source on the branch that `baseOf` gives for it. */
  async function audit(some, baseOf = ({ branch }) => branch) {
    for (const pull of origin.pulls) pull.labels = [];
    for (const row of some) row.pull.labels.push(`backport ${baseOf(row)}`);
    const { json, output, seconds, megabytes } = await timedCommand(world, ["audit", "--json"], { cwd: world.clone });
    if (!json.prs) throw new Error(output);
    const cellOf = (row) => json.prs.find(({ number }) => number === row.pull.number)?.branches[baseOf(row)];
    return { seconds, megabytes, found: some.map((row) => ({ ...row, ...cellOf(row) })) };
  }

  /** The same, with a branch for each row that ends in the row's commit `at`. */
  async function auditAt(all) {
    const found = [];
    for (const some of chunks(all, CUTS_AT_ONCE)) {
      const baseOf = (row) => `cut-${all.indexOf(row)}`;
      for (const row of some) origin.branch(baseOf(row), row.at);
      found.push(...(await audit(some, baseOf)).found);
      for (const row of some) origin.deleteBranch(baseOf(row));
    }
    return found;
  }
  return { ...history, rows, releases, audit, auditAt };
}

export const tally = (found) =>
  [...Map.groupBy(found, ({ standing }) => standing)].map(([word, own]) => `${own.length} ${word}`).join(", ");

export function show(what, { source, branch, backport, result, standing, gaps = [], undone_by = "" }) {
  const places = [...new Set(gaps.map(({ kind, file, line }) => `${kind} ${file}${line ? `:${line}` : ""}`))];
  const more = `${undone_by.slice(0, 12)} ${places.slice(0, 6).join(", ")}`.trim();
  console.log(`${what}: ${source} on ${branch} (${backport}, ${result}) is ${standing} ${more}`);
}
