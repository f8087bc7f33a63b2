import { stringify } from "yaml";
import { runGit } from "../support/git.ts";
import { BASE, World } from "../support/world.ts";
import { contentOf, figure, manyFiles, pathOf, timedCommand } from "./kit.ts";

const SIZES = [
  { prs: 50, files: 30_000, entries: 500 },
  { prs: 500, files: 300_000, entries: 5000 },
];

/** Squash-merges `count` PRs in one import, as one git call each would take minutes here. */
function mergeMany({ origin }, count, files) {
  const commits = Array.from({ length: count }, (_, index) => {
    const [file, who] = [index * (files / count), `alice <alice@example.com> ${1_780_000_000 + index} +0000`];
    const content = contentOf(file, { 2: "ported" });
    const head = `commit refs/heads/main\ncommitter ${who}\ndata 6\nChange\n${index ? "" : "from refs/heads/main^0\n"}`;
    return `${head}M 100644 inline ${pathOf(file)}\ndata ${content.length}\n${content}\n`;
  });
  runGit(origin.dir, ["fast-import", "--quiet"], { input: commits.join("") });
  for (const line of origin.log(`${BASE}..main`, "%H %P %cI")) {
    const [mergeSha, baseSha, mergedAt] = line.split(" ");
    origin.addPull({
      labels: ["port"],
      state: "merged",
      head: "topic",
      headSha: "0".repeat(40),
      mergeSha,
      baseSha,
      mergedAt,
    });
  }
}

function finishedEntries(count) {
  const entry = (number) => ({
    status: "merged",
    branch_name: `feature/${BASE}/pr-${number}`,
    pr_url: `https://github.com/acme/widget/pull/${number}`,
    pr_number: number,
    pr_title: `Change ${number}`,
    pr_body: "Why this change is needed.\n".repeat(10),
    pr_author: "alice",
    rebase_pr_url: `https://github.com/acme/widget/pull/${number + count}`,
  });
  const features = Object.fromEntries(
    Array.from({ length: count }, (_, index) => [`pr-${10_000 + index}`, entry(10_000 + index)]),
  );
  return stringify({ name: "widget", last_run: { features } });
}

export default async function bench() {
  const measured = [];
  for (const { prs, files, entries } of SIZES) {
    await using world = new World({ files: null });
    world.origin.commit("main", manyFiles(files));
    world.origin.branch(BASE);
    world.makeClone("--no-checkout");
    mergeMany(world, prs, files);
    world.write(world.statePath, finishedEntries(entries));

    // The stand-in starts git for each new PR, which gets slower as this process grows. That time is not the command's.
    let serving = 0;
    world.hub.after.push(({ at }) => {
      serving += (Date.now() - at) / 1000;
    });
    const results = {};
    for (const [label, command] of [
      ["run, with push and PRs", "run"],
      ["a second run", "run"],
      ["status", "status"],
    ]) {
      serving = 0;
      results[label] = await timedCommand(world, [command]);
      results[label].seconds -= serving;
      if (results[label].code !== 0) throw new Error(results[label].output);
    }
    if (world.origin.ports.length !== prs) throw new Error(`${world.origin.ports.length} PRs were opened`);
    measured.push(results);
  }

  console.log(
    `  ${SIZES.map(({ prs, files, entries }) => `${prs} PRs, ${files} files, ${entries} entries`).join("  →  ")}`,
  );
  const [small, large] = measured;
  for (const label of Object.keys(small)) {
    for (const [key, unit, digits] of [
      ["seconds", "s", 2],
      ["megabytes", "MB", 0],
    ]) {
      const [from, to] = [small[label][key], large[label][key]];
      figure(`${label} (${unit})`, `${from.toFixed(digits)} → ${to.toFixed(digits)}`, [
        "at most 10 times",
        to <= 10 * from,
      ]);
    }
  }
}
