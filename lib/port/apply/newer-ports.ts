// Finds a unit's port on another branch, as commits that can be picked in place of its sources.
import { type Commit, findCommits, readCommit } from "../../git/commits.ts";
import { pickedFrom } from "../../git/message.ts";
import type { Sha } from "../../git/repo.ts";
import { commitUrl } from "../../github/address.ts";
import type { Workspace } from "../../project/workspace.ts";
import { required } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { sideBySide } from "../../system/side-by-side.ts";
import { type Unit, unitOf } from "../../unit/unit.ts";
import { pullUrlsOf } from "../causes/pulls.ts";
import type { Fetched } from "../sources/fetch.ts";
import { type Marks, marksOf } from "../sources/marks.ts";
import { picksFor } from "../sources/picks.ts";
import { gapsOf } from "../standing/arrival.ts";
import { standingsOf } from "../standing/arrived.ts";
import { isWhole } from "../standing/holders/holding.ts";
import type { Port } from "../standing/holders/ports.ts";
import { type Source, type Sources, spanOf } from "../standing/source.ts";
import { type Finding, hasPort } from "../standing/standing.ts";

/** `commits` hold the sources at `steps` of the unit, and nothing of any other source. */
export type NewerPort = { url: string; steps: number[]; commits: Commit[] };

/** The ports on the workspace's base, which is the newer branch, by unit. A unit that has none is left out. */
export async function portsOn(
  workspace: Workspace,
  fetched: Fetched,
  units: Unit[],
  olderTip: Sha,
): Promise<Map<Unit, NewerPort[]>> {
  const { sources, ports, findingOf } = await standingsOf(workspace, fetched, units, {
    asks: "ports",
    since: olderTip,
  });

  const found = await sideBySide(units, async (unit) => {
    const own = sources.of(unit).map(findingOf);
    const holders: (Port[] | undefined)[] = [];
    for (const finding of own) holders.push(await portsWith(workspace, finding, ports));
    const newer: NewerPort[] = [];
    for (const [step, finding] of own.entries()) {
      const [port, other] = holders[step] ?? [];
      if (!holders[step] || other || newer.some(({ steps }) => steps.includes(step))) continue;
      const held = port ? own.filter((_, at) => holders[at]?.length === 1 && holders[at].includes(port)) : [];
      const whole = port && (await asWhole(sources, port, held));
      const commits = whole ? [whole] : await namingCommits(sources, finding, port);
      const steps = whole ? held.map((one) => own.indexOf(one)) : [step];
      const url = (whole && port.pr?.url) || commitUrl(workspace.origin, commits.at(-1)?.sha ?? "");
      if (commits.length) newer.push({ url, steps, commits });
    }
    return newer.length ? [[unit, newer] as const] : [];
  });
  return new Map(found.flat());
}

/** The PRs that together have all of the source: none if it was pushed without one, and undefined if it is not all there. */
async function portsWith(workspace: Workspace, finding: Finding, ports: Port[]): Promise<Port[] | undefined> {
  const { standing, landings: all, source } = finding;
  if (standing.kind === "open") return isWhole(source, standing.holding) ? [standing.holding.port] : undefined;
  const landings = all.filter(({ revertedBy, by }) => !revertedBy && by !== "source");
  if (!isAsMerged(finding) || !isWhole(source, ...landings)) return undefined;
  // A commit that names the source may have come with others that complete it.
  const bare = landings.flatMap(({ pr, commit }) => (pr ? [] : { commit, home: workspace.origin }));
  const urls = unique([...landings.map(({ pr }) => pr?.url), ...(await pullUrlsOf(workspace, bare))]).filter(Boolean);
  const found = ports.filter(({ pr }) => urls.includes(pr?.url));
  return found.length === urls.length ? found : undefined;
}

/** What a port leaves out may be its fix of the conflict. The checks of the new port name that. */
function isAsMerged(finding: Finding): boolean {
  return hasPort(finding.standing) && gapsOf(finding).all.every(({ kind }) => kind === "left out");
}

/** All that the PR changes, as one commit, if it is complete and is a port of just these sources. */
async function asWhole({ workspace, fetched }: Sources, port: Port, held: Finding[]): Promise<Commit | undefined> {
  const { repo, origin } = workspace;
  const pr = required(port.pr);
  const sources = held.map(({ source }) => source);
  const isHeld = (name: string): boolean =>
    sources.some(
      ({ names, commits, own }) => names.includes(name) || [...commits, ...own].some((sha) => sha.startsWith(name)),
    );
  const unit = unitOf(pr, origin);
  // A PR has nothing to pick for its own base.
  const picks = pr.mergeCommit && (await picksFor({ ...workspace, base: "" }, fetched, [unit])).get(unit);
  const marks = [...port.marks, ...(Array.isArray(picks) ? picks.map(({ commit }) => marksOf(commit)) : [])];
  if (pr.stopped || !pr.claims.any.every(isHeld) || !(await namesOnly(workspace, marks, sources))) return undefined;
  const isReady = pr.state === "open" && !pr.draft && !pr.fromFork && !port.rewritten;
  const span = Array.isArray(picks) ? spanOf(picks) : isReady && port.from && { from: port.from, to: port.tip };
  return span ? { ...(await readCommit(repo, span.to)), parents: [span.from] } : undefined;
}

/** The branch's commits that say they are picks of this source alone. Any other commit of their PR must be a pick too, and so no part of them. */
async function namingCommits({ workspace }: Sources, finding: Finding, port: Port | undefined): Promise<Commit[]> {
  const { source } = finding;
  const landings = finding.landings.filter(({ revertedBy }) => !revertedBy);
  const picks = landings.filter(({ pr, by }) => !pr && by !== "source");
  const mayHaveFixes = port && port.pr?.commitCount !== port.marks.length;
  if (!isAsMerged(finding) || mayHaveFixes || !isWhole(source, ...picks)) return [];
  const commits = [...(await findCommits(workspace.repo, unique(picks.map(({ commit }) => commit)))).values()];
  return (await namesOnly(workspace, commits.map(marksOf), [source])) ? commits : [];
}

/** Whether these commits name no other change than `sources`, and ports of them on yet other branches. */
async function namesOnly({ repo }: Workspace, marks: Marks[], sources: Source[]): Promise<boolean> {
  const known = new Set(
    sources.flatMap(({ commits, own, picked, pr }) => [...commits, ...own, ...picked, pr?.mergeCommit?.sha ?? ""]),
  );
  const others = unique(marks.flatMap(({ picked }) => picked)).filter((sha) => !known.has(sha));
  const found = await findCommits(repo, others);
  const isPort = (sha: Sha): boolean => pickedFrom(found.get(sha)?.message ?? "").some((one) => known.has(one));
  const named = marks.flatMap(({ prs }) => prs.map(({ name }) => name));
  return others.every(isPort) && named.every((name) => sources.some(({ names }) => names.includes(name)));
}
