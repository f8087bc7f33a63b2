// Compares a source with what its ports have brought to a branch, and with what that branch has now.
import { basename } from "node:path";
import { type Entry, isSameEntry } from "../../../git/blobs.ts";
import { gainedLines, type Hunk, hunksOf, idOf, netOf, sizeOf } from "../../../git/diff/hunks.ts";
import type { FilePatch, Span } from "../../../git/diff/patches.ts";
import type { WithParents } from "../../../git/history.ts";
import { isMarker } from "../../../git/merge/markers.ts";
import type { Sha } from "../../../git/repo.ts";
import type { Gap } from "../../../project/schema/checks.ts";
import { required } from "../../../system/errors.ts";
import { shortHash } from "../../../system/text.ts";
import {
  type FileOnBase,
  isAttempted,
  isDroppedByMerge,
  isLeftOut,
  isPassedOver,
  lacks,
  type Ported,
} from "./left-out.ts";
import { counterpartsOf, isGenerated, isNewsFragment, matchFiles } from "./matching.ts";
import type { Reader } from "./reader.ts";
import { hasDroppedToo, isBack, isPresent, undoerOf } from "./undone.ts";

export type Comparison = {
  /** The source's change, in several spans if its commits do not follow one another. */
  source: Span[];
  /** What each port changed. `merge` is the commit that brought it, if that is another. */
  ports: (Span & { merge?: WithParents })[];
  /** Later sources that were ported together with it. A hunk that one of them changes again cannot be seen in the port. */
  later: Span[];
  tip: Sha;
  /** The tip of the branch that the source was merged into. */
  sourceTip?: Sha;
  /** The ports name only some of the source's commits. */
  isIncomplete?: boolean;
  /** This commit says that it reverts the ports, so a hunk counts as there only if it can be seen. */
  revertedBy?: Sha;
  /** No file is looked for in other folders, as another comparison has found the same ports to be whole. */
  isKnownWhole?: boolean;
};

export type Content = {
  gaps: Gap[];
  /** The ports have brought something of the source, whatever became of it. */
  brought: boolean;
  /** Some of that is still there. */
  kept: boolean;
  /** A commit of the branch that took some of it back. */
  undoneBy?: Sha;
  /** By the id of each gap that is `undone`, the commit that did it. */
  undoers?: Record<string, Sha | undefined>;
  /** Both the branch and the source's branch have taken a hunk back, so that hunk is no gap. */
  undoneOnBoth?: boolean;
};

/** An `unseen` hunk has no place on the branch. A `spent` one, such as a news fragment, says nothing of the rest. */
type Fate = {
  hunk: Hunk;
  is: "kept" | "unseen" | "spent" | "left out" | "undone" | "undone on both";
  /** A port has it, and the merge that brought that port has left it out. */
  byMerge?: boolean;
  undoer?: () => Promise<Sha | undefined>;
};

/** `portOf` gives the port that a patch is part of. */
type Context = Comparison & { reader: Reader; portOf: Map<FilePatch, Comparison["ports"][number]> };

