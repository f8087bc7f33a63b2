// Audits real backports from git alone: bun test/corpus/audit.ts <clone> <backports.tsv> [--tips]
import { auditedHistory, show, tally } from "./audits.ts";

const history = auditedHistory();
await using world = history.world;
const { rows, audit, auditAt } = history;

const first = await audit(rows);
const again = await audit(rows);
for (const row of first.found) if (row.standing !== "landed") show("as it is", row);
console.log(`as they are: ${tally(first.found)}`);
console.log(`${first.seconds.toFixed(1)} s and ${first.megabytes.toFixed(0)} MB; again ${again.seconds.toFixed(1)} s`);
if (first.found.some(({ standing, result }) => standing === "partial" && result === "same")) process.exitCode = 1;

if (!process.argv.includes("--tips")) {
  const cut = await auditAt(rows.map((row) => ({ ...row, at: row.onto })));
  // Maintainers sometimes port one source in several commits, each of which names it.
  const isSplit = ({ source, onto }) =>
    world.origin.git("log", "--format=%H", `--grep=cherry picked from commit ${source}`, onto) !== "";
  const { split = [], others = [] } = Object.groupBy(cut, (row) => (isSplit(row) ? "split" : "others"));
  const wrong = others.filter(({ standing }) => !standing || standing === "landed" || standing === "partial");
  for (const row of split) show("cut back to an earlier pick", row);
  for (const row of wrong) show("cut back", row);
  console.log(`cut back: ${tally(others)}; with an earlier pick on the branch: ${tally(split) || "none"}`);
  if (wrong.length) process.exitCode = 1;
}
