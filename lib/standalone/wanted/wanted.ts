// Works out which sources are wanted on which branches: by name, by label, and by earlier passes.
import { sameRepo } from "../../github/address.ts";
import { hasLabel } from "../../github/labels.ts";
import { code } from "../../github/markdown.ts";
import { mergedWithAnyLabel } from "../../github/pulls/lists.ts";
import { fail, required } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { warn } from "../../system/output/output.ts";
import { sideBySide } from "../../system/side-by-side.ts";
import { shellWord } from "../../system/text.ts";
import { type Unit, unitOf } from "../../unit/unit.ts";
import { newNameOf } from "../repo/renamed.ts";
import { type Repository, releaseBranches } from "../repo/repository.ts";
import { decisionsOn, followedSources, lookBackTo, standingSkip } from "./follow.ts";
import { labelledBranches, sourceBehind, sourceName, sourceUrl, unitsAt } from "./sources.ts";

/** A pass acts on those that are `chosen`. It looks at the others too, as one pick may have to wait for another. */
export type Want = { unit: Unit; base: string; chosen: boolean };

export type Wanted = {
  wants: Want[];
  /** Asked for, and not merged. */
  unmerged: Want[];
  /** No longer followed: the branch is gone, or the label was taken off before any port was made. */
  dropped: (Want & { why: string })[];
  /** The pass is about named sources, and leaves other open ports alone. */
  narrowed: boolean;
};

/** All that is due, or with `only`, what is due of that source or port. Without `labels`, only what earlier passes follow. */
export async function allDue(
  repository: Repository,
  { labels, only }: { labels: boolean; only?: string },
): Promise<Wanted> {
  const all = await allWanted(repository, labels);
  return only === undefined ? all : narrowedTo(all, await sourceBehind(repository, only));
}

async function allWanted(repository: Repository, byLabel: boolean): Promise<Wanted> {
  const { labelled, followed } = await readWants(repository, byLabel, true);
  const { present = [], gone = [] } = Object.groupBy(followed, ({ base }) =>
    repository.refs.remote.has(base) ? "present" : "gone",
  );
  const isWanted = (want: Want): boolean => {
    const [pr] = want.unit.prs;
    const labelled = pr && labelledBranches(repository, pr, false).includes(want.base);
    return labelled || decisionsOn(repository, want).some(({ kind }) => kind === "request" || kind === "tip");
  };
  const { kept = [], unlabelled = [] } = Object.groupBy(present, (want) => (isWanted(want) ? "kept" : "unlabelled"));
  const dropped = [
    ...unlabelled.map((want) => ({ ...want, why: "the label was taken off" })),
    ...gone.map((want) => withoutBranch(repository, want)),
  ];
  const all = distinct([...kept, ...labelled]).map((want) => asRequested(repository, { ...want, chosen: true }));
  const unmerged = all.filter((want) => !isReady(want) && !standingSkip(repository, want));
  return { wants: all.filter(isReady), unmerged, dropped, narrowed: false };
}

function withoutBranch({ refs, origin }: Repository, want: Want): Want & { why: string } {
  const name = newNameOf(refs, want.base);
  if (name) return { ...want, why: `the branch is now ${code(name)}` };
  warn(
    `${sourceUrl(want.unit, origin)} was wanted on ${want.base}, which is gone from origin; if it was renamed, ask for the port again`,
  );
  return { ...want, why: "the branch is gone" };
}

/** What is due of one source, on `base` if that is given. */
function narrowedTo({ wants, unmerged, dropped }: Wanted, { unit, base }: { unit: Unit; base?: string }): Wanted {
  const isIt = (want: Want): boolean => want.unit.id === unit.id && want.base === (base ?? want.base);
  const bases = new Set(wants.filter(isIt).map((want) => want.base));
  const around = wants.filter((want) => bases.has(want.base)).map((want) => ({ ...want, chosen: isIt(want) }));
  return { wants: around, unmerged: unmerged.filter(isIt), dropped: dropped.filter(isIt), narrowed: true };
}