export async function compareContent(reader: Reader, comparison: Comparison): Promise<Content> {
  const { source, ports } = comparison;
  const patches = await reader.patches([...source, ...ports]);
  const [meant, made] = [patches.slice(0, source.length), patches.slice(source.length)];
  const portOf = new Map(made.flatMap((files, index) => files.map((patch) => [patch, required(ports[index])])));
  // A PR and a commit of it can both be ports, and what they have in common counts once.
  const distinct = Map.groupBy(made.flat(), (file) => `${file.path} ${file.old?.sha} ${file.new?.sha}`);
  const { ported, others } = matchFiles(
    meant.flat(),
    [...distinct.values()].flatMap((same) => same.at(-1) ?? []),
  );
  const files = await Promise.all(
    meant.flatMap((own, part) => {
      const later = [...source.slice(part + 1), ...comparison.later];
      const context = { ...comparison, reader, portOf, later };
      return own.map((file) => compareFile(context, file, required(ported.get(file)), others));
    }),
  );

  const [fates, markers] = [files.flatMap((file) => file.fates), files.flatMap((file) => file.markers)];
  const has = (...kinds: Fate["is"][]): boolean => fates.some(({ is }) => kinds.includes(is));
  const undone = fates.find(({ is }) => is === "undone" || (is === "undone on both" && !has("kept")));
  const isRecognised = has("kept", "spent", "undone", "undone on both") || markers.length > 0 || fates.length === 0;
  const attempted = files.flatMap(({ fates, ported }) =>
    fates.flatMap(({ hunk, byMerge }) => (isRecognised || byMerge ? [] : isAttempted(reader, hunk, ported))),
  );
  const undoers = await Promise.all(
    fates.filter(({ is }) => is === "undone").map(async ({ hunk, undoer }) => [idOf(hunk), await undoer?.()]),
  );
  return {
    gaps: [...files.flatMap((file) => gapsOf(file.fates)), ...markers],
    brought: isRecognised || (await Promise.all(attempted)).includes(true),
    kept: has("kept"),
    undoneBy: await undone?.undoer?.(),
    undoers: undoers.length ? Object.fromEntries(undoers) : undefined,
    undoneOnBoth: has("undone on both") || undefined,
  };
}

async function compareFile(
  context: Context,
  file: FilePatch,
  patches: FilePatch[],
  others: FilePatch[],
): Promise<{ fates: Fate[]; markers: Gap[]; ported: Ported[] }> {
  const { reader, tip, portOf } = context;
  const path = patches.at(-1)?.path ?? file.path;
  const atPath = await reader.entry(tip, path);
  const [first] = patches;
  // A later version of a generated file is a later upgrade, whatever lines it has.
  const isUpgraded =
    isGenerated(file) &&
    first &&
    !isSameEntry(atPath, first.old) &&
    (isSameEntry(first.new, file.new) || !isSameEntry(first.old, file.old));
  const isWhole =
    first && !isNewsFragment(file) && (isSameEntry(atPath, file.new) || (isUpgraded && !context.revertedBy));
  if (isWhole)
    return { fates: [{ hunk: { file, edits: [], added: [], removed: [] }, is: "kept" }], markers: [], ported: [] };

  const now =
    atPath ??
    (await reader.entry(tip, first?.oldPath ?? file.oldPath)) ??
    (first ? undefined : await movedFile(context, file));
  const all = patches.map((patch) => ({ patch, merge: portOf.get(patch)?.merge }));
  const passed = await Promise.all(all.map((one) => isPassedOver(reader, one)));
  const asPorted = (): Promise<Entry | undefined> => reader.entry(context.ports.at(-1)?.to ?? tip, path);
  const base = { ported: all.filter((_, index) => !passed[index]), others, now, asPorted };
  const fates = await Promise.all(hunksOf(file).map((hunk) => fateOf(context, hunk, base)));
  return { fates, markers: await markersIn(reader, file, base), ported: base.ported };
}

/** The branch's file of that name in another folder, if the source's side has no file there and half of their lines agree. */
async function movedFile(
  { reader, tip, source, portOf, isKnownWhole }: Context,
  file: FilePatch,
): Promise<Entry | undefined> {
  if (isKnownWhole || !file.old || !file.new || isGenerated(file)) return undefined;
  const [paths, { counts }] = await Promise.all([
    reader.pathsNamed(tip, basename(file.oldPath)),
    reader.text(file.old),
  ]);
  const ported = new Set(portOf.keys().map(({ path }) => path));
  const alike = paths
    .filter((path) => !ported.has(path))
    .map(async (path) => {
      const [entry, atSource] = await Promise.all([
        reader.entry(tip, path),
        reader.entry(required(source[0]).from, path),
      ]);
      const own = atSource ? new Map() : (await reader.text(entry)).counts;
      const shared = [...counts.keys()].filter((line) => own.has(line)).length;
      return 2 * shared > Math.max(counts.size, own.size) ? entry : undefined;
    });
  return (await Promise.all(alike)).find(Boolean);
}

