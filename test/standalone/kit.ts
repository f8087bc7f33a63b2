import { rmSync } from "node:fs";
import { lines } from "../support/git.ts";
import { World } from "../support/world.ts";

export { written } from "../truth/kit.ts";

export const core = (changes) => ({ "core.txt": lines(30, changes) });

export const daysAgo = (days) => new Date(Date.now() - days * 86_400_000).toISOString().replace(/\.\d+/, "");

/** acme/widget with `main`, `1.0` and `2.0`, a clone of it, and no project. Line 5 of core.txt differs on `1.0`. */
export class Repo extends World {
  constructor({ settings, ...options } = {}) {
    super({ ...options, clone: false });
    rmSync(this.project, { recursive: true });
    if (options.files === null) return;
    this.origin.deleteBranch("stable-1.0");
    for (const base of ["1.0", "2.0"]) this.origin.branch(base);
    this.origin.commit("1.0", core({ 5: "old" }), { message: "Keep the old way" });
    if (settings !== undefined) this.settings(settings);
    this.makeClone();
  }

  settings(content, path = ".github/releasy.yml") {
    this.origin.commit("main", { [path]: content });
  }

  /** A PR that was merged yesterday, or `age` days ago. Without `files` or `commits`, it adds a file of its own. */
  merged({ age = 1, ...fields } = {}) {
    return this.dated(this.portable({ labels: [], method: "squash", ...fields }), age);
  }

  dated(pull, age = 1) {
    const mergedAt = daysAgo(age - pull.number / 10_000);
    return Object.assign(pull, { mergedAt, updatedAt: mergedAt });
  }

  /** It applies on `2.0`, and conflicts on `1.0`. */
  conflicting(fields) {
    return this.merged({ title: "Mend the core", files: { ...core({ 5: "new" }), "extra.txt": "extra\n" }, ...fields });
  }

  /** Runs a command in the clone. */
  releasy(...args) {
    return this.call(args.map(String), { cwd: this.clone });
  }

  /** With `--json`, and the outcomes as `{ "pr-1 1.0": "ported" }` in `rows`. */
  async json(...args) {
    const result = await this.releasy(...args, "--json");
    const rows = Object.fromEntries(
      (result.json.units ?? []).map(({ id, base, outcome }) => [`${id} ${base}`, outcome]),
    );
    return { ...result, rows };
  }

  port(number, base) {
    return this.origin.pullFrom(`backport/${base}/pr-${number}`);
  }

  get openHeads() {
    return this.origin.ports.flatMap(({ state, head }) => (state === "open" ? head : [])).sort();
  }

  /** The one comment on the PR. */
  commentOn(pull) {
    const comments = this.origin.commentsOn(pull);
    if (comments.length !== 1) throw new Error(`#${pull.number} has ${comments.length} comments`);
    return comments[0].body;
  }

  /** The comment's table, as `{ "1.0": "Open: …" }`. */
  rowsOn(pull) {
    return Object.fromEntries(
      [...this.commentOn(pull).matchAll(/^\| `(.+?)` \| (.*) <!--/gm)].map(([, base, state]) => [base, state]),
    );
  }

  /** Runs the comment's plain git commands, with `edit` in place of its note to edit the files. */
  async followGitCommands(pull, edit) {
    const [, script] = /With plain git.*?```sh\n(.*?)```/s.exec(this.commentOn(pull));
    const done = await this.start([], {
      argv: ["sh", "-c", script.replace(/^# edit.*/m, `${edit}; git add -A`)],
      cwd: this.clone,
      env: { GIT_EDITOR: "true" },
    }).done;
    if (done.code !== 0) throw new Error(done.output);
  }

  /** `{ "#1": { "1.0": "landed" } }` */
  async standings(...args) {
    const { json, output } = await this.json("audit", ...args);
    if (!json.prs) throw new Error(output);
    const cells = (branches) =>
      Object.fromEntries(Object.entries(branches).map(([base, { standing }]) => [base, standing]));
    return Object.fromEntries(json.prs.map(({ number, branches }) => [`#${number}`, cells(branches)]));
  }
}

export const FIXED = lines(30, { 5: "old and new" });

/** A shell command that writes the fix of `conflicting`. */
export const WRITE_FIX = "git show origin/1.0:core.txt | sed 's/^old$/old and new/' > core.txt";

/** Two hunks of one file, and a new file. */
export const TWO_FILES = {
  "core.txt": lines(30, { 5: "fixed early", 25: "mended late" }),
  "helper.txt": "helps out\n",
};

/** A repo without a project, where RelEasy's port of #1 has landed on 2.0. */
export async function onTwo(files = TWO_FILES) {
  const world = new Repo();
  world.merged({ labels: ["backport 2.0"], files });
  await world.releasy("port", "--all");
  world.origin.merge(world.port(1, "2.0"), "squash");
  await world.releasy("port", "--all");
  return world;
}

/** What `audit` says of #1. */
export async function cellOf(world, base = "2.0") {
  const { json, output } = await world.json("audit", base);
  if (!json.prs) throw new Error(output);
  return json.prs.find(({ number }) => number === 1)?.branches[base];
}

export const gate = async (world, base = "2.0") => (await world.releasy("audit", base, "--check")).code;

/** With `tree`, the merge has that result. */
export function mergeBranch({ origin }, from, into, tree = origin.mergedTree(into, from)) {
  origin.branch(into, origin.commitTree(tree, [into, from], `Merge branch '${from}' into ${into}`));
  return origin.tip(into);
}
