// Has each source that has a landing compared with what the base has, and remembers the answers.
import { cached } from "../../../git/cache.ts";
import { writeThrowaways } from "../../../git/commits.ts";
import { firstParentsBringing } from "../../../git/history.ts";
import { mergeInto } from "../../../git/merge/merge.ts";
import type { Sha } from "../../../git/repo.ts";
import { sameRepo } from "../../../github/address.ts";
import type { Gap } from "../../../project/schema/checks.ts";
import { required } from "../../../system/errors.ts";
import { unique } from "../../../system/lists.ts";
import { shortHash } from "../../../system/text.ts";
import { sourceBranchTip } from "../../sources/fetch.ts";
import { isWhole } from "../holders/holding.ts";
import { spanOfPort } from "../holders/ports.ts";
import { isFinal, resolveSpans, type Source, type Sources, spanOfCommit, versionOf } from "../source.ts";
import type { Evidence, Finding, Landing, MoreEvidence } from "../standing.ts";
import { type Comparison, type Content, compareContent } from "./compare.ts";
import { readEach } from "./reader.ts";

/** `later` are the later sources that came in the same commit or PR. */
export type Asked = {
  source: Source;
  landings: readonly Landing[];
  later?: Source[];
  revertedBy?: Sha;
  /** In place of the base's tip. */
  tip?: Sha;
  /** The question is about the source's own branch. */
  ignoresSourceBranch?: boolean;
} & Pick<Comparison, "isKnownWhole">;

/** For those of `all`, which are in the order of their merges, that `only` has. */
export async function contentOfLandings(
  sources: Sources,
  all: readonly Evidence[],
  only?: ReadonlyMap<Source, unknown>,
): Promise<MoreEvidence> {
  const laterOf = portedTogether(all);
  const asked = all.flatMap(({ source, landings }): Asked | [] => {
    const intact = landings.filter(({ revertedBy }) => !revertedBy);
    const revertedBy = intact.length ? undefined : landings.at(-1)?.revertedBy;
    // A port of an earlier head lacks what the source has gained since, and that is ported unasked.
    const mayHaveGrown = !isFinal(source) || intact.some(({ olderHead }) => olderHead);
    const isOfOlderHead = mayHaveGrown && intact.length > 0 && !isWhole(source, ...intact);
    if (landings.length === 0 || revertedBy === "mark" || isOfOlderHead || only?.has(source) === false) return [];
    return { source, landings: intact.length ? intact : landings, later: laterOf(source), revertedBy };
  });
  const contents = await contentsOf(sources, asked);
  return new Map(asked.map(({ source }, index) => [source, { content: contents[index] ?? "unread" }]));
}

/** Gives for each of `all`, which are in the order of their merges, the later ones that came in the same commit. */
export function portedTogether(all: readonly Evidence[]): (source: Source) => Source[] {
  const commitsOf = new Map(all.map(({ source, landings }) => [source, unique(landings.map(({ commit }) => commit))]));
  const byCommit = new Map<Sha, Source[]>();
  for (const [source, commits] of commitsOf)
    for (const commit of commits) byCommit.getOrInsert(commit, []).push(source);
  const after = (source: Source, fellows: Source[] = []): Source[] => fellows.slice(fellows.indexOf(source) + 1);
  return (source) => unique(required(commitsOf.get(source)).flatMap((commit) => after(source, byCommit.get(commit))));
}

