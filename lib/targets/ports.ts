// What a command that acts on existing ports needs from a project, or from a repo's labels and requests.
import type { Resolving } from "../checkout/resolving.ts";
import type { Report } from "../cli/command.ts";
import type { OpenPorts } from "../pass/open-ports.ts";
import type { Observed, Pass, Ports } from "../pass/pass.ts";
import { importRevertMark } from "../port/stored/import.ts";
import type { Project } from "../project/project.ts";
import type { UnitState } from "../project/schema/state.ts";
import { describeChange } from "../project/session/editor.ts";
import type { Context } from "../project/workspace.ts";
import { fail, required } from "../system/errors.ts";
import { commandsFor } from "../unit/advice.ts";
import { decide } from "../unit/decide.ts";
import { record } from "../unit/lifecycle.ts";
import type { Target } from "../unit/selection.ts";
import { isDerivedSkip } from "../unit/status.ts";

/** A port as someone names it: by its source, PR, branch or id, and without a project also by its base. */
export type PortName = { name: string; base?: string };

/** `project.ts` and `labels.ts` each give one, so a command has one body for both. */
export type Targets = Disposable & {
  context: Context;
  /** For what only a session has, such as sequential mode and the overlay. */
  project?: Project;
  /** All ports, or the named one on each base that it may mean. A project reads only its state, so that works offline. */
  recall: (named?: PortName) => Promise<Ports[]>;
  /** The same, from git and GitHub, with the clone's own branches. `ids` are the named port's, else all that are tracked. */
  observe: (named?: PortName) => Promise<Pass[]>;
  /** The PR that `pr` names, else the ports that are open. */
  openPorts: (narrowing: { pr?: string; only?: string }) => Promise<OpenPorts[]>;
  /** For each base, all that is wanted there, and in `chosen` the units whose prerequisites are of interest. */
  candidates: (narrowing: { pr?: string; base?: string }) => Promise<Target[]>;
  /** What `continue` needs to find the port again, when `resolve` has checked its branch out. */
  remember: (pass: Observed, id: string) => Pick<Resolving, "project" | "port">;
  /** Puts a source on hold, or with `undefined` lifts its hold. */
  hold: (name: string, hold: { reason?: string } | undefined) => Promise<Report>;
  /**
   * Sends the decisions, and brings up to date what shows the ports: comments, labels, the board and the graph issue.
   * `saves` names a decision without which the command has failed.
   */
  conclude: (all: Ports[], options?: { syncsAll?: boolean; saves?: string }) => Promise<void>;
  /** It exits 1 if a unit has failed, or with `stuck`. */
  report: (all: Ports[], stuck: boolean) => Report;
};

/** The only base, or of several, the only one that `fits`. `verb` is the command, for the remedy. */
export function onlyBase<One extends Ports>(
  all: One[],
  fits: (entry: UnitState | undefined) => boolean,
  verb: "resolve" | "skip" | "markReverted",
): One & { id: string } {
  const idOf = ({ ids }: Ports): string => required(ids[0]);
  const fitting = all.filter((one) => fits(one.workspace.state.get(idOf(one))));
  const candidates = fitting.length ? fitting : all;
  const first = required(candidates[0]);
  const id = idOf(first);
  if (candidates.length === 1) return Object.assign(first, { id });
  const bases = candidates.map(({ workspace }) => workspace.base);
  return fail("usage", `which branch do you mean for ${id.replace(/^pr-/, "#")}: ${bases.join(", ")}?`, {
    remedy: `Name it, as in \`${commandsFor(id, first.workspace.state.get(id), first.workspace)[verb]}\`.`,
  });
}

/** Gives the unit up for good. Gives false if it was skipped already. */
export function giveUp({ state }: Context, id: string, reason?: string): boolean {
  const entry = required(state.get(id));
  if (entry.status === "skipped" && !isDerivedSkip(entry)) return false;
  importRevertMark(state, id);
  record(state, id, { kind: "skipped", reason });
  decide(state, id, { kind: "skip", reason });
  state.save();
  return true;
}

export function reportHold(
  url: string,
  hold: { reason?: string } | undefined,
  change: { changed: boolean; dry_run: boolean },
): Report {
  const text = hold
    ? describeChange(change, `put ${url} on hold`, `Put ${url} on hold`, `${url} is on hold already`)
    : describeChange(change, `take ${url} off hold`, `Took ${url} off hold`, `${url} is not on hold`);
  return { data: { url, reason: hold?.reason, ...change }, text };
}
