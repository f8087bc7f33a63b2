import { expect, test } from "bun:test";
import fc from "fast-check";
import { dateLike } from "../../lib/release/changelog/dates.ts";
import { notesIn, outlineOf, topSection } from "../../lib/release/changelog/outline.ts";
import { withSection } from "../../lib/release/changelog/section.ts";
import { CUT, NPM_TAGS, npmWorkspace, Releasing } from "./kit.ts";

const URL = "https://github.com/acme/widget";
const entry = (section, text, number) => ({ section, text, url: `${URL}/pull/${number}`, sources: [] });
const added = {
  version: "1.1.0",
  tag: "v1.1.0",
  date: new Date("2026-03-02"),
  compare: `${URL}/compare/v1.0.0...v1.1.0`,
  origin: { host: "github.com", owner: "acme", name: "widget" },
  entries: [entry("Bug Fixes", "mend `a`", 12), entry("New Features", "add é", 13)],
};

/** Lines that start with `>` are those that the new section adds, and with `<` those that it takes away. */
const FORMS = {
  "Keep a Changelog.md": `# Changelog

## [Unreleased]
>
>## [1.1.0] - 2026-03-02

### Fixed

- Mended by hand (#12).
<
<### Security
>
>### Added
>
>- add é (#13)

## [1.0.0] - 2026-01-01 [YANKED]

### Added

- Old

<[unreleased]: ${URL}/compare/v1.0.0...HEAD
>[unreleased]: ${URL}/compare/v1.1.0...HEAD
>[1.1.0]: ${URL}/compare/v1.0.0...v1.1.0
[1.0.0]: ${URL}/releases/tag/v1.0.0
`,
  "Keep a Changelog, before the first version.md": `Based on Keep a Changelog.

## [Unreleased]

Nothing yet.
>
>## [1.1.0] - 2026-03-02
>
>### Added
>
>- add é (#13)
>
>### Fixed
>
>- mend \`a\` (#12)
`,
  "underlined.md": `Changes
=======

>1.1.0
>-----
>
>### New Features
>
>* add é (#13)
>
>### Bug Fixes
>
>* mend \`a\` (#12)
>
1.0.0
-----

* Old
`,
  "labels and subheadings.rst": `=========
Changelog
=========

>.. _v1.1.0:
>
>widget 1.1.0 (March 2, 2026)
>============================
>
>New Features
>~~~~~~~~~~~~
>
>- add é (#13)
>
>Bug fixes
>~~~~~~~~~
>
>- mend \`\`a\`\` (#12)
>
.. _v1.0.0:

widget 1.0.0 (January 31, 2026)
===============================

Bug fixes
~~~~~~~~~

- Old
`,
  "one list a version.rst": `>Version 1.1.0
>-------------
>
>-   add é (#13)
>-   mend \`\`a\`\` (#12)
>
Version 1.0.0
-------------

-   Old

Version 0.9
-----------

-   Older
`,
  "links and no gaps.md": `<!--
## 9.9.9 is a sample
-->
\`\`\`
## 8.8.8
\`\`\`

>### [v1.1.0](${URL}/compare/v1.0.0...v1.1.0) (2026-03-02)
>### :sparkles: Features
>* add é ([#13](${URL}/pull/13))
>
>### Bug Fixes
>* mend \`a\` ([#12](${URL}/pull/12))
>
### [v1.0.0](${URL}/compare/v0.9.0...v1.0.0) (2026-01-01) "Codename"
### :sparkles: Features
* Old ([#1](${URL}/pull/1))
### Python 3.12
`,
  "a heading that waits for its date.md": `<## 1.1.0 (unreleased)
>## 1.1.0 (2026-03-02)

- By hand, for #13
>- mend \`a\` (#12)

## 1.0.0 (2026-01-01)

- Old
`,
  "a line for the date.rst": `>.. _v1-1-0:
>
>1.1.0
>-----
>
>Released 2026-03-02
>
>- add é (#13)
>- mend \`\`a\`\` (#12)
>
.. _v1-0-0:

1.0.0 "angry-badger"
--------------------

Released 2026-01-01

- Old

0.9.0
-----
`,
  "a section that says it is unreleased.md": `## Version 1.1.0

<Unreleased
>Released 2026-03-02

- By hand (#12)
>- add é (#13)

## Version 1.0.0

Released 2026-01-01

- Old
`,
  "a sentence.md": `>## Changes in v.1.1.0
>
>- add é (#13)
>- mend \`a\` (#12)
>
## Changes in v.1.0.0

- Old

## Changes in v.0.9.0
`,
  "plain lines.txt": `>1.1.0 - 02.03.2026
>  * add é (#13)
>  * mend \`a\` (#12)
>
1.0.0 - 01.01.2026
  * Old
`,
};

const side = (text, own, other) =>
  text.replace(new RegExp(`^${other}(?!!--).*\n`, "gm"), "").replace(new RegExp(`^${own}(?!!--)`, "gm"), "");

test.each(Object.keys(FORMS).flatMap((name) => ["\n", "\r\n"].map((ending) => [name, ending])))(
  "%s, with %j, gets its section in its own form, once",
  (name, ending) => {
    const [before, after] = [side(FORMS[name], "<", ">"), side(FORMS[name], ">", "<")].map((text) =>
      text.replaceAll("\n", ending),
    );
    expect(withSection(name, before, added)).toBe(after);
    expect(withSection(name, after, added)).toBe(after);
    const outline = outlineOf(name, after);
    expect(topSection(outline).version).toBe("1.1.0");
    expect(notesIn(outline, topSection(outline))).not.toMatch(/Old|~~~|\r|^\.\. |\]: /m);
  },
);

