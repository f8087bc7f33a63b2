// Takes out of a release's ports what its tag has by now, as when upstream has merged the same PRs.
import { treeAfter } from "../../git/diff/apply.ts";
import { hunksOf } from "../../git/diff/hunks.ts";
import { patchesOf } from "../../git/diff/patches.ts";
import type { Sha } from "../../git/repo.ts";
import type { Facts } from "../../port/observe/observe.ts";
import { standingsOf } from "../../port/standing/arrived.ts";
import { counterpartsOf, matchFiles } from "../../port/standing/content/matching.ts";
import { packed } from "../../port/standing/source.ts";
import { ReleasyError } from "../../system/errors.ts";
import type { Squash, Squashes } from "./squash.ts";

/** A pick of such a port could conflict with a follow-up that the tag has too, or undo it. What a person added to the port stays. */
export async function withoutWhatTagHas(facts: Facts, squashes: Squashes, tag: Sha): Promise<Squashes> {
  const { workspace } = facts.sources;
  const { repo } = workspace;
  const taken = [...squashes.keys()].flatMap((member) =>
    (member.progress?.findings ?? []).flatMap(({ source }) =>
      source.pr?.mergeCommit && member.sources.includes(source.pr.url)
        ? { member, unit: { ...packed(source.unit, [[source, []]]), id: source.name } }
        : [],
    ),
  );
  if (taken.length === 0) return squashes;
  const units = taken.map(({ unit }) => unit);
  const { sources, findingOf } = await standingsOf(workspace, { ...facts, baseTip: tag }, units, { asks: "landed" });

  const left = new Map(squashes);
  for (const [member, own] of Map.groupBy(taken, (one) => one.member)) {
    const squash = squashes.get(member);
    const inTag = own
      .flatMap(({ unit }) => sources.of(unit))
      .filter((source) => {
        const { standing } = findingOf(source);
        return standing.kind === "landed" && standing.landing && !standing.accepted;
      });
    if (!squash || squash instanceof ReleasyError || inTag.length === 0) continue;
    const spans = (await sources.spans(inTag)).flatMap((some) => some ?? []);
    const had = (await patchesOf(repo, spans)).flat();
    const parts: Squash["parts"] = [];
    for (const { from, to, ...part } of squash.parts) {
      const [files = []] = await patchesOf(repo, [{ from, to }]);
      const { ported } = matchFiles(files, had);
      const chosen = files.flatMap((file) => {
        const theirs = ported.get(file) ?? [];
        const added = hunksOf(file).filter(
          (hunk) => theirs.length === 0 || (hunk.edits.length > 0 && counterpartsOf(hunk, theirs).length === 0),
        );
        return added.length ? { file, edits: added.flatMap(({ edits }) => edits) } : [];
      });
      parts.push({ ...part, from, to, after: await treeAfter(repo, from, chosen) });
    }
    left.set(member, { ...squash, parts });
  }
  return left;
}
