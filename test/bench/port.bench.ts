import { Repo } from "../standalone/kit.ts";
import { TOKEN } from "../support/github/server.ts";
import { contentOf, figure, manyFiles, median, pathOf, timed, timedCommand } from "./kit.ts";

const FILES = 30_000;
const PRS = 20;
const BASES = ["1.0", "2.0", "3.0", "4.0", "5.0"];
const ROUNDS = 3;

export default async function bench() {
  await using world = new Repo({ files: manyFiles(FILES), settings: "max_new: 100" });
  const { origin, hub } = world;
  const touched = Array.from({ length: PRS }, (_, index) => index * (FILES / PRS));
  for (const [index, base] of BASES.entries()) {
    origin.branch(base);
    // Each branch has changed a fifth of the files too, so those picks need a real merge of their content.
    const own = touched.filter((_, at) => at % 5 === index);
    origin.commit(base, Object.fromEntries(own.map((file) => [pathOf(file), contentOf(file, { 18: base })])));
  }
  const labels = BASES.map((base) => `backport ${base}`);
  const pulls = touched.map((file) =>
    world.merged({ labels, files: { [pathOf(file)]: contentOf(file, { 2: "ported" }) } }),
  );
  for (const { head } of pulls) origin.deleteBranch(head);
  const pairs = BASES.flatMap((base) =>
    pulls.map((pull) => ({ base, pull, head: `backport/${base}/pr-${pull.number}` })),
  );
  const trees = () => origin.git("rev-parse", ...pairs.map(({ head }) => `${head}^{tree}`));

  const startOver = async () => {
    for (const ref of origin
      .git("for-each-ref", "--format=%(refname)", "refs/heads/backport", "refs/releasy")
      .split("\n"))
      if (ref) origin.git("update-ref", "-d", ref);
    for (const { number } of origin.ports) origin.git("update-ref", "-d", `refs/pull/${number}/head`);
    origin.git("prune");
    Object.assign(origin, { pulls: [...pulls], comments: [], labels: [] });
    Object.assign(hub, { requests: [], creationsLeft: 500 });
    world.makeClone();
    // Files written in the same second as the index would make git reread them all, to the loop's disadvantage.
    await Bun.sleep(1100);
    world.git("status", "--short");
  };
  const port = async (...flags) => {
    const result = await timedCommand(world, ["port", "--all", ...flags], { cwd: world.clone });
    if (result.code !== 0) throw new Error(result.output);
    return result;
  };
  const post = (path, body) =>
    fetch(`${hub.url}/repos/acme/widget/${path}`, {
      method: "POST",
      headers: { authorization: `token ${TOKEN}` },
      body: JSON.stringify(body),
    });
  const loop = async () => {
    let picking = 0;
    for (const { base, pull, head } of pairs) {
      picking += (
        await timed(() => {
          world.git("checkout", "-q", "-b", head, `origin/${base}`);
          world.git("cherry-pick", "-x", pull.mergeSha);
        })
      ).seconds;
      world.git("push", "-q", "origin", head);
      await post("pulls", { title: pull.title, head, base });
    }
    return picking;
  };

  const [dry, whole, loops] = [[], [], []];
  for (let round = 0; round < ROUNDS; round++) {
    await startOver();
    dry.push(await port("--dry-run"));
    await startOver();
    whole.push(await port());
    const ours = trees();
    await startOver();
    loops.push(await timed(loop));
    if (ours !== trees()) throw new Error("the trees differ");
  }

  const seconds = (runs) => median(runs.map((one) => one.seconds));
  const picking = median(loops.map(({ value }) => value));
  const megabytes = Math.max(...whole.map((one) => one.megabytes));
  const compare = (theirs, ours) =>
    figure("times faster", (theirs / ours).toFixed(1), ["at least 15", theirs / ours >= 15]);
  figure(`checkout and cherry-pick, ${PRS} PRs to ${BASES.length} branches (s)`, picking.toFixed(2));
  figure("releasy port --all --dry-run, whole process (s)", seconds(dry).toFixed(2));
  compare(picking, seconds(dry));
  figure("the loop with a push and a PR for each (s)", seconds(loops).toFixed(2));
  figure("releasy port --all, with labels and comments too (s)", seconds(whole).toFixed(2));
  compare(seconds(loops), seconds(whole));
  figure("peak memory (MB)", megabytes.toFixed(0), ["under 250", megabytes < 250]);

  await startOver();
  const count = (name) => world.gitCalls.filter((call) => call === name).length;
  world.watchGit();
  await port();
  figure("reads", hub.reads.length, ["at most 10", hub.reads.length <= 10]);
  figure("writes", hub.writes.length);
  figure("fetches, pushes, batches of picks", ["fetch", "push", "index-pack"].map(count).join(", "), [
    "one each",
    ["fetch", "push", "index-pack"].every((name) => count(name) === 1),
  ]);
  figure("git processes", world.gitCalls.length);
  world.makeClone();
  hub.requests = [];
  world.watchGit();
  const idle = await port();
  figure("idle pass in a new clone (s)", idle.seconds.toFixed(2));
  figure("idle: reads", hub.reads.length, ["at most 4", hub.reads.length <= 4]);
  figure("idle: writes and pushes", hub.writes.length + count("push"), [
    "none",
    hub.writes.length + count("push") === 0,
  ]);
}
