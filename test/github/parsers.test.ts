import { expect, test } from "bun:test";
import fc from "fast-check";
import { withTrailers } from "../../lib/git/message.ts";
import { isValidBranchName, validRefPart } from "../../lib/git/refs.ts";
import { defaultApiUrl, parsePrUrl, parseRemote, prKey, prUrl } from "../../lib/github/address.ts";
import { defuse, inline } from "../../lib/github/markdown.ts";
import { splitBody } from "../../lib/port/text/sections.ts";
import { runGit } from "../support/git.ts";

const SEEDED = { seed: 20260105, numRuns: 3000 };
const soup = (...pieces) =>
  fc
    .array(
      fc.oneof({ weight: 6, arbitrary: fc.constantFrom(...pieces) }, fc.string({ unit: "binary", maxLength: 3 })),
      { size: "medium" },
    )
    .map((parts) => parts.join(""));

test.each([
  ["https://github.com/acme/widget", "github.com"],
  ["https://me:secret@WWW.GitHub.com/acme/widget.git/", "github.com"],
  ["git@github.com:acme/widget.git", "github.com"],
  ["git@github.com-work:acme/widget", "github.com"],
  ["ssh://git@ssh.github.com:443/acme/widget.git", "github.com"],
  ["https://git.example.com:8443/acme/widget", "git.example.com:8443"],
  ["git@github.example.com:acme/widget", "github.example.com"],
])("the remote %s is acme/widget on %s", (url, host) => {
  expect(parseRemote(url)).toEqual({ host, owner: "acme", name: "widget" });
});

test("paths and other forges are not GitHub, and each kind of host has its API", () => {
  const others = ["/srv/acme/widget.git", "file:///acme/widget", "../widget", "https://gitlab.com/acme/widget"];
  expect(others.map(parseRemote)).toEqual(others.map(() => undefined));
  expect(["github.com", "acme.ghe.com", "git.example.com"].map(defaultApiUrl)).toEqual([
    "https://api.github.com",
    "https://api.acme.ghe.com",
    "https://git.example.com/api/v3",
  ]);
});

test("a PR URL means the same PR with any tail or letter case, and noise is no URL or a stable one", () => {
  const spellings = [
    "Acme/Widget/pull/7",
    "acme/widget.git/pull/7/files",
    "acme/widget/pull/7#issuecomment-1",
    "acme/widget/pull/7?w=1",
  ];
  expect(new Set(spellings.map((path) => prKey(`https://github.com/${path}`)))).toEqual(new Set(["acme/widget#7"]));

  const tails = soup("/", "pull", "/pull/", "7", "0", ".git", "..", "#", "@", ":", "a");
  fc.assert(
    fc.property(
      fc.constantFrom("https://github.com/", "https://github.com/a/b/pull/", "git@h.x:", ""),
      tails,
      (start, tail) => {
        const address = parsePrUrl(start + tail);
        expect(address && parsePrUrl(prUrl(address))).toEqual(address);
        expect(parseRemote(start + tail)?.owner ?? "none").toMatch(/^[\w.-]+$/);
      },
    ),
    SEEDED,
  );
});

const markdown = soup(
  "\n",
  "\r\n",
  " ",
  "### ",
  "Changelog entry",
  "changelog category",
  "CI/CD Options",
  "<!--",
  "-->",
  " releasy:",
  "```",
  "~~~",
  "`",
  "@",
  "bob",
  "fixes",
  " #1",
  "- ",
  "\\",
  "|",
);

test("no PR body, however odd, keeps a live mention, a closing keyword or a mark of ours", () => {
  fc.assert(
    fc.property(markdown, (body) => {
      expect(splitBody(body).rest.length).toBeLessThanOrEqual(body.length);
      expect(defuse(body)).not.toMatch(/<!-- releasy|\bfixes #1/);
      expect(inline(body)).not.toMatch(/(?<![a-z\d])@\w|\n|(?<!\\)\|/i);
    }),
    SEEDED,
  );
});

test("a body of the largest size, made to be slow, is still read", () => {
  for (const piece of ["<!--", "`", "fixes ", " ", "@", "#", "\n# a", "a/"]) {
    const body = `# changelog entry\n${piece.repeat(65_000 / piece.length)}x`;
    expect(defuse(splitBody(body).entry ?? body)).toContain("x");
    expect(withTrailers(body, ["Key: value"])).toEndWith("\nKey: value\n");
  }
});

test("git accepts every branch name that we make, and we judge names as git does", () => {
  const names = fc.sample(soup("/", ".", "..", ".lock", "@{", "@", " ", "a", "-", "~", "é", "*"), {
    ...SEEDED,
    numRuns: 120,
  });
  const accepted = (name) => runGit(".", ["check-ref-format", `refs/heads/${name}`], { check: false }).code === 0;
  for (const name of names.filter((one) => !/\p{Cc}|^@$/u.test(one))) {
    expect([name, isValidBranchName(name), accepted(validRefPart(name))]).toEqual([name, accepted(name), true]);
  }
});

test.each([
  ["_@bob_ and a/@bob", "_@·bob_ and a/@·bob"],
  ["a@b.c, https://example.com/@bob", "a@b.c, https://example.com/@bob"],
  ["x&#64;bob", "x@·bob"],
  ["```\n@decorator\n```", "```\n@decorator\n```"],
  ["<div>\n```\n@bob\n```", "<div>\n```\n@·bob\n```"],
  [" ```\n```\n@bob", " ```\n```\n@·bob\n```"],
])("in %j, what would be a mention is defused, and nothing else", (text, expected) => {
  expect(defuse(text).replaceAll("\u200b", "·")).toBe(expected);
});
