// Replays real backports through `run`: bun test/corpus/replay.ts <clone> <backports.tsv>
import { runGit } from "../support/git.ts";
import { asMergedPr, BASE, forgetAll, realHistory } from "./history.ts";

const history = realHistory();
await using world = history.world;
const { origin } = world;
const show = (commit, format) => world.git("log", "-1", `--format=${format}`, commit);
const AUTHOR = "%an <%ae> %aI";

/** Those of a merged PR's own commits, and not whoever merged it. */
function authorsOf(source) {
  return origin.git("log", "--no-merges", `--format=${AUTHOR}`, `${source}^..${source}`).split("\n");
}

/** The files in which git's own pick conflicts, on a checkout. Like `run`, it puts a new file into a folder that was renamed. */
function conflictsOnCheckout({ onto, source }) {
  world.git("checkout", "--quiet", "--force", "--detach", onto);
  runGit(world.clone, ["-c", "merge.directoryRenames=true", "cherry-pick", "--no-commit", "-m", "1", source], {
    check: false,
  });
  const files = world.git("diff", "--name-only", "--diff-filter=U");
  world.git("reset", "--quiet", "--hard");
  return files.split("\n").filter(Boolean);
}

/** Whether a commit of the branch says that it was picked from the source, as each part of a split backport does. */
function isBegun({ onto, source }) {
  return origin.git("log", "--format=%H", `--grep=cherry picked from commit ${source}`, `${source}..${onto}`) !== "";
}

/** The row's kind, and whether the unit is right for it. The table knows nothing of renamed folders or split backports. */
function judge(row, unit) {
  if (unit.status === "superseded" || unit.status === "partial")
    return { kind: `${unit.status}, where the base has an earlier pick`, seen: isBegun(row) };
  if (row.result !== "conflict") return { kind: row.result, seen: unit.result === row.result };
  const files = conflictsOnCheckout(row);
  if (files.length === 0) return { kind: "same, once a renamed folder is followed", seen: unit.result === "same" };
  return { kind: "conflict", seen: unit.outcome === "conflict" && Bun.deepEquals(unit.conflict_files, files) };
}

const pulls = new Map();
world.configure({ target_branch: BASE, push: false });

/** The unit's result, and for a port with the source's author, whether it has the maintainers' tree. */
async function replay(row) {
  forgetAll(world, { keepCache: true });
  origin.branch(BASE, row.onto);
  pulls.set(row.source, pulls.get(row.source) ?? asMergedPr(origin, row.source));
  world.setSession({ pr_sources: { by_labels: [], include_prs: [pulls.get(row.source).url] } });
  const { json, output } = await world.releasy("run", "--json");
  for (const warning of json.warnings) console.log(`${row.source}: warning: ${warning}`);
  const [unit] = json.units ?? [{}];
  if (unit.outcome !== "ported" || !authorsOf(row.source).includes(show(unit.branch, AUTHOR)))
    return { ...unit, output };
  return { ...unit, result: show(unit.branch, "%T") === show(row.backport, "%T") ? "same" : "differs" };
}

const others = [...origin.branches()].filter(([name]) => name !== "main");
for (const [name] of others) origin.deleteBranch(name);
const alone = [];
for (const row of history.rows) {
  const unit = await replay(row);
  const { kind, seen } = judge(row, unit);
  if (!seen) {
    console.log(`${row.source} onto ${row.onto}: expected ${row.result}, got ${unit.result ?? unit.output}`);
    process.exitCode = 1;
  }
  const { missing_names = [], follow_ups = [], same_changes } = unit.checks ?? {};
  const names = missing_names.map(
    ({ name, file, introduced_by }) => `${name} in ${file} (${introduced_by?.commit.slice(0, 12)})`,
  );
  if (names.length) console.log(`${row.source} onto ${row.onto} (${row.result}) lacks ${names.join(", ")}`);
  alone.push({
    row,
    kind,
    seen,
    lacks: names.length > 0,
    same_changes,
    isFollowed: follow_ups.length > 0,
  });
}
for (const [kind, own] of Map.groupBy(alone, (one) => one.kind)) {
  const count = (key) => own.filter((one) => one[key]).length;
  const checks = `${count("same_changes")} with the same changes, ${count("lacks")} with missing names, ${count("isFollowed")} with follow-ups`;
  console.log(`${kind}: ${count("seen")} of ${own.length}${kind === "conflict" ? "" : `; ${checks}`}`);
}

// Again, with the maintainers' ports on the newer branches.
for (const [name, tip] of others) origin.branch(name, tip);
const reused = [];
for (const { row } of alone.filter(({ kind, lacks }) => lacks || kind === "conflict")) {
  const { checks, result } = await replay(row);
  if (checks?.picked_from) reused.push({ row, result });
  if (checks?.picked_from && result !== "same")
    console.log(`${row.source} from ${checks.picked_from} is not ${row.backport}`);
}
for (const [was, own] of Map.groupBy(reused, ({ row }) =>
  row.result === "conflict" ? "conflicts" : "picks that lack names",
)) {
  const same = own.filter(({ result }) => result === "same").length;
  console.log(`${was} that a newer branch's port settles: ${own.length}, of which ${same} are the maintainers' tree`);
}
