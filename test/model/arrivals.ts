// Lives in which people trim, split, redo and back out ports. The oracle reads nothing but the files of the branch.
import { expect } from "bun:test";
import fc from "fast-check";
import { mergeBranch, Repo } from "../standalone/kit.ts";
import { pickOf } from "../truth/kit.ts";
import { pick } from "./life.ts";

const BASE = "2.0";
const METHODS = ["merge", "squash", "rebase"];
const SLOTS = 60;
const FILLER = 12;

/** Each change owns some slots, which are lines of the shared files, and perhaps a new file. Those are its parts. */
const sharedFile = (file) =>
  Array.from({ length: SLOTS * FILLER }, (_, line) =>
    line % FILLER === 6 ? `slot_${file}${(line - 6) / FILLER} is_free\n` : `text_${file}${line}\n`,
  ).join("");

class Life {
  world = new Repo();
  origin = this.world.origin;
  sources = [];
  topics = [];
  story = [];
  slots = 0;

  constructor() {
    const files = { "a.txt": sharedFile("a"), "b.txt": sharedFile("b") };
    this.origin.commit("main", { ...files, ".github/releasy.yml": "look_back_days: 36500\nmax_new: 100\n" });
    for (const name of [BASE, "1.0"]) {
      this.origin.branch(name);
      this.origin.commit(name, { [`version-${name}`]: `${name}\n` });
    }
    this.origin.labels.push({ name: `backport ${BASE}` });
  }

  newParts(count) {
    return Array.from({ length: count }, (_, index) => {
      const slot = this.slots++;
      if (index === 2) return { path: `new-${slot}.txt`, text: `body_${slot} of_${slot}\n` };
      const file = pick(["a", "b"], slot + (slot >> 2));
      return {
        path: `${file}.txt`,
        before: `slot_${file}${slot} is_free\n`,
        text: `slot_${file}${slot} takes_${slot} value_${slot}\n`,
      };
    });
  }

  /** The oracle's only question. A port by hand may add words to the line. */
  has(revision, { path, text }) {
    return (this.origin.file(revision, path) ?? "").includes(text.trim());
  }

  /** The files of `revision` with these parts put in, or with `isOut` taken out. */
  edited(revision, parts, { isOut = false, suffix = "" } = {}) {
    const files = {};
    for (const { path, before, text } of parts) {
      const now = files[path] ?? this.origin.file(revision, path);
      const made = `${text.trim()}${suffix}\n`;
      if (!before) files[path] = isOut ? null : made;
      else
        files[path] = isOut ? now.replace(new RegExp(`^${text.trim()}.*\n`, "m"), before) : now.replace(before, made);
    }
    return files;
  }

  lacking(source, revision = BASE) {
    return source.parts.filter((part) => !this.has(revision, part));
  }

  /** A label wants what has reached main, for as long as main has it. */
  get wanted() {
    return this.sources.filter((one) => one.isLabelled && one.hasArrived && this.lacking(one, "main").length === 0);
  }

  openPorts() {
    this.origin.followBranches();
    return this.origin.ports.filter(({ state }) => state === "open");
  }

  sourceOf(port) {
    return this.sources.find(({ pull }) => port.body.includes(`Cherry-picked from #${pull.number}.`));
  }

  async releasy(...args) {
    const result = await this.world.json(...args);
    if (result.json.error) throw new Error(result.output);
    return result;
  }

  add(a, b, base = "main") {
    const parts = this.newParts(1 + (a % 3));
    const isLabelled = b % 7 !== 0;
    const title = `Mend matter ${this.sources.length}`;
    const [first, ...rest] = parts;
    const commits = b % 4 === 0 && rest.length ? [[first], parts] : [parts];
    const pull = this.origin.mergedPr({
      title,
      base,
      method: pick(METHODS, b),
      labels: isLabelled ? [`backport ${BASE}`] : [],
      commits: commits.map((some, index) => ({
        files: this.edited(base, some),
        message: commits.length > 1 ? `${title}, step ${index}` : title,
      })),
    });
    this.sources.push({ pull, parts, isLabelled, hasArrived: base === "main", givenUp: new Set() });
    return this.sources.at(-1);
  }

