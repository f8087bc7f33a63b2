// What `analyze-fails` reports of a PR.
import { type AddedCommits, describeAddedCommits } from "../port/publish/added-commits.ts";
import { paint } from "../system/output/output.ts";
import { plural } from "../system/text.ts";
import type { FlakyMap } from "./flaky.ts";
import { type Baseline, type Category, failureKey, isOld, type Shard } from "./shard.ts";

export type CiVerdict = "done" | "partial" | "unrelated" | "unresolved";

const COLOURS = {
  done: paint.green,
  partial: paint.yellow,
  unrelated: paint.yellow,
  unresolved: paint.red,
  no_failures: paint.dim,
  unreadable: paint.yellow,
  listed: paint.yellow,
  skipped: paint.dim,
  failed: paint.red,
};

/** `outcome` is absent if the agent did not get to the shard. `detail` says why it was not asked, or why its work was dropped. */
export type ShardResult = {
  name: string;
  category: Category;
  url?: string;
  failures: { name: string; status: string; also_in: string[]; flaky_elsewhere?: string[]; baseline?: Baseline }[];
  baseline_sha?: string;
  outcome?: CiVerdict;
  detail?: string;
  transcript?: string;
};

export type CiResult = AddedCommits<keyof typeof COLOURS> & {
  head_sha?: string;
  shards: ShardResult[];
  unread: string[];
};

export function listShard(shard: Shard, flaky: FlakyMap | undefined): ShardResult {
  const failures = shard.failures.map((failure) => ({
    name: failure.name,
    status: failure.status,
    also_in: failure.alsoIn,
    flaky_elsewhere: flaky && (flaky.get(failureKey(shard, failure)) ?? []),
    baseline: failure.baseline,
  }));
  const { name, category, url, baselineSha: baseline_sha } = shard;
  const settled = failures.every(isOld) && {
    outcome: "unrelated" as const,
    detail: `old: it fails in the same way on the base, at ${baseline_sha?.slice(0, 12)}`,
  };
  return { name, category, url, failures, baseline_sha, ...settled };
}

/** A check that could not be read counts as unresolved, so that it never passes for green. */
export function overall({ shards, unread }: Pick<CiResult, "shards" | "unread">): CiVerdict {
  const verdicts = new Set(shards.map(({ outcome }) => outcome ?? "unresolved"));
  if (unread.length) verdicts.add("unresolved");
  if (verdicts.has("done")) return verdicts.has("partial") || verdicts.has("unresolved") ? "partial" : "done";
  if (verdicts.has("partial")) return "partial";
  return verdicts.has("unresolved") ? "unresolved" : "unrelated";
}

/** "3 failures in 2 checks (1 old, 2 new)" */
export function failuresInWords({ shards, unread }: Pick<CiResult, "shards" | "unread">): string {
  const all = shards.flatMap(({ failures }) => failures);
  const kinds = (["old", "new", "unknown"] as const).map((kind) => [
    all.filter(({ baseline }) => baseline === kind).length,
    kind,
  ]);
  const isCompared = shards.some(({ baseline_sha }) => baseline_sha);
  const ages = isCompared ? ` (${kinds.flatMap((kind) => (kind[0] ? kind.join(" ") : [])).join(", ")})` : "";
  const more = unread.length ? `, and ${unread.length} more that could not be read` : "";
  return `${plural(all.length, "failure")} in ${plural(shards.length, "check")}${ages}${more}`;
}

export function describeCi(result: CiResult): string {
  const details = result.shards.flatMap(({ name, failures, outcome, detail, baseline_sha }) => {
    if (result.outcome === "skipped") return [];
    if (result.outcome !== "listed") {
      return `${name}: ${outcome ? COLOURS[outcome](outcome) : "not analysed"}${detail ? ` (${detail})` : ""}`;
    }
    const elsewhere = (urls?: string[]): string => (urls ? `  flaky-elsewhere: ${urls.length}` : "");
    return [
      name,
      ...failures.map(
        (one) =>
          `  ${one.status}  ${one.name}${elsewhere(one.flaky_elsewhere)}${baseline_sha ? `  ${one.baseline}` : ""}`,
      ),
    ];
  });
  return describeAddedCommits(result, COLOURS[result.outcome], details);
}
