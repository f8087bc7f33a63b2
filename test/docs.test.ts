import { expect, test } from "bun:test";
import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { flagName } from "../lib/cli/flags.ts";
import { loadCommands } from "../lib/cli/scripts.ts";
import { withoutEffect } from "../lib/project/schema/complaints.ts";
import { configSchema } from "../lib/project/schema/config.ts";
import { sessionSchema } from "../lib/project/schema/session.ts";
import { ROOT, World } from "./support/world.ts";

const read = (path) => readFileSync(join(ROOT, path), "utf8");
const pages = ["README.md", "CONTRIBUTING.md", ...new Bun.Glob("docs/*.md").scanSync(ROOT)];
const manual = pages.map(read).join("\n");

test("each link leads to a file, and to a heading in it", () => {
  const anchorsOf = (path) =>
    [...read(path).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  const broken = pages.flatMap((page) =>
    [
      ...read(page)
        .replace(/```[\s\S]*?```|`[^`\n]*`/g, "")
        .matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g),
    ].flatMap(([link, file, anchor]) => {
      const target = file ? join(dirname(page), file) : page;
      return existsSync(join(ROOT, target)) && (!anchor || anchorsOf(target).includes(anchor))
        ? []
        : `${page}: ${link}`;
    }),
  );
  expect(broken).toEqual([]);
});

test("the manual names each command and flag", async () => {
  const words = (name, { commands, flags }) =>
    commands
      ? Object.entries(commands).flatMap(([sub, command]) => words(`${name} ${sub}`, command))
      : [name, ...Object.entries(flags).flatMap(([key, { kind }]) => (kind === "argument" ? [] : `-${flagName(key)}`))];
  const all = Object.entries(await loadCommands()).flatMap(([name, command]) => words(name, command));
  expect(all.filter((word) => !manual.replaceAll("[no-]", "").includes(word))).toEqual([]);
});

test("the manual names each key, and the page for Python's users those that have no effect", () => {
  const keysOf = ({ def }) => {
    if (def.shape) return Object.entries(def.shape).flatMap(([key, schema]) => [{ key, schema }, ...keysOf(schema)]);
    return [def.innerType, def.element, def.in, def.out].filter(Boolean).flatMap(keysOf);
  };
  const keys = [configSchema, sessionSchema].flatMap(keysOf).filter(({ key }) => !key.endsWith("label_color"));
  const missing = keys.filter(
    ({ key, schema }) => !(withoutEffect.has(schema) ? read("docs/from-python.md") : manual).includes(key),
  );
  expect(keys.length).toBeGreaterThan(100);
  expect(missing.map(({ key }) => key)).toEqual([]);
});

test("the table of rights covers each of the App's permissions, and promises no token what it cannot have", () => {
  const rows = [.../^\| Job \|[\s\S]*?\n\n/m.exec(read("docs/github.md"))[0].matchAll(/^\| (.*) \|$/gm)].map(
    ([, row]) => row.split(" | "),
  );
  expect(rows[0]).toEqual(["Job", "Classic token", "Fine-grained token", "App", "Actions token"]);
  const ofApp = rows.map(([, , fine, app]) => (app.startsWith("The same") ? `${fine} ${app}` : app)).join();
  const { metadata, ...permissions } = Bun.YAML.parse(read("app.yml")).default_permissions;
  expect(Object.keys(permissions).filter((name) => !ofApp.toLowerCase().includes(name.replace("_", " ")))).toEqual([]);
  const barred = rows.filter(([, , fine]) => fine === "Cannot").map(([job]) => job);
  expect(barred).toEqual(expect.arrayContaining(["`analyze-fails` on check runs", "A user's board"]));
});

test.each([
  ["docs/deployment.md", /signing key/],
  ["docs/deployment.md", /`DATABASE_URL`.*sslrootcert/],
  ["docs/action.md", /workflow runs .* wait for a writer's approval/],
])("%s warns of %s", (page, warning) => {
  expect(read(page)).toMatch(warning);
});

test("the architecture page's example is a working command", async () => {
  await using world = new World();
  world.portable();
  await world.releasy("run");
  const example = /```ts\n([\s\S]*?)```/.exec(read("docs/architecture.md"))[1].replaceAll('"../lib', `"${ROOT}/lib`);
  const argv = [process.execPath, world.write("count.ts", example)];

  expect((await world.start([], { argv }).done).output).toBe("1\n");
  expect((await world.start(["--status", "merged", "--json"], { argv }).done).json.count).toBe(0);
});
