import { expect, test } from "bun:test";
import { hunksIn } from "../../lib/git/merge/conflict-hunks.ts";
import { editor } from "../deps/support.ts";
import { scriptAgent } from "../support/agent.ts";
import { lines } from "../support/git.ts";
import { BASE, branchOf, World } from "../support/world.ts";
import { conflictedWorld, RESOLVE } from "./conflicts.ts";

const ON = { ai_resolve: { enabled: true } };

async function promptIn(world) {
  const agent = scriptAgent(world, `cp core.txt ${world.path("seen")}; say UNRESOLVED`);
  await world.releasy("run");
  return agent.calls[0].prompt;
}

test("it leads with each conflict, three ways and under readable names, and sums up the rest", async () => {
  await using world = new World({ config: ON });
  const edit = editor(world);
  const ported = edit({ 4: "ported" }, { labels: [], title: "On the base already", method: "squash" });
  const earlier = edit({ 5: "earlier" }, { labels: [], title: "Lay the ground" });
  world.origin.commit(
    BASE,
    { "core.txt": lines(30, { 4: "ported" }) },
    { message: `Port\n\n(cherry picked from commit ${ported.mergeSha})` },
  );
  const own = world.origin.commit(
    BASE,
    { "core.txt": lines(30, { 4: "ported", 5: "base" }) },
    { message: "Reword on the base" },
  );
  edit({ 5: "main" }, { files: { "large.txt": lines(5000) }, body: "Why.<!-- A template's advice -->" });

  const prompt = await promptIn(world);

  expect(prompt.match(/^## .*/gm).slice(0, 3)).toEqual(["## The conflicts", "## Why they conflict", "## The change"]);
  expect(prompt).toContain(
    `NEAR LINE 5---\nline 2\nline 3\nported\n<<<<<<< ${BASE}\nbase\n||||||| before #3\nearlier\n=======\nmain\n>>>>>>> #3\nline 6\n`,
  );
  expect(prompt).toContain(
    `---BEGIN COMMITS---\n${earlier.mergeSha.slice(0, 12)} ${earlier.url} Lay the ground\n---END COMMITS---`,
  );
  expect(prompt).toContain(`${own.slice(0, 12)} ${world.origin.url}/commit/${own} Reword on the base`);
  expect(prompt).toContain("- `core.txt`: +1 -1, conflicts\n- `large.txt`: +5000 -0");
  expect(prompt).not.toMatch(/On the base already|template's advice|line 4000|\{\w+\}|\n\n\n/);
  expect(world.read("seen")).toContain(`<<<<<<< ${BASE}\nbase\n=======\nmain\n>>>>>>> #3\n`);
});

test("it says where the base keeps the code of a file that it lacks, and which names it lacks", async () => {
  const parse = (word) =>
    `def parse_the_header(text):\n    first_line = text.splitlines()[0]\n    return first_line.${word}\n`;
  const other = Array.from({ length: 40 }, (_, index) => `setting_${index} = ${index}\n`).join("");
  await using world = new World({
    config: ON,
    files: { "core.txt": "", "all.py": other + parse("strip()"), "use.py": "import all\n" },
  });
  const helper = world.portable({
    labels: [],
    files: { "all.py": `${other}def tidy_up(text):\n    pass\n`, "header.py": parse("strip()") },
  });
  world.portable({ files: { "header.py": parse("lower()"), "use.py": "import all\nall.tidy_up(1)\n" } });

  const prompt = await promptIn(world);

  expect(prompt).toContain(
    `### \`header.py\`\n\n${BASE} has no such file. It has the lines around this change in \`all.py\`.`,
  );
  expect(prompt).toContain("+    return first_line.lower()");
  expect(prompt).toContain(`tidy_up in use.py, from ${helper.url}`);
});

test("of a long conflict it shows what the change does, and names nothing that only other changes use", async () => {
  const tests = (...more) =>
    `import os\n${Array.from({ length: 90 }, (_, index) => `check_${index}(helper_of_others)\n`).join("")}${more.join("")}`;
  await using world = new World({ config: ON, files: { "core.txt": "", "test.py": "import os\n" } });
  world.portable({
    labels: [],
    files: { "test.py": tests(), "kit.py": "helper_of_others = 1\nown_helper = 2\nstable = 3\n" },
  });
  world.portable({ files: { "test.py": tests("print(own_helper)\n") } });

  const prompt = await promptIn(world);

  expect(prompt).toContain(
    "[84 lines not shown]\ncheck_87(helper_of_others)\ncheck_88(helper_of_others)\ncheck_89(helper_of_others)\nprint(own_helper)\n>>>>>>> #2",
  );
  expect(prompt).toMatch(/BEGIN NAMES---\nown_helper in test.py.*\n---END/);
});

test.each([
  ["main", BASE, {}, "backport"],
  [BASE, "main", {}, "forward port"],
  ["next", BASE, {}, "backport"],
  [BASE, "next", {}, "forward port"],
  ["stable-0.9", BASE, {}, "forward port"],
  ["main", BASE, { by_labels: [{ labels: ["port"], mode: "forward_port" }] }, "forward port"],
  ["main", BASE, { forward_port_labels: ["port"] }, "forward port"],
])("from %s to %s with %j is a %s", async (from, to, pr_sources, kind) => {
  const session = { pr_sources, pr_labels_by_mode: { backport: ["back"], forward_port: ["forward"] } };
  await using world = new World({ config: { ...ON, target_branch: to }, session });
  world.origin.commit("main", { later: "1" });
  for (const name of ["next", "stable-0.9"]) world.origin.branch(name);
  world.origin.commit(to, { "core.txt": lines(30, { 5: "base" }) });
  world.portable({ base: from, files: { "core.txt": lines(30, { 5: "main" }) } });
  const agent = scriptAgent(world, RESOLVE);

  await world.releasy("run");

  expect(agent.calls[0].prompt).toContain(`This is a ${kind}:`);
  expect(world.origin.ports[0].labels).toContain("forward");
});

test.each([
  ["its number", ({ number }) => number],
  ["its commit", ({ mergeSha }) => mergeSha.slice(0, 9)],
])("a prerequisite can be named by %s", async (_, nameOf) => {
  await using world = new World({ config: { ai_resolve: { enabled: true, auto_add_prerequisite_prs: true } } });
  const edit = editor(world);
  const first = edit({ 5: "one" }, { labels: [] });
  edit({ 5: "two" });
  scriptAgent(world, `say 'MISSING_PREREQS: ${nameOf(first)}'`);

  expect((await world.releasy("run", "--json")).json.units).toMatchObject([
    { outcome: "ported", prerequisites: [first.url] },
  ]);
});

test("a commit that no PR brought is named in the reason", async () => {
  await using world = conflictedWorld();
  scriptAgent(world, "say 'MISSING_PREREQS: abcdef123' 'REASON: it needs the helper'");

  expect((await world.releasy("run")).stdout).toContain(
    "it needs the helper; it names abcdef123, which no merged PR brought",
  );
});

test("caveats, and the checks on the agent's result, reach the terminal, the JSON, the PR and the source's comment", async () => {
  await using world = conflictedWorld({}, { config: { port_prs: { comment_on_source: true } } });
  scriptAgent(world, `say 'Caveat: the source looks off by one, ask @bob' 'Dropped: the docs'; ${RESOLVE}`);

  const { stdout } = await world.releasy("run");

  expect(stdout).toContain("    agent: left out: the docs\n    agent: the source looks off by one, ask @bob\n");
  expect(world.origin.ports[0].body).toMatch(
    /Checks:.*differ[\s\S]*It warns:\n> - the source looks off by one, ask @\u200bbob/,
  );
  expect(world.origin.commentsOn(world.source)[0].body).toMatch(
    /An agent resolved its conflicts.*\n\n- left out: the docs\n- the source looks off/,
  );
  world.makeClone();
  const elsewhere = await world.call(["run", "--json"], { env: { RELEASY_STATE_DIR: world.path("other") } });
  expect(elsewhere.json.units[0]).toMatchObject({
    branch: branchOf("pr-1"),
    agent_notes: ["left out: the docs", expect.any(String)],
  });
});

test("why it gave up reaches the source's comment, and the rules say only what holds", async () => {
  await using world = conflictedWorld({}, { config: { port_prs: { comment_on_source: true } } });
  const agent = scriptAgent(world, "say 'Caveat: its test needs a fixture.' 'REASON: the API is gone.' UNRESOLVED");

  const { stdout } = await world.releasy("run");

  for (const text of [stdout, world.origin.commentsOn(world.source)[0].body])
    expect(text).toContain("the API is gone. Also: its test needs a fixture.");
  const rules = agent.calls[0].args.find((word) => word.startsWith("You work unattended"));
  expect([rules.includes("If you give up, leave the files"), rules.includes("stands in")]).toEqual([true, false]);
});

test("markers that a file holds as text are no conflict, whatever its line ends or the size of the markers", () => {
  const [one, other] = ["1", "2"].map((digit) => digit.repeat(40));
  const text = [
    "<<<<<<< HEAD",
    "=======",
    `<<<<<<<<< ${one}:a`,
    "=======",
    "||||||||| x",
    "=========",
    "new",
    `>>>>>>>>> ${other}:b`,
    "end",
    "",
  ];
  expect(hunksIn(text.join("\r\n"))).toEqual([
    { line: 3, before: text.slice(0, 2), ours: ["======="], ancestor: [], theirs: ["new"], after: ["end"] },
  ]);
});
