// The causes of a unit's conflict, as its entry keeps them: a line each, since a backlog has hundreds.
import { parsePrUrl } from "../github/address.ts";
import type { UnitState } from "../project/schema/state.ts";

/** `url` is that of the PR that brought the commit, else the commit's own; absent off GitHub. */
export type Cause = { commit: string; url?: string; side: "source" | "base" };

export function causeLine({ side, commit, url }: Cause): string {
  return [side, commit, ...(url ? [url] : [])].join(" ");
}

export function causesIn({ causes = [] }: Partial<UnitState> = {}): Cause[] {
  return causes.flatMap((line) => {
    const [side, commit, url] = line.split(" ");
    return commit && (side === "source" || side === "base") ? { commit, url, side } : [];
  });
}

/** What the base lacks for the entry's conflict: the URLs of PRs, and the short SHAs of commits that came without one. */
export function likelyMissing(entry: UnitState): string[] {
  const bare = causesIn(entry).filter(({ side, url = "" }) => side === "source" && !parsePrUrl(url));
  return (
    entry.missing_prereq_prs ?? [...(entry.likely_missing_prs ?? []), ...bare.map(({ commit }) => commit.slice(0, 12))]
  );
}
