// Gives the agent one failed check after another, each on top of the fixes so far. Old failures are left out.
import { lastMarker } from "../agent/reply.ts";
import { runTask } from "../agent/task.ts";
import type { Commit } from "../git/commits.ts";
import { backUp } from "../git/refs.ts";
import type { AddedCommits, PrBranch } from "../port/publish/added-commits.ts";
import { required } from "../system/errors.ts";
import { note } from "../system/output/output.ts";
import { plural } from "../system/text.ts";
import { chargeTo } from "../unit/decide.ts";
import type { FlakyMap } from "./flaky.ts";
import { FAILED_TESTS, shardPrompt } from "./prompt.ts";
import type { CiVerdict, ShardResult } from "./result.ts";
import { isOld, type Shard } from "./shard.ts";

/** `cutShort` if it ended for a reason that says nothing of the failures, such as an outage. */
type Attempt = Pick<ShardResult, "outcome" | "detail" | "transcript"> & { narration: string; cutShort?: boolean };

/** `attempts` are in the order of the shards. `halt` is why the rest were not tried; a `tainted` one forbids the push. */
export type Fixes = {
  attempts: Attempt[];
  commits: Commit[];
  build?: AddedCommits["build"];
  costUsd: number;
  halt?: { cause: string; tainted: boolean };
};

const MARKERS = ["DONE", "PARTIAL", "UNRELATED", "UNRESOLVED"] as const;
const MARKER_LINES = 30;

export async function fixShards(branch: PrBranch, shards: Shard[], flaky: FlakyMap | undefined): Promise<Fixes> {
  const { workspace, pull } = branch;
  const fixes: Fixes = { attempts: [], commits: [], costUsd: 0 };
  for (const [index, whole] of shards.entries()) {
    const shard = { ...whole, failures: whole.failures.filter((failure) => !isOld(failure)) };
    if (shard.failures.length === 0) {
      fixes.attempts.push({ narration: "" });
      continue;
    }
    const label = `${branch.label}-ci-${index + 1}`;
    note(`${label}: ${shard.name}, ${plural(shard.failures.length, "failure")}`);
    const work = await runTask(workspace, {
      label,
      branch: pull.headBranch,
      start: fixes.commits.at(-1)?.sha ?? branch.start,
      settings: workspace.config.analyze_fails,
      purpose: "ci",
      prompt: shardPrompt(branch, shard, flaky, whole.failures.filter(isOld)),
      files: { [FAILED_TESTS]: shard.failures.map(({ name }) => `${name}\n`).join("") },
      // UNRESOLVED is an outcome here, and does not spare the agent the checks.
      gaveUp: () => undefined,
      onCost: chargeTo(workspace.state, branch.id),
    });
    fixes.costUsd += work.costUsd;
    const { narration, transcript } = work;
    if (work.failure) {
      const { kind, message: cause, deadEnd } = work.failure;
      const tainted = kind === "rewritten" || kind === "unsafe";
      if (transcript) {
        fixes.attempts.push({ outcome: "unresolved", detail: cause, cutShort: !deadEnd, narration, transcript });
      }
      if (tainted || !transcript) return { ...fixes, halt: { cause, tainted } };
      continue;
    }

    const marker = lastMarker(narration, MARKERS, MARKER_LINES);
    const outcome = (marker?.toLowerCase() ?? "unresolved") as CiVerdict;
    const attempt = { outcome, narration, transcript, detail: marker ? undefined : "the agent gave no verdict" };
    if (work.commits.length && outcome === "unrelated") {
      const ref = await backUp(workspace.repo, label, required(work.commits.at(-1)).sha);
      attempt.detail = `the agent committed all the same; that is not pushed, but kept at ${ref}`;
    } else if (work.commits.length) {
      fixes.commits.push(...work.commits);
      fixes.build = work.build;
    }
    fixes.attempts.push(attempt);
  }
  return fixes;
}
