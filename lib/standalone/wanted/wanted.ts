// Works out which sources are wanted on which branches: by name, by label, and by earlier passes.
import { sameRepo } from "../../github/address.ts";
import { hasLabel } from "../../github/labels.ts";
import { code } from "../../github/markdown.ts";
import type { PullRequest } from "../../github/pulls/pulls.ts";
import { fail, required } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { warn } from "../../system/output/output.ts";
import { sideBySide } from "../../system/side-by-side.ts";
import { shellWord } from "../../system/text.ts";
import { type Unit, unitOf } from "../../unit/unit.ts";
import { branchesMeant, mightMean } from "../repo/labels.ts";
import { newNameOf } from "../repo/renamed.ts";
import { type Repository, releaseBranches } from "../repo/repository.ts";
import { waysOf } from "./carriers.ts";
import { decisionsOn, followedSources, lookBackTo, standingRequest, standingSkip } from "./follow.ts";
import {
  forbidder,
  labelledBranches,
  mergedAndWanted,
  type UnclearLabel,
  unclearLabels,
  warnOfLabels,
} from "./labelled.ts";
import { sourceBehind, sourceName, sourceUrl, unitsAt } from "./sources.ts";

/** A pass acts on those that are `chosen`. It looks at the others too, as one pick may have to wait for another. */
export type Want = { unit: Unit; base: string; chosen: boolean };

export type Wanted = {
  wants: Want[];
  /** Asked for, and not merged, or merged only into a topic branch. */
  unmerged: Want[];
  /** No longer followed: the branch is gone, or the label was taken off before any port was made. */
  dropped: (Want & { why: string })[];
  /** The labels that ask for a port and name no single branch. Absent if labels were not read. */
  unclear?: UnclearLabel[];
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
  const { labelled, followed, pulls } = await readWants(repository, byLabel);
  warnOfLabels(repository, pulls);
  const dropped = followed.flatMap((want) => {
    const why = whyDropped(repository, want);
    return why ? { ...want, why } : [];
  });
  const kept = followed.filter((want) => !dropped.some(({ unit, base }) => unit === want.unit && base === want.base));
  const all = await asTheyCame(
    repository,
    distinct([...kept, ...labelled]).map((want) => asRequested(repository, { ...want, chosen: true })),
  );
  const unmerged = all.filter((want) => !isReady(want) && !standingSkip(repository, want));
  const unclear = byLabel ? pulls.flatMap((pull) => unclearLabels(repository, pull)) : undefined;
  return { wants: all.filter(isReady), unmerged, dropped, unclear, narrowed: false };
}

/** Why a source that earlier passes have followed is no longer wanted. A label that has become unclear still counts. */
function whyDropped(repository: Repository, want: Want): string | undefined {
  const {
    unit: {
      prs: [pr],
    },
    base,
  } = want;
  if (!repository.refs.remote.has(base)) return withoutBranch(repository, want);
  if (repository.hasEnded(base)) return "the branch has ended";
  const decided = decisionsOn(repository, want).map(({ kind }) => kind);
  if (decided.includes("request")) return undefined;
  const forbidding = pr && forbidder(pr, base);
  const isLabelled =
    pr &&
    (labelledBranches(repository, pr, false).includes(base) ||
      unclearLabels(repository, pr).some((one) => mightMean(one, base)));
  if (isLabelled || decided.includes("tip")) return undefined;
  return forbidding ? `it is labelled ${code(forbidding)}` : "the label was taken off";
}

/** Tells of each source that was merged into a topic branch how far it has come. With a request, or `insists`, it does not wait. */
export async function asTheyCame(repository: Repository, wants: Want[], insists: Want[] = []): Promise<Want[]> {
  const ways = await waysOf(
    repository,
    wants.flatMap(({ unit }) => unit.prs),
  );
  return wants.map((want) => {
    const [pr] = want.unit.prs;
    const way = pr && ways.get(pr.url);
    if (!way || (way.isStranded && (insists.includes(want) || standingRequest(repository, want)))) return want;
    return { ...want, unit: { ...want.unit, prs: [{ ...pr, ...way }] } };
  });
}

function withoutBranch({ refs, origin, settings }: Repository, want: Want): string {
  const name = newNameOf(refs, want.base);
  if (name) return `the branch is now ${code(name)}`;
  if (settings.ended.some((ended) => branchesMeant(ended, { all: [want.base], heads: new Set() }).length))
    return "the branch has ended";
  warn(
    `${sourceUrl(want.unit, origin)} was wanted on ${want.base}, which is gone from origin; if it was renamed, ask for the port again`,
  );
  return "the branch is gone";
}

