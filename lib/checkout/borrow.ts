// Borrows the user's checkout for the agent and gives it back, also after a crash.
import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { backUp, moveBranch, updateRefs } from "../git/refs.ts";
import type { Repo, Sha } from "../git/repo.ts";
import { moveSubmodule, type Superproject, staleSubmodules } from "../git/worktree/submodules.ts";
import {
  branchesVisited,
  branchTips,
  detachHead,
  emptyCheckout,
  fillEmptyCheckout,
  forceHead,
  forgetOperations,
  type Head,
  hiddenChanges,
  indexedFiles,
  type PickOrMerge,
  readHead,
  snapshot,
  startOperation,
  switchTo,
  uncommittedFiles,
  untrackedFiles,
} from "../git/worktree/worktree.ts";
import { fail, rethrowUnless } from "../system/errors.ts";
import { writeAtomically } from "../system/files.ts";
import { unique } from "../system/lists.ts";
import { warn, warnOnFailure } from "../system/output/output.ts";
import { listSome } from "../system/text.ts";
import { changedSince, linkFiles, readGitSetup, removeFiles, restoreGitSetup } from "./backup.ts";
import { borrowRecordPath, lockClone, requireIdleCheckout } from "./lock.ts";
import { type BorrowRecord, readRecord, startTime, stopWorker } from "./record.ts";
import { backUpLostTips, restoreOwnRefs, watchedRefs } from "./refs.ts";

/**
 * The user's checkout, borrowed. Work happens on a branch of its own, so that no crash can leave unchecked commits on
 * a branch that is published. Disposing of it puts HEAD, the files and git's settings back.
 */
export class BorrowedCheckout implements AsyncDisposable {
  /** Commits that need no backup: what we checked out, and what was accepted. */
  readonly safe = new Set<Sha>();
  readonly #untracked: Set<string>;
  #branches = new Map<string, Sha>();
  #visits = 0;
  /** What was put back of git's setup, and has not been named to the caller yet. */
  #restored: string[] = [];
  #moved = false;
  #isUsersAgain = false;

  private constructor(
    private readonly repo: Repo,
    private readonly record: BorrowRecord,
    private readonly lock: Disposable,
  ) {
    this.#untracked = new Set(record.untracked);
    if (record.home.sha) this.safe.add(record.home.sha);
  }

