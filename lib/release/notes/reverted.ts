// Leaves out of a range the changes that were taken back within it, and their reverts.
import { subjectOf } from "../../git/commits.ts";
import { pickedFrom, type Reverted, revertedIn } from "../../git/message.ts";
import type { Sha } from "../../git/repo.ts";
import type { PullRequest } from "../../github/pulls/pulls.ts";
import { namesOf } from "../../port/standing/holders/claims.ts";
import { required } from "../../system/errors.ts";
import type { History, ReleasedChange } from "./changes.ts";
import { messagesOf } from "./conventional.ts";

/** `changes` are oldest first, with each one's merge among its commits or as its PR's merge commit. */
export function withoutReverted(
  { origin, github }: History,
  changes: ReleasedChange[],
): { kept: ReleasedChange[]; reverted: ReleasedChange[]; remarks: string[] } {
  const pullsOf = ({ pull, sources }: ReleasedChange): PullRequest[] => [...(pull ? [pull] : []), ...sources];
  const revertsOf = (change: ReleasedChange): Reverted[] => {
    const texts = [...messagesOf(change), ...pullsOf(change).map(({ title, body }) => `${title}\n${body}`)];
    return texts.flatMap((text) => revertedIn(text) ?? []);
  };
  const isRevertedBy = (change: ReleasedChange, reverts: Reverted[]): boolean => {
    const isNamed = (sha: Sha | undefined): boolean =>
      reverts.some(({ commits }) => commits.some((name) => sha?.startsWith(name)));
    const names = reverts.flatMap(({ prs }) => prs).map((name) => name.toLowerCase());
    const isPull = (pull: PullRequest): boolean =>
      namesOf(pull, origin, github).some((name) => names.includes(name)) ||
      reverts.some(({ title }) => title === pull.title) ||
      ((pull.commitCount === 1 || (pull.mergeCommit?.parentCount ?? 0) > 1) && isNamed(pull.mergeCommit?.sha));
    const own = change.commits.filter(({ parents }) => parents.length === 1);
    return (
      (!!change.pull && isPull(change.pull)) ||
      (change.sources.length > 0 && change.sources.every(isPull)) ||
      (own.length > 0 && own.every(({ sha, message }) => [sha, ...pickedFrom(message)].some(isNamed)))
    );
  };

  // From the newest back, so that a revert which was reverted in turn takes nothing with it.
  const gone = new Set<ReleasedChange>();
  const reverted: ReleasedChange[] = [];
  const remarks: string[] = [];
  for (const [index, change] of [...changes.entries()].reverse()) {
    const reverts = gone.has(change) ? [] : revertsOf(change);
    const targets = reverts.length
      ? changes.slice(0, index).filter((other) => !gone.has(other) && isRevertedBy(other, reverts))
      : [];
    for (const target of targets) {
      gone.add(target);
      reverted.push(target);
      remarks.push(`Left out ${nameOf(target)}: ${nameOf(change)} reverts it.`);
    }
    // A PR that does more than revert stays.
    const own = change.commits.filter(({ parents }) => parents.length === 1);
    // A squash has the messages of all its commits, so only its title tells.
    const titles = [...own.map(subjectOf), ...pullsOf(change).map(({ title }) => title)];
    const onlyReverts =
      own.length === 1
        ? titles.some((title) => /\brevert/i.test(title))
        : own.every(({ message }) => revertedIn(message));
    if (targets.length && onlyReverts) gone.add(change);
  }
  return { kept: changes.filter((change) => !gone.has(change)), reverted, remarks };
}

function nameOf({ pull, commits }: ReleasedChange): string {
  return pull?.url ?? required(commits[0]).sha.slice(0, 12);
}
