// Tells which PR or unit a commit came with.
import { type Commit, readCommits, subjectOf } from "../../git/commits.ts";
import { fileHistory, type Version } from "../../git/diff/file-history.ts";
import type { Sha } from "../../git/repo.ts";
import { parsePrUrl, prKey, type RepoAddress } from "../../github/address.ts";
import { findPulls, type PullRequest } from "../../github/pulls/pulls.ts";
import type { History } from "../../port/causes/history.ts";
import { type CommitAt, pullUrlsOf } from "../../port/causes/pulls.ts";
import type { Fetched } from "../../port/sources/fetch.ts";
import { marksOf } from "../../port/sources/marks.ts";
import { picksFor } from "../../port/sources/picks.ts";
import type { Workspace } from "../../project/workspace.ts";
import { type Batched, batched } from "../../system/batch.ts";
import { required } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { type Unit, unitOf } from "../../unit/unit.ts";
import type { UnitPick } from "../../unit/work.ts";

/** What can be a prerequisite: a unit of the session, another PR, or a commit that came without a PR and has no `unit`. */
export type TracedChange = {
  id: string;
  title: string;
  unit?: Unit;
  selected: boolean;
  picks: UnitPick[];
  /** Why it has no picks. */
  failure?: string;
  /** Where it comes from; undefined off GitHub. */
  home?: RepoAddress;
  /** Greater for what came later. */
  age: number;
};

export function oldestFirst(one: TracedChange, other: TracedChange): number {
  return one.age - other.age || one.id.localeCompare(other.id, "en", { numeric: true });
}

/** Tells which change a commit belongs to. */
export class Catalogue {
  readonly changesOf: Batched<Unit, TracedChange>;
  readonly #owners: Batched<CommitAt, TracedChange>;
  readonly #byPr = new Map<string, Unit>();
  readonly #byMergeCommit = new Map<Sha, Unit>();

  constructor(
    private readonly workspace: Workspace,
    fetched: Fetched,
    private readonly history: History,
    selected: Unit[],
  ) {
    for (const unit of selected) {
      for (const pr of unit.prs) {
        this.#byPr.set(prKey(pr), unit);
        if (pr.mergeCommit) this.#byMergeCommit.set(pr.mergeCommit.sha, unit);
      }
    }
    const ids = new Set(selected.map(({ id }) => id));
    this.changesOf = batched(
      ({ id }) => id,
      async (units) => {
        const found = await picksFor(workspace, fetched, units);
        const all = [...found.values()].flatMap((picks) => (Array.isArray(picks) ? picks : []));
        await history.include(all.flatMap(({ commit, source }) => [commit.sha, source]));
        return units.map((unit) => {
          const answer = required(found.get(unit));
          const [picks, failure] = Array.isArray(answer) ? [answer] : [[], answer.message];
          const title =
            unit.kind === "pr" ? required(unit.prs[0]).title : unit.description || (unit.prs[0]?.title ?? "");
          const age = history.generation(picks[0]?.source ?? "");
          return { id: unit.id, title, unit, selected: ids.has(unit.id), picks, failure, home: workspace.origin, age };
        });
      },
    );
    this.#owners = batched(
      ({ commit }) => commit,
      (asked) => this.#lookUp(asked),
    );
  }

  /**
   * The changes behind commits on the source side of `home`. With `inside`, a merge of a whole branch stands for the
   * selected PRs in it that touched the file, if there are any.
   */
  async behind(touches: Version[], home: RepoAddress | undefined, inside: boolean): Promise<TracedChange[]> {
    const owners = touches.map(async (touch) => {
      const { sha } = touch.commit;
      const own = this.#byMergeCommit.get(sha);
      const units = own ? [own] : inside ? await this.#selectedWithin(touch) : [];
      return units.length ? this.changesOf(units) : this.#owners([{ commit: sha, home }]);
    });
    return unique((await Promise.all(owners)).flat());
  }

  /** The session's unit that holds this PR, else a unit for it alone. */
  unitFor(pull: PullRequest): Unit {
    return this.#byPr.get(prKey(pull)) ?? unitOf(pull, this.workspace.origin);
  }

  async #selectedWithin({ commit, path }: Version): Promise<Unit[]> {
    const merges = this.history.broughtBy(commit).filter(({ sha }) => this.#byMergeCommit.has(sha));
    const changes = await fileHistory(this.workspace.repo).changes(merges);
    const touching = merges.filter((_, index) => changes[index]?.some((one) => [one.path, one.oldPath].includes(path)));
    return touching.map(({ sha }) => required(this.#byMergeCommit.get(sha)));
  }

  async #lookUp(asked: CommitAt[]): Promise<TracedChange[]> {
    const { repo, github } = this.workspace;
    const shas = asked.map(({ commit }) => commit);
    const [commits, urls] = await Promise.all([readCommits(repo, shas), pullUrlsOf(this.workspace, asked)]);
    const addresses = urls.map((url) => parsePrUrl(url ?? ""));
    const known = addresses.flatMap((address) => address ?? []);
    const pulls = await findPulls(github, known);
    const ownerOf = async (commit: Commit, index: number): Promise<TracedChange> => {
      const address = addresses[index];
      const pull = address && pulls.get(prKey(address));
      const [trailed] = marksOf(commit).prs.flatMap(({ name, url }) => this.#byPr.get(prKey(url ?? name)) ?? []);
      const unit = (pull && this.#byPr.get(prKey(pull))) ?? trailed ?? (pull && this.unitFor(pull));
      const [change] = await this.changesOf(unit ? [unit] : []);
      if (change) return change;
      const { sha, message } = commit;
      return {
        id: `commit-${sha.slice(0, 12)}`,
        title: subjectOf(commit),
        selected: false,
        picks: [{ commit, message, source: sha, step: 0, trailers: [] }],
        home: asked[index]?.home,
        age: this.history.generation(sha),
      };
    };
    return Promise.all(commits.map(ownerOf));
  }
}
