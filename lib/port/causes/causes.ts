// Names the commits that are behind a conflict: those that the base lacks, and its own.
import type { Version } from "../../git/diff/file-history.ts";
import type { Sha } from "../../git/repo.ts";
import { take, unique } from "../../system/lists.ts";
import type { BaseClaims } from "../standing/base/claims.ts";
import type { History } from "./history.ts";
import type { Conflict, Reach, Site, Tracer } from "./trace.ts";

/** The likeliest first. */
export type Behind = { source: Sha[]; base: Sha[] };

/** Older changes to the same lines explain the newer ones, and not this conflict. */
const NAMED_A_FILE = { source: 3, base: 2 };
const NAMED = { source: 8, base: 4 };

/** `own` are the port's picks, which the conflict does not lack. */
export async function commitsBehind(
  { tracer, history, claims }: { tracer: Tracer; history: History; claims: BaseClaims },
  conflict: Conflict,
  own: Set<Sha>,
): Promise<Behind> {
  const sites = await tracer.sites(conflict);
  const lacking = async (site: Site, reach: Reach): Promise<Version[]> => {
    const isLacking = async (version: Version): Promise<boolean> => {
      if (own.has(version.commit.sha) || claims.namesCommit(version.commit.sha, history.broughtBy(version.commit)))
        return false;
      const standing = site.base.filter(({ commit }) => claims.isInForce(commit.sha));
      return !(await tracer.isRepeated(version, standing));
    };
    // Where the base has no such file, nothing applies before the commit that added it.
    const added = site.baseBlob ? undefined : site.source.find(({ oldBlob, blob }) => blob && !oldBlob);
    const latest = await take(tracer.onSource(site, reach), NAMED_A_FILE.source, isLacking);
    return added && (await isLacking(added)) ? [added, ...latest] : latest;
  };
  const within = async (reach: Reach): Promise<Behind> => {
    const [source, base] = await Promise.all([
      Promise.all(sites.map((site) => lacking(site, reach))),
      Promise.all(sites.map((site) => tracer.onBase(site, reach, NAMED_A_FILE.base))),
    ]);
    return { source: inTurns(source).slice(0, NAMED.source), base: inTurns(base).slice(0, NAMED.base) };
  };
  const byLines = await within("lines");
  // Where the lines explain nothing, the cause may be a rename, or a diff that lines up in another way.
  return byLines.source.length + byLines.base.length ? byLines : within("files");
}

/** The first commit of each file, then the second of each, and so on. */
function inTurns(byFile: Version[][]): Sha[] {
  const ranked = byFile.flatMap((versions) => versions.map(({ commit }, rank) => ({ sha: commit.sha, rank })));
  return unique(ranked.sort((one, other) => one.rank - other.rank).map(({ sha }) => sha));
}
