// The commit that holds a conflict with its markers, for `on_conflict: draft`. It does not say that it was picked from
// its source, so it counts as that pick only once a person has been through each file.
import { type Commit, type NewCommit, subjectOf } from "../../git/commits.ts";
import { pathsChangedBy } from "../../git/diff/diffs.ts";
import { filesWithMarkers } from "../../git/merge/markers.ts";
import type { PickConflict } from "../../git/merge/pick.ts";
import { pickedFrom, trailerValues, withTrailers } from "../../git/message.ts";
import type { Repo, Sha } from "../../git/repo.ts";
import { required } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { parseJson } from "../../system/text.ts";
import type { UnitPick } from "../../unit/work.ts";

const [SOURCE, FILE] = ["Conflict-In", "Conflict-File"];

export function markedConflictCommit(
  { source, commit, author }: UnitPick,
  onto: Sha,
  conflict: PickConflict,
): NewCommit {
  const trailers = [`${SOURCE}: ${source}`, ...conflict.files.map((path) => `${FILE}: ${JSON.stringify(path)}`)];
  const message = withTrailers(`Unresolved: ${subjectOf(commit)}\n`, trailers);
  return { tree: conflict.tree, parents: [onto], author: author ?? commit.author, message };
}

export function isMarkedConflict({ message }: Commit): boolean {
  return trailerValues(message, SOURCE).length > 0;
}

/** For each source commit whose conflict is among `commits`: the files that still have markers, or that nobody has changed. */
export async function markedConflictsIn(repo: Repo, commits: Commit[], tip: Sha): Promise<Map<Sha, string[]>> {
  const found = new Map<Sha, string[]>();
  for (const marked of commits.filter(isMarkedConflict)) {
    const source = required(trailerValues(marked.message, SOURCE)[0]);
    const byHand = commits.filter(
      (commit) => commit.parents.length === 1 && !isMarkedConflict(commit) && !pickedFrom(commit.message).length,
    );
    const changed = new Set((await pathsChangedBy(repo, byHand)).flat());
    const untouched = trailerValues(marked.message, FILE)
      .map((path) => String(parseJson(path)))
      .filter((path) => !changed.has(path));
    const withMarkers = await filesWithMarkers(repo, required(marked.parents[0]), tip, [source]);
    found.set(source, unique([...untouched, ...withMarkers]));
  }
  return found;
}
