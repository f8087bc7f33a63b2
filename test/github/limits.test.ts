import { describe, expect, test } from "bun:test";
import { rateLimitWait } from "../../lib/github/client/failures.ts";
import { boardWorld, trackMany } from "../board/fixtures.ts";
import { Repo } from "../standalone/kit.ts";
import { limitQueries, makeHarsh } from "../support/github/harsh.ts";
import { outcomes, World } from "../support/world.ts";
import { pass } from "../truth/kit.ts";

const CREATE = /^POST \S+\/pulls /;
const pageSizes = ({ hub }) =>
  hub.reads.flatMap(({ body }) => Number(/pullRequests\(labels.*?first: (\d+)/.exec(body.query)?.[1]) || []);

describe("a query that is too heavy", () => {
  test.each([
    ["a 502", 0],
    ["the resource limit", 1],
    ["a 504", 2],
    ["an error inside a 200", 3],
  ])("is halved after %s, and stays that small", async (_, way) => {
    await using world = new World({ config: { push: false } });
    const { mergeSha: sha } = world.portable();
    for (let count = 0; count < 59; count++)
      world.origin.addPull({ labels: ["port"], state: "closed", head: "gone", headSha: sha, baseSha: sha });
    limitQueries(world.hub, 20, [way]);

    expect(outcomes(await pass(world))).toEqual({ "pr-1": "ported" });
    expect(pageSizes(world)).toEqual([50, 25, 12, 12, 12, 12, 12]);
  });

  test("asks for at most 16 searches at first, and for fewer once GitHub gives up", async () => {
    const features = Array.from({ length: 40 }, (_, n) => ({
      id: `f${n}`,
      description: "A feature",
      source_branch: "main",
    }));
    await using world = new World({ session: { features } });
    const searches = ({ body }) => body.query?.match(/headRefName: /g)?.length ?? 0;
    world.hub.giveUp = (request) => searches(request) > 5 && new Response("", { status: 502 });

    expect((await world.releasy("run", "--dry-run")).code).toBe(0);
    expect(world.hub.reads.map(searches).filter(Boolean)).toEqual([16, 8, ...Array(10).fill(4)]);
  });

  test("fails in the end without blaming the token, and with nothing written", async () => {
    await using world = new World();
    world.portable();
    limitQueries(world.hub, 0);

    const { code, json } = await pass(world);
    expect([code, world.hub.writes]).toEqual([1, []]);
    expect(json.error.remedy).toStartWith("Check that GitHub can be reached");
    expect(pageSizes(world)).toEqual([50, 25, 12, 6, 3, 1, 1, 1, 1]);
  });

  test("a board is read whole in smaller pages", async () => {
    await using world = boardWorld();
    trackMany(world, 30);
    await world.releasy("project", "push");
    limitQueries(world.hub, 7);
    world.hub.requests = [];

    expect((await world.releasy("project", "push")).code).toBe(0);
    expect([world.hub.gaveUp > 0, world.hub.writes, world.board.cards.length]).toEqual([true, [], 30]);
  });
});

describe("rate limits", () => {
  const reset = () => ({
    "x-ratelimit-remaining": "0",
    "x-ratelimit-reset": String(Math.floor(Date.now() / 1000) - 5),
  });
  const inside = (error, headers) => [/graphql/, { status: 200, body: { errors: [error] }, headers }];
  const SECONDARY = "You have exceeded a secondary rate limit.";

  test.each([
    ["RATE_LIMIT", () => inside({ type: "RATE_LIMIT", code: "graphql_rate_limit", message: "Spent" }, reset()), 1],
    [
      "a secondary limit with a type",
      () => inside({ type: "RATE_LIMITED", message: SECONDARY }, { "retry-after": "0" }),
      0,
    ],
    ["a secondary limit without one", () => inside({ message: SECONDARY }, { "retry-after": "0" }), 0],
    [
      "abuse detection",
      () => [CREATE, { status: 403, body: { message: "You have triggered an abuse detection mechanism." } }],
      60,
    ],
    ["a 429", () => [CREATE, { status: 429, headers: { "retry-after": "0" } }], 0],
  ])("%s is waited out", async (_, fault, seconds) => {
    await using world = new World();
    world.portable();
    world.hub.fail(...fault());

    const { code, json } = await pass(world);
    expect([code, world.origin.ports.length]).toEqual([0, 1]);
    expect(json.warnings).toEqual([`GitHub's rate limit is reached; waiting ${seconds} s`]);
  });

  test("a PR that was submitted too quickly waits a minute, then longer, and at last fails in GitHub's words", async () => {
    await using world = new World();
    world.portable();
    const body = { message: "Validation Failed", errors: [{ code: "custom", message: "was submitted too quickly" }] };
    world.hub.fail(CREATE, { status: 422, body, times: 7 });

    const first = await pass(world);
    expect(first.by["pr-1"]).toMatchObject({
      outcome: "failed",
      detail: expect.stringContaining("submitted too quickly"),
    });
    expect(first.json.warnings.map((text) => /\d+/.exec(text)[0])).toEqual(["60", "120", "240"]);
    expect([(await pass(world)).code, world.origin.ports.length]).toEqual([0, 1]);
  });

  test("a limit that lasts too long ends the command with GitHub's message", async () => {
    await using world = new World();
    world.hub.fail(
      ...inside(
        { type: "RATE_LIMIT", message: "API rate limit already exceeded for user ID 7." },
        { "retry-after": "3000" },
      ),
    );

    expect((await pass(world)).json.error).toMatchObject({
      code: "rate_limit",
      message: expect.stringContaining("user ID 7"),
    });
  });

  test.each([
    [{ "retry-after": "7", "x-ratelimit-remaining": "0", "x-ratelimit-reset": "4000" }, 0, 7],
    [{ "x-ratelimit-remaining": "0", "x-ratelimit-reset": "1030" }, 2, 31],
    [{ "x-ratelimit-remaining": "12", "x-ratelimit-reset": "4000" }, 0, 60],
    [{}, 2, 240],
  ])("%j after %d waits gives %d s", (headers, before, seconds) => {
    expect(rateLimitWait(headers, before, 1_000_000).seconds).toBe(seconds);
  });

  test("PRs and comments are created three intervals apart", async () => {
    await using world = new Repo();
    world.merged();
    await world.call(["port", "1", "1.0", "2.0"], {
      cwd: world.clone,
      env: { RELEASY_GITHUB_WRITE_INTERVAL_MS: "150" },
    });

    const { writes } = world.hub;
    const creations = writes.filter(({ path }) => /(pulls|comments)$/.test(path));
    expect(creations).toHaveLength(3);
    // From the write before the first, as a request can arrive late but never early.
    expect(creations[2].at - writes[0].at).toBeGreaterThanOrEqual(150 + 2 * 450 - 100);
  });
});

test("a SHA of a PR that was merged a moment ago stands for that PR, once GitHub has linked them", async () => {
  await using world = new Repo();
  const source = world.merged({ method: "rebase", commits: [{ files: { a: "1" } }, { files: { b: "2" } }], age: 0 });
  makeHarsh(world.hub);

  expect((await world.json("port", source.landed[0], "2.0")).rows).toEqual({ "pr-1 2.0": "ported" });
  expect(world.origin.log("2.0..backport/2.0/pr-1")).toHaveLength(2);
});
