import { expect } from "bun:test";
import fc from "fast-check";
import { readCommits } from "../../lib/git/commits.ts";
import { pickSeries } from "../../lib/git/merge/pick.ts";
import { openRepo } from "../../lib/git/open.ts";
import { BareRepo, lines, runGit } from "../support/git.ts";
import { World } from "../support/world.ts";

const text = (name, changes) => lines(24, changes).replaceAll("line", name);

const START = {
  "a.txt": { content: text("a") },
  "dir/b.txt": { content: text("b") },
  "dir/é ü.txt": { content: text("c") },
  "crlf.txt": { content: text("d").replaceAll("\n", "\r\n") },
  "image.bin": { content: `\0${text("e")}` },
  link: { mode: "120000", content: "a.txt" },
  vendor: { mode: "160000", content: "1".repeat(40) },
};

const RULES = [
  "*.txt merge=union",
  "*.txt -merge",
  "*.txt merge=binary",
  "*.txt merge=ours",
  "* text=auto",
  "*.bin merge=text",
];

const file = fc.constantFrom(...Object.keys(START));
const edit = fc.record({
  kind: fc.constant("edit"),
  file: fc.oneof(file, fc.constantFrom("a.txt", "dir/b.txt", "vendor", "image.bin")),
  line: fc.constantFrom(3, 12, 20),
});
const change = fc.oneof(
  { weight: 8, arbitrary: edit },
  { weight: 3, arbitrary: fc.record({ kind: fc.constantFrom("rename", "chmod", "delete", "link", "endings"), file }) },
  { weight: 2, arbitrary: fc.record({ kind: fc.constantFrom("move-folder", "add") }) },
);
const rule = fc.option(
  fc.record({ where: fc.constantFrom(".gitattributes", "dir/.gitattributes"), line: fc.constantFrom(...RULES) }),
  { freq: 3 },
);
const changes = fc.array(change, { minLength: 1, maxLength: 3 });
const scenario = fc.record({
  base: changes,
  baseRule: rule,
  picks: fc.array(fc.tuple(changes, rule), { minLength: 1, maxLength: 2 }),
});

/** Applies changes to a tree, `{ path: { mode, content } }`. `side` makes the edits of the two sides differ. */
function changed(before, list, attributes, side) {
  const tree = { ...before };
  const move = (from, to) => {
    tree[to] = tree[from];
    delete tree[from];
  };
  for (const { kind, file: path, line } of list) {
    const old = tree[path];
    const plain = old && !["120000", "160000"].includes(old.mode);
    if (kind === "add") tree[`dir/new-${side}.txt`] = { content: text(side) };
    if (kind === "move-folder")
      for (const name of Object.keys(tree)) if (name.startsWith("dir/")) move(name, `moved/${name.slice(4)}`);
    if (!old) continue;
    if (kind === "rename") move(path, `${side}-${path}`);
    if (kind === "delete") delete tree[path];
    if (kind === "chmod" && plain) tree[path] = { ...old, mode: "100755" };
    if (kind === "link") tree[path] = { mode: "120000", content: side };
    if (kind === "endings" && plain) tree[path] = { ...old, content: old.content.replace(/\r?\n/g, "\r\n") };
    if (kind === "edit") {
      const pointer = Bun.SHA1.hash(side + line, "hex");
      tree[path] = {
        ...old,
        content: plain ? old.content.replace(new RegExp(` ${line}\\b`), ` ${line} ${side}`) : pointer,
      };
    }
  }
  if (attributes) tree[attributes.where] = { content: `${attributes.line}\n` };
  return tree;
}

/** Makes random series of picks in memory and on a checkout, and expects the same. Gives the files that conflicted. */
export async function compareRandomPicks(numRuns) {
  await using world = new World();
  const objects = new BareRepo(world.clone);
  const checkout = world.path("checkout");
  const git = (...args) => runGit(checkout, args, { check: false });
  world.git("config", "merge.ours.driver", "true");
  world.git("worktree", "add", "--quiet", "--detach", checkout);
  // The user's own checkout has other rules, which must not count.
  world.write("clone/.gitattributes", "* merge=union\n");
  const repo = await openRepo({
    dir: world.clone,
    env: world.env,
    origin: { name: "origin", url: "" },
    sameRepo: () => true,
  });

  const root = objects.commit("refs/test/root", START);
  const commit = (from, before, after) => {
    const gone = Object.keys(before).flatMap((path) => (after[path] ? [] : [[path, null]]));
    return objects.commit("refs/test/next", { ...Object.fromEntries(gone), ...after }, { from });
  };
  const cases = fc.sample(scenario, { seed: 20260105, numRuns }).map((plan) => {
    let [tip, tree] = [root, START];
    const shas = plan.picks.map(([list, attributes], index) => {
      const next = changed(tree, list, attributes, `theirs${index}`);
      [tip, tree] = [commit(tip, tree, next), next];
      return tip;
    });
    return { plan, shas, onto: commit(root, START, changed(START, plan.base, plan.baseRule, "ours")) };
  });

  const commits = new Map(
    (
      await readCommits(
        repo,
        cases.flatMap(({ shas }) => shas),
      )
    ).map((one) => [one.sha, one]),
  );
  const series = cases.map(({ onto, shas }) => ({
    onto,
    picks: shas.map((sha) => ({ commit: commits.get(sha), message: "x" })),
  }));
  const picked = await pickSeries(repo, series);
  const trees = await readCommits(
    repo,
    picked.map(({ tip }) => tip),
  );

  // Git names a side that it sets aside after that side's label, which differs between the two.
  const names = (paths) => [...new Set(paths.map((path) => path.replace(/~.*/, "")))].sort();
  const seen = { clean: 0, conflict: 0, refused: 0 };
  const conflicted = new Set();
  for (const [index, { plan, onto, shas }] of cases.entries()) {
    git("checkout", "--quiet", "--force", "--detach", onto);
    git("clean", "-qffdx");
    const { code } = git("-c", "merge.directoryRenames=true", "cherry-pick", "--keep-redundant-commits", ...shas);
    const failed = git("rev-parse", "-q", "--verify", "CHERRY_PICK_HEAD").stdout.trim();
    const unmerged = git("ls-files", "-uz")
      .stdout.split("\0")
      .flatMap((entry) => entry.split("\t")[1] ?? []);
    const tree = git("rev-parse", "HEAD^{tree}").stdout.trim();
    git("cherry-pick", "--quit");
    // A checkout can be too dirty to pick on, from line-ending rules alone; there is then nothing to compare with.
    if (code !== 0 && !failed) {
      seen.refused++;
      continue;
    }
    const { conflict } = picked[index];
    const ours = {
      plan,
      tree: trees[index].tree,
      failed: shas[conflict?.index] ?? "",
      files: names(conflict?.files ?? []),
    };
    expect(ours).toEqual({ plan, tree, failed, files: names(unmerged) });
    seen[failed ? "conflict" : "clean"]++;
    for (const path of ours.files) conflicted.add(path);
  }
  expect(seen.clean / numRuns).toBeGreaterThan(0.24);
  expect(seen.conflict / numRuns).toBeGreaterThan(0.1);
  expect(seen.refused / numRuns).toBeLessThan(0.032);
  return [...conflicted];
}