  /** Commits these parts of the source by hand, in one of the ways that people name a source. */
  byHand(branch, source, parts, way, suffix = "") {
    const { number, title, mergeSha } = source.pull;
    const message = pick(
      [pickOf(mergeSha, title), `[${branch}] ${title} (#${number})`, `Repair\n\nBackport of #${number}.`],
      way,
    );
    const files = this.edited(branch, parts, { suffix });
    if (way % 2) this.origin.commit(branch, files, { message });
    else
      this.origin.mergedPr({
        base: branch,
        title: `Backport #${number} to ${branch}`,
        commits: [{ files, message }],
        method: pick(METHODS, way >> 1),
      });
  }
}

const name = ({ pull }) => `#${pull.number}`;
const unported = (life, branch = BASE) =>
  life.wanted.filter((one) => life.lacking(one, branch).length === one.parts.length);

/** Each takes two random numbers, and gives what it did, or nothing if there was nothing to do it to. */
const ACTIONS = {
  "merge a source": (life, a, b) => name(life.add(a, b)),
  "merge a source into a topic branch": (life, a, b) => {
    const head = `topic-of-${life.sources.length}`;
    const lower = life.origin.openPr({ head, files: { [`${head}.txt`]: `work_${head}\n` } });
    life.topics.push({ lower, source: life.add(a, b, head) });
    return name(life.sources.at(-1));
  },
  "merge a topic branch": (life, a) => {
    const { lower, source } = life.topics.shift() ?? {};
    if (!lower) return undefined;
    life.origin.merge(lower, pick(["merge", "squash"], a));
    source.hasArrived = true;
    return `#${lower.number}, with ${name(source)}`;
  },
  "label a source late": (life, a) => {
    const source = pick(
      life.sources.filter(({ isLabelled }) => !isLabelled),
      a,
    );
    if (source) life.origin.label(source.pull, `backport ${BASE}`);
    return source && name(Object.assign(source, { isLabelled: true }));
  },
  "merge a port": (life, a, b) => {
    const port = pick(
      life.openPorts().filter(({ headSha }) => life.origin.mergedTree(BASE, headSha)),
      a,
    );
    if (!port || life.origin.mergedTree(BASE, port.headSha) === life.origin.git("rev-parse", `${BASE}^{tree}`))
      return undefined;
    const hasMerges = life.origin.git("rev-list", "--merges", `${BASE}..${port.headSha}`);
    const method = hasMerges ? "merge" : pick(METHODS, b);
    return `#${life.origin.merge(port, method).number} by ${method}`;
  },
  "trim a port": (life, a, b) => {
    const port = pick(life.openPorts(), a);
    const held = port
      ? life.sourceOf(port).parts.filter((part) => life.has(port.head, part) && !life.has(BASE, part))
      : [];
    if (held.length < 2) return undefined;
    life.origin.pushTo(port, life.edited(port.head, [pick(held, b)], { isOut: true }), { message: "Not this" });
    return `#${port.number}`;
  },
  "port by hand": (life, a, b) => {
    const source = pick(unported(life), a);
    if (source) life.byHand(BASE, source, source.parts, b, a % 2 ? " // as here" : "");
    return source && `${name(source)}, way ${b}`;
  },
  "port one part by hand": (life, a, b) => {
    const source = pick(
      life.wanted.filter((one) => one.parts.length > 1 && life.lacking(one).length),
      a,
    );
    if (source) life.byHand(BASE, source, [pick(life.lacking(source), b)], b);
    return source && `${name(source)}, way ${b}`;
  },
  "back out without a word": (life, a, b) => {
    const source = pick(
      life.wanted.filter((one) => life.lacking(one).length < one.parts.length),
      a,
    );
    const there = source?.parts.filter((part) => life.has(BASE, part)) ?? [];
    const parts = b % 2 ? there : there.slice(0, 1);
    if (source) life.origin.commit(BASE, life.edited(BASE, parts, { isOut: true }), { message: "Tidy up" });
    // An acceptance covers no later loss.
    for (const part of parts) source.givenUp.delete(part);
    return source && `${parts.length} of ${name(source)}`;
  },
  "revert on both branches": (life, a) => {
    const source = pick(
      life.wanted.filter(({ pull }) => pull.base === "main"),
      a,
    );
    if (!source || !life.origin.revert(source.pull, { method: "squash" })) return undefined;
    const there = source.parts.filter((part) => life.has(BASE, part));
    if (there.length) life.origin.commit(BASE, life.edited(BASE, there, { isOut: true }), { message: "As on main" });
    for (const port of life.openPorts().filter((one) => life.sourceOf(one) === source)) life.origin.close(port);
    return name(source);
  },
  "port to the older branch, and merge that forward": (life, a, b) => {
    const source = pick(unported(life, "1.0"), a);
    if (!source) return undefined;
    life.byHand("1.0", source, source.parts, b);
    const tree = b % 3 ? life.origin.mergedTree(BASE, "1.0") : `${BASE}^{tree}`;
    if (tree) mergeBranch(life.world, "1.0", BASE, tree);
    return `${name(source)}${tree ? "" : ", not merged"}${b % 3 ? "" : " with -s ours"}`;
  },
  "merge main into the branch": (life, a) => {
    const tree = a % 2 ? life.origin.mergedTree(BASE, "main") : `${BASE}^{tree}`;
    return tree && mergeBranch(life.world, "main", BASE, tree) && (a % 2 ? "whole" : "with -s ours");
  },
  accept: async (life, a) => {
    const open = life.openPorts().map((port) => life.sourceOf(port));
    const source = pick(
      life.wanted.filter((one) => life.lacking(one).length && !open.includes(one)),
      a,
    );
    if (!source) return undefined;
    await life.releasy("accept", source.pull.number, BASE);
    source.givenUp = new Set(life.lacking(source));
    return name(source);
  },
  "ask for the rest": async (life, a) => {
    const source = pick(
      life.wanted.filter((one) => life.lacking(one).length && !one.givenUp.size),
      a,
    );
    return source && `${name(source)}: ${JSON.stringify((await life.releasy("port", source.pull.number, BASE)).rows)}`;
  },
  pass: async (life) => JSON.stringify((await life.releasy("port", "--all")).rows),
  "new clone": (life) => {
    life.world.makeClone();
    return "done";
  },
};

