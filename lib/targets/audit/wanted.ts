// Finds all that labels, requests and open ports have wanted on a branch since it left the default one.
import { ancestorsAmong, commitsAhead, commitTime, presentAmong, startOf, withParents } from "../../git/history.ts";
import { pickedFrom } from "../../git/message.ts";
import type { Sha } from "../../git/repo.ts";
import { isWriter } from "../../github/access.ts";
import { parsePrName, prUrl, sameRepo } from "../../github/address.ts";
import { pullsThatMerged } from "../../github/commits/merged-by.ts";
import { openPullsInto } from "../../github/pulls/lists.ts";
import type { PullRequest } from "../../github/pulls/pulls.ts";
import { claimsOf } from "../../port/standing/holders/claims.ts";
import { mightMean } from "../../standalone/repo/labels.ts";
import type { Repository } from "../../standalone/repo/repository.ts";
import { decisionsOn } from "../../standalone/wanted/follow.ts";
import { mergedAndWanted, type UnclearLabel, unclearLabels } from "../../standalone/wanted/labelled.ts";
import { asRequested, distinct, labelledWants, type Want, wantsAt } from "../../standalone/wanted/wanted.ts";
import { required } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { sideBySide } from "../../system/side-by-side.ts";
import { DAY_MS } from "../../system/time.ts";
import { unitOf } from "../../unit/unit.ts";

/** `unclear` are the labels of the same PRs that name no single branch, and `unread` says which sources cannot be read. */
type Found = { wants: Want[]; unclear: (UnclearLabel & { bases: string[] })[]; unread: string[] };

/** Only PRs that were merged after each branch began, and after `since`. An open port counts whatever its source's age. */
export async function wantedSinceFork(repository: Repository, branches: string[], since = 0): Promise<Found> {
  const { origin, repo, refs, defaultBranch, labels, targetOf, decisions } = repository;
  const trunk = required(refs.remote.get(defaultBranch));
  const starts = new Map<string, Sha | undefined>();
  for (const base of branches)
    starts.set(base, base === defaultBranch ? undefined : await startOf(repo, trunk, required(refs.remote.get(base))));
  // A commit's date comes from its author's clock.
  const times = await Promise.all(
    [...starts.values()].map(async (start) => (start ? (await commitTime(repo, start)) - DAY_MS : 0)),
  );
  const from = new Date(Math.max(since, times.length ? Math.min(...times) : 0, 0)).toISOString();

  const asked = labels.filter(
    (label) => targetOf(label)?.unclear.length || targetOf(label)?.branches.some((base) => starts.has(base)),
  );
  const [pulls, ported] = await Promise.all([
    mergedAndWanted(repository, asked, from),
    sideBySide(branches, (base) => sourcesOfOpenPorts(repository, base)),
  ]);
  const unread: string[] = [];
  const requests = decisions
    .all()
    .flatMap((one) =>
      one.kind === "request" && starts.has(one.base) && !decisions.standingSkip(one.base, one.sources) ? one : [],
    );
  const skipped = decisions
    .all()
    .flatMap((one) => (one.kind === "request" && starts.has(one.base) && !requests.includes(one) ? one : []));
  const wanted = [
    ...(await wantsAt(repository, requests, (text) => unread.push(text))),
    ...(await wantsAt(repository, skipped, () => {})),
    ...labelledWants(repository, pulls),
  ];
  // A port's words may name an issue, or a PR into the same branch.
  const byPorts = (await wantsAt(repository, ported.flat(), () => {})).filter(
    ({
      unit: {
        prs: [pr],
      },
      base,
    }) => pr?.mergeCommit && !(sameRepo(pr, origin) && pr.baseBranch === base),
  );

  const isRecent = ({ mergedAt }: PullRequest): boolean => !mergedAt || Date.parse(mergedAt) >= since;
  const unclear = pulls
    .filter(({ updatedAt }) => updatedAt >= from)
    .filter(isRecent)
    .flatMap((pull) => unclearLabels(repository, pull))
    .map((one) => ({ ...one, bases: [] as string[] }));
  const wants: Want[] = [];
  for (const [base, start] of starts) {
    const own = wanted.filter((want) => want.base === base && want.unit.prs.every(isRecent));
    const mergeOf = (pull: PullRequest | undefined): Sha => pull?.mergeCommit?.sha ?? "";
    const merges = [...own.map(({ unit }) => unit.prs[0]), ...unclear.map(({ pull }) => pull)]
      .map(mergeOf)
      .filter(Boolean);
    const before = start ? await ancestorsAmong(repo, merges, start) : new Set();
    wants.push(...own.filter(({ unit }) => !before.has(mergeOf(unit.prs[0]))));
    const isAnswered = (pull: PullRequest): boolean =>
      own.some(({ unit }) => unit.prs[0]?.url === pull.url) ||
      decisionsOn(repository, { unit: unitOf(pull, origin), base }).some(
        ({ kind }) => kind === "skip" || kind === "accept",
      );
    for (const one of unclear)
      if (
        mightMean(one, base) &&
        one.pull.baseBranch !== base &&
        !before.has(mergeOf(one.pull)) &&
        !isAnswered(one.pull)
      )
        one.bases.push(base);
  }
  return { wants: distinct([...wants, ...byPorts]).map((want) => asRequested(repository, want)), unclear, unread };
}

/** What the open PRs into the base say that they port, if they are ours or a writer's. */
async function sourcesOfOpenPorts(repository: Repository, base: string): Promise<{ url: string; base: string }[]> {
  const {
    project: { github },
    origin,
    repo,
    refs,
  } = repository;
  const pulls = await openPullsInto(github, origin, base);
  const names: string[] = [];
  for (const pull of pulls) {
    const { ours, any } = claimsOf(pull);
    const isTrusted =
      !pull.fromFork || (any.length > 0 && !!pull.author && (await isWriter(github, origin, pull.author)));
    if (isTrusted) names.push(...(ours.length ? ours : any));
  }
  // A port by hand may name its source only in its commits.
  const silent = pulls
    .filter((pull) => !pull.fromFork && claimsOf(pull).any.length === 0)
    .map(({ headSha }) => headSha);
  const ahead = await commitsAhead(repo, required(refs.remote.get(base)), [...(await presentAmong(repo, silent))]);
  const picked = [...ahead.values()].flat().flatMap(({ message }) => pickedFrom(message).slice(0, 1));
  const commits = await withParents(repo, unique([...picked, ...names.filter((name) => !name.includes("#"))]));
  const merged = await pullsThatMerged(
    github,
    origin,
    commits.map(({ sha }) => sha),
  );
  const addresses = [...names.map((name) => (name.includes("#") ? parsePrName(name, origin) : undefined)), ...merged];
  return unique(addresses.flatMap((address) => (address ? prUrl(address) : []))).map((url) => ({ url, base }));
}
