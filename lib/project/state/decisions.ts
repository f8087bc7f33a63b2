// A project's decisions: those that were read from origin, and those that only its state file has.
import { unique } from "../../system/lists.ts";
import { type Decision, type DecisionContent, parseDecision } from "../schema/decision.ts";

type Kind = Decision["kind"];
export type DecisionOf<Name extends Kind> = Extract<Decision, { kind: Name }>;

/** Of these only the latest matters, so one that was not sent yet gives way to the next. */
const REPLACEABLE: Kind[] = ["tip", "stuck", "handled"];

/** These are about a port's branch. A project and `releasy port` have branches of their own, and ignore the other's. */
const ABOUT_A_BRANCH: Kind[] = ["tip", "stuck", "handled", "redo"];

/** Of these, the latest says whether a source is skipped. */
export const SKIP_AND_ITS_ENDS: Kind[] = ["skip", "reverted", "redo", "cleared", "request"];

/** A hold is about all branches, so its decision names none. */
export const ALL_BRANCHES = "";

export class Decisions {
  /** Origin's commit of `refs/releasy/decisions`, once that has been looked for. With `whole`, it was read for all bases. */
  origin: { tip?: string; whole?: boolean } | undefined;
  /** Origin has refused them in this command. */
  refused = false;
  readonly #byLine = new Map<string, Decision>();
  readonly #bySource = new Map<string, Decision[]>();
  readonly #unsent = new Set<string>();

  constructor(
    unsent: string[],
    /** The time of the latest that is known. */
    public newest: number,
    private readonly onChange: () => void,
    private readonly standalone?: true,
  ) {
    this.resume(unsent);
  }

  /** The lines that origin is not known to have. */
  get unsent(): string[] {
    return [...this.#unsent];
  }

  /** Takes in lines that an earlier command has made and not sent. */
  resume(lines: string[]): void {
    for (const line of lines.filter((one) => !this.#byLine.has(one))) {
      this.#unsent.add(line);
      this.#learn(line);
    }
  }

  /** Takes in lines that origin has. */
  receive(lines: string[]): void {
    for (const line of lines) {
      this.#learn(line);
      if (this.#unsent.delete(line)) this.onChange();
    }
  }

  /** Without a time, it comes after all that are known, whatever the clock says. */
  add(decision: DecisionContent & Omit<Decision, "at" | "kind"> & { at?: number }): void {
    const { kind, base, unit, sources, at = Math.max(Date.now(), this.newest + 1) } = decision;
    const line = JSON.stringify(
      Object.assign({ at, kind, base, unit, sources }, decision, { at, standalone: this.standalone }),
    );
    if (this.#byLine.has(line)) return;
    const replaced = REPLACEABLE.includes(kind) ? this.about(base, sources) : [];
    for (const old of replaced) {
      if (old.kind === kind && Bun.deepEquals(old.sources, sources)) this.#unsent.delete(lineOf.get(old) ?? "");
    }
    this.#unsent.add(line);
    this.#learn(line);
    this.onChange();
  }

  /** Those about any of `sources`, oldest first. */
  about(base: string, sources: string[]): Decision[] {
    return inOrder(unique(sources.flatMap((source) => this.#bySource.get(`${base} ${source}`) ?? [])));
  }

  latest<Name extends Kind>(base: string, sources: string[], ...kinds: Name[]): DecisionOf<Name> | undefined {
    return this.about(base, sources).findLast((one): one is DecisionOf<Name> => kinds.includes(one.kind as Name));
  }

  /** The skip that nothing has ended since, if any. */
  standingSkip(base: string, sources: string[]): DecisionOf<"skip"> | undefined {
    const last = this.latest(base, sources, ...SKIP_AND_ITS_ENDS);
    return last?.kind === "skip" ? last : undefined;
  }

  /** The hold that has not been lifted, if any. */
  standingHold(sources: string[]): DecisionOf<"hold"> | undefined {
    const last = this.latest(ALL_BRANCHES, sources, "hold", "unhold");
    return last?.kind === "hold" ? last : undefined;
  }

  /** Oldest first. */
  all(): Decision[] {
    return inOrder([...this.#byLine.values()]);
  }

  /** All for one base, oldest first. */
  on(base: string): Decision[] {
    return inOrder([...this.#byLine.values()].filter((decision) => decision.base === base));
  }

  /** The tips that were pushed for one base, oldest first: for all sources, or for these. */
  tips(base: string, sources?: string[]): DecisionOf<"tip">[] {
    return (sources ? this.about(base, sources) : this.on(base)).filter((one) => one.kind === "tip");
  }

  #learn(line: string): void {
    const decision = this.#byLine.has(line) ? undefined : parseDecision(line);
    if (!decision || (decision.standalone !== this.standalone && ABOUT_A_BRANCH.includes(decision.kind))) return;
    this.#byLine.set(line, decision);
    lineOf.set(decision, line);
    this.newest = Math.max(this.newest, decision.at);
    for (const source of decision.sources) this.#bySource.getOrInsert(`${decision.base} ${source}`, []).push(decision);
  }
}

const lineOf = new WeakMap<Decision, string>();

/** Equal times are ordered by their text, so that every machine agrees. */
function inOrder(decisions: Decision[]): Decision[] {
  const text = (decision: Decision): string => lineOf.get(decision) ?? "";
  return decisions.sort((one, other) => one.at - other.at || (text(one) < text(other) ? -1 : 1));
}
