// The schema of a decision: something about a source and a base that git and GitHub cannot tell.
import { z } from "zod";
import { parseJson } from "../../system/text.ts";
import { entryKeys } from "./state.ts";

const string = z.string();
const commit = z.string().regex(/^[0-9a-f]{40,64}$/);
const keys = entryKeys.partial();

const content = z.discriminatedUnion("kind", [
  /** `releasy skip`. With `superseded`, the Python tool said that another port holds it, and not which. */
  z.object({ kind: z.literal("skip"), reason: string.optional(), superseded: z.boolean().optional() }),
  /** `releasy mark-reverted`. What the base had up to the commit `upto` does not count; without it, nothing does. */
  z.object({ kind: z.literal("reverted"), reason: string.optional(), upto: commit.optional() }),
  /**
   * A request for a new port on `branch`. PRs up to the number `after` do not count, nor does what the base had up to
   * `upto`. Only a `--redo` has a `request`, which is its caller's name for it, or empty. With `rest`, the base had a
   * part of the source at the commit `rest.tip`, and the new port is to have the hunks with the ids `rest.gaps`.
   */
  z.object({
    kind: z.literal("redo"),
    branch: string,
    after: z.number(),
    upto: commit.optional(),
    request: string.optional(),
    rest: z.object({ gaps: z.array(string), tip: commit }).optional(),
  }),
  /**
   * `releasy accept`: at the commit `tip`, the base had all that it needs of the source. `gaps` are the ids of the hunks
   * that its ports lacked, and are absent if no port was known. With `pr`, it is about that port, which was still open.
   */
  z.object({
    kind: z.literal("accept"),
    by: string,
    reason: string.optional(),
    tip: commit,
    gaps: z.array(string).optional(),
    pr: z.number().optional(),
  }),
  /** `releasy clear`, or a card moved back on the board: an earlier skip or mark no longer holds. */
  z.object({ kind: z.literal("cleared") }),
  /** We closed this PR, so its being closed is nobody's verdict on its sources. */
  z.object({ kind: z.literal("closed"), pr: z.number() }),
  /** We pushed `keys.branch_tip`, and the other keys describe it. */
  z.object({ kind: z.literal("tip"), project: string, keys }),
  /** The conflict that was reported, and the agent's dead end. Without keys, it is over. */
  z.object({ kind: z.literal("stuck"), keys }),
  /** The review comments and CI failures that were dealt with, and the last comment on an outdated port. */
  z.object({ kind: z.literal("handled"), keys }),
  z.object({ kind: z.literal("cost"), usd: z.number().min(0) }),
  /**
   * `releasy port` named the source at `url` for this base. With `despite`, the source was withdrawn at that time, and
   * with `prerequisites`, those are to come along.
   */
  z.object({
    kind: z.literal("request"),
    url: string,
    despite: z.boolean().optional(),
    prerequisites: z.boolean().optional(),
  }),
  /** `port --all` follows the source until it is `finished`, however old it gets. `by` is the account of that pass. */
  z.object({ kind: z.literal("followed"), url: string, by: string.optional() }),
  /** `releasy hold` without a project, and its end. Their `base` is empty, as they are about all branches. */
  z.object({ kind: z.literal("hold"), reason: string.optional() }),
  z.object({ kind: z.literal("unhold") }),
  /** Nothing more is to be done, for as long as the base keeps the commit `landed`. */
  z.object({ kind: z.literal("finished"), landed: commit.optional() }),
]);

/** `at` is in milliseconds since 1970, and 0 for one that was read from an earlier release's state. */
const envelope = z.object({
  at: z.number(),
  base: string,
  unit: string,
  sources: z.array(string),
  /** It was made without a project. */
  standalone: z.boolean().optional(),
});

export type DecisionContent = z.infer<typeof content>;
export type Decision = DecisionContent & z.infer<typeof envelope>;

/** Undefined for a line that this version does not understand. It stays where it is. */
export function parseDecision(line: string): Decision | undefined {
  const json = parseJson(line);
  const [about, said] = [envelope.safeParse(json).data, content.safeParse(json).data];
  return about && said && { ...about, ...said };
}
