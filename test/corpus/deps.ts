// Looks for the prerequisites of real backports that conflicted: bun test/corpus/deps.ts <clone> <backports.tsv>
import { runGit } from "../support/git.ts";
import { asMergedPr, realHistory } from "./history.ts";

const history = realHistory();
await using world = history.world;
const { origin } = world;

/** Whether git's own cherry-pick takes these commits, in this order, on a checkout. */
function appliesOnCheckout(onto, commits) {
  world.git("checkout", "--quiet", "--force", "--detach", onto);
  const pick = (sha) =>
    runGit(world.clone, ["cherry-pick", "--keep-redundant-commits", "-m", "1", sha], { check: false });
  const applies = commits.every((sha) => pick(sha).code === 0);
  world.git("reset", "--quiet", "--hard");
  return applies;
}

const conflicts = history.rows.filter(({ result }) => result === "conflict");
const sizes = [];
for (const [index, { source, onto }] of conflicts.entries()) {
  const base = `replay-${index}`;
  origin.branch(base, onto);
  // Each commit on the source's first-parent line since the branch point stands for one PR.
  const line = origin.git("rev-list", "--first-parent", "--reverse", `${onto}..${source}`).split("\n");
  origin.pulls.length = 0;
  const pulls = line.map((sha) => asMergedPr(origin, sha, { labels: ["port"] }));
  world.configure({ name: base, target_branch: base, session_file: "widget.session.yaml" });

  const { json, output } = await world.releasy("discover-deps", "--no-ai", "--pr", pulls.at(-1).url, "--json");
  if (!json.ok) throw new Error(output);
  const unit = json.nodes.find(({ unit_id }) => unit_id === json.pr_unit);
  const commitOf = (id) => origin.pull(id.slice("pr-".length)).mergeSha;
  console.log(`${source}  ${line.length - 1} candidates  ${unit.verdict}: ${unit.detail}`);
  for (const { unit_id, pr_titles, verdict, detail } of json.nodes.filter((node) => node !== unit)) {
    console.log(
      `    ${unit_id} ${commitOf(unit_id).slice(0, 12)} ${pr_titles[0]}${verdict === "clean" ? "" : `: ${detail}`}`,
    );
  }
  if (unit.verdict !== "verified") continue;

  const set = json.components[0].unit_ids.map(commitOf);
  const needless = set.slice(0, -1).filter((sha) =>
    appliesOnCheckout(
      onto,
      set.filter((other) => other !== sha),
    ),
  );
  if (appliesOnCheckout(onto, set) && needless.length === 0) sizes.push(set.length - 1);
  else {
    console.log(`    git's own cherry-pick disagrees; needless: ${needless.join(", ")}`);
    process.exitCode = 1;
  }
}
console.log(`verified: ${sizes.length} of ${conflicts.length}, with sets of ${sizes.sort((a, b) => a - b).join(", ")}`);
