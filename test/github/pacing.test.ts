import { expect, test } from "bun:test";
import { z } from "zod";
import { GitHub } from "../../lib/github/client/client.ts";
import { Token } from "../../lib/github/client/token.ts";
import { invocation, runWithin } from "../../lib/system/invocation.ts";
import { silently } from "../support/world.ts";

const HOUR_MS = 3_600_000;
const ANY = z.unknown();
const REPO = { owner: "acme", repo: "widget" };

/** A client, and a server that gives the `answers` and then empty ones. `times` has when each request came. */
function connect(writeIntervalMs, answers = []) {
  const times = [];
  const fetch = () => {
    times.push(Date.now());
    return answers.shift() ?? Response.json({ data: {} });
  };
  const server = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch });
  const token = new Token({ find: async () => "a-token", renewable: false, wait: async () => {} });
  const github = new GitHub({ apiUrl: server.url.origin, token, writeIntervalMs, readOnly: false });
  return { github, times, [Symbol.asyncDispose]: () => server.stop(true) };
}

const edit = (github) => github.write("PATCH /repos/{owner}/{repo}/pulls/1", REPO, ANY);
const mutate = (github) => github.mutate("mutation { change }", {}, ANY);
const create = (github) => github.write("POST /repos/{owner}/{repo}/pulls", REPO, ANY);

test.each([
  ["REST writes", edit, 1],
  ["mutations", mutate, 1],
  ["creations", create, 3],
])("%s are paced", async (_, send, intervals) => {
  await using client = connect(150);
  const start = Date.now();

  await silently(() => Promise.all([1, 2, 3].map(() => send(client.github))));

  // From the start, as a request can arrive late but never early.
  expect(client.times[2] - start).toBeGreaterThanOrEqual(2 * intervals * 150 - 5);
});

test("a write keeps its interval after a creation that had to wait", async () => {
  await using client = connect(150);
  const start = Date.now();

  await silently(() => Promise.all([create, create, edit].map((send) => send(client.github))));

  expect(client.times[2] - start).toBeGreaterThanOrEqual((3 + 1) * 150 - 5);
});

test("reads are not paced: with an hour between writes, they still come back", async () => {
  await using client = connect(HOUR_MS);
  const { github } = client;

  await silently(async () => {
    await edit(github);
    for (const _ of [1, 2]) {
      await github.query("query { viewer { login } }", {}, ANY);
      await github.get("/repos/{owner}/{repo}", REPO, ANY);
    }
  });

  expect(client.times).toHaveLength(5);
});

test("a write that is waiting for its turn at Ctrl-C is never sent", async () => {
  await using client = connect(300);
  const interrupt = new AbortController();

  await silently(async () => {
    await edit(client.github);
    const waiting = runWithin({ ...invocation(), signal: interrupt.signal }, () => edit(client.github));
    setTimeout(() => interrupt.abort());
    await expect(waiting).rejects.toMatchObject({ code: "interrupted" });
    // Its turn comes after that of the interrupted write.
    await edit(client.github);
  });

  expect(client.times).toHaveLength(2);
});

const limited = (body, status) => () => Response.json(body, { status, headers: { "retry-after": "0" } });

test.each([
  ["GraphQL's", mutate, limited({ errors: [{ type: "RATE_LIMITED", message: "Slow down" }] }, 200)],
  ["a secondary", create, limited({ message: "You have exceeded a secondary rate limit" }, 403)],
  ["the 422 for a", create, limited({ message: "was submitted too quickly" }, 422)],
])("a paced write is sent once more after %s rate limit", async (_, send, answer) => {
  await using client = connect(1, [answer()]);
  await silently(() => send(client.github));
  expect(client.times).toHaveLength(2);
});

test("a paced mutation that does not reach GitHub fails as temporary", async () => {
  const client = connect(1);
  await client[Symbol.asyncDispose]();
  await expect(silently(() => mutate(client.github))).rejects.toMatchObject({ isTemporary: true });
});
