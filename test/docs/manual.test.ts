import { expect, test } from "bun:test";
import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { loadCommands } from "../../lib/cli/scripts.ts";
import { referencePages } from "../../tools/reference/main.ts";
import { ROOT, World } from "../support/world.ts";

const read = (path) => readFileSync(join(ROOT, path), "utf8");
const pages = ["README.md", "CONTRIBUTING.md", ...new Bun.Glob("docs/**/*.md").scanSync(ROOT)];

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

test("the reference is what the definitions give; `npm run reference` writes it", async () => {
  for (const [path, text] of await referencePages()) expect(read(path)).toBe(text);
});

test("the manual, without its generated reference, has at most 24,000 words", () => {
  const written = pages.filter((page) => page !== "CONTRIBUTING.md" && !page.startsWith("docs/reference/"));
  expect(written.map(read).join(" ").split(/\s+/).length).toBeLessThanOrEqual(24_000);
});

test("each command and flag that a page names exists", async () => {
  const reference = read("docs/reference/commands.md");
  const commands = Object.keys(await loadCommands());
  const ours = pages.filter((page) => page.startsWith("docs/") && page !== "docs/from-python.md");
  const unknown = ours.flatMap((page) => {
    const text = read(page);
    const names = [...text.matchAll(/`releasy ([a-z][a-z-]*)/g)].filter(([, name]) => !commands.includes(name));
    const flags = [...text.matchAll(/`(--[a-z-]+)/g)].filter(([, flag]) => !new RegExp(`${flag}\\b`).test(reference));
    return [...names, ...flags].map(([, word]) => `${page}: ${word}`);
  });
  expect(unknown).toEqual([]);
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
  ["docs/reference/settings.md", /`DATABASE_URL`.*sslrootcert/],
  ["docs/guides/actions.md", /workflow runs .* wait for a writer's approval/],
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
