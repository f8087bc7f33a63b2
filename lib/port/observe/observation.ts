// What a pass has read of one base, and from which each unit's progress is worked out.
import type { Workspace } from "../../project/workspace.ts";
import type { Selection } from "../../unit/selection.ts";
import type { Unit } from "../../unit/unit.ts";
import type { Port } from "../standing/holders/ports.ts";
import type { Source, Sources } from "../standing/source.ts";
import type { Finding } from "../standing/standing.ts";

export type Observation = {
  workspace: Workspace;
  selection: Selection;
  sources: Sources;
  /** Every PR that may be a port, oldest first. */
  ports: Port[];
  /** By id: the selected units and the leftovers. */
  units: Map<string, Unit>;
  findingOf: (source: Source) => Finding;
};