  /** Fails with `locked` or `checkout` if someone is using the checkout. */
  static async take(repo: Repo, label: string, { sandboxed }: { sandboxed: boolean }): Promise<BorrowedCheckout> {
    await BorrowedCheckout.recover(repo);
    using held = new DisposableStack();
    held.use(lockClone(repo));
    const wasEmpty = await fillEmptyCheckout(repo);
    await requireIdleCheckout(repo);

    const branch = `releasy-agent-${crypto.randomUUID().slice(0, 8)}`;
    const home = await readHead(repo);
    const { visible, ignored } = await untrackedFiles(repo);
    const record = {
      label,
      branch,
      home,
      submodules: {},
      untracked: [...visible, ...ignored],
      brought: [],
      sandboxed,
      wasEmpty,
    };
    const checkout = new BorrowedCheckout(repo, record, held.move());
    linkFiles(repo.dir, checkout.#untrackedLinks, checkout.record.untracked);
    checkout.#save();
    return checkout;
  }

  /** Gives back the checkout that a killed command had borrowed. What the user has done with it since is respected. */
  static async recover(repo: Repo): Promise<void> {
    if (!existsSync(borrowRecordPath(repo))) return;
    using held = new DisposableStack();
    try {
      held.use(lockClone(repo));
    } catch (error) {
      rethrowUnless(error, "locked");
      return;
    }
    if (!existsSync(borrowRecordPath(repo))) return;
    const record = readRecord(repo);
    if (repo.readOnly) return refuseChangedSetup(repo, record);
    await stopWorker(record);
    const checkout = new BorrowedCheckout(repo, record, held);
    await checkout.#afterWorker();
    if ((await readHead(repo)).branch === record.branch) {
      const { branch, sha } = record.home;
      const home = branch ? (await branchTips(repo)).get(branch) : undefined;
      await checkout.#reset(home || !sha ? { branch, sha: home } : { sha });
      await checkout.#returnSubmodules();
      warn(`an earlier command was killed while it had the checkout; ${repo.dir} is back on ${branch ?? sha}`);
    } else checkout.#isUsersAgain = true;
    await checkout.#close();
  }

  get branch(): string {
    return this.record.branch;
  }

  /** Whether the path held something that git did not track before the agent came. */
  wasUntracked(path: string): boolean {
    const folders = [...path.matchAll(/\//g)].map(({ index }) => path.slice(0, index + 1));
    return [path, ...folders].some((entry) => this.#untracked.has(entry)) && !this.record.brought.includes(path);
  }

  /** Checks out `sha`, and starts `operation` on it. Whatever else is there goes into a backup. */
  async moveTo(sha: Sha, operation?: PickOrMerge): Promise<void> {
    if (this.#moved) {
      await this.undoSideEffects();
      await this.#reset({ branch: this.branch, sha: (await branchTips(this.repo)).get(this.branch) }, sha);
    }
    await switchTo(this.repo, this.branch, sha);
    this.#moved = true;
    this.safe.add(sha);
    this.#branches = await branchTips(this.repo);
    this.#visits = (await branchesVisited(this.repo)).length;
    if (operation) await startOperation(this.repo, operation);
    this.record.brought.push(...(await indexedFiles(this.repo)).filter((path) => this.wasUntracked(path)));
    this.#save();
    // A stale submodule could fail a right resolution's build, or pass a wrong one's.
    for await (const { path, head, wanted } of staleSubmodules(this.#forSubmodules)) {
      this.record.submodules[path] ??= head;
      this.#save();
      await this.#moveSubmodule(path, { sha: wanted });
    }
  }

  /** Runs the agent or a build. Afterwards git's setup is as it was, and no ref has lost commits without a backup. */
  async supervise<T>(work: (onStart: (pid: number) => void) => Promise<T>): Promise<T> {
    const { repo, record } = this;
    const { [`refs/heads/${this.branch}`]: _own, ...refs } = await watchedRefs(repo);
    record.before = { setup: readGitSetup(repo), refs };
    this.#save();
    try {
      // The process can then be stopped if it outlives us.
      return await work((pid) => {
        record.worker = { pid, started: startTime(pid) };
        this.#save();
      });
    } finally {
      await this.#afterWorker();
    }
  }

  async #afterWorker(): Promise<void> {
    const { repo, record } = this;
    if (!record.before) return;
    // First, as these decide what the git commands below run.
    this.#restored.push(...restoreGitSetup(repo, record.before.setup));
    if (record.sandboxed) await restoreOwnRefs(repo, record.before.refs);
    await backUpLostTips(repo, record.label, record.before.refs);
    record.before = undefined;
    this.#save();
  }

  /** Lets the untracked files that are there now stay: they are the build's. */
  async keepUntracked(): Promise<void> {
    const { visible, ignored } = await untrackedFiles(this.repo);
    for (const path of [...visible, ...ignored]) this.#untracked.add(path);
    this.#save();
  }

  /** Puts back the branches that were changed from here. Names them, and what had changed of git's setup. */
  async undoSideEffects(): Promise<{ files: string[]; branches: string[] }> {
    const { repo, record } = this;
    const files = this.#restored.splice(0);
    const [head, tips] = await Promise.all([readHead(repo), branchTips(repo)]);
    // Other branches may be moved meanwhile by the user in another worktree, or by another project.
    const reached = [record.home.branch, head.branch, ...(await branchesVisited(repo)).slice(this.#visits)];
    const branches = unique(reached.flatMap((name) => name ?? [])).filter(
      (name) => name !== this.branch && tips.get(name) !== this.#branches.get(name),
    );
    if (head.sha && branches.includes(head.branch ?? "")) await detachHead(repo, head.sha);
    for (const name of branches) {
      const tip = tips.get(name);
      if (tip && tip !== head.sha) await this.backUp(tip);
      await updateRefs(repo, [moveBranch(name, tip, this.#branches.get(name))]);
    }
    return { files, branches };
  }

  async [Symbol.asyncDispose](): Promise<void> {
    using _lock = this.lock;
    if (this.#moved) {
      await this.undoSideEffects();
      await this.#reset(this.record.home);
      await this.#returnSubmodules();
    }
    await this.#close();
  }

  async #returnSubmodules(): Promise<void> {
    for (const [path, home] of Object.entries(this.record.submodules)) await this.#moveSubmodule(path, home);
  }

  /** The build may not need this submodule, so the work goes on without it. */
  async #moveSubmodule(path: string, to: Head): Promise<void> {
    const what = `put the submodule ${path} at ${to.branch ?? to.sha}`;
    await warnOnFailure(what, () => moveSubmodule(this.#forSubmodules, path, to), "git");
  }

  /** Forces the checkout to `head`. Unless they are `kept`, the commits that HEAD was at are saved with the files. */
  async #reset(head: Head, kept?: Sha): Promise<void> {
    const { repo } = this;
    await forgetOperations(repo);
    const [now, changed, hidden, indexed, { visible }] = await Promise.all([
      readHead(repo),
      uncommittedFiles(repo),
      hiddenChanges(repo),
      indexedFiles(repo),
      untrackedFiles(repo),
    ]);
    const strays = visible.filter((path) => !this.wasUntracked(path) && !path.endsWith("/"));
    const files = [...changed, ...hidden, ...strays];
    const parents = now.sha ? [now.sha] : [];
    if (files.length) await this.backUp(await snapshot(repo, parents, files), parents);
    else if (now.sha && now.sha !== kept) await this.backUp(now.sha);
    removeFiles(repo.dir, strays);
    // A reset would delete the user's files that someone has staged or committed.
    const spare = indexed.filter((path) => this.wasUntracked(path));
    await forceHead(repo, head, spare, hidden);
    linkFiles(this.#untrackedLinks, repo.dir, this.record.untracked);
  }

  async #close(): Promise<void> {
    const tip = (await branchTips(this.repo)).get(this.branch);
    if (tip) await this.backUp(tip);
    await updateRefs(this.repo, [moveBranch(this.branch, tip, undefined)]);
    linkFiles(this.#untrackedLinks, this.repo.dir, this.record.untracked);
    rmSync(this.#untrackedLinks, { recursive: true, force: true });
    // A command without a config would take one from the files of a clone that it made itself.
    if (this.record.wasEmpty && !this.#isUsersAgain) emptyCheckout(this.repo);
    rmSync(borrowRecordPath(this.repo), { force: true });
  }

  /** Keeps a commit that is not `safe` under a backup ref, and says where. */
  async backUp(sha: Sha, parents: Sha[] = []): Promise<void> {
    if (this.safe.has(sha)) return;
    const { label } = this.record;
    warn(`${label}: what was rolled back is kept at ${await backUp(this.repo, label, sha)}`);
    for (const saved of [sha, ...parents]) this.safe.add(saved);
  }

  /** Holds a second name for each untracked file, in case the first is deleted. */
  get #untrackedLinks(): string {
    return join(this.repo.gitDir, "releasy-untracked");
  }

  get #forSubmodules(): Superproject {
    return { ...this.repo, onlyAbsorbed: this.record.sandboxed };
  }

  #save(): void {
    writeAtomically(borrowRecordPath(this.repo), JSON.stringify({ ...this.record, untracked: [...this.#untracked] }));
  }
}

/** A dry run puts nothing back, and must not run git as the agent has set it up. */
function refuseChangedSetup(repo: Repo, { before }: BorrowRecord): void {
  const changed = before ? changedSince(repo, before.setup) : [];
  if (changed.length)
    fail(
      "checkout",
      `an earlier command was killed while the agent ran, and git's ${listSome(changed)} has changed since`,
      {
        remedy: "Run the command without --dry-run, which undoes that first.",
      },
    );
}
