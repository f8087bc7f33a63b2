// Plants losses in real backports, and counts those that `audit` finds: bun test/corpus/losses.ts <clone> <backports.tsv>
import { figure } from "../bench/kit.ts";
import { runGit } from "../support/git.ts";
import { auditedHistory, show, tally } from "./audits.ts";

const history = auditedHistory();
await using world = history.world;
const { origin } = world;
const env = { GIT_INDEX_FILE: world.path("index") };
const git = (args, input) => runGit(origin.dir, args, { env, input });
const filesOf = ({ onto, backport }) =>
  git(["diff-tree", "-r", "--name-only", "--no-renames", onto, backport]).split("\n");
/** The same choice on every run. */
const oneOf = (items, { backport }) => items[Number.parseInt(backport.slice(0, 6), 16) % items.length];

/** The row with a commit like its backport, whose tree is `tree` with these files as they were before. */
function planted(row, tree, paths) {
  git(["read-tree", tree]);
  const before = git(["ls-tree", "-r", row.onto, "--", ...paths]);
  git(
    ["update-index", "--index-info"],
    `${paths.map((path) => `0 ${"0".repeat(40)}\t${path}\n`).join("")}${before && `${before}\n`}`,
  );
  return withIndex(row);
}

function withIndex(row) {
  const [date, message] = git(["log", "-1", "--format=%cI%x00%B", row.backport]).split("\0");
  const at = runGit(origin.dir, ["commit-tree", "-p", row.onto, git(["write-tree"])], {
    input: message,
    env: { GIT_COMMITTER_DATE: date },
  });
  return { ...row, at };
}

function withoutFile(row) {
  const files = filesOf(row);
  return files.length > 1 ? planted(row, row.backport, [oneOf(files, row)]) : [];
}

/** A hunk as `git diff` shows it, from a file that has several. */
function withoutHunk(row) {
  const patch = runGit(origin.dir, ["diff-tree", "-p", "--no-renames", "--diff-filter=M", row.onto, row.backport], {
    check: false,
  }).stdout;
  const hunks = patch.split(/^(?=diff --git )/m).flatMap((file) => {
    const [head, ...own] = file.split(/^(?=@@ )/m);
    return own.length > 1 ? own.map((hunk) => head + hunk) : [];
  });
  if (hunks.length === 0) return [];
  git(["read-tree", row.backport]);
  const { code } = runGit(origin.dir, ["apply", "--cached", "-R"], { env, input: oneOf(hunks, row), check: false });
  return code === 0 ? withIndex(row) : [];
}

/** One of the files in conflict, which the maintainers did change, stays as the branch had it. */
function withOurs(row) {
  const root = origin.commitTree(`${row.source}^^{tree}`, [], "");
  const sides = [row.onto, row.source].map((name) => origin.commitTree(`${name}^{tree}`, [root], ""));
  const { stdout } = runGit(origin.dir, ["merge-tree", "--write-tree", "--name-only", "--no-messages", ...sides], {
    check: false,
  });
  const conflicts = filesOf(row).filter((path) => stdout.split("\n").includes(path));
  return conflicts.length ? planted(row, row.backport, [oneOf(conflicts, row)]) : [];
}

const { same = [], conflict = [] } = Object.groupBy(history.rows, ({ result }) => result);
for (const [name, rows, plant, least] of [
  ["dropped files", same, withoutFile, 90],
  ["dropped hunks", same, withoutHunk, 80],
  ['"ours" resolutions', conflict, withOurs, 80],
]) {
  const found = await history.auditAt(rows.flatMap(plant));
  const missed = found.filter(({ standing }) => standing === "landed");
  if (process.argv.includes("--misses")) for (const row of missed) show(`missed ${row.at}`, row);
  const share = 100 - (100 * missed.length) / found.length;
  console.log(`${found.length} ${name}: ${tally(found)}`);
  figure(`${name} that are found (%)`, share.toFixed(1), [`at least ${least}`, share >= least]);
}
