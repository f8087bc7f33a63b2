import { expect, test } from "bun:test";
import { pickOf } from "../truth/kit.ts";
import { daysAgo, FIXED, Repo, written } from "./kit.ts";

const labels = ["backport 1.0", "backport 2.0"];
const filesOf = ({ number }) => ({ [`change-${number}.txt`]: `change ${number}\n` });

test("audit finds other tools' ports and ports by hand in a repo that never used RelEasy, and writes nothing", async () => {
  await using world = new Repo();
  const { origin } = world;
  const [everywhere, half, open, undone] = ["Everywhere", "Half | way", "Open", "Undone"].map((title) =>
    world.merged({ labels, title, age: 300 }),
  );
  world.conflicting({ labels: ["backport 1.0"] });
  const byHand = origin.commit("1.0", filesOf(everywhere), { message: pickOf(everywhere.mergeSha) });
  origin.git("tag", "-a", "-m", "1.0.1", "v1.0.1", "1.0");
  const merged = origin.mergedPr({
    base: "2.0",
    head: "backport-1-to-2.0",
    files: filesOf(everywhere),
    method: "squash",
  });
  origin.commit("2.0", filesOf(half));
  const theirs = origin.openPr({ base: "2.0", title: "Open (backport #3)", files: filesOf(open) });
  origin.revertCommit("1.0", origin.commit("1.0", filesOf(undone), { message: pickOf(undone.mergeSha) }));
  origin.git("tag", "v1.0.2", "1.0");
  const before = written(world);

  const { json, code } = await world.json("audit");

  expect([code, json.branches, written(world)]).toEqual([0, ["2.0", "1.0"], before]);
  expect(json.prs.at(-1)).toEqual({
    number: 1,
    title: "Everywhere",
    url: everywhere.url,
    branches: {
      "2.0": { standing: "landed", settled: true, pr_url: merged.url, commit: merged.mergeSha, tag: null },
      "1.0": { standing: "landed", settled: true, pr_url: null, commit: byHand, tag: "v1.0.1" },
    },
  });
  expect((await world.releasy("audit")).stdout.replace(/\b[0-9a-f]{7,12}\b/g, "<sha>")).toBe(
    [
      "PR                2.0      1.0",
      "#5 Mend the core           conflict",
      "#4 Undone         missing  reverted <sha>",
      `#3 Open           open #${theirs.number}  missing`,
      "#2 Half | way     landed   missing",
      "1 more has landed everywhere; `releasy audit --all` lists them.\n",
      "#4 on 1.0: it was undone by <sha>, and its own branch still has it.\n",
      "`releasy port 4 1.0 --redo` ports what is lacking. If the branch has all that it needs, run `releasy accept 4 1.0`.\n",
    ].join("\n"),
  );
  expect((await world.releasy("audit", "--markdown")).stdout).toContain(
    `| [#2](${half.url}) Half \\| way | landed | **missing** |`,
  );
  expect(await world.standings("1.0", "--since", daysAgo(5).slice(0, 10))).toEqual({ "#5": { "1.0": "conflict" } });
  expect((await world.releasy("audit", "--pr", 1)).stdout).toContain(`landed ${byHand.slice(0, 7)} in v1.0.1`);
});

test("--check is a gate: it passes once all is landed, skipped or withdrawn", async () => {
  await using world = new Repo();
  world.merged();
  world.conflicting({ labels: ["backport 1.0"] });
  world.origin.revert(world.merged({ labels: ["backport 1.0"] }));
  await world.releasy("port", 1, "1.0");

  expect(await world.releasy("audit", "--check")).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("2 PRs have not arrived everywhere."),
  });
  world.origin.merge(world.port(1, "1.0"), "rebase");
  await world.releasy("skip", 2, "1.0");

  expect(await world.standings("--check")).toEqual({
    "#1": { "1.0": "landed" },
    "#2": { "1.0": "skipped" },
    "#3": { "1.0": "withdrawn" },
  });
  expect((await world.releasy("audit", "--check")).code).toBe(0);
});

test("a branch is audited from its fork, also after it was merged back, and --pr needs no label", async () => {
  await using world = new Repo();
  const { origin } = world;
  world.merged({ labels: ["backport 3.0"] });
  origin.branch("release/3.0");
  origin.git("tag", "v3.0.0", "main");
  world.merged({ labels: ["backport 3.0"] });
  origin.commit("release/3.0", { version: "3.0.1" });
  origin.merge(origin.addPull({ head: "release/3.0" }));

  world.merged({ labels: ["backport 3.O"], age: 100 });
  expect(await world.standings()).toEqual({ "#2": { "release/3.0": "missing" } });
  expect((await world.json("audit", "3.0")).json.doubts).toEqual([
    expect.stringMatching(/"backport 3.O" on #4 names no branch/),
  ]);
  const { json } = await world.json("audit", "--pr", "#1");
  expect(json.prs[0].branches).toMatchObject({
    "release/3.0": { standing: "landed", tag: "v3.0.0" },
    "2.0": { standing: "missing" },
    "1.0": { standing: "missing" },
  });
});

test.each([
  ["a porter's note", "[mia: adapted to 1.0]\n", "landed"],
  [
    "a note and a quote",
    "(it was not clean)\n> Conflicts:\n>\tcore.txt\nSigned-off-by: Mia <mia@example.com>\n",
    "landed",
  ],
  ["the next commit of a squash", "* Format it\n\nWith the old formatter.\n", "landed"],
  ["prose", "That took some work.\n", "landed"],
])("a cherry-pick's line that is followed by %s", async (_, rest, standing) => {
  await using world = new Repo();
  const { mergeSha } = world.conflicting({ labels: ["backport 1.0"] });
  world.origin.commit(
    "1.0",
    { "core.txt": FIXED, "extra.txt": "extra\n" },
    { message: `${pickOf(mergeSha)}\n${rest}` },
  );

  expect(await world.standings()).toEqual({ "#1": { "1.0": standing } });
});

test.each([
  ["a short SHA", 7, "core.txt", "landed"],
  ["a file that has moved since", 40, "old/core.txt", "landed"],
  ["another file", 40, "other.txt", "conflict"],
])("an adapted pick with %s", async (_, digits, path, standing) => {
  await using world = new Repo();
  const { mergeSha } = world.conflicting({ labels: ["backport 1.0"] });
  world.origin.commit(
    "1.0",
    path === "other.txt"
      ? { [path]: "adapted\n" }
      : { [path]: path === "core.txt" ? FIXED : "adapted\n", "extra.txt": "extra\n" },
    { message: pickOf(mergeSha.slice(0, digits)) },
  );

  expect(await world.standings()).toEqual({ "#1": { "1.0": standing } });
});
