// For `--as-groups`: joins each source and its proven prerequisites into one group, which gets one PR.
import { unique } from "../../system/lists.ts";
import { warn } from "../../system/output/output.ts";
import { listSome } from "../../system/text.ts";
import { withNeeds } from "../search/finding.ts";
import type { Search } from "../search/search.ts";
import { componentsOf, type Node } from "./nodes.ts";

/** Each group's members, oldest first. A PR can be in one group only, so sources that share a prerequisite share a group. */
export async function provenGroups(search: Search, nodes: Node[]): Promise<Node[][]> {
  const sources = nodes.filter(({ change, verdict }) => change.selected && verdict === "verified");
  const groups: Node[][] = [];
  for (const members of componentsOf(unique(sources.flatMap((source) => withNeeds([source]) as Node[])))) {
    const objection = await objectionTo(search, members);
    if (objection) warn(`${listSome(members.map(({ change }) => change.id))} make no group, as ${objection}`);
    else groups.push(members);
  }
  return groups;
}

async function objectionTo(search: Search, members: Node[]): Promise<string | undefined> {
  const odd = members.find(({ change }) => change.unit?.kind !== "pr")?.change;
  if (odd) return `${odd.id} ${odd.unit ? "is defined in the session file" : "came without a PR"}`;
  const [last, ...earlier] = members.toReversed();
  return last && (await search.trial(earlier, last.change)).conflict ? "they conflict with each other" : undefined;
}
