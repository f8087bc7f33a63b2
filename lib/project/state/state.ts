// What RelEasy remembers of a project. Changes stay in memory until `save`.
import { existsSync, readdirSync, realpathSync } from "node:fs";
import { join } from "node:path";
import type { RepoAddress } from "../../github/address.ts";
import { fail, required } from "../../system/errors.ts";
import { writeAtomically } from "../../system/files.ts";
import { unique } from "../../system/lists.ts";
import { warn } from "../../system/output/output.ts";
import { listSome } from "../../system/text.ts";
import { stateDirectory } from "../environment.ts";
import type { Policy } from "../policy.ts";
import { type LastRun, STATE_FORMAT, stateSchema, type UnitState } from "../schema/state.ts";
import { YamlFile } from "../yaml/file.ts";
import { Decisions } from "./decisions.ts";
import { StateDocument } from "./document.ts";

const SUFFIX = ".state.yaml";
const MAX_MEGABYTES = 256;
const FORMER_OWNERS_KEPT = 8;

export function statePath(name: string): string {
  return join(stateDirectory(), name + SUFFIX);
}

export function projectNames(): string[] {
  const files = existsSync(stateDirectory()) ? readdirSync(stateDirectory()) : [];
  return files.flatMap((file) => (file.endsWith(SUFFIX) ? [file.slice(0, -SUFFIX.length)] : [])).sort();
}

/** A copy of the entry with these keys set. A key that is undefined, false or empty is removed. */
export function withChanges(entry: UnitState, changes: Partial<UnitState>): UnitState {
  const changed: Record<string, unknown> = { ...entry, ...changes };
  for (const [key, value] of Object.entries(changes)) {
    if (Array.isArray(value) ? !value.length : !value && value !== 0) delete changed[key];
  }
  return changed as UnitState;
}

export class State {
  /** The config that this state belongs to. */
  owner: string | undefined;
  readonly lastRun: Readonly<LastRun>;
  readonly decisions: Decisions;
  /** The base and the repo that new decisions are about. Without it, as for a one-off port, none are made. */
  home: { base: string; origin: RepoAddress | undefined; policy: Policy } | undefined;
  /** Whether any entry has changed since the file was read. */
  entriesChanged = false;
  readonly #entries: Map<string, UnitState>;
  readonly #formerOwners: string[];
  readonly #file: YamlFile | undefined;
  #document: StateDocument | undefined;
  #header: Record<string, unknown> = {};
  #unsaved = false;
  #decisionsChanged = false;

  /** Without a path, or when not `writable`, nothing is ever written. */
  constructor(
    readonly path: string | undefined,
    private readonly writable: boolean,
    /** For states in memory that share theirs. */
    decisions?: Decisions,
  ) {
    this.#file = path && existsSync(path) ? YamlFile.read(path, "state", MAX_MEGABYTES) : undefined;
    const format = (this.#file?.value as { format_version?: string } | null)?.format_version ?? STATE_FORMAT;
    if (!(Number(format) <= STATE_FORMAT)) {
      fail("state", `${path} has format ${format}, and this RelEasy reads up to ${STATE_FORMAT}`, {
        remedy: "Upgrade RelEasy. The file was not changed.",
      });
    }
    if (this.#file && !this.#file.source.text.trim()) {
      warn(`${path} is empty; \`releasy run\` works out again where each unit stands`);
    }
    const stored = this.#file?.parse(stateSchema) ?? stateSchema.parse({});
    const { started_at, onto, phase, base_branch, base_tip, features } = stored.last_run;
    this.owner = stored.config_path;
    this.#formerOwners = stored.config_path_history;
    this.lastRun = { started_at, onto, phase, base_branch, base_tip };
    this.decisions =
      decisions ??
      new Decisions(stored.decisions, stored.decided_until ?? 0, () => {
        this.#decisionsChanged = true;
        this.#unsaved = true;
      });
    this.#entries = new Map(Object.entries(features));
    const unknown = unique(this.#entries.values().flatMap(({ other_status }) => (other_status ? [other_status] : [])));
    if (unknown.length)
      warn(
        `${path} has the status ${listSome(unknown)}, which this version does not know; \`releasy run\` goes by git and GitHub`,
      );
  }

  get entries(): ReadonlyMap<string, Readonly<UnitState>> {
    return this.#entries;
  }

  get(id: string): Readonly<UnitState> | undefined {
    return this.#entries.get(id);
  }

  /** Sets keys of a tracked unit. A status changes only in unit/lifecycle.ts and port/record/. */
  update(id: string, changes: Omit<Partial<UnitState>, "status"> & { status?: never }): void {
    const entry = this.#entries.get(id);
    if (entry) this.put(id, withChanges(entry, changes));
  }

  /** Only the keys that differ are written, so the others keep their text in the file. */
  put(id: string, entry: UnitState): void {
    const former = this.#entries.get(id);
    for (const key of Object.keys({ ...former, ...entry }) as (keyof UnitState)[]) {
      if (Bun.deepEquals(former?.[key], entry[key])) continue;
      this.#edit()?.setInEntry(id, key, entry[key]);
      this.entriesChanged = true;
    }
    this.#entries.set(id, entry);
  }

  remove(id: string): void {
    if (!this.#entries.delete(id)) return;
    this.#edit()?.removeEntry(id);
    this.entriesChanged = true;
  }

  updateLastRun(changes: Partial<LastRun>): void {
    Object.assign(this.lastRun, changes);
    for (const [key, value] of Object.entries(changes)) this.#edit()?.setLastRun(key, value);
  }

  belongsTo(configPath: string): boolean {
    return (
      !this.owner || this.owner === configPath || (existsSync(this.owner) && realpathSync(this.owner) === configPath)
    );
  }

  /** Binds the state to a config, remembering the former one. It takes a `save` with `force` or another change. */
  bind(name: string, configPath: string): void {
    const former = this.belongsTo(configPath) ? undefined : this.owner;
    this.owner = configPath;
    this.#header = { format_version: STATE_FORMAT, name, config_path: configPath };
    if (!former) return;
    const history = [...this.#formerOwners.filter((path) => path !== former), former];
    this.#edit()?.setTop("config_path_history", history.slice(-FORMER_OWNERS_KEPT));
  }

  save({ force = false } = {}): void {
    if (!this.path || !this.writable || !(this.#unsaved || force)) return;
    const document = required(this.#edit());
    for (const [key, value] of Object.entries(this.#header)) document.setTop(key, value);
    const { unsent, newest } = this.decisions;
    document.setTop("decided_until", newest > Date.now() + 1000 ? newest : undefined);
    if (this.#decisionsChanged) document.setTop("decisions", unsent.length ? unsent : undefined);
    this.#decisionsChanged = false;
    writeAtomically(this.path, document.toString());
    this.#unsaved = false;
  }

  /** Undefined for a state that is never written. */
  #edit(): StateDocument | undefined {
    if (!this.path || !this.writable) return undefined;
    this.#unsaved = true;
    this.#document ??= new StateDocument(this.#file);
    return this.#document;
  }
}
