// Finds the base's commits that are ports of a source by their words, though they have no `cherry picked from` line for it.
import { areAncestors } from "../../../git/ancestry.ts";
import { cached } from "../../../git/cache.ts";
import { authorTime, type Commit, findCommits } from "../../../git/commits.ts";
import { commitsSince } from "../../../git/history.ts";
import type { Sha } from "../../../git/repo.ts";
import { required } from "../../../system/errors.ts";
import { unique } from "../../../system/lists.ts";
import { marksOf } from "../../sources/marks.ts";
import { bareSubject, claimsOf, referencesIn, wordsOfCommit } from "../holders/claims.ts";
import { borneOut, NAMESAKE_DAYS_MS, type Nominee, nominatedBy } from "../holders/nominees.ts";
import { isFinal, type Source, type Sources, spanOfCommit, versionOf } from "../source.ts";
import { SourceIndex } from "../source-index.ts";
import type { Finding, Landing } from "../standing.ts";

/** `part` is the one commit of the source that it stands for. */
type Worded = { commit: Sha; part?: Sha; isEarlier: boolean };

/** The new landings of each source that has any, oldest first. */
export async function landingsByWords(sources: Sources, unlanded: Finding[]): Promise<Map<Source, Landing[]>> {
  const { repo, base, config } = sources.workspace;
  // Words cannot tell which head of a PR was taken.
  const due = unlanded.filter(
    ({ source, landings }) => source.isReadable && isFinal(source) && !landings.some(({ olderHead }) => olderHead),
  );
  const found = await cached(repo, config.pr_policy.detect_superseded ? due.map(({ source }) => source) : [], {
    name: `worded/${base}`,
    scope: sources.fetched.baseTip,
    key: (source) => `${versionOf(source)} ${source.pr?.title}`,
    ask: (asked) => search(sources, asked),
  });
  return new Map(
    due.flatMap(({ source, landings }, index) => {
      const own = (found[index] ?? []).filter(({ commit }) => !landings.some((known) => known.commit === commit));
      const parts = own.map(({ part }) => part);
      const hasAll =
        parts.includes(undefined) ||
        [source.commits, source.own].some((all) => all.length && all.every((sha) => parts.includes(sha)));
      // Commits that name only some of the source's commits are more exact than these words.
      const isAll = hasAll && landings.every(({ revertedBy }) => revertedBy);
      const asLanding = ({ commit, isEarlier }: Worded): Landing => ({
        commit,
        commits: isAll ? source.commits : [],
        by: "others",
        span: spanOfCommit(commit),
        isEarlier,
      });
      return own.length ? [[source, own.map(asLanding)]] : [];
    }),
  );
}

async function search(sources: Sources, asked: Source[]): Promise<Worded[][]> {
  const { workspace, fetched } = sources;
  const { repo } = workspace;
  const commits = await findCommits(
    repo,
    asked.flatMap((source) => [...source.commits, ...source.own]),
  );
  const commitsOf = (source: Source): Commit[] =>
    unique([...source.commits, ...source.own]).flatMap((sha) => commits.get(sha) ?? []);
  const writtenAt = new Map(
    asked.map((source) => [source, Math.min(Date.now(), ...commitsOf(source).map(authorTime))]),
  );
  const bySubject = Map.groupBy(
    asked.flatMap((source) => subjectsOf(source, commitsOf(source))),
    ({ subject }) => subject,
  );
  const index = new SourceIndex(asked);

  const log = await commitsSince(repo, fetched.baseTip, Math.min(...writtenAt.values()) - NAMESAKE_DAYS_MS);
  const nominees = log.toReversed().flatMap(({ sha, message, time }): (Nominee & { isEarlier: boolean })[] => {
    const words = wordsOfCommit(message);
    const titled = (bySubject.get(bareSubject(words.title)) ?? []).filter(
      ({ source }) => time >= required(writtenAt.get(source)) - NAMESAKE_DAYS_MS,
    );
    // Most commits have no number of a source, and this is quicker to tell than what their words claim.
    const numbers = [
      ...referencesIn(message),
      ...(`${words.title} ${words.headBranch}`.match(/\d+/g) ?? []).map((one) => `#${one}`),
    ];
    if (titled.length === 0 && !numbers.some((name) => index.named(name).length)) return [];
    const marked = index.markedBy([marksOf({ sha, message })]);
    const claims = claimsOf(words);
    const nominated = nominatedBy(
      index,
      claims,
      titled.map(({ source }) => source),
    );
    return [...nominated].flatMap(([source, by]) => {
      if (marked.includes(source) || commits.has(sha)) return [];
      const part = titled.find((one) => one.source === source)?.part;
      return {
        source,
        by,
        part,
        names: claims.any,
        span: spanOfCommit(sha),
        isEarlier: time < required(writtenAt.get(source)),
      };
    });
  });

  const ports = await borneOut(sources, nominees);
  // A commit that the source was made on top of is an earlier change, however alike the two are.
  const isBelow = await areAncestors(
    repo,
    ports.map(({ source, span }) => [span.to, required(source.commits[0])]),
  );
  const bySource = Map.groupBy(
    ports.filter((_, at) => !isBelow[at]),
    ({ source }) => source,
  );
  return asked.map((source) =>
    (bySource.get(source) ?? []).map(({ span, part, isEarlier }) => ({ commit: span.to, part, isEarlier })),
  );
}

/** The PR's title stands for all of the source, and so does the subject of its only commit or of its merge. */
function subjectsOf(source: Source, commits: Commit[]): { source: Source; subject: string; part?: Sha }[] {
  const isAll = (sha: Sha): boolean => [source.commits, source.own].some((all) => all.length === 1 && all[0] === sha);
  const all = [
    { title: source.pr?.title ?? "", part: undefined },
    ...commits.map(({ sha, message }) => ({ title: wordsOfCommit(message).title, part: isAll(sha) ? undefined : sha })),
  ];
  return all.map(({ title, part }) => ({ source, subject: bareSubject(title), part })).filter(({ subject }) => subject);
}
