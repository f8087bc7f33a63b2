// Compares the lines that a port adds and removes with those of its sources.
import { isBinary, readBlobs } from "../../git/blobs.ts";
import { type ChangedLines, inverseOf, linesIn, linesLacking } from "../../git/diff/changed-lines.ts";
import { type FileChange, fileChanges } from "../../git/diff/diffs.ts";
import type { Span } from "../../git/diff/patches.ts";
import type { Repo, Sha } from "../../git/repo.ts";
import type { Gap } from "../../project/schema/checks.ts";
import { required } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { shared } from "../../system/side-by-side.ts";
import { shorten } from "../../system/text.ts";
import type { UnitPick } from "../../unit/work.ts";
import { spansOf } from "../sources/parts.ts";
import { compareContent } from "../standing/content/compare.ts";
import { readEach } from "../standing/content/reader.ts";

/** What the port changes, and what each of its picks does on the source side, less the files that both change alike. */
export type Compared = { own: ChangedLines; sources: ChangedLines[] };

const LINES_SHOWN = 25;
const LINE_WIDTH = 120;

/** No diff is run: the lines that a file gains and loses are told by counting them. */
export async function compareLines(repo: Repo, ports: (Span & { picks: UnitPick[] })[]): Promise<Compared[]> {
  const commits = ports.map(({ from, to, picks }) => [
    { sha: to, parents: [from] },
    ...picks.map(({ commit }) => commit),
  ]);
  const changes = (await fileChanges(repo, commits.flat())).values();
  const unlike = commits.map((some) => withoutAlike(some.map(() => required(changes.next().value))));
  const blobs = unique(unlike.flat(2).flatMap(({ oldBlob, blob }) => [oldBlob ?? [], blob ?? []].flat()));
  const read = await shared(blobs, { name: "read blobs", run: (all) => readBlobs(repo, all) });
  const contents = new Map(blobs.map((blob, index) => [blob, read[index]]));

  const linesOf = (blob: Sha | undefined, submodule: Sha | undefined): string[] => {
    const content = blob && contents.get(blob);
    if (!content || isBinary(content)) return blob ? [blob] : submodule ? [`Subproject commit ${submodule}`] : [];
    return content.length
      ? content
          .toString()
          .replace(/\n$/, "")
          .split("\n")
          .map((line) => line.trimEnd())
      : [];
  };
  const changed = ({ path, oldBlob, blob, submodule = [] }: FileChange): [string, string[]] => {
    const [before, after] = [linesOf(oldBlob, submodule[0]), linesOf(blob, submodule[1])];
    const [lost, gained] = [linesLacking(before, after), linesLacking(after, before)];
    return [path, [...lost.map((line) => `-${line}`), ...gained.map((line) => `+${line}`)]];
  };
  return unlike.map((some) => {
    const [own, ...sources] = some.map((files) => new Map(files.map(changed)));
    return { own: required(own), sources };
  });
}

/** What each port leaves out of its sources, by the comparison that will judge it once it is merged. */
export function gapsOfPorts(repo: Repo, ports: (Span & { picks: UnitPick[] })[]): Promise<Gap[][]> {
  return readEach(repo, ports, async (reader, { from, to, picks }) => {
    const sources = [...Map.groupBy(picks, ({ step }) => step).values()].map((own) =>
      spansOf(own.map(({ commit }) => commit)),
    );
    const contents = sources.map((source, index) =>
      compareContent(reader, { source, ports: [{ from, to }], later: sources.slice(index + 1).flat(), tip: to }),
    );
    return (await Promise.all(contents)).flatMap(({ gaps }) => gaps);
  });
}

/** The first list is the port's. */
function withoutAlike([own = [], ...sources]: FileChange[][]): FileChange[][] {
  const keyOf = ({ oldBlob, blob, submodule }: FileChange): string => `${oldBlob} ${blob} ${submodule}`;
  const left = Map.groupBy(own, keyOf);
  const theirs = sources.map((files) => files.filter((file) => !left.get(keyOf(file))?.pop()));
  return [[...left.values()].flat(), ...theirs];
}

/** Without the lines that one file or pick adds and another removes. */
export function netLines(changes: ChangedLines[]): string[] {
  const lines = changes.flatMap(linesIn);
  return linesLacking(lines, lines.map(inverseOf));
}

/** The lines that only one of them changes, by file, as a diff shows them. Undefined if there are none. */
export function differenceOf({ own, sources }: Compared): string | undefined {
  const [made, meant] = [netLines([own]), netLines(sources)];
  const parts = [
    ...onlyIn("source", sources, linesLacking(meant, made)),
    ...onlyIn("port", [own], linesLacking(made, meant)),
  ];
  return parts.length ? parts.join("\n") : undefined;
}

function onlyIn(side: string, changes: ChangedLines[], lines: string[]): string[] {
  const left = Map.groupBy(lines, String);
  let room = LINES_SHOWN;
  const shown = changes
    .flatMap((change) => [...change])
    .flatMap(([path, all]) => {
      const own = all.filter((line) => left.get(line)?.pop() !== undefined && room-- > 0);
      return own.length ? [`@@ only in the ${side}: ${path} @@`, ...own.map((line) => shorten(line, LINE_WIDTH))] : [];
    });
  return room < 0 ? [...shown, `@@ and ${-room} more in the ${side} @@`] : shown;
}
