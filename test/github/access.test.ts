import { describe, expect, setSystemTime, test } from "bun:test";
import { readFileSync } from "node:fs";
import { parse } from "yaml";
import { Token } from "../../lib/github/client/token.ts";
import { boardWorld, portPr } from "../board/fixtures.ts";
import { Repo } from "../standalone/kit.ts";
import { scriptAgent } from "../support/agent.ts";
import { addCheckRun } from "../support/github/features/checks.ts";
import { forbidden } from "../support/github/graphql.ts";
import { TOKEN } from "../support/github/server.ts";
import { BASE, outcomes, ROOT, silently, World } from "../support/world.ts";
import { conflicting, pass, portOf, statuses, trio, written } from "../truth/kit.ts";

describe("a new token", () => {
  const NEW = "ghs_0123456789abcdefghijklmnop";

  test.each([
    ["a 401", ({ hub }) => Object.assign(hub.tokens.get(NEW), { refusals: 4 })],
    ["a 403", ({ hub }) => hub.fail(/graphql/, { status: 403, times: 4 })],
    ["a 404 just after it has worked", ({ hub }) => hub.fail(/^POST \S+\/pulls /, { status: 404, times: 2 })],
    [
      "a repo that seems not to exist",
      ({ hub }) => {
        const errors = [{ type: "NOT_FOUND", path: ["repository"], message: "Could not resolve to a Repository" }];
        hub.fail(/graphql/, { status: 200, body: { data: { repository: null }, errors }, times: 4 });
      },
    ],
  ])("is tried again after %s, and no other is made", async (_, spoil) => {
    await using world = new World();
    world.portable();
    world.hub.tokens.set(NEW, { login: "releasy[bot]" });
    spoil(world);
    // The clock stands still, so the token stays new however slow the machine is.
    setSystemTime(new Date());
    using _clock = { [Symbol.dispose]: () => setSystemTime() };

    const env = { RELEASY_GITHUB_TOKEN: undefined, RELEASY_GITHUB_TOKEN_COMMAND: `echo >> ../calls; echo ${NEW}` };
    expect((await world.call(["run"], { env })).code).toBe(0);
    expect([world.read("calls"), world.origin.ports.length]).toEqual(["\n", 1]);
  });

  test("is waited for only if it can be new", async () => {
    await using world = new World();
    const requestsWith = async (RELEASY_GITHUB_TOKEN) => {
      world.hub.requests = [];
      expect((await world.call(["run"], { env: { RELEASY_GITHUB_TOKEN } })).code).toBe(1);
      return world.hub.requests.length;
    };
    expect([await requestsWith(NEW), await requestsWith("ghp_0123456789abcdefghijklmnop")]).toEqual([5, 1]);
  });

  test("is kept for 50 minutes, and an old one is replaced at its first refusal", async () => {
    using _clock = { [Symbol.dispose]: () => setSystemTime() };
    const [start, waits] = [Date.now(), []];
    let made = 0;
    const token = new Token({
      find: async () => `t${++made}`,
      renewable: true,
      wait: async (seconds) => waits.push(seconds),
    });
    const at = (minutes) => {
      setSystemTime(start + minutes * 60_000);
      return token.get();
    };
    expect([await at(0), await at(2), await at(49), await at(51), await at(60)]).toEqual([
      "t1",
      "t1",
      "t1",
      "t2",
      "t2",
    ]);

    const retry = token.retryFor("git");
    const answers = await silently(async () => {
      const given = [await retry("denied", "t2"), await retry("unknown", "t2")];
      for (let tries = 0; tries < 5; tries++) given.push(await retry("unknown", await token.get()));
      return given;
    });
    expect([answers, waits, made]).toEqual([[false, true, true, true, true, true, false], [1, 3, 10, 30], 3]);
  });
});

test.each([
  ["git.example.com", "enterprise"],
  ["github.com", "usual"],
  ["acme.ghe.com", "usual"],
])("on %s the token is the %s one", async (host, expected) => {
  await using world = new World({ host });
  const env = { RELEASY_GITHUB_TOKEN: undefined, GH_TOKEN: "usual", GH_ENTERPRISE_TOKEN: "enterprise" };
  await world.call(["run"], { env });
  expect(world.hub.requests[0].token).toBe(expected);
});