const WEIGHTS = { "merge a source": 4, pass: 4, "merge a port": 4, "trim a port": 3, "back out without a word": 2 };

/** The gate, and each source's cell, is green exactly when all that is wanted is there or was given up. */
async function check(life) {
  const { json, code } = await life.releasy("audit", BASE, "--check");
  // A part that has arrived after all can be lost anew.
  for (const source of life.sources) source.givenUp = source.givenUp.intersection(new Set(life.lacking(source)));
  const short = life.wanted.filter((source) => life.lacking(source).some((part) => !source.givenUp.has(part)));
  const unsettled = json.prs.filter(({ branches }) => !branches[BASE].settled).map(({ number }) => `#${number}`);
  const cells = json.prs.map(
    ({ number, branches: { [BASE]: cell } }) => `#${number} ${cell.standing} ${JSON.stringify(cell.gaps ?? "")}`,
  );
  expect({ code, unsettled: unsettled.sort() }, cells.join("\n")).toEqual({
    code: short.length ? 1 : 0,
    unsettled: short.map(name).sort(),
  });
  for (const path of ["a.txt", "b.txt"]) {
    const slots = life.origin.file(BASE, path).match(/^slot_\w+/gm);
    expect(slots.length, "no line is doubled or dropped").toBe(SLOTS);
  }
}

const action = fc.constantFrom(...Object.keys(ACTIONS).flatMap((one) => Array(WEIGHTS[one] ?? 1).fill(one)));
const number = fc.noBias(fc.nat(59));

/** Plays the seed's life against the real commands. A failure tells its story. */
export async function playArrivals(seed, steps = 22) {
  const event = fc.record({ action: fc.noBias(action), a: number, b: number });
  const [events] = fc.sample(fc.array(event, { minLength: steps, maxLength: steps }), { seed, numRuns: 1 });
  const life = new Life();
  await using _world = life.world;
  try {
    for (const { action, a, b } of [{ action: "merge a source", a: 2, b: 1 }, ...events]) {
      const done = await ACTIONS[action](life, a, b);
      if (!done) continue;
      life.story.push(`${action}: ${done}`);
      await check(life);
    }
  } catch (error) {
    throw new Error(`${life.story.join("\n")}\n\n${error.message}`, { cause: error });
  }
}