/** What is due of one source, on `base` if that is given. */
function narrowedTo(
  { wants, unmerged, dropped, unclear }: Wanted,
  { unit, base }: { unit: Unit; base?: string },
): Wanted {
  const isIt = (want: Want): boolean => want.unit.id === unit.id && want.base === (base ?? want.base);
  const bases = new Set(wants.filter(isIt).map((want) => want.base));
  const around = wants.filter((want) => bases.has(want.base)).map((want) => ({ ...want, chosen: isIt(want) }));
  const own = unclear?.filter(({ pull }) => pull.url === unit.prs[0]?.url);
  return {
    wants: around,
    unmerged: unmerged.filter(isIt),
    dropped: dropped.filter(isIt),
    unclear: own,
    narrowed: true,
  };
}

/** Just `named`. Each is ported even if its source is withdrawn, unless it only `looks`. With `open`, none waits for its merge. */
export async function wantedByName(
  repository: Repository,
  named: Want[],
  { looks = false, open = false } = {},
): Promise<Wanted> {
  const { labelled, followed } = await readWants(repository, true);
  const own = named.map((want) => (looks ? asRequested(repository, want) : withRequested(want, true)));
  const bases = new Set(own.flatMap((want) => (open || isReady(want) ? want.base : [])));
  const others = [...followed, ...labelled]
    .filter(({ base }) => bases.has(base))
    .map((want) => asRequested(repository, want));
  const all = await asTheyCame(repository, distinct([...own, ...others]), looks && !open ? [] : own);
  const wants = all.filter((want) => isReady(want) || (open && want.chosen));
  return { wants, unmerged: all.filter((want) => want.chosen && !wants.includes(want)), dropped: [], narrowed: true };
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

/** `pulls` are the PRs that were merged or labelled lately. */
async function readWants(
  repository: Repository,
  byLabel: boolean,
): Promise<Record<"labelled" | "followed", Want[]> & { pulls: PullRequest[] }> {
  const following = await followedSources(repository);
  const read = { pulls: [] as PullRequest[], followed: [] as Want[] };
  const steps = [
    async () => Object.assign(read, { pulls: byLabel ? await recentlyLabelled(repository) : [] }),
    async () => Object.assign(read, { followed: await wantsAt(repository, following) }),
  ];
  await sideBySide(steps, (step) => step());
  return { ...read, labelled: labelledWants(repository, read.pulls) };
}

export function labelledWants(repository: Repository, pulls: PullRequest[]): Want[] {
  return pulls.flatMap((pull) =>
    labelledBranches(repository, pull, false).map((base) => ({
      unit: unitOf(pull, repository.origin),
      base,
      chosen: false,
    })),
  );
}

/** `onMissing` is told of each source that cannot be read. */
export async function wantsAt(
  repository: Repository,
  sources: { url: string; base: string }[],
  onMissing: (text: string) => void = warn,
): Promise<Want[]> {
  const units = await unitsAt(repository, unique(sources.map(({ url }) => url)));
  return sources.flatMap(({ url, base }) => {
    const unit = units.get(url);
    if (!unit) onMissing(`${url} is wanted on ${base}, but it no longer exists, or the token cannot see it`);
    return unit ? { unit, base, chosen: false } : [];
  });
}

async function recentlyLabelled(repository: Repository): Promise<PullRequest[]> {
  const { labels, targetOf } = repository;
  const since = lookBackTo(repository);
  const pulls = await mergedAndWanted(repository, labels, new Date(since).toISOString());
  return pulls.flatMap(({ labelledAt, ...pull }) => {
    const times = [
      pull.mergedAt ?? "",
      ...labelledAt.flatMap(({ label, at }) => (targetOf(label) && hasLabel(pull.labels, label) ? at : [])),
    ];
    return times.some((time) => Date.parse(time) >= since) ? pull : [];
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

/** A request before the merge ports what was merged, so an open PR waits. So does one that only a topic branch has. */
export function isReady({ unit }: Pick<Want, "unit">): boolean {
  return unit.prs.every(
    ({ state, named, isStranded }) => (state === "merged" && !isStranded) || (state === "closed" && named),
  );
}

/** The first of each source and branch. */
export function distinct(wants: Want[]): Want[] {
  return [...Map.groupBy(wants, ({ unit, base }) => `${base} ${unit.id}`).values()].map(([first]) => required(first));
}
