// The units that have a source in another repo which the token may not read. They fail, and the others go on.
import { parsePrUrl, prKey } from "../github/address.ts";
import type { Denied } from "../github/pulls/pulls.ts";
import type { Project } from "../project/project.ts";
import { required } from "../system/errors.ts";
import { unitIdOf } from "../unit/unit.ts";

/** `urls` are those of all its sources. */
export type Unreadable = { id: string; urls: string[]; reason: string };

export const READ_OTHER_REPO =
  "Use a token that can read that repo, authorised for its organization if that has single sign-on, or take its PRs out of the session.";

export function unreadableUnits({ session, origin }: Project, denied: Denied): Unreadable[] {
  const { groups, include_prs } = session.pr_sources;
  const grouped = new Set(groups.flatMap(({ prs }) => prs.map(({ url }) => prKey(url))));
  const singles = include_prs.flatMap(({ url }) =>
    denied.has(prKey(url)) && !grouped.has(prKey(url))
      ? { id: unitIdOf(required(parsePrUrl(url)), origin), prs: [{ url }] }
      : [],
  );
  return [...groups, ...singles].flatMap(({ id, prs }) => {
    const urls = prs.map(({ url }) => url);
    const [reason] = urls.flatMap((url) => denied.get(prKey(url)) ?? []);
    return reason ? { id, urls, reason } : [];
  });
}
