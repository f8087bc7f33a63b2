// Finds what changes need before they apply on the base. Searches that run together share all their work.
import type { Sha } from "../git/repo.ts";
import type { Fetched } from "../port/sources/fetch.ts";
import type { Workspace } from "../project/workspace.ts";
import { unique } from "../system/lists.ts";
import type { Unit } from "../unit/unit.ts";
import { Catalogue, oldestFirst, type TracedChange } from "./changes.ts";
import { direct, isOpen, plainFinding, type SearchFinding, type SearchVerdict, withNeeds } from "./finding.ts";
import { History } from "./history.ts";
import { Presence } from "./presence.ts";
import { type Reach, Tracer } from "./trace.ts";
import { type Trial, Trials } from "./trials.ts";

export type Limits = {
  /** How many levels of prerequisites outside the session are tried. */
  depth: number;
  /** How far back a line of history is followed. */
  commits: number;
  /** After this time, by `Date.now`, searches end with what they have. */
  deadline?: number;
};

/** `above` holds the changes that wait for a later one, as a group can; asking for one of them again is a cycle. */
type Position = { depth: number; above: TracedChange[] };

type Explanation = { verdict: SearchVerdict; needs: SearchFinding[]; baseCommits?: Sha[] };

type Stop = NonNullable<Trial["conflict"]>;

/** A file that every PR touches would otherwise draw the whole history into the search. */
const SUSPECTS_BY_FILE = 30;

export class Search {
  readonly catalogue: Catalogue;
  readonly #trials: Trials;
  readonly #history: History;
  readonly #tracer: Tracer;
  readonly #presence: Presence;
  readonly #findings = new Map<string, Promise<SearchFinding>>();

  constructor(
    workspace: Workspace,
    fetched: Fetched,
    selected: Unit[],
    private readonly limits: Limits,
  ) {
    const { repo } = workspace;
    const { baseTip } = fetched;
    this.#history = new History(repo, baseTip, limits.commits);
    this.#tracer = new Tracer(repo, baseTip, this.#history);
    this.#presence = new Presence(workspace, baseTip, this.#history);
    this.catalogue = new Catalogue(workspace, fetched, this.#history, selected);
    this.#trials = new Trials(repo, baseTip);
  }

  async examine(units: Unit[]): Promise<SearchFinding[]> {
    const changes = await this.catalogue.changesOf(units);
    return Promise.all(changes.map((change) => this.#find(change, { depth: 0, above: [] })));
  }

  /** Picks `needs`, with all that they need, and then `change`. */
  trial(needs: SearchFinding[], change: TracedChange): Promise<Trial> {
    return this.#trials.run([...withNeeds(needs).map((need) => need.change), change]);
  }

  #find(change: TracedChange, position: Position): Promise<SearchFinding> {
    const key = JSON.stringify([change.id, position.depth, position.above.map(({ id }) => id).sort()]);
    const finding = this.#findings.get(key) ?? this.#investigate(change, position);
    this.#findings.set(key, finding);
    return finding;
  }

  async #investigate(change: TracedChange, position: Position): Promise<SearchFinding> {
    if (change.failure) return plainFinding(change, "failed");
    const alone = await this.trial([], change);
    // An equal patch says nothing of a pick that still applies: the base may have reverted it.
    if (alone.empty || (await this.#presence.has(change, !!alone.conflict))) return plainFinding(change, "in_target");
    const files = alone.conflict?.files ?? [];
    if (position.depth > this.limits.depth) return { ...plainFinding(change, "cut_off"), files };
    if (!alone.conflict) return plainFinding(change, "clean");
    return { change, files, baseCommits: [], ...(await this.#explain(change, alone.conflict, position)) };
  }

  /** Picks what each conflict is traced to, until the change applies or no new suspect is left. */
  async #explain(change: TracedChange, first: Stop, position: Position): Promise<Explanation> {
    const seen = new Set([change]);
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
      if (this.#isLate()) return this.#giveUp(own, traced);
      // Where the lines explain nothing, the cause may be a rename, or a diff that lines up in another way.
      if (found.length === 0 && !traced.some(isOpen) && (await this.#baseCommits(stop)).length === 0) {
        found = await this.#suspects(change, stop, "files", seen, position);
      }
      if (found.some(applies)) chosen.push(...found.filter(applies));
      else if (culprit === change) return this.#giveUp(own, traced);
      // This prerequisite applies alone, but not with the others.
      else chosen = chosen.filter((one) => !withNeeds([one]).some((need) => need.change === culprit));
    }
    return { verdict: "verified", needs: direct(await this.#dropNeedless(withNeeds(chosen), change)) };
  }

  async #suspects(
    change: TracedChange,
    stop: Stop,
    reach: Reach,
    seen: Set<TracedChange>,
    position: Position,
  ): Promise<SearchFinding[]> {
    const touches = await this.#tracer.onSource(stop, reach);
    const step = stop.change.picks.find(({ commit }) => commit === stop.commit)?.step ?? 0;
    const home = stop.change.unit?.prs[step] ?? stop.change.home;
    const byLines = reach === "lines";
    const owners = await this.catalogue.behind(byLines ? touches : touches.slice(0, SUSPECTS_BY_FILE), home, byLines);
    const fresh = owners.filter((owner) => !seen.has(owner));
    for (const owner of fresh) seen.add(owner);
    const late = this.#isLate();
    const findings = fresh.map((owner): SearchFinding | Promise<SearchFinding> => {
      if (position.above.includes(owner)) return plainFinding(owner, "unverified");
      const level = owner.selected ? 0 : position.depth + 1;
      const depth = late ? this.limits.depth + 1 : level;
      const above = oldestFirst(owner, change) > 0 ? [...position.above, change] : position.above;
      return this.#find(owner, { depth, above });
    });
    // What picks empty may be the revert of another suspect, and is then needed to get past that one.
    const worthPicking = async (finding: SearchFinding): Promise<SearchFinding[]> =>
      finding.verdict !== "in_target" || (await this.trial([], finding.change)).empty ? [finding] : [];
    return (await Promise.all((await Promise.all(findings)).map(worthPicking))).flat();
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

  async #giveUp(stop: Stop, traced: SearchFinding[]): Promise<Explanation> {
    const baseCommits = await this.#baseCommits(stop);
    const cutOff = this.#isLate() || traced.some(({ verdict }) => verdict === "cut_off");
    const unexplained = cutOff ? "cut_off" : "unverified";
    return { verdict: baseCommits.length ? "base_conflict" : unexplained, needs: direct(traced), baseCommits };
  }

  async #baseCommits(stop: Stop): Promise<Sha[]> {
    const [touches, sourceLine] = await Promise.all([this.#tracer.onBase(stop), this.#history.sourceLine(stop.commit)]);
    const own = await this.#presence.withoutCopies(unique(touches.map(({ step }) => step)), sourceLine);
    return own.map(({ sha }) => sha);
  }

  #isLate(): boolean {
    return Date.now() > (this.limits.deadline ?? Number.POSITIVE_INFINITY);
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
