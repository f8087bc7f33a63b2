// Tells whether a change has half of a source's lines, which makes it a port although it does not say so.

import { isSameEntry } from "../../../git/blobs.ts";
import { countIn, type Hunk, hunksOf, netOf, sizeOf } from "../../../git/diff/hunks.ts";
import type { FilePatch, Span } from "../../../git/diff/patches.ts";
import { counterpartsOf, matchFiles } from "./matching.ts";
import type { Reader } from "./reader.ts";

type Lines = Pick<Hunk, "added" | "removed">;

/** With `inPlace`, a line does not count in another file or function: the same guard in two places is two changes. */
export async function sharesHalf(
  reader: Reader,
  source: Span[],
  other: Span,
  { inPlace }: { inPlace: boolean },
): Promise<boolean> {
  const [made = [], ...meant] = await reader.patches([other, ...source]);
  const { ported, others } = matchFiles(meant.flat(), made);

  // A file is the source's under another name only if one of the two sides lacks the other's name.
  const isSameFile = async (file: FilePatch, { path }: FilePatch): Promise<boolean> => {
    if (path === file.path || path === file.oldPath) return true;
    const [atSource, onBase] = await Promise.all([
      reader.entry(source.at(-1)?.to ?? "", path),
      reader.entry(other.from, file.oldPath),
    ]);
    return !onBase && (!!file.old || !atSource);
  };
  const sharedIn = async (file: FilePatch, own: FilePatch[]): Promise<Lines[]> => {
    const all = own.length ? own : others;
    const counts = await Promise.all(all.map((patch) => !inPlace || isSameFile(file, patch)));
    const patches = all.filter((_, index) => counts[index]);
    const nets = patches.map(netOf);
    const sharedOf = async (hunk: Hunk): Promise<Lines> => {
      const shared = {
        added: hunk.added.filter((line) => countIn(nets, line) > 0),
        removed: hunk.removed.filter((line) => countIn(nets, line) < 0),
      };
      const places = inPlace && sizeOf(shared) && !hunk.added.some(functionIn) ? counterpartsOf(hunk, patches) : [];
      for (const place of places) if (!(await isInAnotherFunction(reader, hunk, place))) return shared;
      return places.length ? { added: [], removed: [] } : shared;
    };
    return Promise.all(hunksOf(file).map(sharedOf));
  };
  const sizeOfAll = (all: Lines[]): number => all.reduce((total, one) => total + sizeOf(one), 0);
  const shared = (await Promise.all([...ported].map(([file, own]) => sharedIn(file, own)))).flat();
  const surplus = 2 * sizeOfAll(shared) - sizeOfAll(meant.flat().flatMap(hunksOf));
  // A bump from 1.0 to 1.0.1 has half the lines of one from 1.0 to 1.1: the removed one.
  return surplus > 0 || (surplus === 0 && shared.some(({ added }) => added.length > 0));
}

/** The branch may call the function something else, so the other hunk's file must have both. */
async function isInAnotherFunction(reader: Reader, hunk: Hunk, other: Hunk): Promise<boolean> {
  if (isSameEntry(hunk.file.old, other.file.old) && hunk.edits[0]?.oldStart === other.edits[0]?.oldStart) return false;
  const [ours, theirs] = await Promise.all([reader.text(hunk.file.old), reader.text(other.file.old)]);
  const around = (lines: string[], { edits }: Hunk): string | undefined =>
    functionIn(lines.slice(0, edits[0]?.oldStart).findLast(functionIn) ?? "");
  const [meant, made] = [around(ours.lines, hunk), around(theirs.lines, other)];
  return !!meant && !!made && meant !== made && theirs.lines.some((line) => functionIn(line) === meant);
}

const WITH_KEYWORD = /^(?:[a-z]+(?:\(\w+\))? ){0,4}(?:def|func|fn|function|fun|sub) (?:\([^)]*\) )?([\w.]+)/;
const STATEMENT = /^(?:return|else|if|for|while|switch|catch|new|await|throw|yield|case|with|assert|raise|go|defer)\b/;
const AS_IN_C =
  /^(?:[\w:<>,*&[\]]+ [ *&]*){0,6}([\w:~]+) ?\([^;=]*\)[^;=(]*\{$|^(?:[\w:<>*&]+ [ *&]*){1,6}([\w:~]+)\([^;=]*\)$/;

/** The name of the function that the line opens, in the usual languages. */
function functionIn(line: string): string | undefined {
  const [, name, other] =
    (line.length < 300 && (WITH_KEYWORD.exec(line) ?? (!STATEMENT.test(line) && AS_IN_C.exec(line)))) || [];
  return name ?? other;
}
