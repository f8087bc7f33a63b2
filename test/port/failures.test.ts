import { describe, expect, test } from "bun:test";
import { rmSync } from "node:fs";
import { TOKEN } from "../support/github/server.ts";
import { BASE, branchOf, outcomes, World } from "../support/world.ts";

const CREATE = /^POST \S+\/pulls /;

describe("a failure gives its real reason, never an empty list", () => {
  test.each([
    ["no token", () => ({ RELEASY_GITHUB_TOKEN: undefined }), "needs a GitHub token"],
    ["a bad token", () => ({ RELEASY_GITHUB_TOKEN: "expired-token" }), "401 to POST"],
    ["an outage", ({ hub }) => hub.fail(/graphql/, { status: 503, times: 9 }), "GitHub answered 503"],
    ["no server", ({ hub }) => hub.stop().then(() => undefined), "did not reach GitHub"],
    ["a hidden repo", ({ hub }) => hub.repos.clear(), "acme/widget does not exist, or the token cannot see it"],
    [
      "a partial answer",
      ({ hub }) => hub.fail(/graphql/, { status: 200, body: { data: {}, errors: [{ message: "timed out" }] } }),
      "timed out",
    ],
    [
      "an unknown PR",
      (world) => world.setSession({ pr_sources: { include_prs: [`${world.origin.url}/pull/9`] } }),
      "pull/9 does not exist",
    ],
    [
      "a failed fetch",
      (world) => world.watchGit({ fetch: `rm -rf ${world.origin.dir}` }),
      "does not appear to be a git repository",
    ],
    [
      "a clone of another repo",
      (world) => world.git("remote", "set-url", "--push", "origin", "git@github.com:acme/other") || {},
      "acme/other, but the project's origin is",
    ],
  ])("%s", async (_, spoil, reason) => {
    await using world = new World();
    world.portable();
    const env = await spoil(world);

    const run = await world.call(["run", "--json"], { env });

    expect(run).toMatchObject({ code: 1, stderr: expect.stringContaining(reason), json: { ok: false } });
    expect(run.json.error.message).toContain(reason);
    expect(run.stderr).not.toMatch(/^\s+at /m);
    expect(world.entries).toEqual({});
  });

  test("a missing base exits 2", async () => {
    await using world = new World();
    world.origin.deleteBranch(BASE);

    expect(await world.releasy("run")).toMatchObject({
      code: 2,
      stderr: expect.stringContaining(`${BASE} does not exist`),
    });
  });

  test("a refused push fails that unit with the server's words, and the next run finishes it", async () => {
    await using world = new World();
    world.portable();
    world.portable();
    world.origin.hook("update", 'case $1 in *pr-1) echo "refusing to allow a workflow change"; exit 1; esac');

    const refused = await world.releasy("run", "--json");
    expect([refused.code, outcomes(refused)]).toEqual([1, { "pr-1": "failed", "pr-2": "ported" }]);
    expect(refused.json.units[0].detail).toContain("refusing to allow a workflow change");
    expect((await world.releasy("status")).stdout).toContain("refusing to allow a workflow change");

    rmSync(`${world.origin.dir}/hooks`, { recursive: true });
    expect(outcomes(await world.releasy("run", "--json"))).toEqual({ "pr-1": "published", "pr-2": "unchanged" });
    expect(world.entries["pr-1"].last_error).toBeUndefined();
  });

  test("a PR that cannot be opened leaves branch_created, and the next run opens it", async () => {
    await using world = new World();
    world.portable();
    world.hub.fail(CREATE, { status: 403, body: { message: "Resource not accessible" } });

    expect(await world.releasy("run")).toMatchObject({
      code: 1,
      stdout: expect.stringContaining("Resource not accessible"),
    });
    expect(world.entries["pr-1"].status).toBe("branch_created");
    expect((await world.releasy("run")).code).toBe(0);
    expect(world.origin.ports).toHaveLength(1);
  });
});

describe("trouble that a run gets over", () => {
  test("labels that fail cost a warning, not the PR", async () => {
    await using world = new World();
    world.portable();
    world.hub.fail(/^POST \S+labels/, { status: 403, times: 9 });

    expect(await world.releasy("run")).toMatchObject({
      code: 0,
      stderr: expect.stringContaining("warning: could not label"),
    });
    expect(world.entries["pr-1"].rebase_pr_url).toBe(world.origin.ports[0].url);
  });

  test.each([
    ["a 502 on a read", (hub) => hub.fail(/graphql/, { times: 2 })],
    ["a 502 before a PR is made", (hub) => hub.fail(CREATE)],
    ["a 502 after it is made", (hub) => hub.fail(CREATE, { afterEffect: true })],
    ["a 502 after a label is made", (hub) => hub.fail(/^POST \S+widget\/labels/, { afterEffect: true })],
    ["GraphQL's rate limit", (hub) => hub.limit(/graphql/, "primary")],
    ["REST's rate limit", (hub) => hub.limit(CREATE, "primary")],
    ["the secondary rate limit", (hub) => hub.limit(CREATE, "secondary")],
  ])("%s", async (_, spoil) => {
    await using world = new World({ host: "git.example.com" });
    world.env.RELEASY_GITHUB_API_URL = `${world.hub.url}/api/v3/`;
    world.portable();
    spoil(world.hub);

    const run = await world.releasy("run");

    expect(run.code).toBe(0);
    expect(run.stderr).not.toContain("could not");
    expect(world.origin.ports).toMatchObject([{ labels: ["releasy"] }]);
  });

  test("past the hourly limit on creations, run says so and stops, and the next run opens the rest", async () => {
    await using world = new World();
    for (let count = 0; count < 4; count++) world.portable();
    world.hub.creationsLeft = 1;

    expect(await world.releasy("run")).toMatchObject({
      code: 1,
      stdout: expect.stringContaining("secondary rate limit"),
    });
    expect(world.hub.writes.filter(({ path }) => path.endsWith("/pulls"))).toHaveLength(2);

    world.hub.creationsLeft = 500;
    expect((await world.releasy("run")).code).toBe(0);
    expect(world.origin.ports.map(({ head }) => head)).toEqual([1, 2, 3, 4].map((number) => branchOf(`pr-${number}`)));
  });
});

