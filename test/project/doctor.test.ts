import { expect, test } from "bun:test";
import { readdirSync } from "node:fs";
import { TOKEN } from "../support/github/server.ts";
import { World } from "../support/world.ts";

/** The failed checks, as `{ name: "detail | remedy" }`. */
async function failures(world, env) {
  const { code, json } = await world.call(["doctor", "--json"], { env });
  const failed = json.checks.filter(({ status }) => status === "failed");
  expect(code).toBe(failed.length ? 1 : 0);
  return Object.fromEntries(failed.map(({ check, detail, remedy }) => [check, `${detail} | ${remedy}`]));
}

const like = expect.stringMatching;

test("a sound project passes each check, and nothing is written or started", async () => {
  await using world = new World({ config: { ai_resolve: { enabled: true }, sandbox: { enabled: false } } });
  world.program("claude", `echo > ${world.path("started")}`);
  world.portable();
  const refs = () => [world.origin.git("for-each-ref"), world.git("for-each-ref")];
  const before = refs();

  const { code, stdout } = await world.releasy("doctor");
  expect(code).toBe(0);
  expect(stdout.match(/^\w+ +\w+/gm).map((line) => line.replace(/^(ok|skipped) +/, ""))).toEqual(
    "git config session state token work_dir remote base agent sandbox name labels rights rules lfs identity".split(
      " ",
    ),
  );
  expect(stdout).toContain("the token from RELEASY_GITHUB_TOKEN is that of a user with write access to acme/widget");

  world.configure({ work_dir: world.path("fresh") });
  world.hub.tokens.set(TOKEN, { login: "releasy[bot]", role: null });
  expect(await failures(world)).toEqual({});
  expect([refs(), world.hub.writes, world.read("started")]).toEqual([before, [], undefined]);
  expect([readdirSync(world.home), readdirSync(world.path("tmp"))]).toEqual([[".gitconfig"], []]);
  expect(readdirSync(world.root)).not.toContain("fresh");
});

test("faults are all reported at once, each with its remedy", async () => {
  await using world = new World({
    config: { target_branch: "stable-9", ai_resolve: { enabled: true, command: "absent" } },
  });
  world.write("project/widget.session.yaml", "features: 3\n");
  world.hub.tokens.set(TOKEN, { login: "reader", role: "READ" });
  world.git("remote", "set-url", "origin", "https://github.com/acme/gadget");

  expect(await failures(world, { RELEASY_STATE_DIR: world.path("project/config.yaml/state") })).toEqual({
    session: like(/session.yaml:1: features: must be a list.* \| Fix the setting/),
    state: like(/cannot write to .* \| Set RELEASY_STATE_DIR/),
    token: like(/only read access to acme\/widget \| Use the token of/),
    work_dir: like(/is https:\/\/github.com\/acme\/gadget, but .* \| Use another work dir/),
    base: like(/origin has no branch stable-9 \| Create and push it/),
    agent: like(/absent is not installed.* \| Install the agent's CLI/),
  });
});

test("the token, the remote, a prompt file, git and the config fail with their own reasons", async () => {
  await using world = new World();
  expect(await failures(world, { RELEASY_GITHUB_TOKEN: undefined })).toEqual({
    token: like(/none was found \| Set RELEASY/),
  });

  world.git("config", "remote.origin.pushurl", world.hub.createRepo("acme/gadget").url);
  expect(await failures(world)).toEqual({ work_dir: like(/pushurl .* is \S+acme\/gadget, but/) });
  world.git("config", "--unset", "remote.origin.pushurl");

  world.git("config", "remote.origin.receivepack", "echo Permission denied >&2; false");
  world.program("claude", "");
  world.configure({ ai_resolve: { enabled: true, prompt_file: "mine.md" } });
  expect(await failures(world, { RELEASY_GITHUB_TOKEN: "an-expired-token" })).toEqual({
    token: like(/401.*Bad credentials/),
    remote: like(/Permission denied.* \| Give the token or SSH key write access/s),
    agent: like(/cannot read .*project\/mine.md/),
  });

  world.configure({
    origin: { remote: "https://github.com/acme/absent" },
    work_dir: world.path("fresh"),
    ai_resolve: {},
  });
  expect(await failures(world)).toEqual({
    token: like(/acme\/absent does not exist/),
    remote: like(/Check origin.remote/),
  });

  world.program("git", "echo git version 2.9.5");
  world.configure({ push: "maybe" });
  expect(await failures(world)).toEqual({
    git: "2.9.5 is too old | Install git 2.39 or later.",
    config: like(/push: must be/),
  });
});
