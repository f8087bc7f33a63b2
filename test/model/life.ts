// One release's life: what people do to it, and what the model knows of each source as a result.
import { join } from "node:path";
import { lines, runGit } from "../support/git.ts";
import { BASE, ROOT, World } from "../support/world.ts";

const METHODS = ["merge", "squash", "rebase"];

/**
 * Each source adds files of its own, so git alone shows where its change is. `files` is its present change, where null
 * deletes a file, and `all` are the paths that any version of it has had.
 */
export class Life {
  world = new World({ clone: false });
  origin = this.world.origin;
  sources = [];
  handCommits = [];
  machine = 0;
  count = 0;
  /** What was done, for the report of a failure. */
  story = [];

  /** `Way` is one of `WAYS`. */
  constructor(Way) {
    this.origin.commit(BASE, { "core.txt": lines(30, { 5: "base" }) });
    this.root = this.origin.tip(BASE);
    this.way = new Way(this);
    this.way.useMachine(0);
  }

  releasy(...args) {
    return this.world.call(args, { cwd: this.way.cwd });
  }

  openPorts() {
    this.origin.followBranches();
    return this.origin.ports.filter(({ state }) => state === "open");
  }

  /** The files that merging the port would change. */
  filesOf(port) {
    return this.origin.git("diff", "--name-only", `${BASE}...${port.headSha}`).split("\n").filter(Boolean);
  }

  sourcesOf(port) {
    const cited = /Cherry-picked from (.*)/.exec(port.body)[1].match(/\d+/g).map(Number);
    return this.sources.filter(({ pull }) => cited.includes(pull.number));
  }

  baseHas(sha) {
    return runGit(this.origin.dir, ["merge-base", "--is-ancestor", sha, BASE], { check: false }).code === 0;
  }

  async add({ open, method, selected = true, files = {}, twoCommits = false, ...more }) {
    const name = `f${++this.count}`;
    const own = [{ ...files, [name]: `${name} v1\n` }, ...(twoCommits ? [{ [`${name}b`]: `${name}b v1\n` }] : [])];
    const commits = own.map((one, index) => ({ files: one, message: `Add ${name}, part ${index}` }));
    const pull = open ? this.origin.openPr({ commits }) : this.origin.mergedPr({ commits, method });
    const change = Object.assign({}, ...own);
    const all = new Set(Object.keys(change).filter((path) => path.startsWith(name)));
    this.sources.push({ pull, name, selected, files: change, all, ...more });
    if (selected) await this.way.select(pull);
    return `#${pull.number}`;
  }

  mergePort(port, method, deleteBranch) {
    const hasMerges = this.origin.git("rev-list", "--merges", `${BASE}..${port.headSha}`);
    if (port.draft || !this.origin.mergedTree(BASE, port.headSha) || this.baseHas(port.headSha)) return undefined;
    if (this.origin.mergedTree(BASE, port.headSha) === this.origin.git("rev-parse", `${BASE}^{tree}`)) return undefined;
    this.origin.merge(port, hasMerges && method === "rebase" ? "merge" : method);
    if (deleteBranch) this.origin.deleteBranch(port.head);
    return `#${port.number} by ${method}`;
  }
}

export const pick = (items, number) => items[number % items.length];
const isOpen = ({ pull }) => pull.state === "open";
export const isWithdrawn = (source) => source.pull.state === "closed" || !!source.revertedBy;
/** A merged source that nothing has built on or taken back. */
const isPlain = (source) =>
  source.pull.state === "merged" && !source.revertedBy && !source.undoneBy && !source.target && !source.clashes;

