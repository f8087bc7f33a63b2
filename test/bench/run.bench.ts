import { rmSync } from "node:fs";
import { BASE, World } from "../support/world.ts";
import { code, figure, manyFiles, median, text, timed, timedCommand } from "./kit.ts";

const FILES = 30_000;
const PRS = 50;
const ROUNDS = 9;

export default async function bench() {
  await compare("text", text, 15);
  // The added line declares a name, and uses one from another file, so the check for missing names has work to do.
  await compare("Python", code, 10);
}

async function compare(kind, fileOf, target) {
  await using world = new World({ files: manyFiles(FILES, fileOf), config: { push: false } });
  // Each PR changes three files, and the base has changed another line of one, so each pick needs a real merge.
  const touched = Array.from({ length: PRS }, (_, index) => [0, 150, 300].map((step) => index * (FILES / PRS) + step));
  const changed = (files, changes) => Object.fromEntries(files.map((file) => fileOf(file, changes(file))));
  world.origin.commit(
    BASE,
    changed(
      touched.map(([first]) => first),
      () => ({ 18: "base = 18" }),
    ),
  );
  const pulls = touched.map((files) =>
    world.portable({ method: "squash", files: changed(files, (file) => ({ 2: `ported = value_${file + 1}` })) }),
  );
  world.makeClone();
  const forget = () => {
    rmSync(world.statePath, { force: true });
    rmSync(world.path("clone/.git/releasy-cache"), { recursive: true, force: true });
    const branches = world.git("for-each-ref", "--format=%(refname:short)", "refs/heads/feature", "refs/heads/loop");
    if (branches) world.git("branch", "-qD", ...branches.split("\n"));
    world.git("reflog", "expire", "--expire=all", "--all");
    world.git("prune");
  };
  const run = async () => {
    world.hub.requests = [];
    const result = await timedCommand(world, ["run"]);
    if (result.code !== 0) throw new Error(result.output);
    return result;
  };
  const portedTrees = () => pulls.map(({ number }) => `feature/${BASE}/pr-${number}^{tree}`);

  // Files written in the same second as the index would make git reread them all, to the loop's disadvantage.
  await Bun.sleep(1100);
  world.git("checkout", "-q", "--detach", `origin/${BASE}`);
  await run();
  const [loops, runs] = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    forget();
    runs.push(await run());
    const trees = world.git("rev-parse", ...portedTrees());
    forget();
    const loop = await timed(() => {
      for (const { number, mergeSha } of pulls) {
        world.git("checkout", "-q", "-b", `loop/${number}`, `origin/${BASE}`);
        world.git("cherry-pick", mergeSha);
      }
    });
    loops.push(loop.seconds);
    if (trees !== world.git("rev-parse", ...pulls.map(({ number }) => `loop/${number}^{tree}`)))
      throw new Error("the trees differ");
    world.git("checkout", "-q", "--detach", `origin/${BASE}`);
  }
  const [loop, ours] = [median(loops), median(runs.map(({ seconds }) => seconds))];
  const megabytes = Math.max(...runs.map((one) => one.megabytes));
  figure(`checkout and cherry-pick, ${PRS} PRs on ${FILES} ${kind} files (s)`, loop.toFixed(2));
  figure("releasy run, push off, whole process (s)", ours.toFixed(2));
  figure("times faster", (loop / ours).toFixed(1), [`at least ${target}`, loop / ours >= target]);
  figure("peak memory (MB)", megabytes.toFixed(0), ["under 200", megabytes < 200]);

  if (fileOf !== text) return;
  forget();
  world.configure({ push: true });
  const { hub } = world;
  const count = (name) => world.gitCalls.filter((call) => call === name).length;
  world.watchGit();
  await run();
  figure("with push: reads", hub.reads.length, [`at most ${10 + PRS / 10}`, hub.reads.length <= 10 + PRS / 10]);
  figure("with push: writes", hub.writes.length, [`at most ${2 * PRS + 10}`, hub.writes.length <= 2 * PRS + 10]);
  figure("with push: fetches, pushes", `${count("fetch")}, ${count("push")}`, [
    "one each",
    count("fetch") === 1 && count("push") === 1,
  ]);
  figure("with push: git processes", world.gitCalls.length);
  world.watchGit();
  await run();
  figure("second run: writes and pushes", hub.writes.length + count("push"), [
    "none",
    hub.writes.length + count("push") === 0,
  ]);
}