describe("what a run costs", () => {
  test("N PRs take at most 10 + N/10 reads, 2N + 10 writes, one fetch and one push", async () => {
    await using world = new World();
    for (let count = 0; count < 12; count++)
      world.portable({ method: "squash", commits: ["a", "b"].map((name) => ({ files: { [name + count]: "x" } })) });
    world.watchGit();

    await world.releasy("run");

    expect(world.origin.ports).toHaveLength(12);
    expect(world.hub.reads.length).toBeLessThanOrEqual(11);
    expect(world.hub.writes.length).toBeLessThanOrEqual(34);
    expect(world.gitCalls.filter((name) => ["fetch", "push", "merge-tree"].includes(name))).toEqual([
      "fetch",
      "merge-tree",
      "push",
    ]);
    expect(new Set(world.hub.requests.map(({ headers }) => headers.get("x-github-api-version")))).toEqual(
      new Set(["2022-11-28"]),
    );
  });

  test("a dry run forecasts each unit and writes nothing", async () => {
    await using world = new World();
    world.origin.commit(BASE, { same: "x", "core.txt": "base" });
    for (const files of [{ new: "x" }, { same: "x" }, { "core.txt": "main" }]) world.portable({ files });

    const run = await world.releasy("run", "--dry-run", "--json");

    expect([run.code, outcomes(run)]).toEqual([
      0,
      { "pr-1": "clean", "pr-2": "already_in_target", "pr-3": "conflict" },
    ]);
    expect(run.json.units[2].conflict_files).toEqual(["core.txt"]);
    expect([world.hub.writes, world.read(world.statePath), world.git("branch", "-a", "--list", "*feature*")]).toEqual([
      [],
      undefined,
      "",
    ]);
  });

  test("with push off, ports stay on local branches", async () => {
    await using world = new World({ config: { push: false } });
    world.portable();

    expect((await world.releasy("run")).code).toBe(0);

    expect(world.git("diff", "--name-only", `origin/${BASE}`, branchOf("pr-1"))).toBe("change-1.txt");
    expect([world.hub.writes, world.origin.tip(branchOf("pr-1")), world.entries["pr-1"].status]).toEqual([
      [],
      undefined,
      "needs_review",
    ]);
  });
});

describe("the way to origin", () => {
  test("any spelling of the remote is the same repo, and a work dir without a clone gets one", async () => {
    await using world = new World({
      config: { origin: { remote: "git@github.com:acme/widget.git", remote_name: "fork" } },
    });
    world.portable();
    expect((await world.releasy("run", "--dry-run")).code).toBe(0);
    world.configure({ origin: { remote: "ssh://git@github.com/ACME/widget" } });
    expect((await world.releasy("run", "--dry-run")).code).toBe(0);

    world.configure({ origin: { remote: "https://github.com/acme/widget" } });
    expect((await world.releasy("run", "--work-dir", "~/fresh")).code).toBe(0);
    expect(world.read("home/fresh/repo/.git/HEAD")).toBe(`ref: refs/heads/${BASE}\n`);
  });

  test("a remote that is not GitHub takes static features, with no token", async () => {
    await using world = new World();
    world.origin.commit("extras", { extra: "x" }, { from: "main" });
    world.configure({ origin: { remote: world.origin.dir, remote_name: "disk" } });
    world.setSession({
      features: [{ id: "extras", description: "Extras", source_branch: "extras" }],
      pr_sources: { by_labels: [] },
    });

    expect((await world.call(["run"], { env: { RELEASY_GITHUB_TOKEN: undefined } })).code).toBe(0);
    expect([world.origin.file(branchOf("extras"), "extra"), world.hub.requests]).toEqual(["x", []]);
  });

  test("git is offered the token for origin's host alone, and the user's helper never sees it", async () => {
    await using world = new World();
    world.git("config", "credential.helper", `store --file ${world.path("stored")}`);
    const ask = (host) => `printf 'url=https://${host}/x\\n' | git credential fill > ${world.path(host)} 2>&1`;
    world.watchGit({
      fetch: `${ask("github.com")}; git credential approve < ${world.path("github.com")}; ${ask("other.example")}; true`,
    });

    const run = await world.releasy("run", "--verbose");

    expect(world.read("github.com")).toContain(`username=x-access-token\npassword=${TOKEN}\n`);
    expect(
      `${world.read("other.example")}${world.read("stored")}${world.read("clone/.git/config")}${run.output}`,
    ).not.toContain(TOKEN);
  });
});
