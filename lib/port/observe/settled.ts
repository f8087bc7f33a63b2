// The status of a unit of which no port of ours is under way. It reads only its arguments and changes nothing.
import type { Status, UnitState } from "../../project/schema/state.ts";
import { required } from "../../system/errors.ts";
import type { Remembered } from "../../unit/decide.ts";
import { ALREADY_IN_TARGET, WITHDRAWN } from "../../unit/status.ts";
import type { PortPr } from "../standing/holders/pulls.ts";
import type { Finding, Standing } from "../standing/standing.ts";

/** The least advanced first. */
const ORDER: Standing["kind"][] = ["closed", "withdrawn", "reverted", "open", "skipped", "landed"];

type Settled = { status: Status; keys: Remembered };

/** That of its least advanced source. `pull` is the unit's last own PR. */
export function settledAs(findings: Finding[], entry: UnitState | undefined, pull: PortPr | undefined): Settled {
  const { source, standing, skip, withdrawn } = required(
    findings.map(asOpenElsewhere).toSorted((one, other) => rank(one) - rank(other))[0],
  );
  const named = (own: PortPr | undefined): Remembered =>
    own ? { rebase_pr_url: own.url, branch_name: own.headBranch } : {};
  switch (standing.kind) {
    case "closed":
      return { status: "closed", keys: named(standing.pr === pull ? pull : undefined) };
    case "open":
      return { status: "superseded", keys: { ...named(pull), superseded_by: standing.holding.port.pr?.url } };
    case "reverted": {
      const { landing, reason } = standing;
      const by = landing?.revertedBy === "mark" ? undefined : landing?.revertedBy;
      const skip_reason = reason || (by && `${source.name} was reverted on the base by ${by.slice(0, 12)}`);
      return {
        status: "reverted",
        keys: { ...named(landing?.by === "us" ? (landing.pr ?? pull) : pull), skip_reason, landed_as: landing?.commit },
      };
    }
    case "skipped":
      return {
        status: skip?.superseded ? "superseded" : "skipped",
        keys: { ...named(pull), skip_reason: standing.reason },
      };
    case "landed":
      return landedAs(findings, entry, named, pull);
    default:
      return {
        status: "skipped",
        keys: {
          ...named(pull),
          skip_reason: `${WITHDRAWN} — ${withdrawn}`,
        },
      };
  }
}

/** What another unit's PR lacks of a source is for that unit to report. */
function asOpenElsewhere(finding: Finding): Finding {
  const { standing } = finding;
  if (standing.kind !== "conflict" || !standing.holding) return finding;
  return { ...finding, standing: { ...standing, kind: "open", holding: standing.holding } };
}

function rank({ standing }: Finding): number {
  return ORDER.includes(standing.kind) ? ORDER.indexOf(standing.kind) : ORDER.length;
}

function landedAs(
  findings: Finding[],
  entry: UnitState | undefined,
  named: (pull: PortPr | undefined) => Remembered,
  pull: PortPr | undefined,
): Settled {
  const last = findings.flatMap(({ standing }) => (standing.kind === "landed" && standing.landing) || []);
  const all = findings.flatMap(({ landings }) => landings.filter(({ revertedBy }) => !revertedBy));
  if (last.some(({ by }) => by === "us")) {
    const merged = all
      .filter(({ by, pr }) => by === "us" && pr)
      .sort((one, other) => Date.parse(one.pr?.mergedAt ?? "") - Date.parse(other.pr?.mergedAt ?? ""))
      .at(-1);
    const landed_as = (merged ?? last.findLast(({ by }) => by === "us"))?.commit;
    return { status: "merged", keys: { ...named(merged?.pr), landed_as } };
  }
  const other = last.findLast(({ by }) => by === "others");
  if (other) {
    const commit = all.find((one) => one.commit === entry?.superseded_by)?.commit ?? other.commit;
    return { status: "superseded", keys: { ...named(pull), superseded_by: commit, landed_as: commit } };
  }
  const names = findings.map(({ source }) => source.name).join(", ");
  const how =
    last.length === findings.length
      ? `the base has ${names} as ${last.at(-1)?.commit.slice(0, 12)}`
      : `empty cherry-pick (${names})`;
  const kept = entry?.status === "skipped" && entry.skip_reason?.startsWith(ALREADY_IN_TARGET) && entry.skip_reason;
  return {
    status: "skipped",
    keys: { ...named(pull), skip_reason: kept || `${ALREADY_IN_TARGET} — ${how}`, landed_as: last.at(-1)?.commit },
  };
}
