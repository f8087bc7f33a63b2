// Finds all that labels and requests have wanted on a branch since it left the default one.
import { ancestorsAmong, commitTime, forkOf } from "../../git/history.ts";
import type { Sha } from "../../git/repo.ts";
import { hasLabel } from "../../github/labels.ts";
import { mergedWithAnyLabel } from "../../github/pulls/lists.ts";
import type { Repository } from "../../standalone/repo/repository.ts";
import { labelledBranches } from "../../standalone/wanted/sources.ts";
import { asRequested, distinct, isReady, type Want, wantsAt } from "../../standalone/wanted/wanted.ts";
import { required } from "../../system/errors.ts";
import { warn } from "../../system/output/output.ts";
import { listSome, oneLine } from "../../system/text.ts";
import { DAY_MS } from "../../system/time.ts";
import { unitOf } from "../../unit/unit.ts";

/** The merged PRs whose labels or requests want these branches, and that came after each branch forked and after `since`. */
export async function wantedSinceFork(repository: Repository, branches: string[], since = 0): Promise<Want[]> {
  const { project, origin, repo, refs, defaultBranch, labels, targetOf, decisions } = repository;
  const trunk = required(refs.remote.get(defaultBranch));
  const forks = new Map<string, Sha | undefined>();
  for (const base of branches)
    forks.set(base, base === defaultBranch ? undefined : await forkOf(repo, trunk, required(refs.remote.get(base))));
  // A commit's date comes from its author's clock.
  const times = await Promise.all(
    [...forks.values()].map(async (fork) => (fork ? (await commitTime(repo, fork)) - DAY_MS : 0)),
  );
  const from = new Date(Math.max(since, Math.min(Date.now(), ...times), 0)).toISOString();

  // A label that names no branch is read too, as whoever set it expects a port.
  const stray = labels.filter((label) => !targetOf(label)?.branch);
  const asked = [...labels.filter((label) => forks.has(targetOf(label)?.branch ?? "")), ...stray];
  const pulls = await mergedWithAnyLabel(project.github, origin, asked, from);
  for (const label of stray) {
    const own = pulls.flatMap((pull) =>
      pull.updatedAt >= from && hasLabel(pull.labels, label) ? `#${pull.number}` : [],
    );
    if (own.length)
      warn(`the label "${oneLine(label)}" names no branch, so it is not audited; it is on ${listSome(own)}`);
  }
  const labelled = pulls.flatMap((pull) =>
    labelledBranches(repository, pull, false).map((base) => ({ unit: unitOf(pull, origin), base, chosen: false })),
  );
  const requests = decisions.all().flatMap((one) => (one.kind === "request" && forks.has(one.base) ? one : []));
  const wants = distinct([...(await wantsAt(repository, requests)), ...labelled])
    .map((want) => asRequested(repository, want))
    .filter(isReady);

  const later: Want[] = [];
  for (const [base, fork] of forks) {
    const own = wants.filter(
      (want) => want.base === base && want.unit.prs.every(({ mergedAt }) => !mergedAt || Date.parse(mergedAt) >= since),
    );
    const mergeOf = ({ unit }: Want): Sha => unit.prs[0]?.mergeCommit?.sha ?? "";
    const before = fork ? await ancestorsAmong(repo, own.map(mergeOf).filter(Boolean), fork) : new Set();
    later.push(...own.filter((want) => !before.has(mergeOf(want))));
  }
  return later;
}
