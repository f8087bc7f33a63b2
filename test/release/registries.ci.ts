// The real npm against Verdaccio, the real cargo against a registry on loopback, and the real uv. See .ci/checks/registries.
import { expect, test } from "bun:test";
import { dirname } from "node:path";
import { StandInRegistry, useRegistries } from "../support/registries.ts";
import { CARGO_SOURCES, CARGO_TAGS, cargoWorkspace, json, NPM_TAGS, npmWorkspace, Releasing, statuses } from "./kit.ts";

const { VERDACCIO, CARGO, UV } = process.env;

/** Runs a program in the clone, on what origin's `branch` has now, and expects it to change no file there. */
async function accepts(repo, branch, ...argv) {
  repo.makeClone("--branch", branch);
  const { code, output } = await repo.start([], { argv, cwd: repo.clone }).done;
  expect([code, code ? output : "", repo.git("status", "--porcelain", "--untracked-files=no")]).toEqual([0, "", ""]);
}

const publish = (repo, ...flags) => repo.start(["publish", "--json", ...flags], { cwd: repo.clone });

/** Verdaccio with no uplink, behind a proxy that records each upload and can act once one is taken. */
async function startVerdaccio(repo) {
  const probe = Bun.listen({ hostname: "127.0.0.1", port: 0, socket: { data() {} } });
  const inner = `http://127.0.0.1:${probe.port}`;
  probe.stop();
  const packages = { "**": { access: "$all", publish: "$authenticated" } };
  const config = {
    storage: "storage",
    auth: { htpasswd: { file: "users" } },
    uplinks: {},
    packages,
    web: { enable: false },
    listen: inner,
  };
  const argv = [Bun.which("node"), VERDACCIO, "--config", repo.write("verdaccio/config.yaml", json(config))];
  const { child, done } = repo.start([], { argv, cwd: repo.home });
  const isUp = () =>
    fetch(`${inner}/-/ping`).then(
      () => true,
      () => false,
    );
  while (!(await isUp())) {
    if (child.exitCode !== null) throw new Error((await done).output);
    await Bun.sleep(100);
  }
  const user = {
    method: "PUT",
    headers: { "content-type": "application/json" },
    body: json({ name: "me", password: "a-password" }),
  };
  const { token } = await (await fetch(`${inner}/-/user/org.couchdb.user:me`, user)).json();

  const registry = { sent: [], after: () => {}, token };
  const proxy = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    async fetch(request) {
      const { method, headers } = request;
      const body = method === "PUT" ? await request.text() : undefined;
      const response = await fetch(inner + new URL(request.url).pathname, { method, headers, body, decompress: false });
      if (body) registry.sent.push(Object.values(JSON.parse(body).versions)[0]._id);
      if (body) await registry.after();
      return response;
    },
  });
  return Object.assign(registry, {
    url: `http://127.0.0.1:${proxy.port}/`,
    distTags: async (name) => (await (await fetch(`${inner}/${encodeURIComponent(name)}`)).json())["dist-tags"],
    async [Symbol.asyncDispose]() {
      child.kill("SIGKILL");
      await proxy.stop(true);
    },
  });
}

/** Kills `publish --execute` as each upload is taken, until a run ends by itself. Gives how many were killed. */
async function publishWithKills(repo, registry) {
  for (let kills = 0; ; kills++) {
    const { child, done } = publish(repo, "--execute");
    registry.after = () => void child.kill("SIGKILL");
    const { code, output } = await done;
    registry.after = () => {};
    if (code === 0) return kills;
    expect([code, output]).toEqual([137, output]);
  }
}

test("npm: from commits to Verdaccio, on two lines and through kills", async () => {
  await using repo = new Releasing(npmWorkspace(), { release: { packages: "auto" }, tags: NPM_TAGS });
  await using registry = await startVerdaccio(repo);
  useRegistries(repo, { npm: registry.url, cargo: "http://127.0.0.1:9/", token: registry.token });
  repo.origin.branch("1.x");
  repo.land("feat!: two", { "packages/core/index.js": "module.exports = 2" });
  await repo.release();
  await accepts(repo, "main", "npm", "ci");
  // npm ci overlooks some stale entries, which npm install would mend.
  await accepts(repo, "main", "npm", "install");

  expect(await publishWithKills(repo, registry)).toBe(5);
  expect(registry.sent).toEqual([
    "@acme/core@1.0.0",
    "@acme/api@1.0.0",
    "@acme/core@2.0.0",
    "@acme/api@1.0.1",
    "lone@2.0.0",
  ]);

  repo.land("fix: old", { "packages/lone/a.js": "" }, { base: "1.x" });
  const forced = ["@acme/core@1.0.1", "@acme/api@1.0.2-rc.1", "site@0.1.2"];
  await repo.release("--branch", "1.x", ...forced.flatMap((one) => ["--force-version", one]));
  await accepts(repo, "1.x", "npm", "ci");
  expect((await publish(repo, "--execute").done).code).toBe(0);
  expect((await publish(repo, "--execute").done).json.executed).toBe(false);

  expect(registry.sent.slice(5)).toEqual(["@acme/core@1.0.1", "@acme/api@1.0.2-rc.1", "lone@2.0.1"]);
  expect(await registry.distTags("@acme/core")).toEqual({ latest: "2.0.0", "release-1.0": "1.0.1" });
  expect(await registry.distTags("@acme/api")).toEqual({ latest: "1.0.1", next: "1.0.2-rc.1" });
  const user = dirname(repo.write("user/package.json", "{}"));
  const use = `npm install --silent @acme/api && node -p 'require("@acme/core")'`;
  expect((await repo.start([], { argv: ["sh", "-c", use], cwd: user }).done).output).toBe("2\n");
});

