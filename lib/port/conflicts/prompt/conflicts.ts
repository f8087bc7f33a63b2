// Shows the agent each conflict: what both sides started from, and what each made of it.
import { delimited } from "../../../agent/prompt.ts";
import { blobsAt, readBlobs } from "../../../git/blobs.ts";
import { type Commit, readCommits } from "../../../git/commits.ts";
import { patchBetween } from "../../../git/diff/diffs.ts";
import { type ConflictHunk, hunksIn } from "../../../git/merge/conflict-hunks.ts";
import { mergeShowingAncestor } from "../../../git/merge/pick.ts";
import type { Repo, Sha } from "../../../git/repo.ts";
import { code } from "../../../github/markdown.ts";
import { required } from "../../../system/errors.ts";
import { listSome, plural, shorten } from "../../../system/text.ts";
import { filesHolding } from "./elsewhere.ts";

/** `change` is what is being ported, and `onto` what it meets. The names are those that the agent knows them by. */
export type Meeting = { change: Commit; onto: Sha; files: string[]; names: { base: string; change: string } };

const ROOM = 16_000;
const ROOM_A_FILE = 6000;
const FILES_SHOWN = 30;
const LINES_A_SIDE = { whole: 12, most: 40, context: 3 };
const LINE_WIDTH = 240;
const GENERATED =
  /(^|\/)(go\.sum|vendor\/modules\.txt|(package-lock|npm-shrinkwrap)\.json|pnpm-lock\.yaml)$|\.lockb?$|\.pb\.(go|cc|h|txt)$|_pb2\.pyi?$/;

/** The tree of the merge, with three-way markers. */
export async function markedTree(repo: Repo, { change, onto }: Meeting): Promise<Sha> {
  const [ours, ancestor] = await readCommits(repo, [onto, change.parents[0] ?? onto]);
  return (
    await mergeShowingAncestor(repo, { base: required(ancestor).tree, ours: required(ours).tree, theirs: change.tree })
  ).tree;
}

export async function conflictsSection(repo: Repo, meeting: Meeting): Promise<string> {
  const { files } = meeting;
  const tree = await markedTree(repo, meeting);
  const ordered = files.toSorted((one, other) => Number(GENERATED.test(one)) - Number(GENERATED.test(other)));
  const parts: string[] = [];
  for (const path of ordered.slice(0, FILES_SHOWN)) {
    if (parts.join("").length > ROOM) break;
    parts.push(`### ${code(path)}\n\n${await aboutFile(repo, meeting, tree, path)}`);
  }
  const rest = ordered.slice(parts.length).map(code);
  return [
    ...parts,
    ...(rest.length ? [`These conflict too; read them in the checkout: ${listSome(rest, 200)}.`] : []),
  ].join("\n\n");
}

async function aboutFile(repo: Repo, { change, onto, names }: Meeting, merged: Sha, path: string): Promise<string> {
  const parent = change.parents[0] ?? onto;
  const [marked, onBase, before, after] = await blobsAt(
    repo,
    [merged, onto, parent, change.sha].map((tree) => `${tree}:${path}`),
  );
  if (GENERATED.test(path)) return "This file is generated.";
  const [content] = marked ? await readBlobs(repo, [marked]) : [];
  const hunks = hunksIn(content?.toString() ?? "");
  if (hunks.length) return hunksText(hunks, names, !!before || !onBase || !after);

  const diff = async (name: string, to: Sha): Promise<string> =>
    delimited(
      name,
      shorten(
        (await patchBetween(repo, parent, to, [path])).replace(/^[\s\S]*?\n(?=@@ )/, ""),
        ROOM_A_FILE / 2,
        "\n[cut]",
      ),
    );
  if (before && after && !onBase) {
    const homes = await filesHolding(repo, onto, { path, before, after });
    const where = homes.length
      ? `It has the lines around this change in ${homes.map(code).join(" and ")}.`
      : "None of its files of that kind has the lines around this change.";
    const advice = "Git has put the whole file into the checkout; remove it unless it belongs there. The change to it:";
    return `${names.base} has no such file. ${where} ${advice}\n\n${await diff("CHANGE", change.sha)}`;
  }
  if (before && onBase && !after)
    return `${names.change} deletes or moves this file, of which ${names.base} has another version. How that differs:\n\n${await diff("DIFFERENCE", onto)}`;
  return "It has no markers: it is binary or a submodule, or the two sides put it in different places. `git log` on each side tells which.";
}

function hunksText(hunks: ConflictHunk[], names: Meeting["names"], hasAncestor: boolean): string {
  const shown: string[] = [];
  for (const { line, before, ours, ancestor, theirs, after } of hunks) {
    if (shown.join("").length > ROOM_A_FILE) break;
    const lines = [
      ...[...before, `<<<<<<< ${names.base}`, ...abridged(ours, ancestor)],
      ...(hasAncestor ? [`||||||| before ${names.change}`, ...abridged(ancestor, theirs)] : []),
      ...["=======", ...abridged(theirs, ancestor), `>>>>>>> ${names.change}`, ...after],
    ];
    shown.push(delimited(`CONFLICT NEAR LINE ${line}`, lines.map((one) => shorten(one, LINE_WIDTH)).join("\n")));
  }
  const left = hunks.length - shown.length;
  return [
    ...(hasAncestor ? [] : ["Both sides have added this file."]),
    ...shown,
    ...(left ? [`The file has ${plural(left, "more conflict")}.`] : []),
  ].join("\n\n");
}

/** Of a long side, the lines that `other` lacks, with those around them. */
function abridged(lines: string[], other: string[]): string[] {
  const { whole, most, context } = LINES_A_SIDE;
  if (lines.length <= whole) return lines;
  const common = new Set(other);
  const isNear = (at: number): boolean =>
    at < context ||
    at >= lines.length - context ||
    lines.slice(at - context, at + context + 1).some((line) => !common.has(line));
  const kept = [...lines.keys()].filter(isNear).slice(0, most);
  const gap = (from: number, to: number): string[] =>
    to - from > 2 ? [`[${to - from} lines not shown]`] : lines.slice(from, to);
  return [...kept, lines.length].flatMap((at, index) => [
    ...gap((kept[index - 1] ?? -1) + 1, at),
    ...lines.slice(at, at + 1),
  ]);
}
