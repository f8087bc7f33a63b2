// Takes the PRs and branches that someone names to `port`, or chooses at a terminal, as a request.
import { forgetCherryPicks } from "../../checkout/resolving.ts";
import { whenCalled } from "../../cli/scripts.ts";
import { fail } from "../../system/errors.ts";
import { type Repository, requireBranches } from "../repo/repository.ts";
import { request } from "./follow.ts";
import { namedUnits, sourceUrl } from "./sources.ts";
import { pairsOf, type Wanted, wantedByName } from "./wanted.ts";

const choosePorts = whenCalled(async () => (await import("./picker.ts")).choosePorts);

export async function askFor(
  repository: Repository,
  { source, branches: words, withPrerequisites }: { source?: string; branches: string[]; withPrerequisites: boolean },
): Promise<Wanted> {
  const branches = requireBranches(repository, words);
  const units = source === undefined ? undefined : await namedUnits(repository, source);
  const named = units ? pairsOf(repository, units, branches) : await choosePorts(repository);
  for (const { base } of named.filter((want) => repository.hasEnded(want.base)))
    fail("refused", `${base} has ended`, {
      remedy: `To port to it again, take it out of \`ended\` in ${repository.settings.from}.`,
    });
  // A port that only a label asks for ends when the label is taken off. One that has to wait for a merge needs a record.
  const prerequisites = withPrerequisites || undefined;
  for (const want of named)
    if (branches.length || !units || prerequisites || want.unit.prs[0]?.state === "open")
      request(repository, want, { prerequisites });
  // From now on `resolve` means this port, and not a `cherry-pick` of the same PR that has stopped.
  const stopped = named.map(({ unit, base }) => ({ url: sourceUrl(unit, repository.origin), target: base }));
  if (!repository.project.dryRun) forgetCherryPicks(repository.repo, stopped);
  return wantedByName(repository, named);
}
