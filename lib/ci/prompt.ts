// The prompt for one failed check.
import { delimited, fillPrompt, loadPrompt, sharedValues } from "../agent/prompt.ts";
import { code } from "../github/markdown.ts";
import type { PrBranch } from "../port/publish/added-commits.ts";
import { listSome, plural, shellWord } from "../system/text.ts";
import type { FlakyMap } from "./flaky.ts";
import { type Category, type Failure, failureKey, type Shard } from "./shard.ts";

export const FAILED_TESTS = "failed-tests.txt";

const FAILURES_SHOWN = 30;
const NAMES_IN_A_COMMAND = 25;

/** The categories that praktika's contexts give are those of ClickHouse, with its runners. */
const RUNNERS: Partial<Record<Category, string>> = {
  fasttest: "tests/clickhouse-test",
  stateless: "tests/clickhouse-test",
  integration: "tests/integration/runner",
};

/** `flaky` is undefined if the other PRs were not looked at. */
export function shardPrompt(
  { workspace, pull }: PrBranch,
  shard: Shard,
  flaky: FlakyMap | undefined,
  old: Failure[],
): string {
  const settings = workspace.config.analyze_fails;
  const template = loadPrompt(workspace, settings.prompt_file, "analyze_fails.md");
  const url = URL.parse(shard.url ?? "")?.href;
  const leftOut = old.length
    ? ` These fail on the base too, and are not yours to fix: ${listSome(
        old.map(({ name }) => code(name)),
        10,
      )}.`
    : "";
  return fillPrompt(template, {
    ...sharedValues(workspace, settings),
    pr_url: pull.url,
    pr_number: pull.number,
    pr_branch: pull.headBranch,
    base_ref: `${workspace.repo.remote}/${pull.baseBranch}`,
    shard_context: `The check is ${code(shard.name)}${url ? `, reported at <${url}>` : ""}.${leftOut}`,
    target_url: url,
    test_category: shard.category,
    failure_count: shard.failures.length,
    failure_blocks: failureBlocks(shard, flaky, settings.flaky_elsewhere_threshold),
    runner_section: runnerSection(shard),
    failed_tests_file: `.releasy/${FAILED_TESTS}`,
  });
}

function failureBlocks(shard: Shard, flaky: FlakyMap | undefined, threshold: number): string {
  const blocks = shard.failures.slice(0, FAILURES_SHOWN).map((failure, index) => {
    const count = flaky?.get(failureKey(shard, failure))?.length ?? 0;
    // One job can fail for different reasons on different PRs.
    const sign = failure.isLog
      ? "this check is often red, so see whether the cause is in this PR"
      : "very likely a flake";
    const hint = threshold > 0 && count >= threshold ? ` (${sign})` : "";
    return [
      `### Failure #${index + 1}: ${failure.isLog ? "the log of " : ""}${code(failure.name)}`,
      `- status: ${failure.status}`,
      ...(failure.baseline === "new" ? ["- the base's last run of this check does not have this failure"] : []),
      `- flaky-elsewhere: ${flaky ? count + hint : "not checked"}`,
      ...(failure.alsoIn.length ? [`- also fails in: ${listSome(failure.alsoIn.map(code))}`] : []),
      delimited(`FAILURE EXCERPT #${index + 1}`, failure.excerpt),
    ].join("\n");
  });
  const rest = shard.failures.length - blocks.length;
  return [...blocks, ...(rest ? [`And ${plural(rest, "more failure")}; see the file.`] : [])].join("\n\n");
}

function runnerSection({ category, failures }: Shard): string {
  const names = failures.filter(({ isLog }) => !isLog).map(({ name }) => name);
  const runner = names.length > 0 && RUNNERS[category];
  const otherwise = "If you may not run it, or it cannot run on this machine, reason from the code and the excerpts.";
  if (category === "regression" && names.length)
    return `These are tests of a TestFlows suite, which may live in another repository. Its program runs one with \`--only '<path>/*'\`. ${otherwise}`;
  if (!runner) {
    const place =
      category === "actions" ? "`.github/workflows` or the project's other CI files" : "the project's CI files";
    return `Find the command that this check runs in ${place}, and run only the part that failed. ${otherwise}`;
  }
  const fits = names.length <= NAMES_IN_A_COMMAND && !names.some((name) => name.startsWith("-"));
  const command = fits
    ? `this:\n\n    ${runner} ${names.map(shellWord).join(" ")}\n\n`
    : `\`${runner}\` with the names in \`.releasy/${FAILED_TESTS}\`. `;
  return `Remove \`ci/tmp\` if an earlier run left it, then run ${command}${otherwise}`;
}
