import { afterAll, beforeAll, describe, expect, test } from "bun:test";
import { join } from "node:path";
import { TOKEN } from "../support/github/server.ts";
import { snapshot } from "../support/snapshot.ts";
import { ROOT, type World } from "../support/world.ts";
import { ending, SCENES } from "./scenes.ts";

const LONG = 900_000;

function sabotaged(world, args, sabotage = "") {
  const argv = [process.execPath, "--preload", join(import.meta.dir, "saboteur.ts"), join(ROOT, "scripts/releasy.ts")];
  return world.start(args, { argv, env: { SABOTAGE: sabotage, SABOTAGE_LOG: world.write("writes", "") } }).done;
}

/** The first write of each kind, by its place among all: files by name, git by subcommand, requests by route. */
function oneOfEachKind(writes) {
  const kinds = writes.map((write) => write.replace(/\/\d+/g, "/N"));
  return [...writes.entries()].filter(([index]) => kinds.indexOf(kinds[index]) === index);
}

/** Disturbs a scene's command at `all` of its writes, at a `sample` with one of each kind, or at the `rest`. */
export function describeRecovery(name, part = "all") {
  describe(`${name} ends as an undisturbed one does`, () => recoveryTests(name, part));
}

function recoveryTests(name, part) {
  const { args, prepare } = SCENES[name];
  const calm = {};
  let world: World;
  let rewind: () => void;

  beforeAll(async () => {
    world = await prepare();
    world.hub.requests = [];
    rewind = snapshot(world);
    const before = ending(world);
    calm.code = (await sabotaged(world, args)).code;
    calm.writes = world.read("writes").trim().split("\n");
    calm.ending = ending(world);
    expect(calm.ending).not.toEqual(before);
    expect(calm.writes).toContain("git push");
  }, LONG);

  afterAll(() => world[Symbol.asyncDispose]());

  /** Runs `disturb` for the undisturbed command's writes that start with `kind`, each time on the scene as it was. */
  async function atEach(kind, disturb) {
    const writes = calm.writes.filter((write) => write.startsWith(kind));
    const sample = new Map(oneOfEachKind(writes));
    expect(writes).not.toEqual([]);
    for (const [index, write] of writes.entries()) {
      if (part === (sample.has(index) ? "rest" : "sample")) continue;
      rewind();
      const { code, output } = await disturb(world, index + 1);
      const at = `${index + 1}: ${write}\n${output}`;
      expect({ at, code, ...ending(world) }).toEqual({ at, code: calm.code, ...calm.ending });
    }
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

  if (part === "rest") return;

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
    rewind();
    disturb(world);

    const { code, stderr } = await world.releasy(...args);

    expect(status ? world.hub.requests[0].status : stderr).toEqual(status ?? expect.stringContaining("rate limit"));
    expect({ code, ...ending(world) }).toEqual({ code: calm.code, ...calm.ending });
  });

  test("when a second one starts meanwhile, which is refused", async () => {
    rewind();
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
}
