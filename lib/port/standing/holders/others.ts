// Finds what other people's and other tools' PRs hold of the sources.
import { isWriter } from "../../../github/access.ts";
import type { Workspace } from "../../../project/workspace.ts";
import { required } from "../../../system/errors.ts";
import { unique } from "../../../system/lists.ts";
import type { Holding, Source, Sources } from "../source.ts";
import { SourceIndex } from "../source-index.ts";
import { heldByPort } from "./holding.ts";
import type { Port } from "./ports.ts";
import type { PortPr } from "./pulls.ts";

type Found = { source: Source; port: Port; holding: Holding };

/** What each of `ports` holds of the sources that its commits name, or that it is nominated for. */
export async function heldByOthers(sources: Sources, wanted: Source[], ports: Port[]): Promise<Found[]> {
  const { origin } = sources.workspace;
  const index = new SourceIndex(wanted);
  const candidates = ports.flatMap((port) => {
    const { claims, createdAt, mergeCommit } = required(port.pr);
    const byTitle = index.titled(claims.title).filter(({ pr }) => pr && pr.createdAt <= createdAt);
    const nominated = [...claims.any.flatMap((name) => index.named(name)), ...byTitle];
    return unique([...nominated, ...index.markedBy(port.marks)]).flatMap((source) => {
      const said = heldByPort(source, port, origin);
      const from = port.from ?? (mergeCommit && `${mergeCommit.sha}^`);
      const span = { from: from ?? port.tip, to: port.from ? port.tip : (mergeCommit?.sha ?? port.tip) };
      return source.pr?.url !== port.pr?.url && (said || nominated.includes(source))
        ? { source, port, said, span }
        : [];
    });
  });

  const likeness = await sources.compare(candidates);
  const found: Found[] = [];
  for (const [position, { source, port, said }] of candidates.entries()) {
    const whole = { commits: source.commits };
    if (likeness[position] === "same lines") found.push({ source, port, holding: whole });
    else if (likeness[position] === "same file" && (await isTrusted(sources.workspace, required(port.pr), !!said))) {
      // Words cannot tell which head of an open PR was taken.
      const holding = said ?? (source.pr?.mergeCommit && !port.pr?.stopped ? whole : undefined);
      if (holding) found.push({ source, port, holding });
    }
  }
  return found;
}

/** Anyone can open a PR from a fork to keep a fix off the branch, and reword it after its merge. Commits that were merged stay as they are. */
function isTrusted({ github }: Workspace, pr: PortPr, byCommits: boolean): Promise<boolean> | boolean {
  if (!pr.fromFork || (byCommits && pr.state === "merged")) return true;
  return !!pr.author && isWriter(github, pr, pr.author);
}
