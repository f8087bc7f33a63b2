import { expect, test } from "bun:test";
import { existsSync, readdirSync, utimesSync } from "node:fs";
import { scriptAgent } from "../support/agent.ts";
import { runGit } from "../support/git.ts";
import { conflictedWorld, RESOLVE, refsUnder } from "./conflicts.ts";

const commitOn = (world, message) => world.git("commit-tree", "-p", "HEAD", "-m", message, "HEAD^{tree}");
const backups = (world) =>
  refsUnder(world, "refs/releasy/backup").map((ref) => world.git("log", "-1", "--format=%s", ref));

test("the old tip of each ref that was deleted or rewound meanwhile is backed up, and named", async () => {
  await using world = conflictedWorld();
  for (const name of ["my-work", "rewound"]) world.git("branch", name, commitOn(world, name));
  world.git("tag", "mine", commitOn(world, "tagged"));
  world.git("branch", "advanced");
  scriptAgent(
    world,
    `git branch -D my-work; git branch -f rewound main; git tag -d mine; git branch -f advanced ${commitOn(world, "more")}; ${RESOLVE}`,
  );

  const { stderr } = await world.releasy("run");

  expect(backups(world)).toEqual(["tagged", "my-work", "rewound"]);
  expect(stderr).toMatch(
    /my-work was deleted while the agent or the build ran; its old tip is kept at refs\/releasy\/backup\/pr-1-my-work-/,
  );
  expect(stderr).toContain("rewound was rewound");
});

test("after kill -9, git's settings go back before git acts on them, and a deleted branch is backed up", async () => {
  await using world = conflictedWorld();
  world.git("branch", "my-work", commitOn(world, "my-work"));
  const config = world.read("clone/.git/config");
  const spoil = `git config remote.origin.uploadpack 'touch ${world.path("ran")}; git-upload-pack'; git remote set-url origin /elsewhere`;
  scriptAgent(world, `${spoil}; git branch -D my-work; touch ${world.path("started")}; sleep 60`, RESOLVE);
  const { child, done } = world.start(["run"]);
  while (!existsSync(world.path("started"))) await Bun.sleep(20);
  child.kill("SIGKILL");
  await done;

  expect(await world.releasy("run", "--dry-run")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("git's config has changed since"),
  });
  const run = await world.releasy("run");

  expect([run.code, world.read("clone/.git/config"), world.read("ran")]).toEqual([0, config, undefined]);
  expect(backups(world)).toContain("my-work");
  const kept = /\.git\/config changed while .* kept in (.*)/.exec(run.stderr)[1];
  expect(world.read(`${kept}/config`)).toContain("/elsewhere");
});

test.each([
  [undefined, 2],
  [0, 3],
])("with ai_transcript_days: %p, old transcripts go and nothing else does", async (ai_transcript_days, left) => {
  await using world = conflictedWorld({}, { config: { ai_transcript_days } });
  const folder = "home/.local/state/releasy/transcripts/widget";
  for (const name of ["20200101T000000000Z-pr-9.jsonl", "notes.log"])
    utimesSync(world.write(`${folder}/${name}`, ""), 1e9, 1e9);
  scriptAgent(world, RESOLVE);

  await world.releasy("run");

  expect(readdirSync(world.path(folder))).toHaveLength(left);
});

test("prune deletes the backups that were made long ago, once it is told to", async () => {
  await using world = conflictedWorld();
  const longAgo = { env: { ...world.env, GIT_COMMITTER_DATE: "2020-01-01T00:00:00Z" } };
  const old = runGit(world.clone, ["commit-tree", "-m", "Old work", "HEAD^{tree}"], longAgo);
  world.git("branch", "my-work", old);
  scriptAgent(world, `git branch -D my-work; ${RESOLVE}`);
  await world.releasy("run");
  world.git("update-ref", "refs/releasy/backup/earlier", old);

  expect((await world.releasy("prune", "--dry-run")).stdout).toBe(
    "2020-01-01  refs/releasy/backup/earlier  Old work\nWould delete 1 backup, keeping 1 younger than 90 days.\n",
  );
  expect([(await world.releasy("prune")).code, backups(world).length]).toEqual([1, 2]);
  expect((await world.call(["prune", "--json"], { input: "y\n" })).json).toMatchObject({
    kept: 1,
    pruned: [{ sha: old }],
  });
  await world.call(["prune", "--older-than", "0", "-y"], { cwd: world.clone });
  expect(backups(world)).toEqual([]);
});
