// Where a source conflicts or lacks names, picks the nearest newer branch's port of it, so that a person resolves once.
import { inBaseAmong } from "../../git/ancestry.ts";
import { linesIn, linesLacking } from "../../git/diff/changed-lines.ts";
import { isMarker } from "../../git/merge/markers.ts";
import { pickSeries } from "../../git/merge/pick.ts";
import { withTrailers } from "../../git/message.ts";
import { defaultBranch } from "../../git/remote/remote.ts";
import { prReference, sameRepo } from "../../github/address.ts";
import { Decisions } from "../../project/state/decisions.ts";
import { State } from "../../project/state/state.ts";
import type { Workspace } from "../../project/workspace.ts";
import { required } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { warnOnFailure } from "../../system/output/output.ts";
import { sideBySide } from "../../system/side-by-side.ts";
import { oneLine } from "../../system/text.ts";
import { looksLikeReleaseBranch } from "../../unit/branch.ts";
import type { PickedPort, UnitPick } from "../../unit/work.ts";
import { missingNames, type Picked } from "../checks/missing-names.ts";
import { compareLines } from "../checks/same-changes.ts";
import { type Fetched, readDecisions } from "../sources/fetch.ts";
import { newerBranches } from "./newer-branches.ts";
import { type NewerPort, portsOn } from "./newer-ports.ts";

/** Changes the ports for which that works. A failure leaves them as they are, and says so. */
export async function reuseNewerPorts(workspace: Workspace, fetched: Fetched, ports: PickedPort[]): Promise<void> {
  const fresh = ports.filter(({ kind, unit, agent, tip, start, conflict }) => {
    const isPartlyThere = !!(unit.has?.commits.size || unit.has?.heads.size);
    return (
      kind === "fresh" &&
      !agent &&
      !isPartlyThere &&
      (conflict || tip !== start) &&
      (!unit.feature || unit.feature.commit)
    );
  });
  if (fresh.length)
    await warnOnFailure("try the ports on newer branches", () => reuse(workspace, fetched, fresh), "git", "refused");
}

async function reuse(workspace: Workspace, fetched: Fetched, ports: PickedPort[]): Promise<void> {
  const { repo, config } = workspace;
  const namesLacking = async (some: Picked[]): Promise<string[][]> =>
    (await missingNames(workspace, fetched.baseTip, some)).map((own) => own.map(({ name }) => name));
  const clean = config.port_prs.checks === "off" ? [] : ports.filter(({ conflict }) => !conflict);
  const lacking = await namesLacking(clean.map((port) => ({ ...port, from: port.start })));
  const troubled = ports.filter((port) => port.conflict || lacking[clean.indexOf(port)]?.length);
  if (troubled.length === 0) return;

  const newer = [...(await nearestPorts(workspace, fetched, troubled))].map(([port, found]) => ({
    port,
    url: required(found[0]).url,
    picks: picksFrom(workspace, port, found),
  }));
  const picked = await pickSeries(
    repo,
    newer.map(({ port, picks }) => ({ onto: port.start, picks })),
  );
  const applying = newer.flatMap((one, index) => {
    const made = required(picked[index]);
    return made.conflict || made.tip === one.port.start ? [] : { ...one, made };
  });
  const left = await namesLacking(
    applying.map(({ port, picks, made }) => ({ unit: port.unit, from: port.start, tip: made.tip, picks })),
  );
  const compared = await compareLines(
    repo,
    applying.map(({ port, made }) => ({ from: port.start, to: made.tip, picks: port.picks })),
  );
  for (const [index, { port, url, picks, made }] of applying.entries()) {
    const { own, sources } = required(compared[index]);
    const surplus = linesLacking(linesIn(own), sources.flatMap(linesIn));
    if (surplus.some((line) => line.startsWith("+") && isMarker(line.slice(1)))) continue;
    const [before = [], after = []] = [lacking[clean.indexOf(port)], left[index]];
    const isBetter = after.every((name) => before.includes(name)) && (port.conflict || after.length < before.length);
    const cleared = { conflict: undefined, moved: undefined, byAttribute: undefined };
    if (isBetter) Object.assign(port, cleared, made, { picks, sourcePicks: port.picks, pickedFrom: url });
  }
}

/** For each port, those of its sources on the nearest newer branch that has any. */
async function nearestPorts(
  workspace: Workspace,
  fetched: Fetched,
  ports: PickedPort[],
): Promise<Map<PickedPort, NewerPort[]>> {
  const { repo, base, state, origin } = workspace;
  const { refs, baseTip } = fetched;
  const decisions = state.decisions.origin?.whole ? state.decisions : new Decisions([], 0, () => {});
  await readDecisions(repo, decisions, refs);
  const ported = new Set([...decisions.all().map((one) => one.base), ...(workspace.otherBases ?? [])]);
  const others = [...refs.remote].flatMap(([name, tip]) =>
    name !== base && (ported.has(name) || looksLikeReleaseBranch(name)) ? { name, tip } : [],
  );
  if (others.length === 0) return new Map();
  const home = ports.flatMap(({ unit }) => unit.prs).find((pr) => sameRepo(pr, origin))?.baseBranch;
  const trunk = refs.remote.get(workspace.defaultBranch ?? home ?? (await defaultBranch(repo)) ?? "");
  const branches = trunk ? await newerBranches(repo, trunk, { name: base, tip: baseTip }, others) : [];

  const lastSource = ({ picks }: PickedPort): string => required(picks.at(-1)).source;
  const byBranch = await sideBySide(branches, async ({ name, tip }) => {
    const there = { ...workspace, base: name, state: new State(undefined, false, decisions) };
    // A branch that forked after the source has no port of it.
    const older = await inBaseAmong(there, tip, ports.map(lastSource));
    const units = ports.flatMap((port) => (older.has(lastSource(port)) ? [] : port.unit));
    return units.length ? portsOn(there, { ...fetched, baseTip: tip }, units, baseTip) : undefined;
  });
  return new Map(
    ports.flatMap((port) => {
      const found = byBranch.find((byUnit) => byUnit?.has(port.unit))?.get(port.unit);
      return found ? [[port, found]] : [];
    }),
  );
}

/** The port's picks with the newer commits in place of theirs, under the source's own author, message and trailers. */
function picksFrom({ origin }: Workspace, { unit, picks }: PickedPort, found: NewerPort[]): UnitPick[] {
  return picks.flatMap((pick) => {
    const newer = found.find(({ steps }) => steps.includes(pick.step));
    if (!newer) return pick;
    const replaced = picks.filter(({ step }) => newer.steps.includes(step));
    if (pick !== replaced[0]) return [];
    const titles = newer.steps
      .flatMap((step) => unit.prs[step] ?? [])
      .map((pr) => `${oneLine(pr.title)} (${prReference(pr, origin)})`);
    const trailers = unique(replaced.flatMap((one) => one.trailers));
    const signed = unique(
      replaced.flatMap(({ message }) => message.match(/^(?:signed-off|co-authored)-by: .*/gim) ?? []),
    );
    const message =
      replaced.length === 1 ? pick.message : withTrailers(`${titles.join("\n\n")}\n`, [...signed, ...trailers]);
    return newer.commits.map((commit) => ({
      ...pick,
      commit,
      message,
      trailers,
      author: pick.author ?? pick.commit.author,
    }));
  });
}