test("whatever a changelog holds, its lines stay in order and the new section is read back", () => {
  const pieces = [
    "# Log",
    "## 1.0.0 (2026-01-01)",
    "### 0.9.0",
    "# v0.8",
    "0.7.0\n-----",
    "Title\n=====",
    "## History",
    "### Fixed",
    "* Old",
    "Text",
    "",
    "[1.0.0]: x",
    "---",
  ];
  const property = fc.property(
    fc.array(fc.constantFrom(...pieces), { maxLength: 12 }),
    fc.constantFrom("a.md", "a.rst", "NEWS"),
    (lines, path) => {
      const before = lines.join("\n");
      const after = withSection(path, before, added);
      const outline = outlineOf(path, after);
      expect(topSection(outline)?.version).toBe("1.1.0");
      expect(notesIn(outline, topSection(outline))).toMatch(/#13.*#12/s);
      const left = before.split("\n").filter(Boolean);
      for (const line of outline.lines) if (line === left[0]) left.shift();
      expect(left).toEqual([]);
    },
  );
  fc.assert(property, { seed: 18, numRuns: 1000 });
});

test.each([
  ["2020-01-31", "2026-03-02"],
  ["2020/01/31", "2026/03/02"],
  ["01/02/2020", "2026-03-02"],
  ["Jan 31st, 2020", "Mar 2nd, 2026"],
  ["05 January 2020", "02 March 2026"],
])("after the date %s comes %s", (sample, date) => {
  expect(dateLike(sample, added.date)).toBe(date);
});

test("cut finds CHANGES.rst, keeps its other bytes, and releases its section as Markdown", async () => {
  const old = Buffer.from("1.0.0\r\n-----\r\n\r\nFixes\r\n~~~~~\r\n\r\n* Caf\xe9\r\n", "latin1");
  await using repo = new Releasing({ "CHANGES.rst": old, "NEWS.txt": "See CHANGES.rst\n" }, { tags: ["v1.0.0"] });
  repo.land("fix: naïve");

  await repo.release();

  const expected = Buffer.concat([
    Buffer.from("1.0.1\r\n-----\r\n\r\nFixes\r\n~~~~~\r\n\r\n* naïve (#1 by @alice)\r\n\r\n"),
    old,
  ]);
  const twin = repo.origin.commit("expected", { "CHANGES.rst": expected }, { from: "v1.0.0" });
  expect(repo.origin.git("diff", "--name-only", twin, "main")).toBe("change-1.txt");
  expect(repo.origin.releases[0].body).toBe("### Fixes\n\n* naïve (#1 by @alice)");
});

test("a PR that wrote its own line under Unreleased gets no second one", async () => {
  const log = (notes) => ({ "CHANGELOG.md": `## [Unreleased]\n\n${notes}## [1.0.0] - 2026-01-01\n` });
  await using repo = new Releasing(log(""), { tags: ["v1.0.0"] });
  repo.land("fix: one", log("### Fixed\n\n- In my own words\n\n"));
  repo.land("fix!: two");

  expect((await repo.release()).notes).toBe(
    "### Fixed\n\n- In my own words\n\n### Changed\n\n- **Breaking:** two (#2 by @alice)",
  );
  expect(repo.origin.file("main", "CHANGELOG.md")).toStartWith("## [Unreleased]\n\n## [2.0.0] - ");
});

test("changelog prints the pending sections; --write changes only those files, once, and cut keeps them", async () => {
  await using repo = new Releasing(npmWorkspace(), { tags: NPM_TAGS });
  const path = "packages/lone/CHANGELOG.md";
  expect(await repo.releasy("changelog")).toMatchObject({
    code: 0,
    stdout: "",
    stderr: expect.stringContaining("No version is pending"),
  });
  repo.land("fix: one", { "packages/lone/a": "", "packages/site/a": "" });
  expect((await repo.releasy("changelog")).stdout).toMatch(
    /^==> packages\/lone\/CHANGELOG\.md <==\n\n## 2\.0\.1 .*## 0\.1\.1 /s,
  );
  expect((await repo.releasy("changelog", "lone", "--force-version", "3.0.0")).stdout).toMatch(
    /^## 3\.0\.0 \(.*\)\n\n### Bug Fixes\n\n\* one \(#1 by @alice\)\n$/,
  );
  expect(await repo.releasy("changelog", "--write")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("lacks commits of origin's main"),
  });

  repo.git("pull", "-q");
  await repo.releasy("changelog", "lone", "--write", "--dry-run");
  expect(repo.checkout()["status --porcelain"]).toBe("");
  await repo.releasy("changelog", "lone", "--write");
  repo.write(`clone/${path}`, repo.read(`clone/${path}`).replace("* one", "* Reworded"));
  expect((await repo.json("changelog", "lone", "--write")).json.packages).toMatchObject([{ path, written: false }]);
  expect([repo.checkout()["status --porcelain"], repo.hub.writes]).toEqual([`?? ${path}\n`, []]);

  repo.origin.commit("main", { [path]: repo.read(`clone/${path}`) }, { message: "Write the changelog" });
  repo.land("fix: two", { "packages/lone/b": "" });
  await repo.json("cut", "--execute");
  expect(repo.origin.file(CUT, path)).toBe(`${repo.read(`clone/${path}`)}* two (#2 by @alice)\n`);

  repo.land("feat: three", { "packages/lone/c": "" });
  await repo.json("cut", "--execute");
  expect(repo.origin.file(CUT, path).match(/^## \S+|^\* \w+/gm)).toEqual([
    "## 2.1.0",
    "* Reworded",
    "* two",
    "* three",
  ]);

  repo.origin.revert(repo.origin.pull(1));
  expect((await repo.json("cut")).json.warnings).toContainEqual(expect.stringContaining("/pull/1, which was reverted"));
});
