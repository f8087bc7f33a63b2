// Spells the commands that act on one unit, with a project and without.
import type { UnitState } from "../project/schema/state.ts";
import { shellWord } from "../system/text.ts";
import type { Destination } from "./branch.ts";

export type UnitCommands = Record<
  "resolve" | "continue" | "skip" | "redo" | "retry" | "withPrerequisites" | "pass" | "publish",
  string
>;

export function commandsFor(id: string, entry: Pick<UnitState, "pr_url"> | undefined, to?: Destination): UnitCommands {
  if (!to?.standalone) {
    const unit = shellWord(id);
    return {
      resolve: `releasy resolve --branch ${unit}`,
      continue: `releasy continue --branch ${unit}`,
      skip: `releasy skip --branch ${unit}`,
      redo: `releasy run --only ${unit} --redo`,
      retry: `releasy run --only ${unit} --retry-failed`,
      withPrerequisites: `releasy run --only ${unit} --with-prerequisites`,
      pass: "releasy run",
      publish: "releasy continue",
    };
  }
  const base = shellWord(to.base);
  const named = `${shellWord(/^(?:pr|commit)-(\w+)$/.exec(id)?.[1] ?? entry?.pr_url ?? id)} ${base}`;
  const port = `releasy port ${named}`;
  return {
    resolve: `releasy resolve ${named}`,
    continue: `releasy continue ${named}`,
    skip: `releasy skip ${named}`,
    redo: `${port} --redo`,
    retry: port,
    withPrerequisites: `${port} --with-prerequisites`,
    pass: port,
    publish: port,
  };
}
