// Finds conflict markers.
import { fail } from "../../system/errors.ts";
import { listSome } from "../../system/text.ts";
import { readObjects } from "../objects.ts";
import { fields, git, type Repo, type Sha } from "../repo.ts";

const MARKER = /^(?:<{7,}|>{7,}|\|{7,})(?: .*)?$/gm;

/** The marker between the two sides, unless it underlines or overlines a title that is no longer than itself. */
const DIVIDER = /(?<!^(?=.*\w).{1,7}\r?\n)^={7}$(?!\r?\n.{1,7}\r?\n={7}$)/gm;

/** In Markdown, a title of any length can have that underline. */
function markersIn(path: string, text: string, withDividers: boolean): string[] {
  const dividers = withDividers && !/\.(md|markdown|mdx)$/i.test(path) ? text.match(DIVIDER) : undefined;
  return [...(text.match(MARKER) ?? []), ...(dividers ?? [])];
}

/**
 * The files in which `to` has conflict markers that `from` has not. Lines that one of `sources` has in the same file
 * are that file's own content, as in the fixtures of a merge tool. Only with `sources` can a lone divider be told from that.
 */
export async function filesWithMarkers(repo: Repo, from: Sha, to: Sha, sources: Sha[] = []): Promise<string[]> {
  const pattern = "^(<{7}|>{7}|\\|{7}|={7}\r?$)";
  const listing = await git(repo)`diff-tree -r -z -M --text --name-only --diff-filter=d -G${pattern} ${from} ${to}`;
  const suspects = fields(listing, "\0");
  const versions = [to, from, ...sources];
  const names = suspects.flatMap((path) => versions.map((version) => `${version}:${path}`));
  const blobs = await readObjects(repo, names);
  return suspects.filter((path, index) => {
    const own = blobs.slice(index * versions.length, (index + 1) * versions.length);
    // A name that is not UTF-8 cannot be looked up again, so it stays suspect.
    if (!own[0]) return true;
    const [found = [], ...known] = own.map((blob) =>
      markersIn(path, blob?.content.toString("latin1") ?? "", sources.length > 0),
    );
    const count = (lines: string[], line: string): number => lines.filter((other) => other === line).length;
    return found.some((line) => known.every((lines) => count(lines, line) < count(found, line)));
  });
}

export function isMarker(line: string): boolean {
  return line.search(MARKER) === 0;
}

/** Fails with `refused` if there are such files. */
export function refuseMarkers(branch: string, files: string[]): void {
  const remedy = "Remove them and commit.";
  if (files.length) fail("refused", `${branch} has conflict markers in ${listSome(files)}`, { remedy });
}
