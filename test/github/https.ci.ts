import { expect, test } from "bun:test";
import { HttpsServer } from "../support/github/https.ts";
import { TOKEN } from "../support/github/server.ts";
import { World } from "../support/world.ts";

function served(server) {
  const world = server.serve(new World({ host: server.host }));
  world.portable();
  return world;
}

const byCommand = (command) => ({
  RELEASY_GITHUB_TOKEN: undefined,
  RELEASY_GITHUB_TOKEN_COMMAND: `echo >> ../calls; ${command}`,
});

test("git is tried again with the same new token while it says that there is no such repo", async () => {
  await using server = new HttpsServer();
  await using world = served(server);
  server.lag = 3;

  expect((await world.call(["run"], { env: byCommand(`echo ${TOKEN}`) })).code).toBe(0);
  expect([world.read("calls"), world.origin.ports.length]).toEqual(["\n", 1]);
});

test("a token that expires before the push is replaced", async () => {
  await using server = new HttpsServer();
  await using world = served(server);
  const file = world.write("token", TOKEN);
  world.hub.tokens.set("the-second-token", { login: "second" });
  world.watchGit({ "merge-tree": `echo the-second-token > ${file}` });
  const get = world.hub.tokens.get.bind(world.hub.tokens);
  world.hub.tokens.get = (token) => (token === world.read(file).trim() ? get(token) : undefined);

  expect((await world.call(["run"], { env: byCommand(`cat ${file}`) })).code).toBe(0);
  expect([world.read("calls"), server.logins.at(-1)]).toEqual(["\n\n", "second"]);
});

test.each([
  ["the host", (world) => `http.https://${world.hub.host}/.extraheader`],
  ["the repo", (world) => `http.${world.origin.url}.git.extraheader`],
  ["every URL", () => "http.extraheader"],
])("our token wins over a header that a checkout step has left for %s, and other headers stay", async (_, keyIn) => {
  await using server = new HttpsServer();
  await using world = served(server);
  world.hub.tokens.set("checkouts-token", { login: "github-actions[bot]" });
  world.git("config", "--add", "http.extraheader", "X-Gateway: open");
  world.git("config", "--add", keyIn(world), `AUTHORIZATION: basic ${btoa("x-access-token:checkouts-token")}`);

  expect([(await world.releasy("doctor")).code, (await world.releasy("run")).code, world.origin.ports.length]).toEqual([
    0, 0, 1,
  ]);
  expect(new Set(server.logins)).toEqual(new Set(["maintainer"]));
  expect(new Set(server.headers.map((headers) => headers.get("x-gateway")))).toEqual(new Set(["open"]));
});

test("an Enterprise Server is trusted by the system's certificates, and given GH_ENTERPRISE_TOKEN", async () => {
  await using server = new HttpsServer();
  await using world = served(server);
  const env = {
    RELEASY_GITHUB_API_URL: undefined,
    RELEASY_GITHUB_TOKEN: undefined,
    GH_TOKEN: "for-github.com",
    GH_ENTERPRISE_TOKEN: TOKEN,
  };
  expect((await world.start(["run"], { env }).done).stderr).toMatch(/did not reach GitHub.*certificate/);

  // OpenSSL's way to name the system's store.
  const SSL_CERT_DIR = world.path("certificates");
  world.write("certificates/company.pem", await Bun.file(server.cert).text());
  expect(await world.start(["run"], { env: { ...env, SSL_CERT_DIR } }).done).toMatchObject({ code: 0 });
  expect(world.origin.ports).toHaveLength(1);
});
