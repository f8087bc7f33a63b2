// The schemas of a port's checks.
import { z } from "zod";
import { boolean, count, mapping } from "./values.ts";

const string = z.string();

/** `url` is that of the PR that brought the commit, else the commit's own; absent off GitHub. */
const change = z.object({ commit: string, url: string.optional() });

const missingName = mapping(z.object({ name: string, file: string, introduced_by: mapping(change).optional() }));
const followUp = mapping(change.extend({ kind: z.enum(["revert", "fix"]).catch("fix") }));

/** A hunk of a source that a port or a branch lacks. `line` is in the source's file, or for `markers` in the branch's. */
const gap = z.object({
  id: string,
  kind: z.enum(["left out", "undone", "markers"]),
  file: string,
  line: count.optional(),
});

const found = {
  gaps: z.array(mapping(gap)).optional(),
  missing_names: z.array(missingName).optional(),
  follow_ups: z.array(followUp).optional(),
};

/** As the state and the decisions keep them. */
export const checks = mapping(
  z.object({
    same_changes: boolean,
    ...found,
    /** The lines that only the source or only the port changes, for the PR's body. */
    difference: string.optional(),
    /** The commit that was checked, and what stands for the branches that it was checked against. */
    tip: string,
    checked_for: string,
  }),
);

/** A unit's `checks` in JSON. With the checks off, there is at most `picked_from`, the URL of a newer branch's port. */
export const checkResults = z.object({ same_changes: boolean.optional(), ...found, picked_from: string.optional() });

export type CheckResults = z.infer<typeof checkResults>;
export type Gap = z.infer<typeof gap>;
export type Place = Omit<Gap, "id">;
export type MissingName = z.infer<typeof missingName>;
export type FollowUp = z.infer<typeof followUp>;
export type Checks = z.infer<typeof checks>;
