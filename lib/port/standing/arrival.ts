// Weighs what the landings say against what the base has. It reads only its arguments and changes nothing.
import type { Gap } from "../../project/schema/checks.ts";
import type { Content } from "./content/compare.ts";
import type { Evidence, Landing } from "./standing.ts";

/** The evidence, with its landings as the content shows them. */
export function byContent(evidence: Evidence): Evidence {
  const { landings, revertAtSource } = evidence;
  const content = contentOf(evidence);
  if (!content) return evidence;
  const { brought, kept, gaps, undoneBy, undoneOnBoth } = content;
  const intact = landings.filter(({ revertedBy }) => !revertedBy);
  const withLandings = (some: Landing[]): Evidence => ({
    ...evidence,
    landings: some,
    content: some.length ? content : undefined,
  });

  if (intact.length === 0) {
    // A later change may have brought it back, or the revert may have taken only a part.
    const isThere = kept && !(revertAtSource && !revertAtSource.partly && (gaps.length > 0 || undoneOnBoth));
    return withLandings(
      isThere
        ? landings.map((one) => ({ ...one, revertedBy: undefined }))
        : landings.filter(({ isEarlier }) => !isEarlier),
    );
  }
  if (!brought) {
    // A person who has emptied our port has left the change out on purpose, so it is not ported again unasked.
    const left = landings.filter(
      ({ revertedBy, by, commits, pr }) => revertedBy || (by === "us" && pr && commits.length > 0),
    );
    return { ...evidence, landings: left, content: left.some(({ revertedBy }) => !revertedBy) ? content : undefined };
  }
  // #12 removes what #10 added, on main and on the base. Both have landed, unless #12 calls itself a revert.
  const isUndone = !kept && undoneBy && (gaps.some(({ kind }) => kind === "undone") || revertAtSource);
  if (!isUndone) return evidence;
  return withLandings(
    landings.flatMap((one) => (one.isEarlier ? [] : { ...one, revertedBy: one.revertedBy ?? undoneBy })),
  );
}

export function contentOf({ content }: Evidence): Content | undefined {
  return content === "unread" ? undefined : content;
}

/** What the base lacks of a source that has landed in part: `all` of it, and what of that is `unaccepted`. */
export function gapsOf(evidence: Evidence): Record<"all" | "unaccepted", readonly Gap[]> {
  const { landings, acceptance, undoersSince = [] } = evidence;
  const { gaps = [], undoers = {} } = contentOf(evidence) ?? {};
  const all = landings.some(({ revertedBy }) => !revertedBy) ? gaps : [];
  // A hunk that was accepted as lacking, and was then ported after all, can be lost anew.
  const isAccepted = ({ id, kind }: Gap): boolean =>
    !!acceptance && (acceptance.gaps?.includes(id) ?? kind !== "markers") && !undoersSince.includes(undoers[id] ?? "");
  return { all, unaccepted: all.filter((gap) => !isAccepted(gap)) };
}
