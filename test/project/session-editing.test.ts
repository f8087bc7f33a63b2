import { expect, test } from "bun:test";
import { parse } from "yaml";
import { outcomes, World } from "../support/world.ts";

const SESSION = "project/widget.session.yaml";
const url = (number) => `https://github.com/acme/widget/pull/${number}`;
const ADD = ["feature", "add", "--id", "tls", "--source-branch", "wip/tls", "--description", "TLS: 1.3 #only"];

const COMMENTED = `# What goes onto the branch.
features:
    # Asked for by support.
    -   id: cache   # keep
        description: 'A cache'
        source_branch: wip/cache

pr_sources:
    include_prs:
        - ${url(1)}   # urgent
    exclude_prs: ${url(2)}
    groups:
        - {id: pair, prs: [${url(3)}, ${url(4)}]}
# The end.
`;

function worldWith(text, prs = 0) {
  const world = new World(prs ? {} : { files: null });
  for (let count = 0; count < prs; count++) world.portable({ labels: [], title: "A change" });
  world.write(SESSION, text);
  return world;
}

test("feature add, disable, enable, list and remove change only their own lines", async () => {
  await using world = worldWith(COMMENTED);
  const added = (...more) =>
    COMMENTED.replace(
      "wip/cache\n",
      [
        "wip/cache\n    - id: tls",
        '      description: "TLS: 1.3 #only"',
        "      source_branch: wip/tls",
        ...more,
        "",
      ].join("\n"),
    );

  expect(await world.releasy(...ADD, "--dry-run")).toMatchObject({ code: 0, stdout: "Would add the feature tls\n" });
  expect(world.read(SESSION)).toBe(COMMENTED);
  expect(await world.releasy(...ADD)).toMatchObject({ code: 0, output: "Added the feature tls\n" });
  expect(world.read(SESSION)).toBe(added());

  expect((await world.releasy("feature", "disable", "--id", "tls")).code).toBe(0);
  expect(await world.releasy("feature", "disable", "--id", "tls", "--json")).toMatchObject({
    code: 0,
    json: { command: "feature disable", changed: false },
  });
  expect(world.read(SESSION)).toBe(added("      enabled: false"));
  expect((await world.releasy("feature", "list")).stdout).toBe(
    "enabled (1)\n  cache  wip/cache  A cache\n\ndisabled (1)\n  tls  wip/tls  TLS: 1.3 #only\n",
  );

  expect((await world.releasy("feature", "enable", "--id", "tls")).code).toBe(0);
  expect(await world.releasy("feature", "enable", "--id", "cache")).toMatchObject({
    code: 0,
    stdout: "The feature cache is enabled already\n",
  });
  expect(world.read(SESSION)).toBe(added("      enabled: true"));

  expect((await world.releasy("feature", "remove", "--id", "tls")).code).toBe(0);
  expect(world.read(SESSION)).toBe(COMMENTED);
});

test("what cannot be done is refused with its reason, and the file stays", async () => {
  const text = COMMENTED.replace("{id: pair,", "{id: pair, depends_on: [cache],");
  await using world = worldWith(text, 4);
  const refusals = [
    [ADD.with(3, "cache"), 1, "refused", "already a feature cache"],
    [ADD.slice(0, 6), 2, "usage", "--description"],
    [ADD.with(5, "a b"), 2, "usage", "not a valid branch name"],
    ...["enable", "disable", "remove"].map((verb) => [["feature", verb, "--id", "x"], 1, "not_found", "no feature x"]),
    [["feature", "enable"], 2, "usage", "--id"],
    [["feature", "remove", "--id", "cache"], 1, "config", "would no longer load"],
    ...[["pr", "add"], ["pr", "remove"], ["hold"], ["unhold"]].map((name) => [
      [...name, "twelve"],
      1,
      "usage",
      "not the URL",
    ]),
    [["pr", "add", url(99)], 1, "github", "does not exist"],
    [["pr", "add", "https://git.example/a/b/pull/1"], 1, "usage", "not on github.com"],
    [["pr", "add", url(2), "--group", "x"], 1, "not_found", "no group x"],
    [["pr", "add", url(2), "--head", "main"], 2, "usage", "SHA"],
    [["pr", "add", url(3)], 1, "refused", "already in group pair"],
    [["pr", "add", url(1), "--group", "pair"], 1, "refused", "already in include_prs"],
    [["hold", url(2)], 1, "refused", "is in exclude_prs"],
  ];
  for (const [args, code, kind, message] of refusals) {
    expect(await world.releasy(...args, "--json")).toMatchObject({
      code,
      json: { error: { code: kind, message: expect.stringContaining(message) } },
    });
  }
  expect(world.read(SESSION)).toBe(text);
});