/** Each takes two random numbers, and gives what it did, or nothing if there was nothing to do it to. */
export const ACTIONS = {
  "merge a new source": (life, a, b) => life.add({ method: pick(METHODS, a), twoCommits: b % 3 === 0 }),
  "open a source": (life, a) => life.add({ open: true, twoCommits: a % 3 === 0 }),
  "merge a PR that is not selected": (life, a) => life.add({ method: pick(METHODS, a), selected: false }),
  "merge a source that conflicts": (life, a) =>
    !life.sources.some(({ clashes }) => clashes) &&
    life.add({ method: pick(METHODS, a), files: { "core.txt": lines(30, { 5: "main" }) }, clashes: true }),
  "merge a source that deletes an earlier one's file": async (life, a, b) => {
    const target = pick(
      life.sources.filter((one) => isPlain(one) && one.selected),
      a,
    );
    if (!target) return undefined;
    const done = await life.add({ method: pick(METHODS, b), files: { [target.name]: null }, target });
    target.undoneBy = life.sources.at(-1);
    return `${done} after #${target.pull.number}`;
  },
  "push to a source": (life, a, b) => {
    const source = pick(life.sources.filter(isOpen), a);
    if (!source) return undefined;
    const { name, pull } = source;
    const extra = `${name}x`;
    const change = {
      [name]: `${name} v${++life.count}\n`,
      ...(b % 2 && { [extra]: source.files[extra] ? null : `${extra}\n` }),
    };
    Object.assign(source.files, change);
    source.all.add(extra);
    const kept = Object.fromEntries(Object.entries(source.files).filter(([, text]) => text));
    if (b % 3 === 0) life.origin.pushTo(pull, kept, { from: "main" });
    else life.origin.pushTo(pull, change);
    return `#${pull.number}${b % 3 === 0 ? " by force" : ""}`;
  },
  "merge an open source": (life, a, b) => {
    const source = pick(life.sources.filter(isOpen), a);
    return source && `#${life.origin.merge(source.pull, pick(METHODS, b)).number} by ${pick(METHODS, b)}`;
  },
  "close a source": (life, a) => {
    const source = pick(life.sources.filter(isOpen), a);
    return source && `#${life.origin.close(source.pull).number}`;
  },
  "reopen a source": (life, a) => {
    const source = pick(
      life.sources.filter(({ pull }) => pull.state === "closed"),
      a,
    );
    return source && `#${life.origin.reopen(source.pull).number}`;
  },
  "revert a source on main": async (life, a, b) => {
    const target = pick(
      life.sources.filter((one) => isPlain(one) && one.selected),
      a,
    );
    const selected = b % 2 === 0;
    const pull = target && life.origin.revert(target.pull, { method: pick(METHODS, b) });
    if (!pull) return undefined;
    const files = Object.fromEntries([...target.all].map((path) => [path, null]));
    target.revertedBy = { pull, selected, files, all: new Set(), target };
    life.sources.push(target.revertedBy);
    if (selected) await life.way.select(pull);
    return `#${target.pull.number} by #${pull.number}${selected ? ", selected" : ""}`;
  },
  "merge a port": (life, a, b) => {
    const port = pick(life.openPorts(), a);
    return port && life.mergePort(port, pick(METHODS, b), b % 2 === 0);
  },
  "close a port": (life, a) => {
    const port = pick(life.openPorts(), a);
    if (port) port.closedByHand = true;
    return port && `#${life.origin.close(port).number}`;
  },
  "reopen a port": (life, a) => {
    const port = pick(
      life.origin.ports.filter(({ state, closedByHand }) => state === "closed" && closedByHand),
      a,
    );
    if (port) port.closedByHand = false;
    return port && `#${life.origin.reopen(port).number}`;
  },
  "push to a port by hand": (life, a) => {
    const port = pick(life.openPorts(), a);
    if (!port) return undefined;
    const sha = life.origin.commit(port.head, { [`hand${++life.count}`]: "by hand\n" }, { author: "carol" });
    life.handCommits.push({ port, sha });
    return `#${port.number}`;
  },
  "revert a port on the base": (life, a, b) => {
    const port = pick(
      life.origin.ports.filter(({ mergeSha, revert }) => mergeSha && !revert && life.baseHas(mergeSha)),
      a,
    );
    if (port) port.revert = life.origin.revert(port, { method: pick(METHODS, b) });
    return port?.revert && `#${port.number} by #${port.revert.number}`;
  },
  "commit to the base": (life) => life.origin.commit(BASE, { [`base${++life.count}`]: "only here\n" }).slice(0, 8),
  "force-push the base": (life, a) => {
    const line = life.origin.git("rev-list", "--first-parent", `${life.root}^..${BASE}`).split("\n");
    // Half of a rebase-merged PR is no state that anyone would push.
    const inner = new Set(life.origin.pulls.flatMap(({ landed }) => landed.slice(0, -1)));
    const to = pick(
      line
        .slice(1)
        .filter((sha) => !inner.has(sha))
        .slice(0, 2),
      a,
    );
    if (to) life.origin.branch(BASE, to);
    return to && `back by ${line.indexOf(to)}`;
  },
  regroup: (life, a, b) => life.way.regroup(a, b),
  skip: async (life, a) => {
    await life.releasy(...life.way.pass);
    const { units } = (await life.releasy("status", "--json")).json;
    const unit = pick(
      units.filter(({ status }) => status === "needs_review" || status === "conflict"),
      a,
    );
    if (!unit) return undefined;
    const { code, output } = await life.releasy(...life.way.skipCommand(unit));
    if (code !== 0) throw new Error(output);
    for (const source of life.sources)
      source.skipped ||= unit.sources.includes(source.pull.url) || life.way.groupOf(source)?.id === unit.id;
    return unit.id;
  },
  "kill a pass at a write": async (life, a) => {
    const { world, way } = life;
    const argv = [
      process.execPath,
      "--preload",
      join(ROOT, "test/bad-day/saboteur.ts"),
      join(ROOT, "scripts/releasy.ts"),
    ];
    const env = { SABOTAGE: `kill ${(a % 9) + 1}`, SABOTAGE_LOG: world.write("writes", "") };
    const { code } = await world.start(way.pass, { argv, env, cwd: way.cwd }).done;
    return `${code === 137 ? "after" : "not killed:"} ${world.read("writes").trim().split("\n").at(-1)}`;
  },
  "delete the state": (life) => {
    life.way.deleteState();
    return "done";
  },
  "change machine": (life) => {
    life.machine = 1 - life.machine;
    life.way.useMachine(life.machine);
    return `to ${life.machine}`;
  },
};