describe("what the token may not see", () => {
  function upstreamOf(world) {
    const upstream = world.hub.createRepo("other/widget");
    upstream.git("fetch", "--quiet", world.origin.dir, "main:main");
    return upstream;
  }

  test("a card from another repo is left alone", async () => {
    await using world = boardWorld();
    const repo = Object.assign(world.hub.createRepo("other/secret"), { forbidden: true });
    world.board.add({ pull: portPr(world, "theirs", { repo }) }, {});
    world.portable();

    expect((await pass(world)).json.warnings).toEqual([]);
    expect([(await world.releasy("project", "push")).code, world.board.cards.length]).toEqual([0, 2]);
  });

  test("a fork's PR among those of a commit is passed over", async () => {
    await using world = new World();
    const source = world.portable({ method: "rebase", commits: [{ files: { a: "1" } }, { files: { b: "2" } }] });
    const fork = Object.assign(world.hub.createRepo("other/widget"), { forbidden: true });
    fork.addPull({ landed: source.landed });
    world.origin.network = [fork];

    expect((await pass(world)).code).toBe(0);
    expect(world.origin.log(`${BASE}..${portOf(world, "pr-1").head}`)).toHaveLength(2);
  });

  test("one of origin's own PRs is never passed over", async () => {
    await using world = new World();
    const shown = world.portable();
    world.hub.resolve("Repository", { pullRequests: () => [shown, forbidden()] });

    const { code, json } = await pass(world);
    expect([code, json.error.message]).toEqual([1, expect.stringContaining("may not read acme/widget")]);
  });

  test.each([
    ["forbidden", (repo) => Object.assign(repo, { forbidden: true }), /may not read other\/widget.*SAML/],
    ["hidden", (repo) => repo.hub.repos.delete(repo.slug), /other\/widget does not exist, or the token cannot see it/],
  ])("another repo that is %s fails its own units, and their ports stay as they are", async (_, hide, reason) => {
    await using world = new World();
    const upstream = upstreamOf(world);
    const [alone, member] = ["alone", "member"].map((name) => upstream.mergedPr({ files: { [name]: "1" } }));
    const groups = [{ id: "both", prs: [world.portable().url, member.url] }];
    world.setSession({ pr_sources: { include_prs: [alone.url], groups } });
    await world.releasy("run");
    const [entries, ports] = [world.entries, world.origin.ports.map((pull) => ({ ...pull }))];

    hide(upstream);
    const [own, later] = [world.portable(), world.portable()];
    groups.push({ id: "after", prs: [later.url], depends_on: [member.url] });
    world.setSession({ pr_sources: { include_prs: [alone.url], groups } });
    const run = await pass(world);

    expect([run.code, outcomes(run)]).toEqual([
      1,
      { [`pr-${own.number}`]: "ported", after: "blocked", both: "failed", "other-widget-pr-1": "failed" },
    ]);
    expect(run.by.both.detail).toMatch(reason);
    expect(world.entries).toMatchObject(entries);
    expect(world.origin.ports).toMatchObject([...ports, {}]);
    expect((await pass(world, "run", "--only", own.url)).code).toBe(0);
    expect((await pass(world, "run", "--only", "both")).json.error.message).toMatch(reason);
    expect((await pass(world, "refresh")).json.warnings.join()).toMatch(reason);
    // A release without those units would be wrong.
    expect((await pass(world, "release", "--base-tag", "main", "--name", "next")).json.error.message).toMatch(reason);

    world.hub.repos.set(upstream.slug, Object.assign(upstream, { forbidden: false }));
    const before = written(world);
    expect([(await pass(world)).code, written(world), statuses(world).both]).toEqual([0, before, "needs_review"]);
  });

  test("without a project, the other ports go on", async () => {
    await using world = new Repo();
    const upstream = upstreamOf(world);
    await world.releasy("port", upstream.mergedPr({ files: { theirs: "1" } }).url, "2.0");
    upstream.forbidden = true;
    world.merged({ labels: ["backport 2.0"] });

    const { rows, json } = await world.json("port", "--all");
    expect([rows["pr-2 2.0"], world.openHeads.length]).toEqual(["ported", 2]);
    expect(json.warnings.join()).toContain("may not read other/widget");
  });
});

test("a repo without drafts gets a plain PR with the label and the banner", async () => {
  await using world = new World();
  world.origin.hasDrafts = false;
  trio(world);

  const { json } = await pass(world);
  expect(portOf(world, "trio")).toMatchObject({ draft: false, labels: ["releasy", "ai-needs-attention"] });
  expect(json.warnings).toEqual([expect.stringContaining("acme/widget has no draft PRs")]);
});

test("without drafts, a port that gains a conflict is still updated", async () => {
  await using world = new World({ config: { pr_policy: { if_exists: "append" } } });
  world.origin.hasDrafts = false;
  const prs = [world.portable({ labels: [] }).url];
  const second = conflicting(world, { labels: [] });
  world.setSession({ pr_sources: { groups: [{ id: "g", prs }] } });
  await world.releasy("run");
  world.setSession({ pr_sources: { groups: [{ id: "g", prs: [...prs, second.url] }] } });

  expect(outcomes(await pass(world))).toEqual({ g: "conflict" });
  expect(portOf(world, "g").labels).toContain("ai-needs-attention");
});

test("a job's log is found after the repo was renamed", async () => {
  await using world = new World();
  const pull = world.origin.openPr({ base: BASE, files: { a: "1" } });
  const { url } = pull;
  addCheckRun(pull, { name: "unit", conclusion: "failure", log: "FAILED the_one_test\n" });
  world.origin.rename("acme/gadget");
  const agent = scriptAgent(world, "say UNRELATED");

  await world.releasy("analyze-fails", "--pr", url);
  expect(agent.calls[0].prompt).toContain("the_one_test");
});

test("the App's permissions let it ask a team for a review", async () => {
  await using world = new World({ config: { port_prs: { reviewers: ["acme/release"] } } });
  const rights = parse(readFileSync(`${ROOT}/app.yml`, "utf8")).default_permissions;
  world.hub.tokens.set(TOKEN, { login: "releasy[bot]", rights });
  world.portable();

  await world.releasy("run");
  expect(portOf(world, "pr-1").requested).toEqual(["team:release"]);
});

test("a board is set up without asking for the organization by name alone", async () => {
  await using world = new World();
  expect((await world.releasy("setup-project")).code).toBe(0);
  expect(world.hub.reads.filter(({ body }) => /organization\([^)]*\) \{ id/.test(body.query))).toEqual([]);
});
