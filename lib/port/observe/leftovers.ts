// Makes units of the entries and ports that the session does not select, so that none is forgotten.
import { type PrAddress, parsePrName, prKey, prsAt, sameRepo } from "../../github/address.ts";
import type { Workspace } from "../../project/workspace.ts";
import { required } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { allSaved, savedOf } from "../../unit/saved.ts";
import type { Selection } from "../../unit/selection.ts";
import { plainSettings, type Unit, unitIdOf } from "../../unit/unit.ts";
import { findSources } from "../sources/find.ts";
import { namesOf } from "../standing/holders/claims.ts";
import type { Owners } from "../standing/holders/owners.ts";

/** With `everything`, finished ones count too. */
export async function leftoverUnits(
  workspace: Workspace,
  selection: Selection,
  owners: Owners,
  everything: boolean,
): Promise<Unit[]> {
  const { state, origin, github } = workspace;
  const ids = [...selection.all, ...selection.prerequisites].map(({ id }) => id);
  // Nothing can be said of a unit whose sources cannot be read, so its entry and its port stay as they are.
  const selected = new Set([...ids, ...(selection.unreadable?.map(({ id }) => id) ?? [])]);
  const wanted = new Map<string, PrAddress[]>();
  const dependedOn = new Set(selection.all.flatMap(({ dependsOn }) => dependsOn));
  for (const [id, saved] of allSaved(state))
    if (!selected.has(id) && (everything || !saved.isFinished || dependedOn.has(id)))
      wanted.set(id, prsAt(saved.sourceUrls));
  const closed = new Set(selection.closed.flatMap((pr) => namesOf(pr, origin, github)));
  for (const [{ state: now, claims }, id] of owners) {
    const matters = now === "open" || (everything && now === "merged") || claims.ours.some((name) => closed.has(name));
    if (selected.has(id) || !matters) continue;
    const claimed = claims.ours.flatMap((name) => parsePrName(name, required(origin)) ?? []);
    wanted.set(id, [...(wanted.get(id) ?? prsAt(savedOf(state, id)?.sourceUrls ?? [])), ...claimed]);
  }

  const known = new Map([...selection.closed, ...selection.all.flatMap(({ prs }) => prs)].map((pr) => [prKey(pr), pr]));
  const unknown = [...wanted.values()].flat().filter((address) => !known.has(prKey(address)));
  const pulls = new Map([...known, ...(await findSources(workspace, unknown))]);
  return [...wanted].map(([id, addresses]): Unit => {
    const found = unique(addresses.map((address) => pulls.get(prKey(address))));
    const prs = found.includes(undefined)
      ? []
      : found.map((pull) => ({ aiContext: "", named: selection.others === "unknown", ...required(pull) }));
    const [first] = prs;
    const kind = !first ? "feature" : prs.length === 1 && unitIdOf(first, origin) === id ? "pr" : "group";
    return { id, kind, prs, ...plainSettings(sameRepo(first ?? origin, origin)) };
  });
}
