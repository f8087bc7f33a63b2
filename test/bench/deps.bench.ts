import { runGit } from "../support/git.ts";
import { BASE, World } from "../support/world.ts";
import { contentOf, figure, manyFiles, median, pathOf, timed, timedCommand } from "./kit.ts";

const FILES = 30_000;
const CANDIDATES = 200;
const CONFLICTS = 40;
const ROUNDS = 3;

export default async function bench() {
  await using world = new World({ files: manyFiles(FILES) });
  const clean = CANDIDATES - CONFLICTS;
  // The last 40 PRs rewrite the line of an earlier one, in ten chains of five PRs.
  const fileOf = (index) => Math.floor(FILES / clean) * (index < clean ? index : index % 10);
  const pulls = Array.from({ length: CANDIDATES }, (_, index) =>
    world.portable({
      method: "squash",
      files: { [pathOf(fileOf(index))]: contentOf(fileOf(index), { 2: `change ${index}` }) },
    }),
  );
  world.makeClone();
  // Files written in the same second as the index would make git reread them all, to the loop's disadvantage.
  await Bun.sleep(1100);
  world.git("checkout", "-q", "--detach", `origin/${BASE}`);

  const runs = [];
  for (let round = 0; round < ROUNDS; round++) {
    const ours = world.git("for-each-ref", "--format=delete %(refname)", "refs/heads/feature", "refs/releasy");
    runGit(world.clone, ["update-ref", "--stdin"], { input: ours && `${ours}\n` });
    world.git("prune");
    world.hub.requests = [];
    const run = await timedCommand(world, ["discover-deps", "--no-ai", "--json"]);
    if (run.code !== 0) throw new Error(run.output);
    runs.push(run);
  }
  const loop = await timed(() =>
    pulls.filter(({ number, mergeSha }) => {
      world.git("checkout", "-q", "-b", `loop/${number}`, `origin/${BASE}`);
      const conflicts = runGit(world.clone, ["cherry-pick", mergeSha], { env: world.env, check: false }).code !== 0;
      if (conflicts) world.git("cherry-pick", "--abort");
      return conflicts;
    }),
  );

  const seconds = median(runs.map((run) => run.seconds));
  const verified = runs[0].json.nodes.filter(({ verdict }) => verdict === "verified").length;
  figure(`checkout and cherry-pick, ${CANDIDATES} PRs on ${FILES} files (s)`, loop.seconds.toFixed(2));
  figure("releasy discover-deps, whole process (s)", seconds.toFixed(2));
  figure("times faster", (loop.seconds / seconds).toFixed(1), ["more than 1", seconds < loop.seconds]);
  figure("conflicts in the loop", loop.value.length, [String(CONFLICTS), loop.value.length === CONFLICTS]);
  figure("conflicts with a verified set", verified, ["all", verified === CONFLICTS]);
  figure("GitHub reads", world.hub.reads.length);
  figure("peak memory (MB)", Math.max(...runs.map((run) => run.megabytes)).toFixed(0));
}