async function fateOf(context: Context, hunk: Hunk, base: FileOnBase): Promise<Fate> {
  const { reader, tip, sourceTip, later, portOf, revertedBy, isIncomplete = false } = context;
  const { ported, others, now } = base;
  const byPort = await isLeftOut(reader, hunk, base, isIncomplete);
  if (byPort || (await isDroppedByMerge(reader, hunk, base)))
    return {
      hunk,
      byMerge: !byPort,
      is: isChangedAgain(hunk, (await reader.patches(later)).flat()) ? "spent" : "left out",
    };
  if (isNewsFragment(hunk.file)) return { hunk, is: "spent" };

  const [first] = ported;
  if (first && ported.every(({ patch }) => isSameEntry(now, patch.new))) return { hunk, is: "kept" };
  const alike = counterpartsOf(hunk, first ? ported.map(({ patch }) => patch) : others);
  // Of a port that was adapted beyond recognition, only the whole file can show that it was taken back.
  const parts = alike.length || !first || !isSameEntry(now, first.patch.old) ? alike : hunksOf(first.patch);
  const [part] = parts;
  if (!part) {
    const isThere = !!first || (hunk.added.length > 0 && !!now && !(await lacks(reader, hunk, now)));
    return { hunk, is: isThere && !revertedBy ? "kept" : "unseen" };
  }
  const isGone = async (one: Hunk): Promise<boolean> => {
    const entry = await reader.entry(tip, one.file.path);
    return revertedBy ? !(await isPresent(reader, one, entry)) : isBack(reader, one, entry);
  };
  if (!(await Promise.all(parts.map(isGone))).every(Boolean)) return { hunk, is: "kept" };
  // #12 moves a line of #10, and is ported first. The port of #10 then adds a second copy, which #12 takes out again.
  if (
    !revertedBy &&
    hunk.added.length > 0 &&
    hunk.removed.length === 0 &&
    (await isPresent(reader, hunk, now)) &&
    !(await lacks(reader, hunk, now))
  )
    return { hunk, is: "kept" };
  const undoer = async (): Promise<Sha | undefined> =>
    revertedBy ?? undoerOf(reader, part, tip, required(portOf.get(part.file)).to);
  if (sourceTip && (await hasDroppedToo(reader, hunk, sourceTip, undoer)))
    return { hunk, is: "undone on both", undoer };
  return { hunk, is: (await undoer()) ? "undone" : "kept", undoer };
}

/** #10 adds a line and #12 removes it. One port of both has neither that addition nor that removal. */
function isChangedAgain({ file, added, removed }: Hunk, later: FilePatch[]): boolean {
  const own = later.filter(({ oldPath }) => oldPath === file.path).map(netOf);
  const takesBack = (lines: string[], sign: number): boolean =>
    lines.some((line) => own.some((net) => sign * (net.get(line) ?? 0) > 0));
  return takesBack(added, -1) || takesBack(removed, 1);
}

/** `fates` are those of one file. A gap has no line if all of that file's change is missing. */
function gapsOf(fates: Fate[]): Gap[] {
  const isWholeFile = fates.every(({ is, hunk }) => is !== "kept" || sizeOf(hunk) === 0);
  return fates.flatMap(({ hunk, is }) => {
    const line = isWholeFile ? undefined : (hunk.edits[0]?.start ?? 0) + 1;
    return is === "left out" || is === "undone" ? { id: idOf(hunk), kind: is, file: hunk.file.path, line } : [];
  });
}

async function markersIn(reader: Reader, file: FilePatch, { ported, now }: FileOnBase): Promise<Gap[]> {
  const brought = ported.flatMap(({ patch }) => gainedLines(netOf(file), netOf(patch)).filter(isMarker));
  if (brought.length === 0) return [];
  const [{ lines }, { patch }] = [await reader.text(now), required(ported.at(-1))];
  const line = lines.findIndex((one) => brought.includes(one)) + 1;
  return line ? [{ id: shortHash(`markers in ${patch.path}`, 10), kind: "markers", file: patch.path, line }] : [];
}
