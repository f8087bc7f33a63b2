// A whole search for dependencies, from the candidates to the files.
import type { Values } from "../../cli/flags.ts";
import { fetchSources } from "../../port/sources/fetch.ts";
import type { Session } from "../../project/schema/session.ts";
import { writeAtomically } from "../../system/files.ts";
import { note, progress, warn } from "../../system/output/output.ts";
import { plural } from "../../system/text.ts";
import type { Target } from "../../unit/selection.ts";
import { overlayChanges, overlayGroups, writeOverlay } from "../overlay.ts";
import { prsOf } from "../search/finding.ts";
import { Search } from "../search/search.ts";
import { besideSettled, holderOf, settledGroups } from "../settled.ts";
import { cacheBranches } from "./branches.ts";
import { unitsToExamine } from "./candidates.ts";
import { asMermaid } from "./draw.ts";
import type { depsFlags } from "./flags.ts";
import { provenGroups } from "./groups.ts";
import { buildGraph } from "./nodes.ts";
import type { Outputs } from "./outputs.ts";
import { type DepsReport, reportOf, writeReport } from "./report.ts";
import { settleUnexplained } from "./unexplained.ts";

/** With `redo`, what maintainers have regrouped is forgotten. `kept` are more keys for the report's file. */
type Options = Values<typeof depsFlags> & { redo?: boolean; kept?: object };

export type Discovery = { report: DepsReport; data: { mermaid: string } };

/** `session` is that of a project, whose overlay `files` may name. */
export async function discover(
  { workspace, selection }: Target,
  options: Options,
  files: Outputs,
  session?: Session,
): Promise<Discovery> {
  const [selected, candidates] = [selection.all, unitsToExamine(selection, options.limit)];
  const fetched = await fetchSources(workspace, candidates);

  progress(`Trying ${plural(candidates.length, "unit")} on ${workspace.base}`);
  const search = new Search(workspace, fetched, selected, options.maxDepth);
  const ask = options.ai && workspace.config.ai_resolve.enabled && !options.dryRun;
  const searched = await search.examine(candidates);
  const findings = await settleUnexplained(workspace, fetched, search, searched, { ask, resolve: files.caches });
  for (const { change } of findings) if (change.failure) warn(`${change.id} was not tried: ${change.failure}`);

  const listed = findings.filter(
    ({ verdict }) => verdict !== "in_target" || options.includeAlreadyMerged || options.pr,
  );
  const nodes = await buildGraph(search, listed, selected);
  const settled = session ? settledGroups(files.overlay, selected, session, options.redo) : [];
  const joined = options.asGroups ? await provenGroups(search, nodes) : [];
  const free = joined.filter((members) => !members.flatMap(prsOf).some(({ url }) => holderOf(settled, url)));
  const groups = besideSettled(settled, overlayGroups(nodes, free));
  const report = reportOf(workspace, {
    baseTip: fetched.baseTip,
    candidates: findings,
    nodes,
    refresh: overlayChanges(files.overlay, groups),
    listed: new Set(groups.flatMap(({ prs }) => prs)),
    cached: files.caches ? await cacheBranches(workspace, fetched, findings) : new Set(),
  });
  const mermaid = asMermaid(report);

  if (!options.dryRun) {
    if (files.overlay)
      await writeOverlay(
        files.overlay,
        workspace.base,
        report.generated_at,
        groups,
        settled.map(({ id }) => id),
      );
    if (files.report) writeReport(files.report, { ...options.kept, ...report });
    if (files.mermaid) writeAtomically(files.mermaid, mermaid);
  }
  const paths = { report_file: files.report, overlay_file: files.overlay, mermaid_file: files.mermaid };
  for (const path of Object.values(paths)) if (path) note(`${options.dryRun ? "Would write" : "Wrote"} ${path}`);
  const pr_unit = options.pr && candidates[0]?.id;
  const data = { dry_run: options.dryRun, pr_unit, ...report, mermaid, ...paths };
  return { report, data };
}
