import { expect, test } from "bun:test";
import fc from "fast-check";
import { parse } from "yaml";
import { SessionEditor } from "../../lib/project/session/editor.ts";
import { State } from "../../lib/project/state/state.ts";
import { acquireLock } from "../../lib/system/lock.ts";
import { ROOT, World } from "../support/world.ts";
import { LATER_CONFIG, LATER_SESSION, pythonState } from "./samples.ts";

function python(program, input) {
  const source = `import json, sys, yaml, jsonschema\ngiven = json.load(sys.stdin)\n${program}`;
  const result = Bun.spawnSync(["/usr/bin/python3", "-c", source], {
    env: { PYTHONUTF8: "1" },
    stdin: Buffer.from(JSON.stringify(input)),
  });
  if (result.exitCode !== 0) throw new Error(result.stderr.toString());
  return JSON.parse(result.stdout.toString());
}

const readByPython = (path) => python("print(json.dumps(yaml.safe_load(open(given))))", path);

const ODD =
  "no On ~ null y = << 1e3 1.5e+3 0089 017 0x1F 1_000 1:30 25.10 .5 .inf 2026-01-05 2026-01-05T10:00:00Z a?b a: ? -";
const TEXTS = [
  ...ODD.split(" "),
  ...["a\u0085b", "a\u2028b", "a\x7fb", "a\ufffeb", "a: b", "a #b", "one\n\n two \r\nthree", "word ".repeat(40)],
  ...["grapheme-ascii", "binary-ascii", "binary"].flatMap((unit) =>
    fc.sample(fc.string({ minLength: 1, unit }), { seed: 1, numRuns: 100 }),
  ),
];

test("Python reads each text that we put in the state", async () => {
  await using world = new World({ files: null });
  world.write(world.statePath, pythonState("/srv/config.yaml"));
  const before = readByPython(world.statePath);
  const state = new State(world.statePath, true);
  for (const text of TEXTS) state.put(text, { status: "needs_review", pr_title: text });
  state.save();

  Object.assign(
    before.last_run.features,
    ...TEXTS.map((text) => ({ [text]: { status: "needs_review", pr_title: text } })),
  );
  expect(readByPython(world.statePath)).toEqual(before);
});

test("each text that Python puts in the state is read, and is still the same after we write", async () => {
  await using world = new World({ files: null });
  for (const allow_unicode of [true, false]) {
    // Python takes these for line breaks and indents after them; unescaped, they reach us with that indentation.
    const texts = TEXTS.filter((text) => !(allow_unicode && /[\u0085\u2028\u2029]/.test(text)));
    const features = Object.fromEntries(
      texts.map((text, index) => [`pr-${index}`, { status: "merged", pr_body: text }]),
    );
    const dump = "print(json.dumps(yaml.dump(given[0], sort_keys=False, allow_unicode=given[1])))";
    world.write(world.statePath, python(dump, [{ last_run: { features } }, allow_unicode]));
    const state = new State(world.statePath, true);
    state.save({ force: true });

    expect(Object.fromEntries(state.entries)).toEqual(features);
    expect(readByPython(world.statePath).last_run.features).toEqual(features);
  }
});

test.each(["features:\n", "features: []\n"])("Python reads each text that we add to %j", async (layout) => {
  await using world = new World({ files: null });
  const session = world.write("session.yaml", layout);
  const editor = new SessionEditor({ config: {}, paths: { session } });
  const features = TEXTS.slice(0, 60).map((description, index) => ({
    id: `${index}`,
    description,
    source_branch: "b",
  }));
  for (const feature of features) editor.append(["features"], feature);
  editor.save();
  expect(readByPython(session)).toEqual({ features });
});

test("the JSON Schemas accept what loads, as an editor parses it, and flag wrong values", async () => {
  await using world = new World();
  await world.call(["new", "--name", "n"], { cwd: world.clone });
  const valid = async (kind, texts) =>
    python(
      "V = jsonschema.Draft7Validator\nV.check_schema(given[0])\nprint(json.dumps([[e.message for e in V(given[0]).iter_errors(d)] for d in given[1]]))",
      [(await world.releasy("schema", kind, "--json")).json.schema, texts.map((text) => parse(text))],
    );
  const least = "name: n\nproject: p\norigin: {remote: r}\n";

  expect(await valid("config", [LATER_CONFIG, world.read("clone/config.yaml"), `${least}pr_policy:\nmine: 1`])).toEqual(
    [[], [], []],
  );
  expect(await valid("session", [LATER_SESSION, world.read("clone/n.session.yaml"), ""])).toEqual([[], [], []]);
  const wrong = [
    ...(await valid("config", [
      "name: n\nproject: p",
      ...["push: maybe", "features: []", "pr_policy: {if_exists: x}", "ai_resolve: {max_iterations: x}"].map(
        (line) => least + line,
      ),
    ])),
    ...(await valid("session", [
      "features: [{id: a}]",
      "pr_sources: {include_prs: [{ai_context: a}]}",
      "pr_labels: {a: b}",
    ])),
  ];
  expect(wrong.map((errors) => errors.length)).toEqual(wrong.map(() => 1));
});

test("the project's lock and the flock that Python takes keep each other out", async () => {
  await using world = new World({ files: null });
  const path = world.write("home/.local/state/releasy/widget.lock", "");
  const program = [
    "import fcntl, subprocess, sys",
    "file = open(sys.argv[1], 'a')",
    "fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)",
    "sys.exit(subprocess.call(sys.argv[2:]))",
  ].join("\n");
  const holding = (...args) => world.start(args, { argv: ["/usr/bin/python3", "-c", program, path] }).done;

  const inside = await holding(`${ROOT}/bin/releasy`, "adopt");
  expect(inside).toMatchObject({ code: 1, stderr: expect.stringContaining("is in use by another command") });
  expect(world.read(path)).toBe("");

  using _ours = acquireLock(path, "widget");
  expect(await holding("true")).toMatchObject({ code: 1, stderr: expect.stringContaining("BlockingIOError") });
});
