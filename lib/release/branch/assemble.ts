// Applies the ports of a release on top of its tag.
import type { Commit, NewCommit } from "../../git/commits.ts";
import type { MergedTree } from "../../git/merge/merge.ts";
import { mergeThreeWay } from "../../git/merge/pick.ts";
import type { Repo, Sha } from "../../git/repo.ts";
import { ReleasyError, required } from "../../system/errors.ts";
import { progress } from "../../system/output/output.ts";
import { listSome, plural } from "../../system/text.ts";
import { statusName } from "../../unit/status.ts";
import type { Member } from "./members.ts";
import type { Squash, Squashes } from "./squash.ts";

/** One unit in the JSON of `release`. */
export type MemberResult = {
  id: string;
  outcome: "included" | "no_change" | "left_out" | "conflict" | "failed";
  status?: string;
  title: string;
  conflict_files: string[];
  detail?: string;
};

export type Layer = Omit<NewCommit, "parents">;

/**
 * Applies each member's change on top of the last, starting at the tag. One that does not apply is passed over, and so
 * is one that depends on a unit in `lacked`.
 */
export async function stackOnTag(
  repo: Repo,
  tag: Commit,
  members: Member[],
  squashes: Squashes,
  lacked: Set<string>,
): Promise<{ layers: Layer[]; units: MemberResult[] }> {
  progress(`Applying ${plural(squashes.size, "port")}`);
  const layers: Layer[] = [];
  const units: MemberResult[] = [];
  for (const member of members) {
    const { id, entry, description: title, leftOut, dependsOn } = member;
    const record = (outcome: MemberResult["outcome"], detail?: string, conflict_files: string[] = []): number =>
      units.push({ id, outcome, status: entry && statusName(entry), title, conflict_files, detail });
    const squash = squashes.get(member);
    const missing = dependsOn.find((other) => {
      const earlier = units.find((unit) => unit.id === other);
      return earlier?.outcome !== "included" && (lacked.has(other) || (!!earlier && isMissing(earlier)));
    });
    if (leftOut) record("left_out", leftOut);
    else if (!squash) record("no_change");
    else if (squash instanceof ReleasyError) record("failed", squash.message);
    else if (missing) record("failed", `it depends on ${missing}, which is not in the release`);
    else {
      const ours = layers.at(-1)?.tree ?? tag.tree;
      const { tree, conflicts } = await applyParts(repo, ours, squash);
      if (conflicts.length) record("conflict", `it does not apply on the tag: ${listSome(conflicts)}`, conflicts);
      else if (tree === ours) record("no_change");
      else {
        layers.push({ tree, author: squash.author, message: squash.message });
        record("included");
      }
    }
  }
  return { layers, units };
}

async function applyParts(repo: Repo, onto: Sha, { parts }: Squash): Promise<Pick<MergedTree, "tree" | "conflicts">> {
  let result: Pick<MergedTree, "tree" | "conflicts"> = { tree: onto, conflicts: [] };
  for (const { before, after } of parts) {
    if (result.conflicts.length) break;
    result = required((await mergeThreeWay(repo, [{ base: before, ours: result.tree, theirs: after }]))[0]);
  }
  return result;
}

/** Whether a finished port is not in the release. */
export function isMissing({ outcome }: MemberResult): boolean {
  return outcome === "conflict" || outcome === "failed";
}
