// The situation that each guide describes. `steps` has, by command, what happens `before` it, its exit `code`, or what a
// person does `instead`. `yaml` gets each such block, and `after` checks where it all has led.
import { expect } from "bun:test";
import { join } from "node:path";
import { parse } from "yaml";
import { job } from "../action/job.ts";
import { registerApp, WITHOUT_APP } from "../bot/register.ts";
import { FIX, sampleWorld } from "../demo/sample.ts";
import { json } from "../release/kit.ts";
import { scriptAgent } from "../support/agent.ts";
import { Bot } from "../support/bot.ts";
import { StandInRegistry, useRegistries } from "../support/registries.ts";
import { ROOT } from "../support/world.ts";

const fixFiles = (world) => {
  for (const [path, content] of Object.entries(FIX)) world.write(`clone/${path}`, content);
};

const mergePorts = ({ origin }) => {
  for (const port of origin.ports.filter(({ state }) => state === "open")) origin.merge(port, "squash");
};

const argsOf = (workflow) => Object.values(parse(workflow).jobs)[0].steps.at(-1).with?.args;

function readme(stack) {
  const world = stack.use(sampleWorld());
  const steps = {
    "releasy continue": { before: () => fixFiles(world) },
    "releasy audit --check": { before: () => mergePorts(world) },
  };
  return { world, steps, after: () => expect(world.origin.ports).toHaveLength(4) };
}

function port(stack) {
  const world = stack.use(sampleWorld());
  const after = async () => {
    world.merged({ title: "Later", labels: ["backport 2.0"] });
    await world.releasy("port", "--all");
    expect(world.origin.ports.at(-1)).toMatchObject({
      title: "Later (backport to 2.0)",
      labels: expect.arrayContaining(["backport"]),
      autoMergeRequest: { mergeMethod: "SQUASH" },
    });
  };
  return { world, yaml: (text) => world.settings(text), after };
}

function actions(stack) {
  const world = stack.use(sampleWorld());
  const yaml = async (workflow) => {
    expect((await job(world)).code).toBe(0);
    expect((await job(world, { args: argsOf(workflow) })).summary).toContain("not all has arrived");
  };
  return { world, yaml, after: () => expect(world.openHeads).toHaveLength(3) };
}

function conflicts(stack) {
  const scene = { world: stack.use(sampleWorld()) };
  // Each way out starts from the same conflict.
  const startOver = () => {
    expect(scene.world.openHeads).toEqual(["backport/1.0/pr-13"]);
    scene.world = stack.use(sampleWorld());
    return scene.world;
  };
  scene.steps = {
    "releasy port 13 1.0": { code: 1 },
    "releasy continue": { before: () => fixFiles(scene.world) },
    "releasy port 13 1.0 --with-prerequisites": { before: startOver },
    "releasy abort": { before: () => startOver().releasy("resolve", 13, "1.0") },
  };
  scene.after = async () => expect((await scene.world.standings())["#13"]["1.0"]).toBe("skipped");
  return scene;
}

function release(stack) {
  const world = stack.use(sampleWorld());
  const { origin } = world;
  const registry = stack.use(new StandInRegistry());
  useRegistries(world, { npm: `${registry.url}/npm/`, cargo: `${registry.url}/cargo/` });
  origin.git("tag", "v1.0.0", origin.commit("1.0", { "package.json": json({ name: "widget", version: "1.0.0" }) }));
  registry.addPackage("widget", "1.0.0");
  for (const number of [12, 13]) origin.pull(number).labels = ["bug", "backport 1.0", "backport 2.0"];
  const finishPorts = async () => {
    await world.releasy("resolve", 13, "1.0");
    fixFiles(world);
    await world.releasy("continue");
    mergePorts(world);
  };
  const steps = {
    "releasy audit": { before: () => world.releasy("port", 12) },
    "releasy audit 1.0 --check": { before: finishPorts },
    "releasy cut --branch 1.0 --execute (2)": { before: () => mergePorts(world) },
  };
  const after = () => expect(Object.keys(registry.packages.get("widget").versions)).toEqual(["1.0.0", "1.0.1"]);
  return { world, steps, after };
}

