// Checks a session as a whole.
import { parsePrUrl, prKey } from "../../github/address.ts";
import { prerequisitesFirst } from "../../system/lists.ts";
import type { KeyPath } from "../schema/complaints.ts";
import type { Group, Session } from "../schema/session.ts";
import type { YamlFile } from "../yaml/file.ts";

export type PlacedGroup = { group: Group; file: YamlFile; path: KeyPath };

/** What no single key shows: repeated ids, and PRs that are listed twice. */
export function checkPrLists(file: YamlFile, { features, pr_sources: sources }: Session): void {
  const ids = new Set<string>();
  const named = [
    ...features.map(({ id }, index) => ({ id: `feature ${id}`, path: ["features", index, "id"] })),
    ...sources.groups.map(({ id }, index) => ({ id: `group ${id}`, path: ["pr_sources", "groups", index, "id"] })),
  ];
  for (const { id, path } of named) {
    if (ids.has(id)) file.failAt(path, `there is already a ${id}`);
    ids.add(id);
  }
  const generated = sources.groups.findIndex((group) => group.auto_discovered);
  if (generated >= 0) {
    file.failAt(["pr_sources", "groups", generated, "auto_discovered"], "belongs in the deps overlay; remove it here");
  }

  const lists = [
    { name: "include_prs", path: ["include_prs"], urls: sources.include_prs.map(({ url }) => url) },
    { name: "exclude_prs", path: ["exclude_prs"], urls: sources.exclude_prs },
    ...sources.groups.map(({ id, prs }, index) => ({
      name: `group ${id}`,
      path: ["groups", index, "prs"],
      urls: prs.map(({ url }) => url),
    })),
  ];
  for (const [index, { url }] of sources.on_hold.entries()) {
    if (!parsePrUrl(url)) file.warnAt(["pr_sources", "on_hold", index], `${url} is not a PR URL (ignored)`);
  }
  const listedIn = new Map<string, string>();
  for (const { name, path, urls } of lists) {
    for (const [index, url] of urls.entries()) {
      const at = ["pr_sources", ...path, index];
      const other = listedIn.get(prKey(url));
      if (!parsePrUrl(url)) file.warnAt(at, `${url} is not a PR URL (ignored)`);
      else if (other === name) file.failAt(at, `${url} is listed twice`);
      else if (other?.startsWith("group ")) file.failAt(at, `${url} is also in ${other}`);
      else if (other) file.warnAt(at, `${url} is also in ${other}`);
      listedIn.set(prKey(url), name);
    }
  }
}

/** Each `depends_on` item must name something, and none may lead back to where it started. */
export function checkDependencies(session: YamlFile, { features, pr_sources }: Session, groups: PlacedGroup[]): void {
  const dependents = [
    ...features.map((unit, index) => ({ unit, file: session, path: ["features", index] as KeyPath })),
    ...groups.map(({ group, file, path }) => ({ unit: group, file, path })),
  ];
  const byId = new Map(dependents.map((dependent) => [dependent.unit.id, dependent]));
  const groupOf = new Map(groups.flatMap(({ group }) => group.prs.map(({ url }) => [prKey(url), group.id] as const)));
  const included = new Set(pr_sources.include_prs.map(({ url }) => prKey(url)));

  for (const { unit, file, path } of dependents) {
    for (const [index, item] of unit.depends_on.entries()) {
      const at = [...path, "depends_on", index];
      if (!parsePrUrl(item)) {
        if (!byId.has(item) && !/^(.+-.+-)?pr-\d+$/.test(item))
          file.failAt(at, `${item} is not a unit's id or a PR URL`);
      } else if (!groupOf.has(prKey(item)) && !included.has(prKey(item))) {
        file.warnAt(at, `${item} is not listed in include_prs or a group`);
      }
    }
  }

  const units = [...byId].map(([id, dependent]) => {
    return { ...dependent, id, dependsOn: dependent.unit.depends_on.map((item) => groupOf.get(prKey(item)) ?? item) };
  });
  prerequisitesFirst(units, (message, { file, path }) => file.failAt([...path, "depends_on"], message));
}
