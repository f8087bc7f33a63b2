// Finds, adds and removes a PR in the session's lists.
import { type PrAddress, parsePrUrl, prKey, prUrl } from "../../github/address.ts";
import { fail } from "../../system/errors.ts";
import { listSome } from "../../system/text.ts";
import type { KeyPath } from "../schema/complaints.ts";
import type { Session } from "../schema/session.ts";
import type { SessionEditor } from "./editor.ts";

/** One place where a session names a PR. */
export type Listing = {
  url: string;
  list: "include_prs" | "group" | "exclude_prs" | "on_hold";
  group?: string;
  /** The group comes from the deps overlay. */
  discovered?: boolean;
  ai_context?: string;
  head?: string;
  reason?: string;
};

type Placed = Listing & { path: KeyPath; index: number };

const INCLUDED = ["pr_sources", "include_prs"];
export const EXCLUDED = ["pr_sources", "exclude_prs"];
export const HELD = ["pr_sources", "on_hold"];
const GROUPS = ["pr_sources", "groups"];

export function requirePrUrl(url: string): PrAddress {
  const remedy = "Give its number, or a URL like https://github.com/<owner>/<repo>/pull/<number>.";
  return parsePrUrl(url) ?? fail("usage", `${url} is not the URL of a PR`, { remedy, exitCode: 1 });
}

export function listings({ pr_sources: sources }: Session): Placed[] {
  const place = (path: KeyPath, where: Omit<Listing, "url">, entries: { url: string }[]): Placed[] =>
    entries.map((entry, index) => ({ ...withoutBlanks(entry), url: entry.url, ...where, path, index }));
  const excluded = sources.exclude_prs.map((url) => ({ url }));
  return [
    ...place(INCLUDED, { list: "include_prs" }, sources.include_prs),
    ...sources.groups.flatMap(({ id, prs, auto_discovered }, index) =>
      place([...GROUPS, index, "prs"], { list: "group", group: id, discovered: auto_discovered }, prs),
    ),
    ...place(HELD, { list: "on_hold" }, sources.on_hold),
    ...place(EXCLUDED, { list: "exclude_prs" }, excluded),
  ];
}

export function listingsOf(session: Session, pr: PrAddress): Placed[] {
  return listings(session).filter(({ url }) => prKey(url) === prKey(pr));
}

export function nameOfList({ list, group }: Pick<Listing, "list" | "group">): string {
  return group ? `group ${group}` : list;
}

/** The list for `pr add`. A PR is in one of them at most, and moving it would change what a unit holds. */
export function listToAddTo(session: Session, pr: PrAddress, group: string | undefined): KeyPath {
  const ids = session.pr_sources.groups.map(({ id }) => id);
  if (group !== undefined && !ids.includes(group)) {
    fail("not_found", `the session has no group ${group}`, {
      remedy: ids.length ? `Its groups are ${listSome(ids, 20)}.` : "Write it under pr_sources.groups first.",
    });
  }
  const places = listingsOf(session, pr).filter(({ list }) => list === "include_prs" || list === "group");
  if (places[0] && !places.some((place) => place.group === group)) {
    fail("refused", `${prUrl(pr)} is already in ${nameOfList(places[0])}`, {
      remedy: `To move it, first run \`releasy pr remove ${prUrl(pr)}\`.`,
    });
  }
  return group === undefined ? INCLUDED : [...GROUPS, ids.indexOf(group), "prs"];
}

/** Adds the PR to a list unless it is there, and sets those of `notes` that are given. */
export function enlist(
  editor: SessionEditor,
  pr: PrAddress,
  path: KeyPath,
  notes: Pick<Listing, "ai_context" | "head" | "reason"> = {},
): void {
  const listed = listingsOf(editor.session, pr).find((listing) => Bun.deepEquals(listing.path, path));
  if (!listed) {
    const given = withoutBlanks(notes);
    editor.append(path, Object.keys(given).length ? { url: prUrl(pr), ...given } : prUrl(pr));
    return;
  }
  for (const [key, value] of Object.entries(notes) as [keyof typeof notes, string | undefined][]) {
    if (value !== undefined && value !== (listed[key] ?? "")) editor.set([...path, listed.index], key, value);
  }
}

/** Takes the PR out of these lists, and a group with its last PR. Gives the places where it was. */
export function unlist(editor: SessionEditor, pr: PrAddress, lists: Listing["list"][]): Listing[] {
  const { session } = editor;
  const found = listingsOf(session, pr).filter(({ list }) => lists.includes(list));
  for (const { path, index, group } of found.toReversed()) {
    const emptied = session.pr_sources.groups.findIndex(({ id, prs }) => id === group && prs.length === 1);
    if (emptied >= 0) editor.remove(GROUPS, emptied);
    else editor.remove(path, index);
  }
  return found;
}

function withoutBlanks(entry: Record<string, string | undefined>): Record<string, string> {
  return Object.fromEntries(Object.entries(entry).filter((pair): pair is [string, string] => !!pair[1]));
}
