// Finds where a clean pick has done more, or less, than apply the source's lines.
import {
  changedLines,
  inverseOf,
  isTelling,
  lineHash,
  linesIn,
  linesLacking,
  type Span,
} from "../../git/changed-lines.ts";
import type { PickedSeries } from "../../git/pick.ts";
import type { Repo } from "../../git/repo.ts";
import { required } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { warn } from "../../system/output.ts";
import type { PickedPort } from "../../unit/work.ts";
import { IDLE_LINES_KEPT } from "../standing/partial.ts";
import { spanOf } from "../standing/source.ts";

type Picked = PickedPort & Pick<PickedSeries, "moved" | "byAttribute">;

/** Gives each port its `idleLines` and its `notes`, and warns of those. One git process serves all. */
export async function compareWithSources(repo: Repo, ports: Picked[]): Promise<void> {
  const made = ports.filter(({ start, tip }) => tip !== start);
  const applied = ({ picks, conflict }: Picked): Span[] =>
    picks.slice(0, conflict?.index).flatMap((pick) => spanOf([pick]) ?? []);
  const spans = made.flatMap((port) => [{ from: port.start, to: port.tip }, ...applied(port)]);
  const changes = (await changedLines(repo, spans, "commits")).values();

  for (const port of made) {
    const own = required(changes.next().value);
    const meant = applied(port).flatMap(() => linesIn(required(changes.next().value)));
    // What one pick adds and the next takes out again was not without effect.
    const net = linesLacking(meant, meant.map(inverseOf));
    port.idleLines = unique(linesLacking(net, linesIn(own)).filter(isTelling))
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
