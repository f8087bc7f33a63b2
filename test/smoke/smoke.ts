// `npm run smoke -- <owner/repo>`: the main path, against whichever GitHub the token is for.
import { join } from "node:path";
import { command } from "../../lib/cli/command.ts";
import { flag } from "../../lib/cli/flags.ts";
import { parsePrUrl } from "../../lib/github/address.ts";
import { ensureLabels } from "../../lib/github/labels.ts";
import { fail } from "../../lib/system/errors.ts";
import { invocation, runWithin } from "../../lib/system/invocation.ts";
import { printResult } from "../../lib/system/output/output.ts";
import { $ } from "../../lib/system/process.ts";
import { scratchDirectory } from "../../lib/system/scratch.ts";
import { OURS, ScratchRepo } from "./scratch-repo.ts";

const summary = "Try RelEasy's main path in an empty scratch repo of yours, and clean up";
const flags = { repo: flag.argument("repo", "owner/name on github.com, or a URL") };

export default command(import.meta, { summary, flags }, async ({ repo: name }) => {
  using folder = scratchDirectory();
  const scratch = await ScratchRepo.open(
    /^[\w.-]+\/[\w.-]+$/.test(name) ? `https://github.com/${name}.git` : name,
    folder.path,
  );
  await scratch.requireOnlyOurs();
  try {
    await scratch.clean();
    await tryMainPath(scratch);
  } finally {
    // Also after Ctrl-C.
    await runWithin({ ...invocation(), signal: new AbortController().signal }, () => scratch.clean());
  }
  return { data: {}, text: `All passed. Only the branch ${scratch.defaultBranch} and the closed PRs are left.` };
});

async function tryMainPath(scratch) {
  const releasy = async (...args) => {
    const env = { ...scratch.repo.env, RELEASY_CONFIG: undefined };
    const { stdout, stderr, exitCode } = await $({
      cwd: scratch.repo.dir,
      env,
    })`${join(import.meta.dir, "../../bin/releasy")} ${args} --json`;
    const json = JSON.parse(stdout.toString() || "{}");
    return {
      ...json,
      exitCode,
      outcomes: json.units?.map(({ outcome }) => outcome).sort(),
      output: `${stderr}${stdout}`,
    };
  };
  const expectThat = (claim, found, wanted, output = "") => {
    if (!Bun.deepEquals(found, wanted))
      fail("refused", `not so: ${claim}\nwanted ${JSON.stringify(wanted)}, found ${JSON.stringify(found)}\n${output}`);
    printResult(`ok  ${claim}`);
  };

  // New names each time, as GitHub keeps the PRs of earlier runs.
  const run = `${OURS}-${Date.now().toString(36)}`;
  const [trunk, release] = [`${run}-main`, `${run}-1.0`];
  await scratch.ensureDefaultBranch();
  await scratch.pushBranch(trunk, scratch.defaultBranch, { "core.txt": "start\n" });
  await scratch.pushBranch(release, trunk, { "core.txt": "old\n" });
  // A PR into a branch that no label names would wait, as one into a topic branch does.
  await ensureLabels(scratch.github, scratch.origin, [{ name: `backport ${trunk}`, color: "ededed" }]);
  const merged = (name, method, ...commits) =>
    scratch.mergedPr({ head: `${run}-${name}`, base: trunk, label: `backport ${release}`, method }, ...commits);
  for (const method of ["merge", "squash", "rebase"])
    await merged(method, method, { [`${method}-1.txt`]: "1\n" }, { [`${method}-2.txt`]: "2\n" });
  const conflicting = await merged("conflict", "squash", { "core.txt": "new\n" });

  const doctor = await releasy("doctor");
  expectThat("doctor finds nothing in the way", doctor.exitCode, 0, doctor.output);
  const first = await releasy("port", "--all");
  expectThat(
    "a merge, a squash and a rebase are ported by label, and a conflict is reported",
    first.outcomes,
    ["conflict", "ported", "ported", "ported"],
    first.output,
  );
  const again = await releasy("port", "--all");
  expectThat(
    "a second pass opens nothing",
    [again.error, again.units?.filter(({ opened }) => opened)],
    [undefined, []],
    again.output,
  );

  const begun = await releasy("resolve", String(conflicting.number), release);
  expectThat("resolve checks the conflict out", begun.exitCode, 0, begun.output);
  scratch.write("core.txt", "new\n");
  const fixed = await releasy("continue");
  expectThat("continue publishes the fix", fixed.outcomes, ["published"], fixed.output);
  const early = await releasy("audit", release, "--check");
  expectThat("the audit fails while the ports are open", [early.exitCode, early.error], [1, undefined], early.output);

  for (const { pr_url } of [...first.units, ...fixed.units])
    if (pr_url) await scratch.merge(parsePrUrl(pr_url).number, "squash");
  const [wanted, found] = await scratch.treesOf(trunk, release);
  expectThat("once they are merged, the release branch has every change", found, wanted);
  const audit = await releasy("audit", release, "--check");
  expectThat("the audit passes", [audit.exitCode, audit.prs?.length], [0, 4], audit.output);
}
