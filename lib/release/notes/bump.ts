// The size of version that changes ask for. It reads only its arguments and changes nothing.
import { subjectOf } from "../../git/commits.ts";
import { required } from "../../system/errors.ts";
import { oneLine, shorten } from "../../system/text.ts";
import { type Bump, largestBump } from "../packages/versions.ts";
import type { ReleasedChange } from "./changes.ts";
import { conventionalCommits, parseConventional } from "./conventional.ts";
import { BREAKING, classify, sectionByLabels, sectionOf } from "./sections.ts";

/** The largest bump that a PR's title, the title of a port's source, or a commit asks for. */
function byCommits(change: ReleasedChange): Bump | undefined {
  const pulls = change.pull && change.sources.length === 0 ? [change.pull] : change.sources;
  const said = [
    ...pulls.flatMap(({ title, body }) => parseConventional(title, body) ?? []),
    ...conventionalCommits(change),
  ];
  return largestBump(said.map((one) => sectionOf(one).bump));
}

/** The bump of the section that the notes put it in. A label that says "breaking" counts whatever the title says. */
function byLabels({ pull, sources }: ReleasedChange): Bump | undefined {
  const port = pull ? [pull] : [];
  const bumps = (sources.length ? sources : port).map((main) => {
    const pulls = [...port, main];
    const isBreaking = sectionByLabels(pulls) === BREAKING;
    return (isBreaking ? BREAKING : classify(pulls, parseConventional(main.title, main.body), [])).bump;
  });
  return largestBump(bumps);
}

/** The largest bump, and the changes that ask for it. */
export function bumpFor(changes: ReleasedChange[], withLabels: boolean): { bump?: Bump; askedBy: ReleasedChange[] } {
  const bumps = changes.map((change) => largestBump([byCommits(change), withLabels ? byLabels(change) : undefined]));
  const bump = largestBump(bumps);
  return { bump, askedBy: changes.filter((_, index) => bump && bumps[index] === bump) };
}

/** `#12 fix: retry`, or a commit's short SHA and subject. */
export function describeChange({ pull, sources, commits }: ReleasedChange): string {
  const commit = required(commits.at(-1));
  const text = pull
    ? `#${pull.number} ${(sources[0] ?? pull).title}`
    : `${commit.sha.slice(0, 7)} ${subjectOf(commit)}`;
  return shorten(oneLine(text), 60);
}
