// A failed check with its failures, and the order in which the checks are worked on.
import { stripVTControlCharacters } from "node:util";
import { CI_CATEGORIES } from "../project/schema/pr-care.ts";
import { oneLine, printable, shorten } from "../system/text.ts";

export type Category = (typeof CI_CATEGORIES)[number];

/** Whether the base has the failure too, does not, or cannot be told to. */
export type Baseline = "old" | "new" | "unknown";

/** A failed test, an annotation, or the log of a check. */
export type Failure = {
  name: string;
  status: string;
  excerpt: string;
  isLog: boolean;
  /** The later shards of its category in which it fails too. */
  alsoIn: string[];
  /** For a log: all that tells of the failure, of which the excerpt is the end. */
  output?: string;
  baseline?: Baseline;
};

/** One failed check, which is one task for the agent. `baselineSha` is the base's commit that it was compared with. */
export type Shard = { name: string; category: Category; url?: string; failures: Failure[]; baselineSha?: string };

const NAME_LIMIT = 500;
const EXCERPT_LIMIT = 1000;
const LOG_LIMIT = 8000;

export function failedTest(name: string, status: string, info: string): Failure {
  const excerpt = shorten(plain(info.slice(0, 4 * EXCERPT_LIMIT)), EXCERPT_LIMIT);
  return { name: tidyName(name), status, excerpt, isLog: false, alsoIn: [] };
}

/** A log tells what went wrong at its end. */
export function failedCheck(name: string, status: string, log: string, output = log): Failure {
  const text = plain(log.slice(-4 * LOG_LIMIT));
  const excerpt = text.length > LOG_LIMIT ? `…${text.slice(1 - LOG_LIMIT).toWellFormed()}` : text;
  return { name: tidyName(name), status, excerpt, isLog: true, alsoIn: [], output };
}

export function tidyName(name: string): string {
  return shorten(oneLine(name), NAME_LIMIT);
}

/** What makes two failures the same, on one PR or on several. */
export function failureKey({ category }: Shard, { name }: Failure): string {
  return `${category}\n${name}`;
}

export function isOld({ baseline }: { baseline?: Baseline }): boolean {
  return baseline === "old";
}

export function failureKeys(shards: Shard[]): string[] {
  return shards.flatMap((shard) => shard.failures.map((failure) => failureKey(shard, failure)));
}

/** Orders the shards, and leaves a test that fails in several of one category in the first. */
export function arrange(shards: Shard[]): Shard[] {
  const rank = ({ category }: Shard): number => CI_CATEGORIES.indexOf(category);
  const ordered = shards.toSorted(
    (one, other) => rank(one) - rank(other) || one.name.localeCompare(other.name, "en", { numeric: true }),
  );
  const first = new Map<string, { shard: Shard; failure: Failure }>();
  return ordered.flatMap((shard) => {
    const failures: Failure[] = [];
    for (const found of shard.failures) {
      const earlier = found.isLog ? undefined : first.get(failureKey(shard, found));
      if (!earlier) {
        const failure = { ...found, alsoIn: [] };
        first.set(failureKey(shard, found), { shard, failure });
        failures.push(failure);
      } else if (earlier.shard !== shard && !earlier.failure.alsoIn.includes(shard.name)) {
        earlier.failure.alsoIn.push(shard.name);
      }
    }
    // When all of a job's annotations have moved to another, as in a build matrix, its log tells nothing new.
    const namesTests = (list: Failure[]): boolean => list.some(({ isLog }) => !isLog);
    return namesTests(shard.failures) && !namesTests(failures) ? [] : [{ ...shard, failures }];
  });
}

function plain(text: string): string {
  return printable(stripVTControlCharacters(text)).trim();
}
