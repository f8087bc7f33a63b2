import { parsePrUrl, prKey } from "../github/address.ts";
import { findPulls } from "../github/pulls.ts";
import type { Workspace } from "../project/workspace.ts";
import { sourceUrls } from "./entry.ts";
import { type Selection, selectUnits } from "./select.ts";
import { type Unit, unitOf } from "./unit.ts";
import type { Untouched } from "./work.ts";

/**
 * The units of these entries: as the session has them, or where it no longer selects one, as the state recorded it.
 * `lost` are the entries for which there is neither.
 */
export async function selectTracked(workspace: Workspace, ids: string[]): Promise<Selection & { lost: Untouched[] }> {
  const { state, github, origin, config } = workspace;
  const { all } = await selectUnits(workspace);
  const selected = new Map(all.map((unit) => [unit.id, unit]));
  const urlsOf = (id: string): string[] => sourceUrls(state.get(id) ?? { status: "" });
  const addresses = ids.flatMap((id) => (selected.has(id) ? [] : urlsOf(id))).flatMap((url) => parsePrUrl(url) ?? []);
  const pulls = await findPulls(
    github,
    addresses.filter(({ host }) => host === origin?.host),
  );

  const recorded = (id: string): Unit | undefined => {
    const singles = urlsOf(id)
      .flatMap((url) => pulls.get(prKey(url)) ?? [])
      // Its author can still change it, and the session no longer vouches for it.
      .filter((pull) => !pull.fromFork || pull.mergeCommit || config.pr_policy.port_open_forks)
      .map((pull) => unitOf(pull, origin));
    const [first] = singles;
    if (!first || singles.length < urlsOf(id).length) return undefined;
    return first.id === id ? first : { ...first, id, kind: "group", prs: singles.flatMap(({ prs }) => prs) };
  };
  const units = new Map(ids.map((id) => [id, selected.get(id) ?? recorded(id)]));
  const reason = "the session no longer selects it, and its sources cannot be told or trusted without that";
  const remedy = "Put it back in the session, or drop it with `releasy skip`.";
  return {
    all,
    chosen: [...units.values()].filter((unit) => unit !== undefined),
    prerequisites: [],
    lost: ids.flatMap((id) => (units.get(id) ? [] : { id, reason, remedy, error: true })),
  };
}
