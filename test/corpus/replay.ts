// Replays real backports through `run`: bun test/corpus/replay.ts <clone> <backports.tsv>
import { runGit } from "../support/git.ts";
import { asMergedPr, realHistory } from "./history.ts";

const history = realHistory();
await using world = history.world;
const { origin } = world;
const show = (commit, format) => origin.git("log", "-1", `--format=${format}`, commit);
const AUTHOR = "%an <%ae> %aI";

/** Those of a merged PR's own commits, and not whoever merged it. */
function authorsOf(source) {
  return origin.git("log", "--no-merges", `--format=${AUTHOR}`, `${source}^..${source}`).split("\n");
}

/** The files in which git's own pick conflicts, on a checkout. */
function conflictsOnCheckout({ onto, source }) {
  world.git("checkout", "--quiet", "--force", "--detach", onto);
  runGit(world.clone, ["cherry-pick", "--no-commit", "-m", "1", source], { check: false });
  const files = world.git("diff", "--name-only", "--diff-filter=U");
  world.git("reset", "--quiet", "--hard");
  return files.split("\n");
}

const tally = {};
for (const [index, row] of history.rows.entries()) {
  const base = `replay-${index}`;
  origin.branch(base, row.onto);
  const pull = asMergedPr(origin, row.source);
  world.configure({ name: base, target_branch: base, session_file: "widget.session.yaml" });
  world.setSession({ pr_sources: { by_labels: [], include_prs: [pull.url] } });

  const { json, output } = await world.releasy("run", "--json");
  const [unit] = json.units ?? [{}];
  let result = `unexpected: ${output}`;
  if (unit.outcome === "conflict" && Bun.deepEquals(unit.conflict_files, conflictsOnCheckout(row))) {
    result = "conflict";
    console.log(`${row.source} conflicts in ${unit.conflict_files.join(", ")}`);
  } else if (unit.outcome === "ported" && authorsOf(row.source).includes(show(unit.branch, AUTHOR))) {
    result = show(unit.branch, "%T") === show(row.backport, "%T") ? "same" : "differs";
  }
  if (result !== row.result) {
    console.log(`${row.source}: expected ${row.result}, got ${result}`);
    process.exitCode = 1;
  }
  tally[row.result] ??= { expected: 0, seen: 0 };
  tally[row.result].expected++;
  tally[row.result].seen += Number(result === row.result);
}
for (const [result, { expected, seen }] of Object.entries(tally)) console.log(`${result}: ${seen} of ${expected}`);