function fork(stack) {
  const world = stack.use(sampleWorld());
  const { origin } = world;
  origin.branch("stable", "1.0");
  origin.label(origin.pull(12), "port");
  const upstream = world.hub.createRepo("upstream/widget");
  upstream.git("fetch", "-q", origin.dir, "main:main");
  for (const [index, title] of ["Add a cache", "Expire cache entries", "Retry on timeout"].entries())
    upstream.mergedPr({ number: 7 + index, title, files: { [`upstream-${index}.c`]: title } });
  const yaml = async (text) => {
    const path = /^# (\S+)/.exec(text)?.[1];
    if (path) return world.write(`clone/${path}`, text);
    // The workflow's job has a new clone and no state.
    const config = world.read("clone/config.yaml").replace(/^work_dir:.*/m, "");
    const session = `${world.read("clone/widget-stable.session.yaml").replace(/ +on_hold:.*/s, "")}`;
    origin.commit("main", {
      ".github/releasy/config.yaml": config,
      ".github/releasy/widget-stable.session.yaml": session,
    });
    world.makeClone();
    const env = { GITHUB_WORKSPACE: world.clone, RELEASY_STATE_DIR: world.path("runner") };
    expect(await job(world, { args: argsOf(text), env })).toMatchObject({ code: 0 });
  };
  const ids = ["cache", "pr-12", "upstream-widget-pr-9"];
  return { world, yaml, after: () => expect(world.openHeads).toEqual(ids.map((id) => `feature/stable/${id}`)) };
}

function agent(stack) {
  const world = stack.use(sampleWorld());
  // .ci/checks/agents has the real bubblewrap.
  world.program("bwrap", 'while [ "$1" != -- ]; do shift; done; shift; exec "$@"');
  world.program("make", "grep -q locked src/cache.c");
  world.write("fix", FIX["src/cache.c"]);
  const resolve = `cp ${world.path("fix")} src/cache.c; git commit -qam 'Lock the old eviction'`;
  scriptAgent(world, resolve, "commit NOTES reviewed; say DONE");
  const review = { before: () => world.origin.comment(world.origin.pull(15), "Add a note", "mia") };
  const steps = {
    "releasy address-review --pr 15 --reviewer mia --build-command 'make test'": review,
  };
  const yaml = async (text) => {
    if (parse(text).jobs) return expect((await job(world, { args: `${argsOf(text)} --dry-run` })).code).toBe(0);
    const config = world.write(
      "config.yaml",
      `name: a\nproject: a\norigin: { remote: "${world.origin.url}" }\n${text}`,
    );
    expect(await world.releasy("where", "--config", config)).toMatchObject({ code: 0, stderr: "" });
  };
  return {
    world,
    steps,
    yaml,
    after: () => expect(world.origin.file("backport/1.0/pr-13", "NOTES")).toBe("reviewed\n"),
  };
}

function bot(stack) {
  const world = stack.use(sampleWorld());
  let running = null;
  const start = async (args) => {
    running = stack.use(await Bot.start(world, WITHOUT_APP, [], [join(ROOT, "bin/releasy"), ...args]));
  };
  const steps = {
    "releasy bot setup --url https://bot.example.com --org acme --repos acme": {
      instead: (args) => registerApp(world, args),
    },
    "releasy bot": { instead: start },
  };
  const comment = async (line) => expect(await running.ask(world.origin.pull(12), line)).toMatch(/\| (ported|open)/);
  return { world, steps, comment, after: () => expect(world.openHeads).toHaveLength(2) };
}

function switching(stack) {
  const world = stack.use(sampleWorld());
  const { origin } = world;
  const steps = [{ uses: "korthout/backport-action@v4" }];
  world.settings(JSON.stringify({ jobs: { backport: { steps } } }), ".github/workflows/backport.yml");
  for (const base of ["1.0", "2.0"]) {
    const files = { "src/parser.c": origin.file("main", "src/parser.c") };
    origin.mergedPr({
      base,
      head: `backport-12-to-${base}`,
      title: `[Backport ${base}] Fix a crash on empty input`,
      files,
    });
  }
  return { world, after: () => expect(world.origin.ports).toEqual([]) };
}

export const SCENES = { README: readme, port, actions, conflicts, release, fork, agent, bot, switching };
