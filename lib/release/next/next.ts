// What comes next for a package.
import type { Note } from "../notes/notes.ts";
import type { Package } from "../packages/package.ts";
import type { Bump } from "../packages/versions.ts";
import type { Baseline } from "./baseline.ts";
import type { Pending } from "./pending.ts";

/**
 * A `version` and the `reason` for it, or the reason why there is none. `ownEntries` are the
 * lines of its notes that no change gave. With a `refusal`, the version cannot be had.
 */
export type Next = Baseline &
  Pending & {
    pkg: Package;
    bump?: Bump;
    version?: string;
    forced?: string;
    reason: string;
    ownEntries: Note[];
    refusal?: { message: string; remedy?: string };
  };

export type Upcoming = Next & { version: string };

export function isUpcoming(next: Next): next is Upcoming {
  return next.version !== undefined;
}
