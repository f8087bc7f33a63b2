// The two ways in which a life uses RelEasy. All that differs between them is here.
import { existsSync, rmSync } from "node:fs";
import { runGit } from "../support/git.ts";
import { BASE } from "../support/world.ts";
import { isWithdrawn, pick } from "./life.ts";

/** `releasy run`, with a config and a session file. */
class WithProject {
  pass = ["run"];
  groups = [];

  constructor(life) {
    Object.assign(this, { life, world: life.world, cwd: life.world.project });
  }

  useMachine(number) {
    this.world.env.RELEASY_STATE_DIR = this.world.path(`state-${number}`);
    this.world.configure({ work_dir: this.world.path(`work-${number}`) });
  }

  deleteState() {
    rmSync(this.world.env.RELEASY_STATE_DIR, { recursive: true, force: true });
  }

  select(pull) {
    pull.labels.push("port");
  }

  waitsForMerge() {
    return false;
  }

  /** Whether the user has asked for it in a way that overrides its withdrawal. */
  isInsistedOn(source) {
    return !!this.groupOf(source);
  }

  groupOf(source) {
    return this.groups.find(({ members }) => members.includes(source));
  }

  skipCommand(unit) {
    return ["skip", "--branch", unit.id];
  }

  regroup(a, b) {
    const { life } = this;
    const free = life.sources.filter((one) => one.selected && !this.groupOf(one));
    const group = pick(this.groups, a);
    if (group && b % 4 === 0) group.id = `g${++life.count}`;
    else if (group && b % 4 === 1) this.groups = this.groups.filter((other) => other !== group);
    else if (group && b % 4 === 2 && free.length) group.members.push(free.at(-1));
    else if (free.length > 1) {
      this.groups.push({
        id: `g${++life.count}`,
        members: free.slice(a % (free.length - 1)).slice(0, 2),
        if_exists: pick(["skip", "append"], a >> 2),
      });
    } else return undefined;
    for (const source of this.groups.flatMap(({ members }) => members)) source.wasGrouped = true;
    const groups = this.groups.map(({ id, members, if_exists }) => ({
      id,
      if_exists,
      prs: members.map(({ pull }) => pull.url),
    }));
    this.world.setSession({ pr_sources: { groups } });
    return (
      this.groups
        .map(({ id, members, if_exists }) => `${id} (${if_exists}): ${members.map(({ pull }) => pull.number)}`)
        .join("; ") || "none"
    );
  }
}

/** `releasy port --all` in a plain clone, with labels and requests. */
class WithoutProject {
  pass = ["port", "--all"];

  constructor(life) {
    Object.assign(this, { life, world: life.world });
    rmSync(this.world.project, { recursive: true });
    // The stand-in's clock starts on a fixed day, which recedes.
    life.origin.commit("main", { ".github/releasy.yml": "look_back_days: 36500\n" });
  }

  useMachine(number) {
    this.cwd = this.world.path(`work-${number}`);
    if (!existsSync(this.cwd)) this.#clone();
  }

  /** There is no state file. All that a machine remembers is in its clone, so that is made anew. */
  deleteState() {
    rmSync(this.cwd, { recursive: true });
    this.#clone();
  }

  #clone() {
    const { root, env, origin } = this.world;
    runGit(root, ["clone", "--quiet", "--template=", `${origin.url}.git`, this.cwd], { env });
  }

  /** A label on an open PR means nothing yet, so that PR gets a request, of which each pass must speak. */
  async select(pull) {
    if (pull.state === "open") await this.#request(pull);
    else pull.labels.push(`backport ${BASE}`);
  }

  /** Open sources get no ports, so pushes to them only change what is ported in the end. */
  waitsForMerge({ pull }) {
    return pull.state === "open";
  }

  isInsistedOn(source) {
    return !!source.requestedWhenWithdrawn;
  }

  groupOf() {
    return undefined;
  }

  skipCommand(unit) {
    return ["skip", unit.id.replace("pr-", ""), BASE];
  }

  /** There are no groups. A request also names a source, and so overrides its withdrawal. It ends a skip too. */
  async regroup(a) {
    const source = pick(
      this.life.sources.filter(({ selected }) => selected),
      a,
    );
    await this.#request(source.pull);
    source.skipped = false;
    source.requestedWhenWithdrawn ||= isWithdrawn(source);
    return `a request for #${source.pull.number} instead`;
  }

  async #request({ number }) {
    const { json, output } = await this.life.releasy("port", `${number}`, BASE, "--json");
    if (json.error) throw new Error(output);
  }
}

export const WAYS = { run: WithProject, "port --all": WithoutProject };
