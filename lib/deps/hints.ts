// Explains the conflicts of a pass.
import { prKey } from "../github/address.ts";
import { hashOfInputs } from "../port/apply/cache.ts";
import type { Selection } from "../port/select/select.ts";
import type { Fetched } from "../port/sources/fetch.ts";
import type { Workspace } from "../project/workspace.ts";
import { rethrowIfInterrupted } from "../system/errors.ts";
import { warn } from "../system/output.ts";
import { listSome } from "../system/text.ts";
import type { Trace } from "../unit/keys.ts";
import type { Unit } from "../unit/unit.ts";
import type { PickedPort, Work } from "../unit/work.ts";

const SEARCH_MS = 20_000;

/**
 * Adds to each conflicted port the PRs that it likely lacks, and the base's commits that are in its way.
 * A conflict is traced once for the same base and sources, and a failure costs nothing but the hint.
 */
export async function traceConflicts(
  workspace: Workspace,
  fetched: Fetched,
  work: Work,
  { all: selected }: Selection,
): Promise<Work> {
  const conflicted = work.ports.filter(({ conflict }) => conflict);
  if (conflicted.length === 0) return work;
  const recalled = new Map(conflicted.map((port) => [port, recall(workspace, fetched, port)]));
  const untraced = conflicted.filter((port) => !recalled.get(port));
  const traced = await trace(workspace, fetched, untraced, selected).catch((thrown: unknown) => {
    warn(`the conflicts were not traced to missing PRs: ${rethrowIfInterrupted(thrown).message}`);
    return new Map<PickedPort, Trace>();
  });

  const holders = new Map(selected.flatMap(({ id, prs }) => prs.map((pr) => [prKey(pr), id] as const)));
  const ports = work.ports.map((port) => {
    const hint = recalled.get(port) ?? traced.get(port);
    if (!hint) return port;
    const queued_prereq_units = hint.likely_missing_prs?.flatMap((prereq_url) => {
      const queued_in = holders.get(prKey(prereq_url));
      if (!queued_in) return [];
      // It is selected, so `pr add` would not help, but there may be no port to wait for.
      const status = workspace.state.get(queued_in)?.status ?? "";
      return ["skipped", "closed", "reverted"].includes(status) ? { prereq_url } : { prereq_url, queued_in };
    });
    return { ...port, trace: { ...hint, queued_prereq_units } };
  });
  return { ...work, ports };
}

function recall({ state }: Workspace, fetched: Fetched, port: PickedPort): Trace | undefined {
  const { likely_missing_prs, conflicting_base_commits, traced_for } = state.get(port.unit.id) ?? {};
  const current = traced_for === subjectOfTrace(fetched, port);
  return current ? { likely_missing_prs, conflicting_base_commits, traced_for } : undefined;
}

async function trace(
  workspace: Workspace,
  fetched: Fetched,
  ports: PickedPort[],
  selected: Unit[],
): Promise<Map<PickedPort, Trace>> {
  if (ports.length === 0) return new Map();
  const { likelyCauses } = await import("./likely.ts");
  const units = ports.map(({ unit }) => unit);
  const causes = await likelyCauses(workspace, fetched, units, selected, SEARCH_MS);
  const late = units.filter((_, index) => !causes[index]).map(({ id }) => id);
  if (late.length) warn(`tracing ${listSome(late)} took too long; \`releasy discover-deps\` has no time limit`);
  return new Map(
    ports.map((port, index) => {
      const { missingPrs, baseCommits } = causes[index] ?? {};
      const traced_for = subjectOfTrace(fetched, port);
      return [port, { likely_missing_prs: missingPrs, conflicting_base_commits: baseCommits, traced_for }];
    }),
  );
}

/** The search starts from the base, also for a port whose picks go onto its branch. */
function subjectOfTrace({ baseTip }: Fetched, port: PickedPort): string {
  return hashOfInputs({ ...port, start: baseTip });
}
