// Finds where a clean pick has done more, or less, than apply the source's lines.
import { isTelling, lineHash, linesIn, linesLacking } from "../../git/diff/changed-lines.ts";
import { pickOnto } from "../../git/merge/pick.ts";
import type { Repo, Sha } from "../../git/repo.ts";
import { required } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { warn } from "../../system/output/output.ts";
import type { PickedPort, UnitPick } from "../../unit/work.ts";
import { compareLines, netLines } from "../checks/same-changes.ts";
import { IDLE_LINES_KEPT } from "../standing/standing.ts";

/** The port as it would be with just these picks on `start`, and with their own `idleLines` and `notes`. */
export async function pickAndCompare(repo: Repo, port: PickedPort, start: Sha, picks: UnitPick[]): Promise<PickedPort> {
  const { tip, conflict, moved, byAttribute } = await pickOnto(repo, start, picks);
  const made = { ...port, start, picks, tip, conflict, moved, byAttribute, notes: undefined, idleLines: undefined };
  await compareWithSources(repo, [made]);
  return made;
}

/** Gives each port its `idleLines` and its `notes`, and warns of those. One git process serves all. */
export async function compareWithSources(repo: Repo, ports: PickedPort[]): Promise<void> {
  const made = ports.filter(({ start, tip }) => tip !== start);
  const compared = await compareLines(
    repo,
    made.map(({ start, tip, picks, conflict }) => ({ from: start, to: tip, picks: picks.slice(0, conflict?.index) })),
  );

  for (const [index, port] of made.entries()) {
    const { own, sources } = required(compared[index]);
    const meant = sources.flatMap(linesIn);
    // What one pick adds and the next takes out again was not without effect.
    port.idleLines = unique(linesLacking(netLines(sources), linesIn(own)).filter(isTelling))
      .slice(0, IDLE_LINES_KEPT)
      .map(lineHash);

    // A `union` merge settles a conflict by keeping both sides, and the source's side has its neighbours' lines too.
    const gained = unique(port.byAttribute ?? []).filter((path) =>
      linesLacking(own.get(path) ?? [], meant).some(isTelling),
    );
    port.notes = [
      ...(port.moved ?? []).map(
        ({ from, to }) => `the source adds ${from}; git put it at ${to}, since the base has moved that folder's files`,
      ),
      ...gained.map(
        (path) => `${path} was merged by its merge attribute, and has gained lines that the source does not add`,
      ),
    ];
    for (const text of port.notes) warn(`${port.unit.id}: ${text}`);
  }
}
