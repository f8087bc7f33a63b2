// Finds what changes need before they apply on the base. Searches that run together share all their work.
import type { Version } from "../../git/diff/file-history.ts";
import type { Sha } from "../../git/repo.ts";
import { type History, historyOf } from "../../port/causes/history.ts";
import { type Reach, Tracer } from "../../port/causes/trace.ts";
import type { Fetched } from "../../port/sources/fetch.ts";
import { landedAmong } from "../../port/standing/arrived.ts";
import { type BaseClaims, readClaims } from "../../port/standing/base/claims.ts";
import type { Workspace } from "../../project/workspace.ts";
import { type Batched, batched } from "../../system/batch.ts";
import { required } from "../../system/errors.ts";
import { take, unique } from "../../system/lists.ts";
import { type Unit, unitOfCommit } from "../../unit/unit.ts";
import { Catalogue, oldestFirst, type TracedChange } from "./changes.ts";
import { direct, isOpen, plainFinding, type SearchFinding, withNeeds } from "./finding.ts";
import { type Trial, trialsOn } from "./trials.ts";

/** How many levels of prerequisites outside the session are tried, unless a flag says otherwise. */
export const DEFAULT_DEPTH = 4;

/** The bound on a search's work: for each unit that conflicts, so many other changes are examined. */
const CHANGES_EXAMINED = 40;

/** `above` holds the changes that wait for a later one, as a group can; asking for one of them again is a cycle. */
type Position = { depth: number; above: TracedChange[] };

type Explanation = Pick<SearchFinding, "verdict" | "needs"> & Partial<Pick<SearchFinding, "baseCommits" | "bounded">>;

/** The changes that were taken up for one conflict, and the commits that led to them. */
type Seen = Set<TracedChange | Sha>;

type Stop = NonNullable<Trial["conflict"]>;

/** A file that every PR touches would otherwise draw the whole history into the search. */
const SUSPECTS_BY_FILE = 30;
/** For each file, so many of the latest changes to the conflicting lines are taken up at a time. */
const SUSPECTS_BY_LINES = 4;
const BASE_COMMITS_NAMED = 4;

export class Search {
  readonly catalogue: Catalogue;
  readonly #trials: Batched<TracedChange[], Trial>;
  readonly #history: History;
  readonly #tracer: Tracer;
  readonly #landed: Batched<TracedChange, boolean>;
  #claims?: Promise<BaseClaims>;
  readonly #findings = new Map<string, Promise<SearchFinding>>();
  readonly #units = new Set<TracedChange>();
  /** The changes that may be examined, and the others that this round has asked for. */
  readonly #admitted = new Set<TracedChange>();
  readonly #asked = new Set<TracedChange>();

  constructor(
    private readonly workspace: Workspace,
    fetched: Fetched,
    selected: Unit[],
    private readonly depth = DEFAULT_DEPTH,
  ) {
    const { repo } = workspace;
    this.#history = historyOf(repo, fetched.baseTip);
    this.#tracer = new Tracer(repo, this.#history);
    let selectedLanded: Promise<Set<Unit>> | undefined;
    this.#landed = batched(
      ({ id }) => id,
      async (asked) => {
        const units = asked.map(({ unit, picks }) => unit ?? unitOfCommit(required(picks[0]).source, ""));
        const others = units.filter((_, index) => !asked[index]?.selected);
        selectedLanded ??= landedAmong(workspace, fetched, selected, true);
        const landed = [...(await selectedLanded), ...(await landedAmong(workspace, fetched, others))];
        const ids = new Set(landed.map(({ id }) => id));
        return units.map(({ id }) => ids.has(id));
      },
    );
    this.catalogue = new Catalogue(workspace, fetched, this.#history, selected);
    this.#trials = trialsOn(repo, fetched.baseTip);
  }

