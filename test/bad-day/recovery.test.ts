import { beforeAll, describe, expect, test } from "bun:test";
import { join } from "node:path";
import { TOKEN } from "../support/github/server.ts";
import { ROOT, World } from "../support/world.ts";
import { ending, SCENES } from "./scenes.ts";

const LONG = 900_000;

function sabotaged(world, args, sabotage = "") {
  const argv = [process.execPath, "--preload", join(import.meta.dir, "saboteur.ts"), join(ROOT, "scripts/releasy.ts")];
  return world.start(args, { argv, env: { SABOTAGE: sabotage, SABOTAGE_LOG: world.write("writes", "") } }).done;
}

describe.each(Object.keys(SCENES))("%s ends as an undisturbed one does", (name) => {
  const { args, prepare } = SCENES[name];
  const calm = {};

  beforeAll(async () => {
    await using world = await prepare();
    const before = ending(world);
    calm.code = (await sabotaged(world, args)).code;
    calm.writes = world.read("writes").trim().split("\n");
    calm.ending = ending(world);
    expect(calm.ending).not.toEqual(before);
    expect(calm.writes).toContain("git push");
  }, LONG);

  /** Runs `disturb` for each of the undisturbed command's writes of that kind, each time in a new world, two at once. */
  async function atEach(kind, disturb) {
    const turns = calm.writes.filter((write) => write.startsWith(kind)).entries();
    const work = async () => {
      for (const [index, write] of turns) {
        await using world = await prepare();
        const { code, output } = await disturb(world, index + 1);
        const at = `${index + 1}: ${write}\n${output}`;
        expect({ at, code, ...ending(world) }).toEqual({ at, code: calm.code, ...calm.ending });
      }
    };
    await Promise.all([work(), work()]);
  }

  test(
    "when it is killed after each outside write in turn, and run again",
    () =>
      atEach("", async (world, nth) => {
        expect((await sabotaged(world, args, `kill ${nth}`)).code).toBe(137);
        return world.releasy(...args);
      }),
    LONG,
  );

  if (name !== "release") {
    test(
      "when each request that writes takes effect and is answered with a 502",
      () =>
        atEach("api", (world, nth) => {
          let seen = 0;
          world.hub.before.push(
            ({ kind }) => kind === "write" && ++seen === nth && world.hub.fail(/./, { afterEffect: true }),
          );
          return world.releasy(...args);
        }),
      LONG,
    );

    test(
      "when the disk is full from each file on, and it is run again",
      () =>
        atEach("file", async (world, nth) => {
          expect((await sabotaged(world, args, `fill ${nth}`)).output).toContain("no space left on device");
          return world.releasy(...args);
        }),
      LONG,
    );
  }

  const expire = (world) => {
    const kinds = new Set(["read", "write"]);
    world.env.RELEASY_GITHUB_TOKEN = undefined;
    world.env.RELEASY_GITHUB_TOKEN_COMMAND = `cat ${world.write("token", TOKEN)}`;
    world.hub.before.push((request) => {
      if (!kinds.delete(request.kind)) return;
      world.hub.tokens = new Map([[`${TOKEN}-${request.kind}`, request.user]]);
      world.write("token", `${TOKEN}-${request.kind}`);
      request.user = undefined;
    });
  };
  const limit = ({ hub }) => {
    hub.limit(/graphql/, "primary");
    hub.limit(/^(POST|PATCH) \/repos/, "secondary");
  };

  test.each([
    ["when its token expires at its first read, and again at its first write", expire, 401],
    ["when it meets both kinds of rate limit", limit, undefined],
  ])("%s", async (_, disturb, status) => {
    await using world = await prepare();
    world.hub.requests = [];
    disturb(world);

    const { code, stderr } = await world.releasy(...args);

    expect(status ? world.hub.requests[0].status : stderr).toEqual(status ?? expect.stringContaining("rate limit"));
    expect({ code, ...ending(world) }).toEqual({ code: calm.code, ...calm.ending });
  });

  test("when a second one starts meanwhile, which is refused", async () => {
    await using world = await prepare();
    const refused = Promise.withResolvers();
    const reached = Promise.withResolvers();
    world.hub.before.push(() => {
      reached.resolve();
      return refused.promise;
    });

    const first = world.releasy(...args);
    await reached.promise;
    const second = await world.releasy(...args, "--json");
    refused.resolve();

    expect(second).toMatchObject({ code: 1, json: { error: { code: "locked" } } });
    expect({ code: (await first).code, ...ending(world) }).toEqual({ code: calm.code, ...calm.ending });
  });
});

test("a large state is not saved after each PR, and the PRs that a kill leaves unrecorded are found again", async () => {
  await using world = new World();
  const old = Array.from({ length: 1000 }, (_, index) => [`old-${index}`, { status: "merged" }]);
  world.write(world.statePath, JSON.stringify({ last_run: { features: Object.fromEntries(old) } }));
  const ids = [world.portable(), world.portable(), world.portable()].map(({ number }) => `pr-${number}`);
  const recorded = () => ids.map((id) => world.entries[id].rebase_pr_url);
  const ports = () => world.origin.pulls.slice(ids.length).map(({ url }) => url);

  const running = world.start(["run"]);
  world.hub.before.push(({ kind }) => {
    if (kind === "write" && ports().length === 2) running.child.kill("SIGKILL");
  });
  await running.done;
  world.hub.before.pop();
  expect(recorded()).toEqual([undefined, undefined, undefined]);

  expect((await world.releasy("run")).code).toBe(0);
  expect(recorded()).toEqual(ports());
});
