// Tells whether the base has a change already, even if later work there keeps its pick from coming out empty.
import { patchIds } from "../../git/diff/diffs.ts";
import { fileHistory } from "../../git/diff/file-history.ts";
import { ancestry, type WithParents } from "../../git/history.ts";
import { prKey } from "../../github/address.ts";
import type { History } from "../../port/causes/history.ts";
import { isPorted, type Ported, readPorted } from "../../port/causes/ported.ts";
import type { Workspace } from "../../project/workspace.ts";
import { type Batched, batched } from "../../system/batch.ts";
import type { UnitPick } from "../../unit/work.ts";
import type { TracedChange } from "./changes.ts";

const RECENT_COMMITS = 2000;

export class Presence {
  readonly #patchIds: Batched<WithParents, string | undefined>;
  #ported?: Promise<Ported>;
  #byFiles?: Promise<Map<string, WithParents[]>>;

  constructor(
    private readonly workspace: Workspace,
    private readonly history: History,
  ) {
    this.#patchIds = batched(
      ({ sha }) => sha,
      (commits) => patchIds(workspace.repo, commits),
    );
  }

  /** By the records alone, which is cheap. With `byPatch`, an equal patch on the base counts too. */
  async has({ id, unit, picks }: TracedChange, byPatch: boolean): Promise<boolean> {
    const { history } = this;
    if (this.workspace.state.get(id)?.status === "reverted") return false;
    const ported = await this.ported();
    const hasCommit = async (commit: WithParents): Promise<boolean> =>
      isPorted(ported, history, commit) || (byPatch && (await this.#hasPatch(commit)));
    const hasPick = async ({ commit, source, step }: UnitPick): Promise<boolean> => {
      const pr = unit?.prs[step];
      if ((pr && ported.prs.has(prKey(pr))) || ported.commits.has(source) || history.generation(source) === 0)
        return true;
      if (await hasCommit(commit)) return true;
      const own = byPatch ? history.broughtBy(commit).filter(({ parents }) => parents.length === 1) : [];
      return own.length > 0 && (await Promise.all(own.map(hasCommit))).every(Boolean);
    };
    return (await Promise.all(picks.map(hasPick))).every(Boolean);
  }

  ported(): Promise<Ported> {
    this.#ported ??= readPorted(this.workspace, this.history.baseTip);
    return this.#ported;
  }

  /** Patches are compared only among commits that change the same files. */
  async #hasPatch(commit: WithParents): Promise<boolean> {
    this.#byFiles ??= this.#readRecent();
    const [[files = ""], byFiles] = await Promise.all([this.#filesOf([commit]), this.#byFiles]);
    const alike = byFiles.get(files);
    const [own, ...others] = alike ? await this.#patchIds([commit, ...alike]) : [];
    return own !== undefined && others.includes(own);
  }

  async #readRecent(): Promise<Map<string, WithParents[]>> {
    const { stands } = await this.ported();
    const recent = await ancestry(this.workspace.repo, [], [this.history.baseTip], { limit: RECENT_COMMITS });
    const standing = recent.filter(({ sha }) => stands(sha));
    const files = await this.#filesOf(standing);
    return Map.groupBy(standing, (_, index) => files[index] ?? "");
  }

  async #filesOf(commits: WithParents[]): Promise<string[]> {
    const changes = await fileHistory(this.workspace.repo).changes(commits);
    return changes.map((files) => files.map(({ path }) => path).join("\0"));
  }
}
