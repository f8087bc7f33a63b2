import { afterAll, expect, test } from "bun:test";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { SessionEditor } from "../../lib/project/session/editor.ts";

const dir = mkdtempSync(join(tmpdir(), "releasy-test-"));
const path = join(dir, "session.yaml");
afterAll(() => rmSync(dir, { recursive: true }));

const url = (number) => `https://github.com/acme/widget/pull/${number}`;
const FEATURE = { id: "25.10", description: "no", source_branch: "wip/x" };
const OLD = "id: old, description: Old, source_branch: old";

function edit(change) {
  const editor = new SessionEditor({ config: {}, paths: { session: path }, dryRun: false });
  change(editor);
  editor.save();
  return editor.session;
}

const LAYOUTS = {
  "an empty file": "",
  "only comments": "# Nothing yet.\n\n# Soon.\n",
  "a document marker": "---\n# Nothing yet.\n",
  "no features key": "# Top\npr_sources:\n  by_labels:\n  - labels: [port] # why\n  # more to come\n\n# End\n",
  "no features key, after an empty one": "pr_sources:\n  include_prs:   # none\n\n  groups:\n",
  "an empty key": "features:\npr_labels: [a]\n",
  "an empty key at the end": "pr_labels: [a]\nfeatures:\n",
  "an empty key with comments": "features:  # none yet\n  # - id: example\n\n# Labels\npr_labels: [a]\n",
  "empty brackets": "# Mine\nfeatures: []  # none yet\npr_sources:\n  on_hold: []\n",
  "spaced brackets": "features: [ ]\n",
  "a flow list": `features: [{${OLD}}] # one\n`,
  "a flow list of lines": `features: [\n  {${OLD}}, # first\n]\n`,
  "a flow list of lines without a last comma": `features: [\n  {${OLD}} # first\n]\n`,
  "an unindented list": "features:\n- id: old\n  description: Old\n  source_branch: old\n  # enabled: no\n# Next\n",
  "a last key without a value":
    "features:\n- id: old\n  description: Old\n  source_branch: old\n  depends_on: # none\n\n",
  "a dash on its own line": "features:\n  -\n    id: old\n    description: Old\n    source_branch: old\n",
  "a block of text":
    "features:\n  - id: old\n    source_branch: old\n    description: |\n      One\n      # two\n\n# End\n",
  "an anchor elsewhere": "pr_labels: &labels [a]\npr_sources: {exclude_labels: *labels, on_hold: []}\n...\n",
  "an anchored list": `features: &all\n  - {${OLD}}\n`,
  "a repeated key": `features: []\nfeatures:\n  - {${OLD}}\n`,
};

const SAVED_AS = {
  "UTF-8": (text) => Buffer.from(text),
  "no last line break": (text) => Buffer.from(text.trimEnd()),
  "CRLF and a BOM": (text) => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`),
  "bare CR": (text) => Buffer.from(text.replaceAll("\n", "\r")),
  "UTF-16LE": (text) => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le"),
  "UTF-16BE": (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
};

test.each(Object.entries(LAYOUTS))("adding and removing leaves %s byte for byte as it was", (_, text) => {
  for (const save of Object.values(SAVED_AS)) {
    writeFileSync(path, save(text));
    const { features } = edit((editor) => editor.append(["features"], FEATURE));
    const { pr_sources } = edit((editor) => editor.append(["pr_sources", "on_hold"], url(1)));
    expect(features.at(-1)).toMatchObject(FEATURE);
    expect(pr_sources.on_hold).toEqual([{ url: url(1), reason: "" }]);
    if (text && save === SAVED_AS["CRLF and a BOM"]) expect(readFileSync(path, "utf8")).not.toMatch(/[^\r]\n/);

    edit((editor) => editor.remove(["features"], features.length - 1));
    edit((editor) => editor.remove(["pr_sources", "on_hold"], 0));
    expect(readFileSync(path).toString("latin1")).toBe(save(text).toString("latin1"));
  }
});

test.each([
  ["[a, b, c]", ["[b, c]", "[a, c]", "[a, b]"]],
  ["[a, # 1\n  b, c]", ["[ # 1\n  b, c]", "[a, # 1\n  c]", "[a, # 1\n  b]"]],
  ["\n- a # 1\n# 2\n- b\n- c", ["\n# 2\n- b\n- c", "\n- a # 1\n# 2\n- c", "\n- a # 1\n# 2\n- b"]],
])("any item of %j can go", (list, results) => {
  for (const [index, result] of results.entries()) {
    writeFileSync(path, `pr_labels: ${list}\n`);
    edit((editor) => editor.remove(["pr_labels"], index));
    expect(readFileSync(path, "utf8")).toBe(`pr_labels: ${result}\n`);
  }
});

test.each([
  [`- {${OLD}}`, `- {${OLD}, enabled: false}`],
  [`- {enabled: 'yes', ${OLD}} # c`, `- {enabled: false, ${OLD}} # c`],
  [`- enabled:  # c\n  <<: {${OLD}}`, `- enabled: false  # c\n  <<: {${OLD}}`],
  [`- <<: {${OLD}, enabled: yes}`, `- <<: {${OLD}, enabled: yes}\n  enabled: false`],
])("a key is set in %j", (before, after) => {
  writeFileSync(path, `features:\n${before}\n`);
  edit((editor) => editor.set(["features", 0], "enabled", false));
  expect(readFileSync(path, "utf8")).toBe(`features:\n${after}\n`);
});

test.each([
  "pr_labels: &shared [a]\npr_sources: {exclude_labels: *shared}\n",
  "pr_sources: {exclude_labels: &shared [a]}\npr_labels: *shared\n",
])("a list that an alias shares is not changed: %j", (text) => {
  writeFileSync(path, text);
  expect(() => edit((editor) => editor.append(["pr_labels"], "b"))).toThrow("pr_labels: cannot be changed safely");
  expect(readFileSync(path, "utf8")).toBe(text);
});

test("any text comes back as it was given, in a block and between brackets", () => {
  const odd = fc.constantFrom(
    "no",
    "~",
    "null",
    "1e3",
    "0o7",
    "1:30",
    "2026-01-05",
    "a: b",
    "a #b",
    "x:",
    "- a",
    "\u0085",
  );
  const text = fc.oneof(odd, fc.string(), fc.string({ unit: "binary" }));
  const property = fc.property(text, fc.constantFrom("features:\n", "features: []\n"), (description, layout) => {
    writeFileSync(path, layout);
    const editor = new SessionEditor({ paths: { session: path } });
    editor.append(["features"], { ...FEATURE, description });
    expect(editor.session.features[0].description).toBe(description.trim());
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});
