import { expect, test } from "bun:test";
import { readdirSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { parse } from "yaml";
import { BASE, outcomes, ROOT, World } from "../support/world.ts";

test("inside a clone, new writes a project that runs as it is", async () => {
  await using world = new World();
  world.portable({ labels: [`port-${BASE}`] });
  const releasy = (...args) => world.call(args, { cwd: world.clone });

  expect(await releasy("new", "--target-branch", BASE)).toMatchObject({
    code: 0,
    stdout: `${world.clone}/config.yaml\n`,
  });
  const config = parse(world.read("clone/config.yaml"));
  expect(config).toMatchObject({
    name: "widget-stable-1.0",
    project: "widget",
    origin: { remote: `${world.origin.url}.git` },
    work_dir: world.clone,
    push: false,
  });
  const run = await releasy("run", "--json");
  expect([outcomes(run), run.json.warnings]).toEqual([{ "pr-1": "ported" }, []]);

  for (const [file, kind] of [
    ["config.yaml", "config"],
    [`${config.name}.session.yaml`, "session"],
  ]) {
    const link = /^# yaml-language-server: \$schema=(.*)\n/.exec(world.read(`clone/${file}`))[1];
    expect(world.read(fileURLToPath(link))).toBe((await releasy("schema", kind)).stdout);
  }
});

test.each([
  ["inside a clone", "clone", /^widget-stable$/, /^widget-stable-[0-9a-f]{6}$/],
  ["outside one", "tmp", /^stable-[0-9a-f]{6}$/, /^stable-[0-9a-f]{6}$/],
])("%s, calls of new in a row give different names", async (_, folder, first, later) => {
  await using world = new World();
  const names = [];
  for (const out of ["a", "b", "c"]) {
    const args = ["new", "--target-branch", "stable", "--out", `../${out}/config.yaml`, "--json"];
    names.push((await world.call(args, { cwd: world.path(folder) })).json.name);
  }

  expect(names).toEqual([first, later, later].map((shape) => expect.stringMatching(shape)));
  expect(new Set(names).size).toBe(3);
});

test("new copies no password from the remote, and quotes a branch that looks like a number", async () => {
  await using world = new World();
  world.git("remote", "set-url", "origin", "https://mia:secret@github.com/acme/widget.git");
  const args = ["new", "--name", "n", "--project", "no", "--target-branch", "25.10", "--out", "../a/b/c.yaml"];

  expect((await world.call(args, { cwd: world.clone })).stdout).toBe(`${world.path("a/b/c.yaml")}\n`);
  expect(parse(world.read("a/b/c.yaml"), { version: "1.1" })).toMatchObject({
    project: "no",
    target_branch: "25.10",
    origin: { remote: "https://github.com/acme/widget.git" },
  });
  expect(readdirSync(world.path("a/b")).sort()).toEqual(["c.yaml", "n.session.yaml"]);
});

test("outside a clone new says what to fill in, and it never overwrites", async () => {
  await using world = new World({ files: null });
  const releasy = (...args) => world.call(args, { cwd: world.path("tmp") });
  const before = [world.read("project/config.yaml"), world.read("project/widget.session.yaml")];

  expect((await releasy("new", "--dry-run")).code).toBe(0);
  expect(await releasy("new", "--name", "a/b")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("--name must"),
  });
  expect([readdirSync(world.path("tmp")), readdirSync(world.home)]).toEqual([[], [".gitconfig"]]);
  expect((await releasy("new")).stderr).toContain("Fill in project, origin.remote, target_branch");
  expect((await releasy("status")).stderr).toMatch(/project: is required\n.*origin.remote: is required/);

  for (const args of [[], ["--name", "widget", "--out", "other.yaml"]]) {
    expect(await world.releasy("new", ...args)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("exists already"),
    });
  }
  expect([world.read("project/config.yaml"), world.read("project/widget.session.yaml")]).toEqual(before);
});

test("an output file that is a pipe is written to, not replaced", async () => {
  await using world = new World();
  const script =
    'mkfifo pipe; cat pipe > got & "$0" discover-deps --no-write -o pipe && test -p pipe && wait || kill $!';

  await world.start([script, `${ROOT}/bin/releasy`], { argv: ["sh", "-c"] }).done;

  expect(world.read("project/got")).toContain("base_branch: stable-1.0");
});
