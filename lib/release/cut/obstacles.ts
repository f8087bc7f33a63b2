// Tells, for `versions`, what `cut` would do first, stop at or leave behind.
import { rethrowUnless } from "../../system/errors.ts";
import { warn } from "../../system/output/output.ts";
import { readSpelt } from "../next/forced.ts";
import { isUpcoming, type Next } from "../next/next.ts";
import { requireFree } from "../next/refusal.ts";
import { versionEdits } from "../packages/edits.ts";
import { readMark } from "./plan.ts";
import type { CutView } from "./view.ts";

export async function warnOfObstacles({ packages, pulls }: CutView, nexts: Next[]): Promise<void> {
  const merged = pulls.find(({ mergeCommit }) => mergeCommit);
  const proposed = new Map(readSpelt(packages, readMark(merged?.body ?? "").versions));
  if (nexts.some(({ pkg, untagged, baseline }) => untagged && proposed.get(pkg) === baseline))
    warn(`${merged?.url} is merged and not tagged yet; \`releasy cut --execute\` does that`);
  for (const caution of packages.cautions) warn(caution);
  try {
    requireFree(nexts.filter(isUpcoming));
    await versionEdits(packages, nexts.filter(isUpcoming));
  } catch (error) {
    warn(`\`releasy cut\` would stop: ${rethrowUnless(error, "refused", "config").message}`);
  }
}
