// A pass with nothing to do, over units that are all still labelled and whose ports are all merged.
import { stringify } from "yaml";
import { runGit } from "../support/git.ts";
import { BASE, branchOf, World } from "../support/world.ts";
import { figure, median, timedCommand } from "./kit.ts";

const UNITS = 5000;
const ROUNDS = 5;

function importedCommit(ref, index, message, from) {
  const head = `commit ${ref}\nmark :${index + 1}\ncommitter alice <alice@example.com> ${1_780_000_000 + index} +0000\n`;
  const change = `M 100644 inline d${index % 100}/file-${index}\ndata 2\nx\n\n`;
  return `${head}data ${message.length}\n${message}\n${from ? `from ${from}\n` : ""}${change}`;
}

/** One import, as one git call each would take minutes here. Gives each commit's SHA, parent and time. */
function commitMany({ origin }, branch, messageOf) {
  const from = origin.tip(branch);
  const commits = Array.from({ length: UNITS }, (_, index) =>
    importedCommit(`refs/heads/${branch}`, index, messageOf(index), !index && from),
  );
  runGit(origin.dir, ["fast-import", "--quiet"], { input: commits.join("") });
  return origin.log(`${from}..${branch}`, "%H %P %cI").map((line) => line.split(" "));
}

function finishedProject() {
  const world = new World();
  const { origin } = world;
  const body = "Why this change is needed.\n".repeat(10);
  const merged = ([mergeSha, baseSha, time], fields) =>
    origin.addPull({
      state: "merged",
      mergeSha,
      headSha: mergeSha,
      baseSha,
      mergedAt: time.replace("+00:00", "Z"),
      ...fields,
    });
  const sources = commitMany(world, "main", (index) => `Change ${index + 1}\n`).map((commit) =>
    merged(commit, { labels: ["port"], head: "topic", body }),
  );
  // Each port was squashed, which keeps no line of its message, and its branch is gone.
  const features = {};
  const landed = commitMany(world, BASE, (index) => `Port ${index + 1}\n`);
  const separate = landed.map(([, parent], index) => {
    const message = `Change\n\n(cherry picked from commit ${sources[index].mergeSha})\n`;
    return `${importedCommit(`refs/pull/${UNITS + index + 1}/head`, index, message, parent)}get-mark :${index + 1}\n`;
  });
  const tips = runGit(origin.dir, ["fast-import", "--quiet"], { input: separate.join("") }).split("\n");
  origin.git("pack-refs", "--all");
  for (const [index, { url: pr_url, number, title }] of sources.entries()) {
    const [id, text] = [`pr-${number}`, `Cherry-picked from #${number}.\n\n---\n\n${body}`];
    const port = merged(landed[index], {
      base: BASE,
      head: branchOf(id),
      headSha: tips[index],
      labels: ["releasy"],
      body: text,
    });
    const source = { pr_url, pr_number: number, pr_title: title, pr_body: body, pr_author: "alice" };
    features[id] = {
      status: "merged",
      ...source,
      branch_name: port.head,
      branch_tip: port.headSha,
      rebase_pr_url: port.url,
    };
  }
  return { world, state: stringify({ format_version: 1, name: "widget", last_run: { base_branch: BASE, features } }) };
}

export default async function bench() {
  const { world, state } = finishedProject();
  await using _ = world;
  let serving = 0;
  world.hub.after.push(({ at }) => {
    serving += (Date.now() - at) / 1000;
  });
  world.write(world.statePath, state);
  const run = async () => {
    [serving, world.hub.requests] = [0, []];
    const result = await timedCommand(world, ["run", "--work-dir", world.path("work")]);
    if (result.code !== 0 || !result.stdout.includes(`${UNITS} unchanged`))
      throw new Error(result.output.slice(0, 2000));
    const { reads, writes } = world.hub;
    return { ...result, seconds: result.seconds - serving, reads: reads.length, writes: writes.length };
  };

  const [first, idle, moved] = [await run(), [], []];
  for (let round = 0; round < ROUNDS; round++) {
    idle.push(await run());
    for (const branch of ["main", BASE]) world.origin.commit(branch, { [`unrelated-${round}`]: "x" });
    moved.push(await run());
  }

  const seconds = (runs) => median(runs.map((run) => run.seconds)).toFixed(2);
  figure(`${UNITS} finished units, first pass in a new clone (s)`, seconds([first]));
  figure("nothing has changed (s)", seconds(idle));
  figure("both branches have moved (s)", seconds(moved));
  const writes = [first, ...idle, ...moved].reduce((sum, run) => sum + run.writes, 0);
  figure("peak memory (MB)", Math.max(...idle.map((run) => run.megabytes)).toFixed(0));
  figure("reads", idle[0].reads);
  figure("writes in all passes", writes, ["none", writes === 0 && !world.origin.tip("refs/releasy/decisions")]);
}
