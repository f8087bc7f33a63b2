import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { runGit } from "../support/git.ts";
import { World } from "../support/world.ts";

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

  const world = new World({ files: null });
  // Borrowed, not copied: that is quicker, and a clone may lack a few large files.
  const objects = runGit(clone, ["rev-parse", "--path-format=absolute", "--git-path", "objects"]);
  world.write(`${world.origin.dir}/objects/info/alternates`, `${objects}\n`);
  world.origin.git(
    "fetch",
    "--quiet",
    resolve(clone),
    "+refs/heads/*:refs/heads/*",
    "+refs/remotes/*:refs/heads/remotes/*",
    "+refs/tags/*:refs/tags/*",
  );
  const newClone = () => world.makeClone("--no-checkout", "--reference", resolve(clone));
  newClone();
  return { world, rows, newClone };
}

/** Records a commit of the history as a merged PR. */
export function asMergedPr(origin, commit, fields = {}) {
  const [mergeSha, parents, mergedAt, title] = origin.git("log", "-1", "--format=%H%n%P%n%cI%n%s", commit).split("\n");
  const [baseSha, headSha = "0".repeat(40)] = parents.split(" ");
  return origin.addPull({
    state: "merged",
    head: "topic",
    title,
    mergeSha,
    baseSha,
    headSha,
    mergedAt,
    landed: [mergeSha],
    ...fields,
  });
}