test("pr add lists a PR once, lifts its exclusion, and sets its note and pin in place", async () => {
  await using world = worldWith(COMMENTED, 5);

  const lifted = await world.releasy("pr", "add", `${url(2)}/files#diff`, "--json");
  expect(lifted.json).toMatchObject({ ok: true, url: url(2), changed: true, exclusion_lifted: true });
  expect((await world.releasy("pr", "add", url(2).toUpperCase())).stdout).toContain("is in include_prs already");
  await world.releasy("pr", "add", url(1), "--head", "1234567");
  await world.releasy("pr", "add", url(1), "--head", "ABCDEF0", "--context", "Keep ours");
  await world.releasy("pr", "add", url(5), "--group", "pair", "--context", "last, really");

  expect(world.read(SESSION)).toEndWith(`
    include_prs:
        - url: ${url(1)}   # urgent
          head: abcdef0
          ai_context: Keep ours
        - ${url(2)}
    exclude_prs: []
    groups:
        - {id: pair, prs: [${url(3)}, ${url(4)}, {url: ${url(5)}, ai_context: "last, really"}]}
# The end.
`);
  expect((await world.releasy("pr", "list")).stdout).toBe(`include_prs  ${url(1)}  at abcdef0 Keep ours
include_prs  ${url(2)}
group pair   ${url(3)}
group pair   ${url(4)}
group pair   ${url(5)}  last, really
`);
});

test("pr remove forgets a PR everywhere, and keeps a label from selecting it unless told", async () => {
  await using world = new World({ config: { push: false } });
  const [one, two, three] = [world.portable(), world.portable(), world.portable()];
  world.setSession({ pr_sources: { include_prs: [one.url], groups: [{ id: "solo", prs: [two.url] }] } });
  await world.releasy("run");

  expect((await world.releasy("pr", "remove", one.url, "--dry-run")).stdout).toStartWith("Would remove");
  expect(Object.keys(world.entries)).toContain("pr-1");
  await world.releasy("hold", one.url);
  expect((await world.releasy("pr", "remove", one.url, "--json")).json).toMatchObject({
    removed_from: ["include_prs", "on_hold"],
    excluded: true,
    forgotten_units: ["pr-1"],
  });
  expect((await world.releasy("pr", "remove", one.url, "--json")).json).toMatchObject({ ok: true, changed: false });
  await world.releasy("pr", "remove", two.url, "--keep-discovery");

  expect(Object.keys(world.entries)).toEqual([`pr-${three.number}`]);
  expect(parse(world.read(SESSION)).pr_sources).toMatchObject({
    include_prs: null,
    groups: null,
    exclude_prs: [one.url],
  });
  expect(Object.keys(outcomes(await world.releasy("run", "--dry-run", "--json")))).toEqual(["pr-2", "pr-3"]);
});

test("a held unit is passed over and blocks its dependents until unhold; a port PR stands for its source", async () => {
  await using world = new World();
  const [first, second] = [world.portable(), world.portable()];
  world.setSession({ pr_sources: { groups: [{ id: "after", prs: [second.url], depends_on: ["pr-1"] }] } });
  const before = world.read(SESSION);

  await world.releasy("hold", first.url);
  await world.releasy("hold", first.url, "--reason", "needs QA");
  expect((await world.releasy("hold", first.url, "--json")).json).toMatchObject({ changed: false, reason: "needs QA" });
  expect((await world.releasy("run")).stdout).toContain("on hold: needs QA");
  expect(world.entries.after.status).toBe("blocked");
  expect(world.origin.ports).toEqual([]);

  expect((await world.releasy("unhold", first.url)).stdout).toBe(`Took ${first.url} off hold\n`);
  expect(await world.releasy("unhold", first.url)).toMatchObject({ code: 0, stdout: `${first.url} is not on hold\n` });
  expect(world.read(SESSION)).toBe(before);

  await world.releasy("run");
  const [port] = world.origin.ports;
  expect((await world.releasy("hold", port.url, "--json")).json).toMatchObject({ url: first.url, changed: true });
  await world.releasy("unhold", port.url);
  expect(world.read(SESSION)).toBe(before);
});