/** Just `named`. Each is ported even if its source is withdrawn, unless it only `looks`. With `open`, none waits for its merge. */
export async function wantedByName(
  repository: Repository,
  named: Want[],
  { looks = false, open = false } = {},
): Promise<Wanted> {
  const { labelled, followed } = await readWants(repository, true, false);
  const own = named.map((want) => (looks ? asRequested(repository, want) : withRequested(want, true)));
  const { ready = [], unmerged = [] } = Object.groupBy(own, (want) => (open || isReady(want) ? "ready" : "unmerged"));
  const bases = new Set(ready.map(({ base }) => base));
  const others = [...followed, ...labelled]
    .filter(({ base }) => bases.has(base))
    .map((want) => asRequested(repository, want));
  return { wants: distinct([...ready, ...others.filter(isReady)]), unmerged, dropped: [], narrowed: true };
}

/** The named units on `branches`, or without any, on those that their labels name. */
export function pairsOf(repository: Repository, units: Unit[], branches: string[]): Want[] {
  return units.flatMap((unit) => {
    const [pr] = unit.prs;
    const name = sourceName(unit, repository.origin);
    const bases = branches.length || !pr ? branches : labelledBranches(repository, pr);
    if (bases.length === 0) {
      const remedy = `Name the branches, as in \`releasy port ${shellWord(name.replace(/^#/, ""))} ${releaseBranches(repository)[0] ?? "1.0"}\`.`;
      fail("usage", `${name} has no label that names a branch`, { remedy });
    }
    const own = pr && sameRepo(pr, repository.origin) ? pr.baseBranch : undefined;
    if (bases.every((base) => base === own))
      fail("usage", `${own} is the base of ${name} itself`, { remedy: "Name another branch." });
    if (own && bases.includes(own)) warn(`${own} is the base of ${name} itself, so it is left out`);
    return bases.flatMap((base) => (base === own ? [] : { unit, base, chosen: true }));
  });
}

async function readWants(
  repository: Repository,
  byLabel: boolean,
  warns: boolean,
): Promise<Record<"labelled" | "followed", Want[]>> {
  const following = await followedSources(repository);
  const [labelled = [], followed = []] = await sideBySide(
    [async () => (byLabel ? recentlyLabelled(repository, warns) : []), () => wantsAt(repository, following)],
    (read) => read(),
  );
  return { labelled, followed };
}

export async function wantsAt(repository: Repository, sources: { url: string; base: string }[]): Promise<Want[]> {
  const units = await unitsAt(repository, unique(sources.map(({ url }) => url)));
  return sources.flatMap(({ url, base }) => {
    const unit = units.get(url);
    if (!unit) warn(`${url} is wanted on ${base}, but it no longer exists, or the token cannot see it`);
    return unit ? { unit, base, chosen: false } : [];
  });
}

async function recentlyLabelled(repository: Repository, warns: boolean): Promise<Want[]> {
  const { project, origin, labels, targetOf } = repository;
  const since = lookBackTo(repository);
  const pulls = await mergedWithAnyLabel(project.github, origin, labels, new Date(since).toISOString());
  return pulls.flatMap(({ labelledAt, ...pull }) => {
    const times = [
      pull.mergedAt ?? "",
      ...labelledAt.flatMap(({ label, at }) => (targetOf(label) && hasLabel(pull.labels, label) ? at : [])),
    ];
    const bases = times.some((time) => Date.parse(time) >= since) ? labelledBranches(repository, pull, warns) : [];
    return bases.map((base) => ({ unit: unitOf(pull, origin), base, chosen: false }));
  });
}

/** An earlier request overrides a withdrawal only if it was made in spite of that. */
export function asRequested(repository: Repository, want: Want): Want {
  return withRequested(
    want,
    decisionsOn(repository, want).some((one) => one.kind === "request" && one.despite),
  );
}

function withRequested(want: Want, named: boolean): Want {
  return { ...want, unit: { ...want.unit, prs: want.unit.prs.map((pr) => ({ ...pr, named })) } };
}

/** A request before the merge ports what was merged, so an open PR waits. */
export function isReady({ unit }: Pick<Want, "unit">): boolean {
  return unit.prs.every(({ state, named }) => state === "merged" || (state === "closed" && named));
}

/** The first of each source and branch. */
export function distinct(wants: Want[]): Want[] {
  return [...Map.groupBy(wants, ({ unit, base }) => `${base} ${unit.id}`).values()].map(([first]) => required(first));
}
