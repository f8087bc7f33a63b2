// Explains real backports that conflicted: bun test/corpus/deps.ts <clone> <backports.tsv>
import { figure, median, timedCommand } from "../bench/kit.ts";
import { runGit } from "../support/git.ts";
import { asMergedPr, asMergedPrs, BASE, forgetAll, realHistory } from "./history.ts";

const CLEAN_PORTS = 9;

const history = realHistory();
await using world = history.world;
const { origin } = world;

// Each commit on main's first-parent line stands for one PR.
const byCommit = new Map(asMergedPrs(origin, ["--first-parent", "main"]).map((pull) => [pull.mergeSha, pull]));

/** Makes a project that selects just this row's source, and gives its PR. */
function setUp({ source, onto }) {
  origin.branch(BASE, onto);
  world.git("prune");
  world.git("fetch", "--quiet");
  const sha = origin.git("rev-parse", source);
  const pull = byCommit.get(sha) ?? byCommit.set(sha, asMergedPr(origin, sha)).get(sha);
  world.configure({ target_branch: BASE, push: false });
  world.setSession({ pr_sources: { by_labels: [], include_prs: [pull.url] } });
  return pull;
}

async function cold(...args) {
  forgetAll(world);
  const result = await timedCommand(world, [...args, "--json"]);
  if (result.json.error) throw new Error(result.output);
  return result;
}

/** Whether git's own cherry-pick takes these commits, in this order, on a checkout. */
function appliesOnCheckout(onto, commits) {
  world.git("checkout", "--quiet", "--force", "--detach", onto);
  const pick = (sha) =>
    runGit(world.clone, ["cherry-pick", "--keep-redundant-commits", "-m", "1", sha], { check: false });
  const applies = commits.every((sha) => pick(sha).code === 0);
  world.git("reset", "--quiet", "--hard");
  return applies;
}

const same = history.rows.filter(({ result }) => result === "same");
const cleanTimes = [];
for (let index = 0; index < CLEAN_PORTS; index++) {
  setUp(same[Math.floor((index * same.length) / CLEAN_PORTS)]);
  cleanTimes.push((await cold("run")).seconds);
}
const clean = median(cleanTimes);

const commitOf = (id) =>
  id.startsWith("pr-") ? origin.pull(id.slice("pr-".length)).mergeSha : origin.git("rev-parse", id.split("-")[1]);
const found = [];
for (const row of history.rows.filter(({ result }) => result === "conflict")) {
  const pull = setUp(row);
  const run = await cold("run");
  const search = await cold("discover-deps", "--no-ai", "--pr", pull.url);
  const { nodes, components, pr_unit } = search.json;
  const { verdict } = nodes.find(({ unit_id }) => unit_id === pr_unit);
  const set = verdict === "verified" ? components[0].unit_ids.map(commitOf) : [];
  const { outcome, causes = [] } = run.json.units[0];
  const isRight = causes.slice(0, 3).some(({ commit }) => set.includes(commit));
  found.push({ verdict, outcome, causes, isRight, run: run.seconds, search: search.seconds });
  const times = `${run.seconds.toFixed(1)} s, ${search.seconds.toFixed(1)} s`;
  const proof = set.length
    ? ` by ${set.length - 1}${isRight || outcome !== "conflict" ? "" : ", none named first"}`
    : "";
  console.log(`${row.source} onto ${row.onto}: ${outcome}, ${causes.length} causes; ${verdict}${proof}; ${times}`);

  const without = (sha) => set.filter((other) => other !== sha);
  const needless = set.slice(0, -1).filter((sha) => appliesOnCheckout(row.onto, without(sha)));
  if (set.length && (needless.length || !appliesOnCheckout(row.onto, set))) {
    console.log(`    git's own cherry-pick disagrees; needless: ${needless.join(", ")}`);
    process.exitCode = 1;
  }
}

const conflicts = found.filter(({ outcome }) => outcome === "conflict");
const proven = conflicts.filter(({ verdict }) => verdict === "verified");
const ratio = (label, seconds, limit) =>
  figure(label, `${(seconds / clean).toFixed(1)}×`, [`at most ${limit}`, seconds <= limit * clean]);
figure("a clean port (s)", clean.toFixed(2));
ratio("run on a conflict, median", median(found.map(({ run }) => run)), 3);
ratio("discover-deps, median", median(found.map(({ search }) => search)), 10);
ratio("discover-deps, at worst", Math.max(...found.map(({ search }) => search)), 50);
for (const [verdict, own] of Map.groupBy(found, (one) => one.verdict)) figure(verdict, own.length);
figure("conflicts with a cause", `${conflicts.filter(({ causes }) => causes.length).length}/${conflicts.length}`);
figure(
  "proven, with a member among the first 3 causes",
  `${proven.filter((one) => one.isRight).length}/${proven.length}`,
);
