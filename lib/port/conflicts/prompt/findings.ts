// Tells the agent what RelEasy has found out about a conflict: its causes, the names that the base lacks, and the rest of the change.
import { delimited } from "../../../agent/prompt.ts";
import { blobsAt, readBlobs } from "../../../git/blobs.ts";
import { type Commit, readCommits, subjectOf, writeThrowaways } from "../../../git/commits.ts";
import { lineCounts } from "../../../git/diff/diffs.ts";
import { treeWithFiles } from "../../../git/files.ts";
import { withAddedLines } from "../../../git/merge/conflict-hunks.ts";
import type { Repo, Sha } from "../../../git/repo.ts";
import { code } from "../../../github/markdown.ts";
import type { Workspace } from "../../../project/workspace.ts";
import { required } from "../../../system/errors.ts";
import { oneLine, paragraphs, plural, shorten } from "../../../system/text.ts";
import type { Unit } from "../../../unit/unit.ts";
import type { UnitPick } from "../../../unit/work.ts";
import { causesOf, type Traceable } from "../../causes/explain.ts";
import { languageOf } from "../../checks/languages.ts";
import { missingNames } from "../../checks/missing-names.ts";
import { type Meeting, markedTree } from "./conflicts.ts";

const FILES_LISTED = 25;

export async function causesSection(workspace: Workspace, baseTip: Sha, conflict: Traceable): Promise<string> {
  const [causes = []] = await causesOf(workspace, { baseTip }, [conflict]);
  const commits = await readCommits(
    workspace.repo,
    causes.map(({ commit }) => commit),
  );
  const list = (side: string, heading: string): string | false => {
    const lines = causes.flatMap((cause, index) =>
      cause.side === side
        ? [cause.commit.slice(0, 12), cause.url, titleOf(required(commits[index]))].filter(Boolean).join(" ")
        : [],
    );
    return lines.length > 0 && `${heading}\n\n${delimited("COMMITS", lines.join("\n"))}`;
  };
  const base = code(workspace.base);
  return (
    paragraphs(
      list(
        "source",
        `These earlier changes touched the conflicting lines, and ${base} lacks them. The likeliest comes first. One that only reformats or adds a neighbour is no prerequisite.`,
      ),
      list("base", `${base} has changed those lines in:`),
    ) || "No commit was found that explains it."
  );
}

/** GitHub's merge commit has the PR's title below its subject. */
function titleOf(commit: Commit): string {
  const title = /^Merge pull request .*\n\n(.+)/.exec(commit.message)?.[1];
  return shorten(oneLine(title ?? subjectOf(commit)), 160);
}

/** `picks` are those of the port, up to the one that conflicts. */
export async function missingNamesSection(
  workspace: Workspace,
  baseTip: Sha,
  meeting: Meeting,
  unit: Unit,
  picks: UnitPick[],
): Promise<string> {
  const { repo } = workspace;
  const { onto, files } = meeting;
  const marked = await markedTree(repo, meeting);
  // Lines of other changes that lie in a conflict, or in a file that the base lacks, are not this one's to answer for.
  const applied = new Map<string, Buffer>();
  for (const path of files.filter((file) => languageOf(file)).slice(0, FILES_LISTED)) {
    const [blob, onBase] = await blobsAt(repo, [`${marked}:${path}`, `${onto}:${path}`]);
    const [content] = blob ? await readBlobs(repo, [blob]) : [];
    if (content) applied.set(path, Buffer.from(onBase ? withAddedLines(content.toString("latin1")) : "", "latin1"));
  }
  const tree = applied.size ? await treeWithFiles(repo, marked, applied) : marked;
  const [tip] = await writeThrowaways(repo, [{ tree, parents: [onto], message: "" }]);
  const [names = []] = await missingNames(workspace, baseTip, [{ unit, from: onto, tip: required(tip), picks }]);
  const lines = names.map(
    ({ name, file, introduced_by: by }) => `${name} in ${oneLine(file)}${by ? `, from ${by.url ?? by.commit}` : ""}`,
  );
  const heading = `The lines that the change adds use these names, which ${code(workspace.base)} lacks or that file does not import:`;
  return lines.length ? `${heading}\n\n${delimited("NAMES", lines.join("\n"))}` : "";
}

export async function changeSummary(repo: Repo, from: Sha, to: Sha, conflicting: string[]): Promise<string> {
  const counts = await lineCounts(repo, from, to);
  const lines = counts.slice(0, FILES_LISTED).map(({ path, added, removed }) => {
    const size = added === undefined ? "binary" : `+${added} -${removed}`;
    return `- ${code(path)}: ${size}${conflicting.includes(path) ? ", conflicts" : ""}`;
  });
  const more = counts.length > lines.length ? [`- and ${counts.length - lines.length} more`] : [];
  const heading = `It touches ${plural(counts.length, "file")}; \`git diff ${from.slice(0, 12)} ${to.slice(0, 12)}\` shows it all.`;
  return `${heading}\n\n${[...lines, ...more].join("\n")}`;
}
