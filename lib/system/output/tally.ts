// Counts what a command has made public, to show its progress and to say how far it got if it stops early.
import { perInvocation } from "../invocation.ts";
import { listSome } from "../text.ts";

type Kind = "Branches pushed" | "PRs opened" | "Tags pushed" | "Versions published";

type Tally = { due: number; done: string[] };

const tallies = perInvocation(() => new Map<Kind, Tally>());

const tallyOf = (kind: Kind): Tally => tallies().getOrInsert(kind, { due: 0, done: [] });

/** Gives how many are due in all. */
export function countDue(kind: Kind, count: number): number {
  tallyOf(kind).due += count;
  return tallyOf(kind).due;
}

/** Gives how far that is, as `7/27`. */
export function countDone(kind: Kind, name: string): string {
  const { due, done } = tallyOf(kind);
  done.push(name);
  return `${done.length}/${Math.max(due, done.length)}`;
}

export function describeTallies(): string[] {
  return [...tallies()].flatMap(([kind, { due, done }]) => {
    const count = due > done.length ? `${done.length} of ${due}` : done.length;
    return done.length ? `${kind}: ${count} (${listSome(done, kind === "Branches pushed" ? 1 : 30)})` : [];
  });
}
