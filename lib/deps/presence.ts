// Tells whether the base has a change already, even if later work there keeps its pick from coming out empty.
import type { Commit } from "../git/commits.ts";
import { patchIds } from "../git/diffs.ts";
import { commitsBetween, type WithParents } from "../git/history.ts";
import type { Sha } from "../git/repo.ts";
import { prKey } from "../github/address.ts";
import { baseLog, revertsInForce } from "../port/standing/branch-log.ts";
import type { Workspace } from "../project/workspace.ts";
import { sourceUrls } from "../unit/entry.ts";
import { isInBase } from "../unit/status.ts";
import type { UnitPick } from "../unit/work.ts";
import { type Batched, batched } from "./batch.ts";
import type { TracedChange } from "./changes.ts";
import type { History, HistoryCommit } from "./history.ts";

const RECENT_COMMITS = 2000;

/** What the state and the base's recent commits say was ported: PRs by `prKey`, and source commits. */
type Records = { prs: Set<string>; commits: Set<Sha>; recent: Commit[] };

export class Presence {
  readonly #patchIds: Batched<WithParents, string | undefined>;
  #records?: Promise<Records>;
  #byFiles?: Promise<Map<string, HistoryCommit[]>>;

  constructor(
    private readonly workspace: Workspace,
    private readonly baseTip: Sha,
    private readonly history: History,
  ) {
    this.#patchIds = batched(
      ({ sha }) => sha,
      (commits) => patchIds(workspace.repo, commits),
    );
  }

  /** By the records alone, which is cheap. With `byPatch`, an equal patch on the base counts too. */
  async has({ id, unit, picks }: TracedChange, byPatch: boolean): Promise<boolean> {
    if (this.workspace.state.get(id)?.status === "reverted") return false;
    const { prs, commits } = await this.#readRecords();
    const hasCommit = async (commit: WithParents): Promise<boolean> =>
      commits.has(commit.sha) || (byPatch && (await this.#hasPatch(commit)));
    const hasPick = async ({ commit, source, step }: UnitPick): Promise<boolean> => {
      const pr = unit?.prs[step];
      if ((pr && prs.has(prKey(pr))) || commits.has(source) || this.history.generation(source) === 0) return true;
      if (await hasCommit(commit)) return true;
      const own = byPatch ? this.history.broughtBy(commit).filter(({ parents }) => parents.length === 1) : [];
      return own.length > 0 && (await Promise.all(own.map(hasCommit))).every(Boolean);
    };
    return (await Promise.all(picks.map(hasPick))).every(Boolean);
  }

  /** Of commits on the base, those that do more than repeat one of `sourceLine`. */
  async withoutCopies(steps: HistoryCommit[], sourceLine: HistoryCommit[]): Promise<HistoryCommit[]> {
    const byFiles = Map.groupBy(sourceLine, filesOf);
    const copies = await Promise.all(steps.map((step) => this.#equalsAny(step, byFiles)));
    return steps.filter((_, index) => !copies[index]);
  }

  async #hasPatch(commit: WithParents): Promise<boolean> {
    this.#byFiles ??= this.#readRecords().then(async ({ recent }) =>
      Map.groupBy(await this.history.steps(recent), filesOf),
    );
    const [[step], byFiles] = await Promise.all([this.history.steps([commit]), this.#byFiles]);
    return !!step && this.#equalsAny(step, byFiles);
  }

  /** Patches are compared only among commits that change the same files. */
  async #equalsAny(step: HistoryCommit, byFiles: Map<string, HistoryCommit[]>): Promise<boolean> {
    const alike = byFiles.get(filesOf(step));
    const [own, ...others] = alike ? await this.#patchIds([step, ...alike]) : [];
    return own !== undefined && others.includes(own);
  }

  #readRecords(): Promise<Records> {
    const { repo, state, base } = this.workspace;
    const read = async (): Promise<Records> => {
      const [recent, log] = await Promise.all([
        commitsBetween(repo, [], [this.baseTip], { limit: RECENT_COMMITS }),
        baseLog(repo, base, this.baseTip),
      ]);
      const reverts = revertsInForce(log);
      const stands = (sha: Sha | undefined): boolean => !reverts.get(sha ?? "")?.length;
      const marks = log.marks.filter(({ sha }) => stands(sha));
      const entries = (state.lastRun.base_branch ?? base) === base ? [...state.entries.values()] : [];
      const merged = entries.filter((entry) => isInBase(entry) && stands(entry.landed_as)).flatMap(sourceUrls);
      const named = marks.flatMap(({ prs, head }) => (head ? [] : prs.map(({ name, url }) => url ?? name)));
      return {
        prs: new Set([...merged, ...named].map(prKey)),
        commits: new Set(marks.flatMap(({ picked, head }) => [...picked, ...(head ? [head.sha] : [])])),
        recent: recent.filter(({ sha }) => stands(sha)),
      };
    };
    this.#records ??= read();
    return this.#records;
  }
}

function filesOf({ files }: HistoryCommit): string {
  return files.map(({ path }) => path).join("\0");
}
