// The Action in act, which runs a workflow's steps as a runner does. .ci/checks/action gives ACT and ACTIONLINT.
import { expect, test } from "bun:test";
import { cpSync, readFileSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { parse, stringify } from "yaml";
import { Repo } from "../standalone/kit.ts";
import { TOKEN } from "../support/github/server.ts";
import { ROOT } from "../support/world.ts";

const { ACT, ACTIONLINT } = process.env;

const documented = ["README.md", ...new Bun.Glob("docs/guides/*.md").scanSync(ROOT)].flatMap((page) =>
  [...readFileSync(join(ROOT, page), "utf8").matchAll(/```yaml\n((?:name: .*\n)?on:[\s\S]*?)```/g)].map(
    ([, text]) => text,
  ),
);

test("actionlint passes on our workflows, the manual's and the one that init writes, with the Action's own inputs", async () => {
  await using world = new Repo();
  await world.releasy("init");
  const workflows = [...documented, world.read("clone/.github/workflows/releasy.yml")];
  world.write("clone/releasy/action.yml", readFileSync(join(ROOT, "action.yml")));
  for (const [index, text] of workflows.entries())
    world.write(`clone/.github/workflows/local-${index}.yml`, text.replace("OWNER/releasy@v1", "./releasy"));
  for (const [index, text] of workflows.entries()) world.write(`clone/.github/workflows/as-written-${index}.yml`, text);
  for (const name of ["ci.yml", "release.yml"])
    world.write(`clone/.github/workflows/${name}`, readFileSync(join(ROOT, ".github/workflows", name)));
  const lint = () => world.start([], { argv: [ACTIONLINT], cwd: world.clone }).done;

  expect(workflows.length).toBeGreaterThan(2);
  expect(await lint()).toMatchObject({ code: 0, output: "" });
  world.write(
    "clone/.github/workflows/wrong.yml",
    documented[0].replace("OWNER/releasy@v1", "./releasy\n        with: { tokn: x }"),
  );
  expect((await lint()).output).toContain('input "tokn" is not defined');
});

test("the README's workflow ports by label in a real runner", async () => {
  await using world = new Repo();
  const source = world.conflicting({ labels: ["backport 1.0", "backport 2.0"] });
  const { files } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
  for (const name of [...files, "package.json"])
    cpSync(join(ROOT, name), world.path("clone/releasy", name), { recursive: true });
  // The check reaches loopback only, so the Action finds its packages installed.
  symlinkSync(join(ROOT, "node_modules"), world.path("clone/releasy/node_modules"));
  const workflow = parse(documented[0]);
  // Act takes a local Action from the workspace, which its checkout step fills by copying.
  workflow.jobs.port.steps = [
    { uses: "actions/checkout@v4" },
    { id: "port", uses: "./releasy" },
    { run: `echo "$OPENED" > ${world.path("opened")}`, env: { OPENED: `\${{ steps.port.outputs.pull_urls }}` } },
  ];
  world.write("clone/.github/workflows/releasy.yml", stringify(workflow));
  const event = world.write("event.json", JSON.stringify({ ref: "refs/heads/main", after: source.mergeSha }));
  const flags = [
    "-P",
    "ubuntu-latest=-self-hosted",
    "--action-offline-mode",
    "--no-cache-server",
    "--use-gitignore=false",
  ];
  const given = ["--eventpath", event, "--secret", `GITHUB_TOKEN=${TOKEN}`, "--env", `GITHUB_API_URL=${world.hub.url}`];
  const env = {
    PATH: `${world.env.PATH}:${dirname(Bun.which("node"))}`,
    RELEASY_GITHUB_TOKEN: undefined,
    RELEASY_GITHUB_API_URL: undefined,
    ACT_DISABLE_VERSION_CHECK: "1",
  };

  const run = await world.start(["push", ...flags, ...given], { argv: [ACT], cwd: world.clone, env }).done;

  expect([run.code, run.output]).toEqual([0, expect.stringContaining("pr-1 on 1.0: the pick conflicts in core.txt")]);
  expect(world.read("opened")).toBe(`${world.port(1, "2.0").url}\n`);
  expect(world.rowsOn(source)).toEqual({
    "2.0": `Open: ${world.port(1, "2.0").url}`,
    "1.0": "**Conflict**; see below",
  });
});
