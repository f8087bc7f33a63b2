// Ports 200 consecutive commits of main, as PRs: bun test/corpus/backlog.ts <clone> <release branch> <the last of them>
import { figure, median, timed, timedCommand } from "../bench/kit.ts";
import { runGit } from "../support/git.ts";
import { asMergedPrs, forgetAll, worldOf } from "./history.ts";

const PRS = 200;
const ROUNDS = 3;

const [clone, base, last] = process.argv.slice(2);
if (!last) throw new Error(`usage: bun ${process.argv[1]} <clone> <release branch> <the last commit>`);
await using world = worldOf(clone).world;
const pulls = asMergedPrs(world.origin, ["--first-parent", `${base}..${last}`]).slice(-PRS);
for (const pull of pulls) pull.labels = ["port"];
world.configure({ target_branch: base, push: false });
world.git("checkout", "-q", "--detach", `origin/${base}`);
// Files written in the same second as the index would make git reread them all, to the loop's disadvantage.
await Bun.sleep(1100);
world.git("status");

const [firsts, seconds] = [[], []];
for (let round = 0; round < ROUNDS; round++) {
  forgetAll(world);
  world.git("prune");
  firsts.push(await timedCommand(world, ["run", "--json"]));
  seconds.push(await timedCommand(world, ["run", "--json"]));
}
const loop = await timed(() =>
  pulls.filter(({ number, mergeSha }) => {
    world.git("checkout", "-q", "-b", `loop/${number}`, `origin/${base}`);
    const { code } = runGit(world.clone, ["cherry-pick", "-m", "1", mergeSha], { env: world.env, check: false });
    if (code !== 0) runGit(world.clone, ["cherry-pick", "--abort"], { env: world.env, check: false });
    return code !== 0;
  }),
);

const { units, warnings } = firsts[0].json;
if (!units) throw new Error(firsts[0].output);
const conflicts = units.filter(({ outcome }) => outcome === "conflict");
const share = conflicts.filter(({ causes }) => causes?.length).length / conflicts.length;
const [first, second] = [firsts, seconds].map((runs) => median(runs.map((run) => run.seconds)));
const megabytes = Math.max(...firsts.map((run) => run.megabytes));
const counts = [...Map.groupBy(units, ({ outcome }) => outcome)].map(([word, own]) => `${own.length} ${word}`);
console.log(`${pulls.length} PRs onto ${base}: ${counts.join(", ")}; ${loop.value.length} stop the loop`);
for (const warning of warnings) console.log(`  warning: ${warning}`);
figure("checkout and cherry-pick (s)", loop.seconds.toFixed(2));
figure("releasy run, push off, nothing cached (s)", first.toFixed(2));
figure("share of the loop's time", (first / loop.seconds).toFixed(2), ["at most 1", first <= loop.seconds]);
figure("the second pass (s)", second.toFixed(2), ["a fifth of the first", second <= first / 5]);
figure("conflicts with a cause (%)", (share * 100).toFixed(1), ["at least 95", share >= 0.95]);
figure("ports with missing names", units.filter(({ checks }) => checks?.missing_names?.length).length);
figure("ports with follow-ups", units.filter(({ checks }) => checks?.follow_ups?.length).length);
figure("ports from a newer branch", units.filter(({ checks }) => checks?.picked_from).length);
// What is said of one unit, such as that main has reverted it, is printed above and is no fault of the pass.
const others = warnings.filter((warning) => !/^pr-\d+: /.test(warning));
figure("warnings about the pass itself", others.length, ["none", others.length === 0]);
figure("peak memory (MB)", megabytes.toFixed(0), ["under 400", megabytes < 400]);
