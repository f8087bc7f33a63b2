// Edits the session file.
import { fail, rethrowUnless } from "../../system/errors.ts";
import { encodeText, writeAtomically } from "../../system/files.ts";
import type { Project } from "../project.ts";
import type { KeyPath } from "../schema/complaints.ts";
import { type Session, sessionSchema } from "../schema/session.ts";
import { YamlFile } from "../yaml/file.ts";
import { cut, extend, replaceScalar, type Value, wrapScalar } from "../yaml/splice.ts";
import { readSession } from "./load.ts";

type Holder = Record<PropertyKey, unknown>;

/** What every command that edits the session reports. */
export type SessionChange = { session: string; changed: boolean; dry_run: boolean };

/**
 * Edits the session file's text, leaving every other byte as it is. Each edit is read back, and refused unless the
 * file then means what was intended and nothing else.
 */
export class SessionEditor {
  readonly #original: string;
  #file: YamlFile;

  constructor(private readonly project: Project) {
    this.#file = YamlFile.read(project.paths.session, "config").withoutWarnings();
    this.#original = this.#file.source.text;
  }

  /** The file as edited so far, without the overlay's groups. */
  get session(): Session {
    return this.#file.parse(sessionSchema);
  }

  append(list: KeyPath, item: Value): void {
    this.#makeList(list);
    this.#apply(list, (items) => [...((items ?? []) as unknown[]), item], extend(this.#file, list, [item]));
  }

  remove(list: KeyPath, index: number): void {
    this.#makeList(list);
    this.#apply(list, (items) => (items as unknown[]).toSpliced(index, 1), cut(this.#file, [...list, index]));
  }

  /** Sets a key of a list's entry. An entry that is a bare URL becomes a mapping first. */
  set(entry: KeyPath, key: string, value: string | boolean): void {
    if (typeof this.#file.valueAt(entry) === "string") {
      this.#apply(entry, (url) => ({ url }), wrapScalar(this.#file, entry, "url"));
    }
    const path = [...entry, key];
    const replaced = replaceScalar(this.#file, path, value);
    const absent = replaced === this.#file.source.text && this.#file.valueAt(path) !== String(value);
    this.#apply(path, () => value, absent ? extend(this.#file, entry, { [key]: value }) : replaced);
  }

  /** Writes the file if it changed and still loads. */
  save(): SessionChange {
    const { paths, base, dryRun } = this.project;
    const changed = this.#file.source.text !== this.#original;
    try {
      if (changed) readSession(this.project, this.#file, base);
    } catch (error) {
      fail("config", `the session would no longer load: ${rethrowUnless(error, "config").message}`, {
        remedy: "Nothing was changed. Deal with that first, then run the command again.",
      });
    }
    if (changed && !dryRun) writeAtomically(paths.session, encodeText(this.#file.source));
    return { session: paths.session, changed, dry_run: dryRun };
  }

  #makeList(path: KeyPath): void {
    if (typeof this.#file.valueAt(path) === "string") this.#apply(path, (only) => [only], wrapScalar(this.#file, path));
  }

  #apply(path: KeyPath, change: (value: unknown) => unknown, text: string): void {
    const intended = meaning(changedAt(this.#file.value, path, change));
    try {
      const edited = new YamlFile(this.#file.path, { ...this.#file.source, text }, "config").withoutWarnings();
      if (Bun.deepEquals(meaning(edited.value), intended)) {
        this.#file = edited;
        return;
      }
    } catch (error) {
      rethrowUnless(error, "config");
    }
    fail("config", this.#file.describe(path, "cannot be changed safely as it is written, such as with an alias"), {
      remedy: "Nothing was changed. Make this change by hand.",
    });
  }
}

/** A command's one line of text: `action` completes "Would …", and `done` says that it was carried out. */
export function describeChange(
  change: Omit<SessionChange, "session">,
  action: string,
  done: string,
  needless: string,
): string {
  if (!change.changed) return needless;
  return change.dry_run ? `Would ${action}` : done;
}

function changedAt(value: unknown, [key, ...rest]: KeyPath, change: (value: unknown) => unknown): unknown {
  if (key === undefined) return change(value);
  const copy = (Array.isArray(value) ? [...value] : { ...(value as Holder) }) as Holder;
  copy[key] = changedAt(copy[key], rest, change);
  return copy;
}

/** A value as the loader sees it: scalars are trimmed text, and an empty collection is as good as none. */
function meaning(value: unknown): unknown {
  if (value === null || value === undefined) return undefined;
  if (typeof value !== "object") return String(value).trim();
  const entries = Object.entries(value).map(([key, item]) => [key, meaning(item)]);
  const kept = entries.filter(([, item]) => item !== undefined);
  return kept.length ? Object.fromEntries(kept) : undefined;
}
