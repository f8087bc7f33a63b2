// Audits real backports from git alone: bun test/corpus/audit.ts <clone> <backports.tsv>
import { chunks } from "../../lib/system/lists.ts";
import { timedCommand } from "../bench/kit.ts";
import { asMergedPr, realHistory } from "./history.ts";

const CUTS_AT_ONCE = 10;

const history = realHistory();
await using world = history.world;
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
const rows = history.rows.map((row) => ({ ...row, branch: row.branch ?? branchOf(row), pull: pulls.get(row.source) }));
history.newClone();

/** The standing of each row's source on the branch that `baseOf` gives for it. */
async function audit(some, baseOf) {
  for (const pull of origin.pulls) pull.labels = [];
  for (const row of some) row.pull.labels.push(`backport ${baseOf(row)}`);
  const { json, output, seconds, megabytes } = await timedCommand(world, ["audit", "--json"], { cwd: world.clone });
  if (!json.prs) throw new Error(output);
  const cellOf = (row) => json.prs.find(({ number }) => number === row.pull.number)?.branches[baseOf(row)];
  return { seconds, megabytes, found: some.map((row) => ({ ...row, ...cellOf(row) })) };
}

const tally = (found) =>
  [...Map.groupBy(found, ({ standing }) => standing)].map(([word, own]) => `${own.length} ${word}`).join(", ");
const show = (what, { source, branch, backport, standing, commit }) =>
  console.log(`${what}: ${source} on ${branch} (${backport}) is ${standing} ${commit ?? ""}`);

const first = await audit(rows, ({ branch }) => branch);
const again = await audit(rows, ({ branch }) => branch);
for (const row of first.found) if (row.standing !== "landed") show("as it is", row);
const share = first.found.filter(({ standing }) => standing === "landed").length / rows.length;
console.log(`as they are: ${tally(first.found)}; ${(share * 100).toFixed(1)}% landed`);
console.log(`${first.seconds.toFixed(1)} s and ${first.megabytes.toFixed(0)} MB; again ${again.seconds.toFixed(1)} s`);
if (share < 0.99) process.exitCode = 1;

// Each backport gets a branch of its own, which ends just before it.
const cut = [];
for (const some of chunks(rows, CUTS_AT_ONCE)) {
  const baseOf = (row) => `cut-${rows.findIndex((one) => one.backport === row.backport && one.source === row.source)}`;
  for (const row of some) origin.branch(baseOf(row), row.onto);
  cut.push(...(await audit(some, baseOf)).found);
  for (const row of some) origin.deleteBranch(baseOf(row));
}
// Maintainers sometimes port one source in several commits, each of which names it. Nothing tells that from an adapted pick.
const isNamedAlready = ({ source, onto }) =>
  origin.git("log", "--format=%H", `--grep=cherry picked from commit ${source}`, onto) !== "";
const { split = [], wrong = [] } = Object.groupBy(
  cut.filter(({ standing }) => standing === "landed" || !standing),
  (row) => (isNamedAlready(row) ? "split" : "wrong"),
);
for (const row of wrong) show("cut back", row);
console.log(
  `cut back: ${tally(cut)}; of those landed, ${split.length} have an earlier pick on the branch, and ${wrong.length} none`,
);
if (wrong.length) process.exitCode = 1;
