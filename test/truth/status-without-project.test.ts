// Without a project there is no state file, so `status` must find by itself what a pass would.
import { expect, test } from "bun:test";
import { Repo } from "../standalone/kit.ts";

test("a source that undoes one on its way is shown as blocked, and is due once that has landed", async () => {
  await using repo = new Repo();
  const labels = ["backport 2.0"];
  repo.merged({ labels, files: { first: "first\n" } });
  repo.merged({ labels, files: { first: null, second: "second\n" } });
  const second = async () => (await repo.json("status")).json.units.find(({ id }) => id === "pr-2");

  expect((await repo.json("port", "--all")).rows).toEqual({ "pr-1 2.0": "ported", "pr-2 2.0": "blocked" });
  expect(await second()).toMatchObject({ status: "blocked", why: "waits for pr-1 to be merged" });

  repo.origin.merge(repo.port(1, "2.0"));
  expect(await second()).toMatchObject({ why: "is still to be ported" });
});
