// Writes the agent's prompt for ten real conflicts: bun test/corpus/prompts.ts <clone> <backports.tsv> <folder>
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { figure, median } from "../bench/kit.ts";
import { scriptAgent } from "../support/agent.ts";
import { asMergedPr, asMergedPrs, BASE, forgetAll, realHistory } from "./history.ts";

const SAMPLES = 10;

const history = realHistory();
await using world = history.world;
const { origin } = world;
const folder = process.argv[4] ?? ".";
mkdirSync(folder, { recursive: true });

const byCommit = new Map(asMergedPrs(origin, ["--first-parent", "main"]).map((pull) => [pull.mergeSha, pull]));
// With a newer branch, its port might be picked in place of asking the agent.
for (const name of origin.git("for-each-ref", "--format=%(refname:short)", "refs/heads").split("\n"))
  if (name !== "main") origin.deleteBranch(name);
world.git("checkout", "--quiet", "main");

const conflicts = history.rows.filter(({ result }) => result === "conflict");
const sizes = [];
for (let index = 0; index < SAMPLES; index++) {
  const { source, onto } = conflicts[Math.floor((index * conflicts.length) / SAMPLES)];
  origin.branch(BASE, onto);
  const sha = origin.git("rev-parse", source);
  const pull = byCommit.get(sha) ?? byCommit.set(sha, asMergedPr(origin, sha)).get(sha);
  world.configure({ target_branch: BASE, push: false, ai_resolve: { enabled: true, build_command: "" } });
  world.setSession({ pr_sources: { by_labels: [], include_prs: [pull.url] } });
  forgetAll(world);
  const agent = scriptAgent(world, "say UNRESOLVED");
  const { output } = await world.releasy("run");
  const [call] = agent.calls;
  if (!call) {
    console.log(`${source} onto ${onto} reached no agent:\n${output}`);
    continue;
  }
  writeFileSync(join(folder, `${source}-${onto}.md`), call.prompt);
  sizes.push(Buffer.byteLength(call.prompt));
  console.log(`${source} onto ${onto}: ${sizes.at(-1)} bytes, ${/This is a ([\w ]+):/.exec(call.prompt)[1]}`);
}
figure("bytes, median and most", `${median(sizes)}, ${Math.max(...sizes)}`);
