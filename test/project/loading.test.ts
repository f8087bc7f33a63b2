import { afterAll, describe, expect, test } from "bun:test";
import { mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { prKey } from "../../lib/github/address.ts";
import { loadConfig } from "../../lib/project/config.ts";
import { loadSession } from "../../lib/project/session/load.ts";
import { warnings } from "../../lib/system/output/output.ts";
import { silently } from "../support/world.ts";
import { LATER_CONFIG, LATER_SESSION } from "./samples.ts";

const dir = realpathSync(mkdtempSync(join(tmpdir(), "releasy-test-")));
afterAll(() => rmSync(dir, { recursive: true }));

const url = (number) => `https://github.com/acme/widget/pull/${number}`;
const CONFIG = "name: widget\nproject: stable\norigin:\n  remote: git@github.com:acme/widget.git\n";

/** Gives `{ config, session, warnings }` or `{ error }`, with the folder left out of each message. */
function load({ config = CONFIG, session = "", overlay = "" }) {
  const files = { "config.yaml": config, "s.yaml": session, "s.deps.yaml": overlay };
  for (const [name, content] of Object.entries(files)) writeFileSync(join(dir, name), content);
  const short = (message) => message.replaceAll(`${dir}/`, "");
  try {
    return silently(() => {
      const loaded = loadConfig(join(dir, "config.yaml"));
      const { session } = loadSession(loaded, join(dir, "s.yaml"), "stable-1.0");
      return { config: loaded.config, session, warnings: warnings().map(short) };
    });
  } catch (error) {
    if (error.code !== "config") throw error;
    return { error: short(error.message) };
  }
}

const sources = (text) => ({ session: `pr_sources:\n  ${text.replaceAll("\n", "\n  ")}\n` });
const group = (id, number, more = "") => `- {id: ${id}, prs: [${url(number)}]${more && `, ${more}`}}`;

test("the least config and an empty session take the defaults", () => {
  expect(load({ config: `${CONFIG}pr_policy:\nai_resolve:\n` })).toMatchObject({
    warnings: [],
    config: {
      origin: { remote_name: "origin" },
      push: false,
      sequential: false,
      update_existing_prs: false,
      merged_label_color: "8B5CF6",
      pr_policy: { if_exists: "skip", auto_pr: true, retry_failed: true, recreate_closed_prs: false },
      ai_resolve: { enabled: false, max_iterations: 5, auto_add_prerequisite_prs: { enabled: false } },
    },
    session: { features: [], pr_labels: [], pr_sources: { by_labels: [], groups: [] } },
  });
});

test("every key of the Python tool's later releases loads, and none is called unknown", () => {
  const { error, warnings } = load({ config: LATER_CONFIG, session: LATER_SESSION });
  expect(error).toBeUndefined();
  expect(warnings.filter((warning) => !warning.includes("has no effect: "))).toEqual([]);
});

describe("files as people save them", () => {
  const config = `${CONFIG}# Café\ntarget_branch: "25.10"\npush: true\nsequential: false\nmerged_label: portée
merged_label_color: "001122"\nai_resolve:\n  max_iterations: 1000\n  build_command: |\n    cd build\n    ninja\n`;
  const session = `pr_labels: ["25.10"]\npr_sources:\n  by_labels:\n    - labels: ["no"]\n      merged_only: true\n`;
  const utf16 = (text) => Buffer.from(text, "utf16le");

  test.each([
    ["a byte-order mark", (text) => `\ufeff${text}`],
    ["CRLF", (text) => text.replaceAll("\n", "\r\n")],
    ["bare CR", (text) => text.replaceAll("\n", "\r")],
    ["UTF-16LE with CRLF", (text) => utf16(`\ufeff${text.replaceAll("\n", "\r\n")}`)],
    ["UTF-16BE", (text) => utf16(`\ufeff${text}`).swap16()],
    ["UTF-16 without a mark", utf16],
    ["yes and off", (text) => text.replaceAll("true", "Yes").replaceAll("false", "OFF")],
    ["no quotes", (text) => text.replaceAll('"', "")],
    ["a number in quotes", (text) => text.replace("1000", "'1_000'")],
    ["a colour with its #", (text) => text.replace("001122", "#001122")],
    ["a bare string for a list", (text) => text.replace(/\[(.*)\]/g, "$1")],
    ["document markers", (text) => `%YAML 1.1\n---\n${text}...\n`],
    ["anchors and merges", (text) => text.replace("merged_only: true", "<<: &only {merged_only: true}")],
  ])("%s gives the clean file's result", (_, save) => {
    const clean = load({ config, session });
    expect(clean).toMatchObject({ config: { target_branch: "25.10", push: true, merged_label_color: "001122" } });
    expect(load({ config: save(config), session: save(session) })).toEqual(clean);
  });

  test("each spelling of a PR's URL means that PR", () => {
    const tails = ["/files", "#issuecomment-1", "?w=1", "/", "/commits/abc"].map((tail) => url(7) + tail);
    for (const spelling of [...tails, "http://www.GitHub.com/ACME/Widget.git/pull/7"]) {
      expect(prKey(load(sources(`include_prs:\n- ${spelling}`)).session.pr_sources.include_prs[0].url)).toBe(
        prKey(url(7)),
      );
    }
  });

  test.each([
    [Buffer.from(config, "latin1"), "config.yaml:5: this is not UTF-8 text"],
    [CONFIG.replace("  ", "\t"), "config.yaml:4: not valid YAML: Tabs are not allowed as indentation"],
    [CONFIG.replace("  ", "\u00a0\u00a0"), "config.yaml:4: this line has a no-break or other special space"],
    [CONFIG.replace("t: ", "t:\u00a0"), "config.yaml:2: this line has a no-break or other special space"],
    [`\`\`\`yaml\n${CONFIG}\`\`\`\n`, "config.yaml:1: remove the Markdown fence"],
    [`${CONFIG}<<<<<<< HEAD\npush: no\n=======\npush: yes\n>>>>>>> x\n`, "config.yaml:5: remove the merge conflict's"],
    [`${CONFIG}---\npush: yes\n`, "config.yaml:5: a second YAML document"],
    [`${CONFIG}push: *flag\n`, "config.yaml:5: *flag has no anchor before it"],
  ])("a broken file names its cause (%#)", (broken, message) => {
    expect(load({ config: broken }).error).toStartWith(message);
  });
});

test.each([
  ["# nothing\n", "config.yaml is empty"],
  ["- a\n", "config.yaml:1: must be a mapping, not a list"],
  ["project: p\norigin: {remote: r}\n", "config.yaml:1: name: is required"],
  ["name: n\nproject: p\n", "config.yaml:1: origin.remote: is required"],
  [CONFIG.replace("widget", "../up"), "config.yaml:1: name: must be 1 to 64 letters"],
  [`${CONFIG}features: []`, "config.yaml:5: features: belongs in the session file"],
  [
    `${CONFIG}pr_sources: {}`,
    "config.yaml:5: pr_sources: belongs in the session file, and its policy keys under pr_policy",
  ],
  [`${CONFIG}upstream: {branch: main}`, "config.yaml:5: upstream.remote: is required"],
  [`${CONFIG}upstream: {remote: u, remote_name: origin}`, "config.yaml:5: upstream.remote_name: must differ"],
  [`${CONFIG}target_branch: a..b`, "config.yaml:5: target_branch: is not a name that git allows"],
  [`${CONFIG}merged_label_color: red`, "config.yaml:5: merged_label_color: must be 6 hex digits"],
  [`${CONFIG}session_file: " "`, "config.yaml:5: session_file: may not be blank"],
  [`${CONFIG}log_file: ""`, "config.yaml:5: log_file: may not be blank"],
  [
    `${CONFIG}pr_policy:\n  if_exists: keep`,
    'config.yaml:6: pr_policy.if_exists: must be one of skip, recreate, append, not "keep"',
  ],
  [`${CONFIG}ai_resolve:\n  max_iterations: 1.5`, "config.yaml:6: ai_resolve.max_iterations: must be a whole number"],
  [
    `${CONFIG}ai_resolve:\n  auto_add_prerequisite_prs: {max_prereq_depth: -1}`,
    "config.yaml:6: ai_resolve.auto_add_prerequisite_prs.max_prereq_depth: may not be negative",
  ],
])("a config error has its line and key (%#)", (config, message) => {
  expect(load({ config }).error).toStartWith(message);
});

test.each([
  [{ session: "features:\n- {id: a, description: d}" }, "s.yaml:2: features[0].source_branch: is required"],
  [{ session: "pr_labels: [a, ' ']" }, "s.yaml:1: pr_labels[1]: may not be blank"],
  [
    sources(`include_prs:\n- url: ${url(1)}\n  ai_contex: x`),
    "s.yaml:4: pr_sources.include_prs[0].ai_contex: unknown key; did you mean ai_context?",
  ],
  [sources("include_prs:\n- ai_context: x"), "s.yaml:3: pr_sources.include_prs[0].url: is required"],
  [
    sources(`include_prs:\n- ${url(1)}\n- ${url(1).toUpperCase()}/files`),
    "s.yaml:4: pr_sources.include_prs[1]: HTTPS://GITHUB.COM/ACME/WIDGET/PULL/1/files is listed twice",
  ],
  [
    sources(`groups:\n${group("a", 1)}\n${group("b", 1)}`),
    `s.yaml:4: pr_sources.groups[1].prs[0]: ${url(1)} is also in group a`,
  ],
  [
    sources(`groups:\n${group("a", 1)}\n${group("a", 2)}`),
    "s.yaml:4: pr_sources.groups[1].id: there is already a group a",
  ],
  [sources("groups:\n- {id: a, prs: []}"), "s.yaml:3: pr_sources.groups[0].prs: needs at least one PR"],
  [
    sources(`groups:\n${group("a", 1, "sort: age")}`),
    "s.yaml:3: pr_sources.groups[0].sort: must be one of listed, merged_at",
  ],
  ...["if_exists", "auto_pr", "retry_failed", "recreate_closed_prs"].map((key) => [
    sources(`${key}: x`),
    `s.yaml:2: pr_sources.${key}: belongs in config.yaml, under pr_policy`,
  ]),
  [
    sources("by_labels: [{labels: a, auto_pr: no}]"),
    "s.yaml:2: pr_sources.by_labels[0].auto_pr: belongs in config.yaml",
  ],
  [
    sources(`groups:\n${group("a", 1, "auto_pr: no")}`),
    "s.yaml:3: pr_sources.groups[0].auto_pr: belongs in config.yaml",
  ],
  [
    sources(`groups:\n${group("a", 1, "auto_discovered: yes")}`),
    "s.yaml:3: pr_sources.groups[0].auto_discovered: belongs in the deps overlay",
  ],
  [
    sources(`groups:\n${group("a", 1, "depends_on: b")}`),
    "s.yaml:3: pr_sources.groups[0].depends_on[0]: b is not a unit's id or a PR URL",
  ],
  [
    sources(`groups:\n${group("a", 1, "depends_on: b")}\n${group("b", 2, `depends_on: ${url(1)}`)}`),
    "s.yaml:3: pr_sources.groups[0].depends_on: the dependencies form a cycle: a → b → a",
  ],
  [
    { overlay: `groups:\n${group("pr-1", 1, "depends_on: pr-1")}` },
    "s.deps.yaml:2: groups[0].depends_on: the dependencies form a cycle",
  ],
  [{ overlay: `groups:\n${group("pr-1", 1, "depends_on: b")}` }, "s.deps.yaml:2: groups[0].depends_on[0]: b is not"],
  [
    { config: `${CONFIG}sequential: yes`, ...sources(`groups:\n${group("a", 1)}`) },
    "s.yaml:3: pr_sources.groups[0]: groups cannot be used with sequential",
  ],
  [
    { config: `${CONFIG}sequential: yes`, overlay: `groups:\n${group("a", 1)}` },
    "s.deps.yaml:2: groups[0]: groups cannot be used with sequential",
  ],
])("a session error has its line and key (%#)", (files, message) => {
  expect(load(files).error).toStartWith(message);
});

test.each([
  [
    { config: `${CONFIG}pr_policy:\n  Auto-PR: no` },
    "config.yaml:6: pr_policy.Auto-PR: unknown key; did you mean auto_pr?",
  ],
  [{ config: `${CONFIG}push: yes\npush: no` }, "config.yaml:6: push: is written twice; the last one counts"],
  [sources("by_labels:\n- label: a"), "s.yaml:3: pr_sources.by_labels[0].label: unknown key; did you mean labels?"],
  [
    sources(`include_prs: [${url(1)}]\nexclude_prs: ${url(1)}`),
    `s.yaml:3: pr_sources.exclude_prs[0]: ${url(1)} is also in include_prs`,
  ],
  [
    sources(`exclude_prs: [${url(1)}]\ngroups:\n${group("a", 1)}`),
    `s.yaml:4: pr_sources.groups[0].prs[0]: ${url(1)} is also in exclude_prs`,
  ],
  [
    sources(`groups:\n${group("a", 1, `depends_on: [${url(2)}, pr-3, acme-gadget-pr-4]`)}`),
    `s.yaml:3: pr_sources.groups[0].depends_on[0]: ${url(2)} is not listed in include_prs or a group`,
  ],
  [sources("deps_file: sub/deps.yaml"), "s.yaml:2: pr_sources.deps_file: sub/deps.yaml does not exist"],
  [sources("include_prs: [12]"), "s.yaml:2: pr_sources.include_prs[0]: 12 is not a PR URL (ignored)"],
  [sources("on_hold: [12]"), "s.yaml:2: pr_sources.on_hold[0]: 12 is not a PR URL (ignored)"],
  [{ overlay: "groups: {a: b}" }, "s.deps.yaml:1: groups: must be a list, not a mapping (ignored)"],
  [{ overlay: "base_branch: other" }, "s.deps.yaml:1: base_branch: the overlay was made for other, not stable-1.0"],
])("a doubtful file loads with a warning (%#)", (files, message) => {
  expect(load(files).warnings).toEqual([message]);
});

test("the overlay's groups follow the session's, but for those that are invalid or clash", () => {
  const entries = [group("own", 2), group("pr-1", 1), "- {id: bare}", group("pr-3", 3, "depends_on: [own]")];
  const overlay = `# Generated.\ngenerated_at: '2026-01-05T10:00:00+00:00'\ngroups:\n${entries.join("\n")}\n`;
  const { session, warnings } = load({ ...sources(`groups:\n${group("own", 1)}`), overlay });

  expect(session.pr_sources.groups).toMatchObject([
    { id: "own", auto_discovered: false },
    { id: "pr-3", auto_discovered: true, depends_on: ["own"] },
  ]);
  expect(warnings).toEqual([
    "s.deps.yaml:4: groups[0]: the id own is taken (ignored)",
    "s.deps.yaml:5: groups[1]: a PR of pr-1 is in another group (ignored)",
    "s.deps.yaml:6: groups[2].prs: is required (ignored)",
  ]);
});

describe("limits", () => {
  const doubling = Array.from({ length: 40 }, (_, n) => `a${n + 1}: &a${n + 1} [*a${n}, *a${n}]\n`).join("");

  test.each([
    ["size", `# ${"x".repeat(2 * 2 ** 20)}`, "it is larger than 2 MiB"],
    ["aliases", `a0: &a0 x\n${doubling}`, "aliases expand to over 100000 values"],
    ["an alias of itself", "a: &a [*a]", "*a has no anchor before it"],
    ["nesting", `a: ${"[".repeat(65)}${"]".repeat(65)}`, "nested more than 64 levels deep"],
    ["nesting past the parser's stack", `a: ${"[".repeat(50_000)}`, "nested more than 64 levels deep"],
  ])("a file beyond the limit on %s is refused", (_, session, message) => {
    expect(load({ session }).error).toEndWith(message);
  });

  test("5,000 groups in a chain load, and 5,000 unknown keys give 50 warnings", () => {
    const chain = Array.from({ length: 5000 }, (_, n) => group(`pr-${n + 1}`, n + 1, `depends_on: [pr-${n + 2}]`));
    const session = Array.from({ length: 5000 }, (_, n) => `key${n}: 1\n`).join("");
    const loaded = load({ session, overlay: `groups:\n${chain.join("\n")}` });
    expect(loaded.session.pr_sources.groups).toHaveLength(5000);
    expect(loaded.warnings.slice(49)).toEqual(["s.yaml: more warnings are not shown"]);
  });
});

test("a file of countless tiny values is refused before it fills the memory, and the largest real lists load", () => {
  expect(load({ session: `pr_labels: [${"a,".repeat(1_000_000)}]\n` }).error).toStartWith(
    "s.yaml:1: the file holds too many tiny values",
  );

  const entries = Array.from({ length: 28_000 }, (_, index) => `  - url: ${url(index + 1)}\n    ai_context: ''\n`);
  const { session } = load({ session: `pr_sources:\n  include_prs:\n${entries.join("")}` });
  expect(session.pr_sources.include_prs).toHaveLength(28_000);
});
