import { readFileSync, rmSync } from "node:fs";
import { resolve } from "node:path";
import { runGit } from "../support/git.ts";
import { World } from "../support/world.ts";

/** For a branch that is cut back. Of two that fork at one commit, the one whose name sorts last is the newer, so the real one never is. */
export const BASE = "zz-replay";

/**
 * A world whose origin holds the history of a real clone, and the rows of a tab-separated table of backports made in
 * it: `source`, `onto`, `backport`, and `result` (same, differs or conflict). Both come from the command line.
 */
export function realHistory() {
  const [clone, table] = process.argv.slice(2);
  if (!table) throw new Error(`usage: bun ${process.argv[1]} <clone> <backports.tsv>`);
  const [header, ...body] = readFileSync(table, "utf8")
    .trim()
    .split(/\r?\n/)
    .map((line) => line.split("\t"));
  const rows = body.map((cells) => Object.fromEntries(header.map((name, index) => [name, cells[index]])));
  return { ...worldOf(clone), rows };
}

export function worldOf(clone) {
  const world = new World({ files: null });
  // Borrowed, not copied: that is quicker, and a clone may lack a few large files.
  const objects = runGit(clone, ["rev-parse", "--path-format=absolute", "--git-path", "objects"]);
  world.write(`${world.origin.dir}/objects/info/alternates`, `${objects}\n`);
  // One at a time, as an ordinary clone has its default branch under both of the first two.
  for (const refs of ["heads/*:refs/heads/*", "remotes/origin/*:refs/heads/*", "tags/*:refs/tags/*"])
    world.origin.git("fetch", "--quiet", resolve(clone), `+refs/${refs}`, "^refs/remotes/origin/HEAD");
  if (!world.origin.tip("main")) world.origin.branch("main", runGit(clone, ["rev-parse", "HEAD"]));
  const newClone = () => world.makeClone("--no-checkout", "--reference", resolve(clone));
  newClone();
  return { world, newClone };
}

/** Records a commit of the history as a merged PR. */
export function asMergedPr(origin, commit, fields = {}) {
  return asMergedPrs(origin, ["-1", commit], fields)[0];
}

/** Records each commit that `git log` lists for `revisions`, oldest first. */
export function asMergedPrs(origin, revisions, fields = {}) {
  const log = origin.git("log", "--reverse", "--format=%H%x00%P%x00%cI%x00%s", ...revisions);
  return log.split("\n").map((line) => {
    const [mergeSha, parents, mergedAt, title] = line.split("\0");
    const [baseSha, headSha = "0".repeat(40)] = parents.split(" ");
    const commitCount = parents.includes(" ") ? Number(origin.git("rev-list", "--count", `${baseSha}..${headSha}`)) : 1;
    const pull = { state: "merged", head: "topic", commitCount, title, mergeSha, baseSha, headSha, mergedAt };
    return origin.addPull({ ...pull, landed: [mergeSha], ...fields });
  });
}

/** Takes away all that earlier commands have left in the clone and beside it. */
export function forgetAll(world, { keepCache = false } = {}) {
  if (!keepCache) rmSync(world.path("clone/.git/releasy-cache"), { recursive: true, force: true });
  rmSync(world.path("home/.local/state"), { recursive: true, force: true });
  const ours = ["refs/heads/feature", "refs/heads/loop", "refs/releasy"];
  const deletions = world.git("for-each-ref", "--format=delete %(refname)", ...ours);
  runGit(world.clone, ["update-ref", "--stdin"], { input: deletions && `${deletions}\n` });
}
