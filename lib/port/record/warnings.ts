// Says what a maintainer should know of a unit, beyond its status. It reads only its arguments and changes nothing.
import type { Workspace } from "../../project/workspace.ts";
import { required } from "../../system/errors.ts";
import { commandsForUnit } from "../../unit/advice.ts";
import { describeGaps } from "../../unit/checks.ts";
import type { Progress } from "../observe/progress.ts";
import type { Source } from "../standing/source.ts";
import { type Finding, keysOf, revertInWords, type Standing } from "../standing/standing.ts";

type Remark = string | false | undefined;

/** `isNews` says that its status has just changed, and `isLeftover` that the session no longer has the unit. */
export function warningsFor(
  workspace: Workspace,
  progress: Progress,
  all: Finding[],
  isNews: boolean,
  isLeftover: boolean,
): string[] {
  return [
    ...progress.findings.flatMap((finding) => aboutSource(workspace, progress, finding, all, isNews)),
    ...aboutPulls(workspace, progress, isLeftover),
  ].filter((text) => typeof text === "string");
}

function aboutSource(
  workspace: Workspace,
  progress: Progress,
  finding: Finding,
  all: Finding[],
  isNews: boolean,
): Remark[] {
  const { unit, ended, members } = progress;
  const { source, standing, reverters, revertAtSource } = finding;
  const { name } = source;
  const [pending, ported] = [!ended, members.includes(finding)];
  const holding = "holding" in standing ? standing.holding : undefined;
  const picked = standing.has.olderHead ?? holding?.olderHead;
  const holders = finding.open.flatMap(({ commits, port }) => (commits.length ? required(port.pr).url : []));
  const why = holding ? `${holding.port.pr?.url} ports it` : `it is ${standing.kind}`;
  const { accept, rest } = commandsForUnit(unit, workspace);

  if (standing.kind === "withdrawn") return [(isNews || pending) && `${standing.reason}, so it is not ported`];
  if (standing.kind === "partial")
    return [
      pending &&
        `the port of ${name} ${describeGaps(standing.gaps)}; \`${rest}\` ports the rest, and \`${accept}\` accepts it`,
    ];
  return [
    pending && !ported && standing.kind !== "landed" && !unit.passOver && `${name} is left out, as ${why}`,
    standing.kind === "reverted" &&
      isNews &&
      !pending &&
      !finding.mark &&
      reverters.length === 0 &&
      workspace.state.get(unit.id)?.skip_reason,
    ported &&
      finding.requested &&
      finding.withdrawn &&
      `${finding.withdrawn}; it is ported all the same, as it was asked for by name`,
    ported &&
      revertAtSource?.partly &&
      !all.some((other) => other.wanted && reverters.includes(other.source)) &&
      `part of ${revertInWords(finding)}; its port has that part, so port the revert too`,
    finding.unapproved &&
      picked &&
      standing.kind !== "skipped" &&
      `${name} has moved since it was picked at ${picked.slice(0, 12)}. Its port follows once it is merged, or approved with \`releasy pr add ${source.pr?.url} --head ${source.commits[0]}\``,
    (pending || holding?.port.ours) &&
      holders.length > 1 &&
      `${name} is in more than one open PR: ${holders.join(", ")}`,
    ...portedAhead(finding, ported ? all : []).map(
      (other) =>
        `${other.name} takes back part of ${name} and was ported before it. Once ${name} has landed, RelEasy ports it again; if someone else ported it, check those lines by hand`,
    ),
  ];
}

function aboutPulls({ base, state }: Workspace, progress: Progress, isLeftover: boolean): Remark[] {
  const { ended, branch, findings, pulls, toClose, wanted } = progress;
  const pending = !ended;
  const skipped = findings.some(({ standing }) => standing.kind === "skipped");
  const open = pulls.filter(
    (pull) => pull.state === "open" && pull !== toClose?.pr && !findings.some(({ replaced }) => replaced === pull),
  );
  const aboutOpen = open.map((pull): Remark => {
    const { url, baseBranch } = pull;
    if (baseBranch !== base)
      return `${url} goes into ${baseBranch} now, so merging it will not bring the change to ${base}`;
    if (!pending || pull !== branch.pr)
      return !(skipped && !pending) && `${url} is still open and no longer needed; close it`;
    return (
      isLeftover &&
      !wanted &&
      `the session no longer selects it, and ${url} is still open; close that, or select it again`
    );
  });

  const merged = pulls.findLast((pull) => pull.state === "merged");
  const counts = findings.some(({ landings }) => landings.some(({ pr }) => pr === merged));
  const redone = state.decisions.latest(base, keysOf(findings), "redo");
  if (!merged || !pending || branch.pr || counts || redone) return aboutOpen;
  const { url, baseBranch } = merged;
  return [
    ...aboutOpen,
    baseBranch === base
      ? `${base} no longer has what ${url} merged`
      : `${url} was merged into ${baseBranch}, not into ${base}`,
  ];
}

/** The later sources that take back lines of this one, and that were ported without it. */
function portedAhead({ source, standing, trial, isCancelledOut }: Finding, all: Finding[]): Source[] {
  if (trial?.result !== "clean" || isCancelledOut) return [];
  const ownPort = standing.kind === "open" ? standing.holding.port : undefined;
  const isPorted = (other: Standing): boolean =>
    other.kind === "open"
      ? other.holding.port !== ownPort
      : other.kind === "landed" && !!other.landing && other.landing.by !== "source";
  return all
    .filter(({ takesBack }) => takesBack.some(({ earlier, lines }) => earlier === source && lines.length))
    .flatMap((later) => (later.source.pr?.mergeCommit && isPorted(later.standing) ? later.source : []));
}
