// Decides whether a PR or a commit that speaks of a source may be a port of it. docs/standing.md gives the rule.
import { cached } from "../../../git/cache.ts";
import type { Span } from "../../../git/diff/patches.ts";
import { ancestorsAmong, withParents } from "../../../git/history.ts";
import type { Sha } from "../../../git/repo.ts";
import { required } from "../../../system/errors.ts";
import { unique } from "../../../system/lists.ts";
import { DAY_MS } from "../../../system/time.ts";
import { sourceBranchTip } from "../../sources/fetch.ts";
import { sharesHalf } from "../content/half.ts";
import { readEach } from "../content/reader.ts";
import { resolveSpans, type Source, type Sources, spanOfCommit, versionOf } from "../source.ts";
import { SourceIndex } from "../source-index.ts";
import type { Claims } from "./claims.ts";

/** A `port` of the source need only change one of its files. After a `mention` or a `subject`, half of its lines must be there. */
export type Nomination = "port" | "mention" | "subject";

/** With `part`, it has the subject of that commit of the source, and is compared with just that commit. `names` are what it calls itself a port of. */
export type Nominee = { source: Source; span: Span; by: Nomination; part?: Sha; names?: string[] };

/** A fix can be made on a release branch first, but not long before. */
export const NAMESAKE_DAYS_MS = 30 * DAY_MS;

/** The sources that the words nominate. `namesakes` are those with the same subject, and not too old. */
export function nominatedBy(index: SourceIndex, claims: Claims, namesakes: Source[]): Map<Source, Nomination> {
  const named = (names: string[]): Source[] => names.flatMap((name) => index.named(name));
  const found = new Map<Source, Nomination>(namesakes.map((source) => [source, "subject"]));
  for (const source of named(claims.mentions)) found.set(source, namesakes.includes(source) ? "port" : "mention");
  for (const source of named(claims.any)) found.set(source, "port");
  return found;
}

/** Those whose changes bear their words out. */
export async function borneOut<One extends Nominee>(sources: Sources, all: One[]): Promise<One[]> {
  const nominees = await withoutNamesakes(sources, all);
  const likeness = await sources.compare(nominees);
  const related = nominees.filter((_, index) => likeness[index] && likeness[index] !== "unrelated");
  const doubtful = related.filter(({ by }) => by !== "port");
  const answers = await cached(sources.workspace.repo, doubtful, {
    name: "shares-half",
    key: ({ source, span, by, part }) => `${versionOf(source)} ${span.from} ${span.to} ${by} ${part}`,
    ask: (asked) => haveHalf(sources, asked),
  });
  const refuted = new Set(doubtful.filter((_, index) => !answers[index]));
  return related.filter((one) => !refuted.has(one));
}

/**
 * Of two PRs with one title, a port that names the first is no port of the second. A commit that the source's branch
 * never had, such as one from before a squash, names neither.
 */
async function withoutNamesakes<One extends Nominee>(
  { workspace, fetched, all }: Sources,
  nominees: One[],
): Promise<One[]> {
  const naming = nominees.filter(({ by, names }) => by === "subject" && names?.length);
  if (naming.length === 0) return nominees;
  const index = new SourceIndex(all);
  const commits = await withParents(
    workspace.repo,
    naming.flatMap(({ names = [] }) => names.filter((name) => !name.includes("#"))),
  );
  const onBranch = new Set<string>();
  const tipOf = ({ source: { pr } }: One): Sha | undefined =>
    (pr && sourceBranchTip(workspace, fetched, pr)) ?? fetched.refs.remote.get(workspace.defaultBranch ?? "");
  for (const tip of unique(naming.flatMap((one) => tipOf(one) ?? [])))
    for (const sha of await ancestorsAmong(
      workspace.repo,
      commits.map((commit) => commit.sha),
      tip,
    ))
      onBranch.add(`${tip} ${sha.slice(0, 7)}`);
  const isOfAnother = (one: One): boolean =>
    !!one.names?.some(
      (name) => name.includes("#") || index.named(name).length > 0 || onBranch.has(`${tipOf(one)} ${name}`),
    );
  return nominees.filter((one) => one.by !== "subject" || !isOfAnother(one));
}

async function haveHalf(sources: Sources, nominees: Nominee[]): Promise<boolean[]> {
  const { repo } = sources.workspace;
  const whole = await sources.spans(nominees.map(({ source }) => source));
  const resolved = await resolveSpans(
    repo,
    nominees.flatMap(({ span, part }) => [span, part ? spanOfCommit(part) : span]),
  );
  return readEach(repo, [...nominees.entries()], async (reader, [index, { by, part }]) => {
    const own = part ? resolved[2 * index + 1] : undefined;
    const spans = own ? [own] : (whole[index] ?? []);
    return sharesHalf(reader, spans, required(resolved[2 * index]), { inPlace: by === "subject" });
  });
}
