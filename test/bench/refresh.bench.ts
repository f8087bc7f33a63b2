import { runGit } from "../support/git.ts";
import { BASE, branchOf, World } from "../support/world.ts";
import { contentOf, figure, manyFiles, median, pathOf, timed, timedCommand } from "./kit.ts";

const FILES = 30_000;
const PORTS = 50;
const ROUNDS = 3;

export default async function bench() {
  await using world = new World({ files: manyFiles(FILES) });
  const { origin, hub } = world;
  const touched = Array.from({ length: PORTS }, (_, index) => index * (FILES / PORTS));
  const branches = touched
    .map((file) => world.portable({ method: "squash", files: { [pathOf(file)]: contentOf(file, { 2: "ported" }) } }))
    .map(({ number }) => branchOf(`pr-${number}`));
  const command = async (...args) => {
    hub.requests = [];
    const result = await timedCommand(world, args);
    if (result.code !== 0) throw new Error(result.output);
    return { seconds: result.seconds, reads: hub.reads.length };
  };
  await command("run");
  // The base changes every fifth of the ported files too, so those merges need a real merge of their content.
  const moved = touched
    .filter((_, index) => index % 5 === 0)
    .map((file) => [pathOf(file), contentOf(file, { 18: "base" })]);
  origin.commit(BASE, Object.fromEntries(moved));
  const [tips, state] = [origin.branches(), world.read(world.statePath)];
  const rewind = () => {
    const input = branches.map((branch) => `update refs/heads/${branch} ${tips.get(branch)}\n`).join("");
    for (const dir of [origin.dir, world.clone]) runGit(dir, ["update-ref", "--stdin"], { input });
    world.write(world.statePath, state);
    world.git("fetch", "-q");
    // Else a later round would find its trees written, or on origin, already.
    world.git("reflog", "expire", "--expire=all", "--all");
    world.git("prune");
    origin.git("prune");
  };
  const mergedTrees = () => origin.git("rev-parse", ...branches.map((branch) => `${branch}^{tree}`));

  // Files written in the same second as the index would make git reread them all, to the loop's disadvantage.
  await Bun.sleep(1100);
  world.git("checkout", "-q", "--detach", `origin/${BASE}`);
  const [loops, pushes, plain, pushing] = [[], [], [], []];
  for (let round = 0; round < ROUNDS; round++) {
    rewind();
    plain.push(await command("refresh"));
    rewind();
    pushing.push(await command("refresh", "--merge-target"));
    const trees = mergedTrees();
    rewind();
    const loop = await timed(() => {
      world.git("fetch", "-q");
      for (const branch of branches) {
        world.git("checkout", "-q", branch);
        world.git("merge", "-q", "--no-ff", "--no-edit", `origin/${BASE}`);
      }
    });
    loops.push(loop.seconds);
    pushes.push(loop.seconds + (await timed(() => world.git("push", "-q", "origin", ...branches))).seconds);
    if (trees !== mergedTrees()) throw new Error("the trees differ");
    world.git("checkout", "-q", "--detach", `origin/${BASE}`);
  }

  const compare = (label, loop, runs, target) => {
    const ours = median(runs.map(({ seconds }) => seconds));
    const reads = Math.max(...runs.map((one) => one.reads));
    figure(`releasy ${label}, whole process (s)`, ours.toFixed(2));
    figure("times faster", (loop / ours).toFixed(1), target && [`at least ${target}`, loop / ours >= target]);
    figure("reads", reads, ["at most 5", reads <= 5]);
  };
  figure(`checkout and merge, ${PORTS} ports on ${FILES} files (s)`, median(loops).toFixed(2));
  compare("refresh", median(loops), plain, 10);
  figure("the same loop and one push (s)", median(pushes).toFixed(2));
  compare("refresh --merge-target", median(pushes), pushing);
}