test("npm: --registry overrules the package's own", async () => {
  await using registry = new StandInRegistry();
  await using other = new StandInRegistry();
  const manifest = { name: "@acme/widget", version: "1.0.0", publishConfig: { registry: `${other.url}/npm/` } };
  await using repo = new Releasing({ "package.json": json(manifest) }, { tags: ["v1.0.0"] });
  useRegistries(repo, { npm: `${registry.url}/npm/`, cargo: "http://127.0.0.1:9/" });

  await publish(repo, "--execute", "--registry", `${registry.url}/npm/`).done;

  expect([registry.taken, other.sent]).toEqual([["@acme/widget@1.0.0"], []]);
});

test("cargo: from commits to a registry, through a rate limit and kills", async () => {
  await using registry = new StandInRegistry();
  await using other = new StandInRegistry();
  const ownConfig = { ".cargo/config.toml": `[registries.local]\nindex = "sparse+${other.url}/cargo/"\n` };
  const files = { ...cargoWorkspace({ registry: "local" }), ...CARGO_SOURCES, ...ownConfig };
  await using repo = new Releasing(files, { release: { packages: "auto" }, tags: CARGO_TAGS });
  useRegistries(repo, { npm: "http://127.0.0.1:9/", cargo: `${registry.url}/cargo/` });
  repo.env.PATH = `${dirname(CARGO)}:${repo.env.PATH}`;
  repo.land("feat: one", {
    "crates/core/src/lib.rs": "pub fn one() {}\n",
    "crates/cli/src/lib.rs": "pub use base::one;\n",
  });
  await repo.release();
  await accepts(repo, "main", "cargo", "check", "--locked", "--offline", "--workspace");

  const packed = await publish(repo, "--pack").done;
  expect([packed.code, packed.json.versions.flatMap(({ detail }) => detail ?? []), registry.sent]).toEqual([0, [], []]);
  const detail = `You have published too many. Please try again after ${new Date().toUTCString()} or write to us.`;
  registry.refuse = () => registry.sent.length === 1 && Response.json({ errors: [{ detail }] }, { status: 429 });
  expect(await publishWithKills(repo, registry)).toBe(6);

  const order = ["w-core@0.3.0", "w-util@1.0.0", "w-cli@1.0.0", "w-core@0.4.0", "w-util@1.1.0", "w-cli@1.1.0"];
  expect([registry.taken, registry.sent, other.sent]).toEqual([order, [order[0], ...order], []]);

  repo.land("fix: broken", { "crates/util/src/lib.rs": "no Rust\n", "crates/core/src/more.rs": "" });
  await repo.release();
  expect(statuses(await publish(repo, "--execute").done).slice(-3)).toEqual([
    "w-core@0.4.1 published",
    "w-util@1.1.1 failed",
    "w-cli@1.1.1 pending",
  ]);
});

test("uv accepts its lock file after a release", async () => {
  const project = (name, version, rest = "") =>
    `[project]\nname = "${name}"\nversion = "${version}"\nrequires-python = ">=3.8"\n${rest}`;
  const workspace =
    'dependencies = ["My_Lib>=1.0"]\n[tool.uv.workspace]\nmembers = ["libs/*"]\n[tool.uv.sources]\nmy-lib = { workspace = true }\n';
  const files = {
    "pyproject.toml": project("app", "2.0.0", workspace),
    "libs/mine/pyproject.toml": project("my_lib", "1.0"),
  };
  await using repo = new Releasing(files, { release: { packages: "auto" }, tags: ["app@v2.0.0", "my-lib@v1.0"] });
  const lock = [UV, "lock", "--offline", "--no-index"];
  await accepts(repo, "main", ...lock);
  repo.land("feat: one", { "uv.lock": repo.read("clone/uv.lock"), "libs/mine/a.py": "" });

  await repo.release("--force-version", "my-lib@1.1.0-rc.1");

  await accepts(repo, "main", ...lock, "--locked");
  expect(repo.read("clone/uv.lock")).toContain('version = "1.1.0rc1"');
});