/** Undefined for a source whose change cannot be read. */
export async function contentsOf(sources: Sources, asked: Asked[]): Promise<(Content | undefined)[]> {
  const { workspace, fetched } = sources;
  const { repo, base } = workspace;
  const key = ({ source, landings, later = [], revertedBy, tip }: Asked): string => {
    const ports = landings.map(({ commit, commits, span }) => [commit, commits.length, span]);
    return `${versionOf(source)} ${shortHash(JSON.stringify([ports, later.map((one) => versionOf(one)), revertedBy, tip]))}`;
  };
  const sourceTipOf = ({ source: { pr }, ignoresSourceBranch }: Asked): Sha | undefined => {
    if (ignoresSourceBranch || (pr && !pr.mergeCommit)) return undefined;
    // A branch that is gone was most likely merged into the default one.
    const trunk =
      !pr || sameRepo(pr, workspace.origin) ? fetched.refs.remote.get(workspace.defaultBranch ?? "") : undefined;
    return (pr && sourceBranchTip(workspace, fetched, pr)) ?? trunk;
  };
  const compareAll = async (some: Asked[]): Promise<(Content | undefined)[]> => {
    const comparisons = await comparisonsOf(sources, some);
    return readEach(repo, [...some.entries()], async (reader, [index, one]) => {
      const comparison = comparisons[index];
      return comparison && compareContent(reader, { ...comparison, sourceTip: sourceTipOf(one) });
    });
  };

  // Main moves more often than the base, and matters only where a hunk was undone.
  const scope = fetched.baseTip;
  const first = await cached(repo, asked, {
    name: `content/${base}`,
    scope,
    key,
    ask: async (some) => (await compareAll(some)).map((one) => (one?.undoneBy || one?.undoneOnBoth ? false : one)),
  });
  const undone = asked.filter((_, index) => first[index] === false);
  const second = await cached(repo, undone, {
    name: `content-undone/${base}`,
    scope,
    most: 2000,
    key: (one) => `${key(one)} ${sourceTipOf(one)}`,
    ask: compareAll,
  });
  const next = second.values();
  return first.map((content) => (content === false ? next.next().value : content));
}

async function comparisonsOf(sources: Sources, asked: Asked[]): Promise<(Comparison | undefined)[]> {
  const { workspace, fetched } = sources;
  const { repo } = workspace;
  const all = [...new Set(asked.flatMap(({ source, later = [] }) => [source, ...later]))];
  const changes = new Map((await sources.spans(all)).map((spans, index) => [all[index], spans]));
  const landings = asked.flatMap((one) => one.landings);
  const spanned = landings.flatMap((landing) =>
    typeof landing.span === "object" ? { landing, span: landing.span } : [],
  );
  // Git prunes the commits of a PR's branch, which no ref keeps.
  const resolved = await resolveSpans(
    repo,
    spanned.flatMap(({ landing, span }) => [span, spanOfCommit(landing.commit)]),
  );
  const spanOf = new Map(
    spanned.map(({ landing }, index) => [landing, resolved[2 * index] ?? resolved[2 * index + 1]]),
  );
  const merges = await firstParentsBringing(
    repo,
    fetched.baseTip,
    asked
      .flatMap((one) => (one.ignoresSourceBranch ? [] : one.landings))
      .flatMap(({ pr, span, commit }) => (!pr && span ? commit : [])),
  );

  return asked.map(({ source, landings, later = [], revertedBy, tip = fetched.baseTip, isKnownWhole }) => {
    const own = changes.get(source);
    const ports = landings.flatMap((landing) => {
      const merge = merges.get(landing.commit);
      const spans = landing.span === "own" ? (own ?? []) : [spanOf.get(landing) ?? []].flat();
      return spans.map((span) => ({ ...span, merge: landing.pr || merge?.sha === landing.commit ? undefined : merge }));
    });
    const isIncomplete = !isWhole(source, ...landings);
    return (
      own && {
        source: own,
        ports,
        later: later.flatMap((one) => changes.get(one) ?? []),
        tip,
        isIncomplete,
        revertedBy,
        isKnownWhole,
      }
    );
  });
}

/** What the base would lack of a source that is `open`, once that PR is merged. */
export async function gapsOfOpenPort(sources: Sources, { source, standing, landings }: Finding): Promise<Gap[]> {
  if (standing.kind !== "open") return [];
  const { port, commits } = standing.holding;
  const { workspace, fetched } = sources;
  const [merged] = await mergeInto(workspace.repo, fetched.baseTip, [port.tip]);
  const landing: Landing = { commits, commit: port.tip, by: "others", pr: port.pr, span: spanOfPort(port) };
  const [tip] =
    merged && !merged.conflicts.length
      ? await writeThrowaways(workspace.repo, [{ tree: merged.tree, parents: [port.tip], message: "" }])
      : [];
  const intact = landings.filter(({ revertedBy }) => !revertedBy);
  const [content] = await contentsOf(sources, [{ source, landings: [...intact, landing], tip: tip ?? port.tip }]);
  return content?.gaps ?? [];
}
