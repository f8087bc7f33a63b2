import { expect, test } from "bun:test";
import { runGit } from "../support/git.ts";
import { TOKEN } from "../support/github/server.ts";
import { World } from "../support/world.ts";

test("the stand-in refuses a field that GitHub lacks, and a connection without a page size", async () => {
  await using world = new World({ files: null });
  const errorOf = async (selection) => {
    const body = JSON.stringify({ query: `{ repository(owner: "acme", name: "widget") { ${selection} } }` });
    const response = await fetch(`${world.hub.url}/graphql`, {
      method: "POST",
      headers: { authorization: `Bearer ${TOKEN}` },
      body,
    });
    return (await response.json()).errors?.[0].message;
  };

  expect(await errorOf("pullRequests(first: 100) { totalCount }")).toBeUndefined();
  expect(await errorOf("backports")).toContain('Cannot query field "backports"');
  expect(await errorOf("pullRequests(first: 101) { totalCount }")).toContain("1 to 100");
});

test("a push starts no repack in the stand-in's repo, which would outlive it and move files under a test", async () => {
  await using world = new World();

  const env = { ...world.env, GIT_TRACE: world.path("trace") };
  runGit(world.clone, ["push", "--quiet", "origin", "HEAD:refs/heads/pushed"], { env });

  expect(world.read("trace")).toContain("receive-pack");
  expect(world.read("trace")).not.toMatch(/git (maintenance run|gc) --auto/);
});