  /**
   * Searches in rounds, each of which may examine the suspects that the last one came to. So the bound falls in the same
   * place whichever answer git or GitHub gives first, and a round repeats none of their work.
   */
  async examine(units: Unit[]): Promise<SearchFinding[]> {
    const changes = await this.catalogue.changesOf(units);
    for (const change of changes) for (const set of [this.#units, this.#admitted]) set.add(change);
    for (let left: number | undefined; ; ) {
      this.#findings.clear();
      this.#asked.clear();
      const findings = await Promise.all(changes.map((change) => this.#find(change, { depth: 0, above: [] })));
      left ??= CHANGES_EXAMINED * findings.filter(({ files }) => files.length).length;
      const next = [...this.#asked].sort(oldestFirst).reverse().slice(0, left);
      if (next.length === 0 || !findings.some(isOpen)) return findings;
      for (const change of next) this.#admitted.add(change);
      left -= next.length;
    }
  }

  /** Picks `needs`, with all that they need, and then `change`. */
  async trial(needs: SearchFinding[], change: TracedChange): Promise<Trial> {
    const changes = [...withNeeds(needs).map((need) => need.change), change];
    return required((await this.#trials([changes]))[0]);
  }

  #find(change: TracedChange, position: Position): Promise<SearchFinding> {
    const key = JSON.stringify([change.id, position.depth, position.above.map(({ id }) => id).sort()]);
    return this.#findings.getOrInsertComputed(key, () => this.#investigate(change, position));
  }

  async #investigate(change: TracedChange, position: Position): Promise<SearchFinding> {
    if (change.failure) return plainFinding(change, "failed");
    if (!this.#admitted.has(change)) {
      this.#asked.add(change);
      return { ...plainFinding(change, "cut_off"), bounded: true };
    }
    const alone = await this.trial([], change);
    const [hasLanded] = await this.#landed([change]);
    if (hasLanded) return plainFinding(change, "in_target");
    const files = alone.conflict?.files ?? [];
    if (position.depth > this.depth) return { ...plainFinding(change, "cut_off"), files };
    if (!alone.conflict) return plainFinding(change, "clean");
    return { change, files, baseCommits: [], ...(await this.#explain(change, alone.conflict, position)) };
  }

  /** Picks what each conflict is traced to, until the change applies or no new suspect is left. */
  async #explain(change: TracedChange, first: Stop, position: Position): Promise<Explanation> {
    const seen: Seen = new Set([change]);
    let bounded = false;
    const traced: SearchFinding[] = [];
    let chosen: SearchFinding[] = [];
    let own = first;
    for (let stop: Stop | undefined = first; stop; stop = (await this.trial(chosen, change)).conflict) {
      const culprit: TracedChange = stop.change;
      let found = await this.#suspects(change, stop, "lines", seen, position);
      if (culprit === change) {
        own = stop;
        traced.push(...found.filter(({ verdict }) => verdict !== "in_target"));
      }
      // Where the lines explain nothing, the cause may be a rename, or a diff that lines up in another way.
      if (found.length === 0 && !traced.some(isOpen) && (await this.#baseCommits(stop)).length === 0) {
        found = await this.#suspects(change, stop, "files", seen, position);
      }
      bounded ||= found.some((one) => one.bounded);
      if (found.some(applies)) chosen.push(...found.filter(applies));
      else if (culprit === change) return this.#giveUp(own, traced, bounded);
      // This prerequisite applies alone, but not with the others.
      else chosen = chosen.filter((one) => !withNeeds([one]).some((need) => need.change === culprit));
    }
    return { verdict: "verified", needs: direct(await this.#dropNeedless(withNeeds(chosen), change)) };
  }

  async #suspects(
    change: TracedChange,
    stop: Stop,
    reach: Reach,
    seen: Seen,
    position: Position,
  ): Promise<SearchFinding[]> {
    this.#claims ??= readClaims(this.workspace, this.#history.baseTip);
    const [sites, claims] = await Promise.all([this.#tracer.sites(stop), this.#claims]);
    const byLines = reach === "lines";
    const isNew = ({ commit }: Version): boolean =>
      !seen.has(commit.sha) && !claims.namesCommit(commit.sha, this.#history.broughtBy(commit));
    const count = byLines ? SUSPECTS_BY_LINES : SUSPECTS_BY_FILE;
    const byFile = await Promise.all(sites.map((site) => take(this.#tracer.onSource(site, reach), count, isNew)));
    const touches = byLines ? byFile.flat() : byFile.flat().slice(0, SUSPECTS_BY_FILE);
    const step = stop.change.picks.find(({ commit }) => commit === stop.commit)?.step ?? 0;
    const home = stop.change.unit?.prs[step] ?? stop.change.home;
    const fresh = (await this.catalogue.behind(touches, home, byLines)).filter((owner) => !seen.has(owner));
    for (const { commit } of touches) seen.add(commit.sha);
    for (const owner of fresh) seen.add(owner);
    const findings = fresh.map((owner): SearchFinding | Promise<SearchFinding> => {
      if (position.above.includes(owner)) return plainFinding(owner, "unverified");
      const depth = owner.selected ? 0 : position.depth + 1;
      const above = oldestFirst(owner, change) > 0 ? [...position.above, change] : position.above;
      return this.#find(owner, { depth, above });
    });
    // What picks empty may be the revert of another suspect, and is then needed to get past that one.
    const worthPicking = async (finding: SearchFinding): Promise<SearchFinding[]> =>
      finding.verdict !== "in_target" || (await this.trial([], finding.change)).empty ? [finding] : [];
    const found = (await Promise.all((await Promise.all(findings)).map(worthPicking))).flat();
    return found.length || !byLines || touches.length === 0
      ? found
      : this.#suspects(change, stop, reach, seen, position);
  }

  /** Leaves a set from which nothing can go. What another member needs stays for as long as that member does. */
  async #dropNeedless(set: SearchFinding[], change: TracedChange): Promise<SearchFinding[]> {
    const without = (gone: SearchFinding[]): SearchFinding[] => set.filter((member) => !gone.includes(member));
    const fails = async (gone: SearchFinding[]): Promise<boolean> =>
      !!(await this.trial(without(gone), change)).conflict;
    const tops = direct(set).sort(costliestFirst);
    const needed = await Promise.all(tops.map((top) => fails([top])));
    const needless = tops.filter((_, index) => !needed[index]);
    if (needless.length === 0) return set;
    // Two that can each go may be alternatives, of which one must stay.
    return this.#dropNeedless(without((await fails(needless)) ? needless.slice(0, 1) : needless), change);
  }

  async #giveUp(stop: Stop, traced: SearchFinding[], bounded: boolean): Promise<Explanation> {
    const baseCommits = await this.#baseCommits(stop);
    const unexplained = bounded || traced.some(({ verdict }) => verdict === "cut_off") ? "cut_off" : "unverified";
    // What a prerequisite may need and nobody has looked at would bury the rest of the report.
    const needs = traced.filter(({ change }) => this.#units.has(stop.change) || this.#admitted.has(change));
    return { verdict: baseCommits.length ? "base_conflict" : unexplained, needs: direct(needs), baseCommits, bounded };
  }

  async #baseCommits(stop: Stop): Promise<Sha[]> {
    const sites = await this.#tracer.sites(stop);
    const byFile = await Promise.all(sites.map((site) => this.#tracer.onBase(site, "lines", BASE_COMMITS_NAMED)));
    return unique(byFile.flat().map(({ commit }) => commit.sha));
  }
}

function applies({ verdict }: SearchFinding): boolean {
  return verdict === "clean" || verdict === "verified" || verdict === "in_target";
}

/** What the session does not select, then what needs most, then the newest. */
function costliestFirst(one: SearchFinding, other: SearchFinding): number {
  return (
    Number(one.change.selected) - Number(other.change.selected) ||
    withNeeds([other]).length - withNeeds([one]).length ||
    oldestFirst(other.change, one.change)
  );
}
