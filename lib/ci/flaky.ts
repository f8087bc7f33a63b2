// Finds the failures that the project's other PRs have too.
import { parsePrUrl, prKey } from "../github/address.ts";
import { findPulls, type PullRequest } from "../github/pulls/pulls.ts";
import type { Context } from "../project/workspace.ts";
import { rethrowUnless } from "../system/errors.ts";
import { chunks } from "../system/lists.ts";
import { progress, warn } from "../system/output/output.ts";
import { type CiReading, readFindings } from "./read/findings.ts";
import { failureKeys } from "./shard.ts";

/** The URLs of the other PRs that have a failure, by `failureKey`. */
export type FlakyMap = Map<string, string[]>;

const PRS_AT_ONCE = 3;

/** What fails on the project's other PRs. Each is read once, as it was before this command pushed to any of them. */
export class OtherPorts {
  #pulls: PullRequest[] | undefined;
  readonly #failures = new Map<string, Set<string>>();

  constructor(private readonly project: Context) {}

  /** Saves reading a PR's reports again. */
  remember(pull: PullRequest, { shards }: Pick<CiReading, "shards">): void {
    this.#failures.set(prKey(pull), new Set(failureKeys(shards)));
  }

  /** Undefined if no other PR is tracked. */
  async flakyMapFor(own: PullRequest): Promise<FlakyMap | undefined> {
    this.#pulls ??= await this.#tracked();
    const others = this.#pulls.filter((pull) => prKey(pull) !== prKey(own));
    if (others.length === 0) return undefined;
    const map: FlakyMap = new Map();
    const compared = others.slice(0, this.project.config.analyze_fails.flaky_check_prs || undefined);
    const unknown = compared.filter((pull) => !this.#failures.has(prKey(pull)));
    for (const batch of chunks(unknown, PRS_AT_ONCE)) {
      await Promise.all(batch.map(async (pull) => this.remember(pull, await this.#read(pull))));
    }
    for (const pull of compared) {
      for (const key of this.#failures.get(prKey(pull)) ?? []) map.set(key, [...(map.get(key) ?? []), pull.url]);
    }
    return map;
  }

  async #tracked(): Promise<PullRequest[]> {
    const { state, github } = this.project;
    const live = [...state.entries.values()].filter(({ status }) => status !== "merged" && status !== "skipped");
    const addresses = live.flatMap(({ rebase_pr_url }) => parsePrUrl(rebase_pr_url ?? "") ?? []);
    return [...(await findPulls(github, addresses)).values()].filter((pull) => pull.state !== "merged");
  }

  async #read(pull: PullRequest): Promise<Pick<CiReading, "shards">> {
    const incomplete = `the flaky-elsewhere counts may be too low: on ${pull.url}`;
    progress(`Comparing with CI on ${pull.url}`);
    try {
      const findings = await readFindings({ project: this.project, repo: pull, sha: pull.headSha, logs: false });
      if (findings.unread.length) warn(`${incomplete}, cannot read ${findings.unread.join(", ")}`);
      return findings;
    } catch (error) {
      warn(`${incomplete}, ${rethrowUnless(error, "github").message}`);
      return { shards: [] };
    }
  }
}
