// What `analyze-fails` reports of a PR.
import { describeFollowUp, type FollowUp } from "../port/publish/follow-up.ts";
import { paint } from "../system/output.ts";
import { plural } from "../system/text.ts";
import type { FlakyMap } from "./flaky.ts";
import { type Category, failureKey, type Shard } from "./shard.ts";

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

/** `outcome` is absent if the shard was not given to the agent. `detail` says why its work was dropped. */
export type ShardResult = {
  name: string;
  category: Category;
  url?: string;
  failures: { name: string; status: string; also_in: string[]; flaky_elsewhere?: string[] }[];
  outcome?: CiVerdict;
  detail?: string;
  transcript?: string;
};

export type CiResult = FollowUp<keyof typeof COLOURS> & { head_sha?: string; shards: ShardResult[]; unread: string[] };

export function listShard(shard: Shard, flaky: FlakyMap | undefined): ShardResult {
  const failures = shard.failures.map((failure) => ({
    name: failure.name,
    status: failure.status,
    also_in: failure.alsoIn,
    flaky_elsewhere: flaky && (flaky.get(failureKey(shard, failure)) ?? []),
  }));
  return { name: shard.name, category: shard.category, url: shard.url, failures };
}

/** A check that could not be read counts as unresolved, so that it never passes for green. */
export function overall({ shards, unread }: Pick<CiResult, "shards" | "unread">): CiVerdict {
  const verdicts = new Set(shards.map(({ outcome }) => outcome ?? "unresolved"));
  if (unread.length) verdicts.add("unresolved");
  if (verdicts.has("done")) return verdicts.has("partial") || verdicts.has("unresolved") ? "partial" : "done";
  if (verdicts.has("partial")) return "partial";
  return verdicts.has("unresolved") ? "unresolved" : "unrelated";
}

/** "3 failures in 2 checks" */
export function failuresInWords({ shards, unread }: Pick<CiResult, "shards" | "unread">): string {
  const count = shards.reduce((sum, { failures }) => sum + failures.length, 0);
  const more = unread.length ? `, and ${unread.length} more that could not be read` : "";
  return `${plural(count, "failure")} in ${plural(shards.length, "check")}${more}`;
}

export function describeCi(result: CiResult): string {
  const details = result.shards.flatMap(({ name, failures, outcome, detail }) => {
    if (result.outcome === "skipped") return [];
    if (result.outcome !== "listed") {
      return `${name}: ${outcome ? COLOURS[outcome](outcome) : "not analysed"}${detail ? ` (${detail})` : ""}`;
    }
    const elsewhere = (urls?: string[]): string => (urls ? `  flaky-elsewhere: ${urls.length}` : "");
    return [name, ...failures.map((one) => `  ${one.status}  ${one.name}${elsewhere(one.flaky_elsewhere)}`)];
  });
  return describeFollowUp(result, COLOURS[result.outcome], details);
}
