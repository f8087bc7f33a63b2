// A source, and the change that it makes.
import { cached } from "../../git/cache.ts";
import { findCommits } from "../../git/commits.ts";
import {
  type ChangedLines,
  changedLines,
  sameLines,
  sharesFile,
  sharesFileName,
} from "../../git/diff/changed-lines.ts";
import type { Span } from "../../git/diff/patches.ts";
import type { Reverted } from "../../git/message.ts";
import type { Repo, Sha } from "../../git/repo.ts";
import { prReference } from "../../github/address.ts";
import type { Workspace } from "../../project/workspace.ts";
import { askOnce } from "../../system/batch.ts";
import { ReleasyError, required } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { shortHash } from "../../system/text.ts";
import { keysOfPort, keysOfUnit } from "../../unit/decide.ts";
import { savedOf } from "../../unit/saved.ts";
import type { SourcePr, Unit } from "../../unit/unit.ts";
import type { UnitPick } from "../../unit/work.ts";
import { type Fetched, pullRefs } from "../sources/fetch.ts";
import { mergedChanges } from "../sources/merged.ts";
import { byMergeTime } from "../sources/order.ts";
import { spansOf } from "../sources/parts.ts";
import { picksFor } from "../sources/picks.ts";
import { namesOf } from "./holders/claims.ts";

/** A PR, a single commit, or all commits of a static feature. */
export type Source = Readonly<{
  /** The first unit that has the source. */
  unit: Unit;
  pr?: SourcePr;
  /** For messages: `#12`, `owner/repo#12`, or a static feature's branch. */
  name: string;
  /** The keys under which its decisions are stored. */
  keys: string[];
  /** The ways in which a text on origin can name the PR. */
  names: string[];
  /** The commits that a port names in its `cherry picked from` lines. */
  commits: Sha[];
  /** False if git cannot read the source. `commits` then holds one placeholder, so that an empty port is not whole. */
  isReadable: boolean;
  /** The commits of the PR's own branch, if the merge made others. Other tools pick these. */
  own: Sha[];
  /** What its commits say that they revert. */
  reverts: Reverted[];
  /** The commits that its commits were picked from, if each of them was. */
  picked: Sha[];
}>;

/** How much of a source a commit, a PR or the base holds. */
export type Holding = Readonly<{
  /** Those of the source's commits that it holds. */
  commits: readonly Sha[];
  /** It holds the source PR as that was at this earlier head. */
  olderHead?: Sha;
  /** It was picked while the source PR was open, and that PR has been merged unchanged since. */
  beforeMerge?: boolean;
  /** The ids of the hunks that it lacks. With no `commits`, it holds all the others. */
  lacking?: readonly string[];
}>;

export const NOTHING: Holding = { commits: [] };

/** The sources of a pass, with their picks and changed lines. */
export class Sources {
  /** In the order in which they were merged, then the rest. */
  readonly all: Source[] = [];
  readonly #byUnit = new Map<Unit, Source[]>();
  readonly #byName = new Map<string, Source>();
  readonly #spans = new Map<string, Span[] | undefined>();
  readonly #lines = new Map<Source, ChangedLines>();

  private constructor(
    readonly workspace: Workspace,
    readonly fetched: Fetched,
  ) {}

  static async read(workspace: Workspace, fetched: Fetched, units: Unit[]): Promise<Sources> {
    const { origin, github, state } = workspace;
    const sources = new Sources(workspace, fetched);
    const merged = units.flatMap(({ prs }) => prs.filter((pr) => pr.mergeCommit));
    const changes = await mergedChanges(workspace, fetched, merged);
    const features = await picksFor(
      workspace,
      fetched,
      units.filter(({ feature }) => feature && !feature.commit),
    );

    const changeOf = (unit: Unit, pr: SourcePr | undefined): Partial<Source> => {
      if (pr && !pr.mergeCommit) return { commits: [fetched.refs.own.get(`${pullRefs(pr)}/head`) ?? pr.headSha] };
      if (unit.feature?.commit) return { commits: [unit.feature.commit] };
      const found = pr ? changes.get(pr) : features.get(unit);
      if (!found || found instanceof ReleasyError) return {};
      return Array.isArray(found) ? { commits: found.map(({ source }) => source) } : found;
    };
    for (const unit of units) {
      const own = keysOfUnit(unit, origin).map((keys, index): Source => {
        const pr = unit.prs[index];
        const names = pr ? namesOf(pr, origin, github) : [];
        const shared = sources.named(names[0] ?? "");
        if (shared) return shared;
        const { commits = [], own = [], reverts = [], picked = [] } = changeOf(unit, pr);
        const recorded =
          pr || unit.feature ? [] : keysOfPort(unit.id, savedOf(state, unit.id)?.sourceUrls ?? [], origin);
        const isReadable = commits.length > 0;
        const source = {
          unit,
          pr,
          name: pr ? prReference(pr, origin) : (unit.feature?.source_branch ?? unit.id),
          keys: unique([...recorded, ...keys]),
          names,
          commits: isReadable ? commits : ["unreadable"],
          isReadable,
          own,
          reverts,
          picked,
        };
        for (const name of names) sources.#byName.set(name, source);
        sources.all.push(source);
        return source;
      });
      sources.#byUnit.set(unit, own);
    }
    sources.all.sort(({ pr: one }, { pr: other }) =>
      one && other ? byMergeTime(one, other) : Number(!!one) - Number(!!other),
    );
    return sources;
  }

  of(unit: Unit): Source[] {
    return required(this.#byUnit.get(unit));
  }

  named(name: string): Source | undefined {
    return this.#byName.get(name);
  }

  /** Of the PRs that a port is meant to hold, those that are sources of this pass, and the names of the others. */
  sortOut(names: string[]): { claims: Source[]; strays: string[] } {
    const claims = unique(names.flatMap((name) => this.named(name) ?? []));
    return { claims, strays: names.filter((name) => !this.named(name)) };
  }

  /** The picks of each source, less the part that `has` gives. Undefined where they cannot be told. */
  async picks(
    sources: Source[],
    has: (source: Source, index: number) => Holding[] = () => [],
  ): Promise<(UnitPick[] | undefined)[]> {
    const units = sources.map((source, index) => packed(source.unit, [[source, has(source, index)]]));
    const picks = await picksFor(this.workspace, this.fetched, units);
    return units.map((unit) => {
      const found = picks.get(unit);
      return Array.isArray(found) && (unit.feature || unit.prs.length) ? found : undefined;
    });
  }

  /** The change of each source. Undefined where it cannot be read now, which must not be remembered. */
  async spans(sources: Source[]): Promise<(Span[] | undefined)[]> {
    const key = ({ keys }: Source): string => String(keys);
    return askOnce(this.#spans, sources, key, async (open) =>
      (await this.picks(open)).map((picks) => picks && spansOf(picks.map(({ commit }) => commit))),
    );
  }

  /** The lines that each source changes. Undefined where they cannot be read now, which must not be remembered. */
  async lines(sources: Source[]): Promise<(ChangedLines | undefined)[]> {
    const unread = unique(sources).filter((source) => !this.#lines.has(source));
    const spans = (await this.spans(unread)).flatMap((own = [], index) => {
      const [from, to] = [own[0]?.from, own.at(-1)?.to];
      return from && to ? { from, to, source: required(unread[index]) } : [];
    });
    for (const [index, lines] of (await changedLines(this.workspace.repo, spans, "commits")).entries()) {
      this.#lines.set(required(spans[index]).source, lines);
    }
    return sources.map((source) => this.#lines.get(source));
  }

  /** How each span of commits compares with its source. */
  compare(pairs: { source: Source; span: Span }[]): Promise<(Likeness | undefined)[]> {
    const { repo } = this.workspace;
    return cached(repo, pairs, {
      name: "likeness",
      key: ({ source, span }) => `${versionOf(source)} ${span.from} ${span.to}`,
      ask: async (asked) => {
        const spans = await resolveSpans(
          repo,
          asked.map(({ span }) => span),
        );
        const theirs = (
          await changedLines(
            repo,
            spans.filter((span) => span !== undefined),
            "commits",
          )
        ).values();
        const ours = await this.lines(asked.map(({ source }) => source));
        return spans.map((span, index) => {
          const [own, other] = [ours[index], span && theirs.next().value];
          if (!other || !own?.size) return undefined;
          if (sameLines(own, other)) return "same lines";
          return sharesFile(own, other) ? "same file" : sharesFileName(own, other) ? "same file name" : "unrelated";
        });
      },
    });
  }
}

/** `same file name` is a file of that name in another folder, which is enough only for a change that calls itself a port. */
export type Likeness = "same lines" | "same file" | "same file name" | "unrelated";

export function isRelated(likeness: Likeness | undefined): boolean {
  return likeness === "same lines" || likeness === "same file";
}

/** An open PR and a feature's branch can gain commits, so a port that lacks some of theirs has left nothing out. */
export function isFinal({ pr, unit }: Source): boolean {
  return !!(pr ? pr.mergeCommit : unit.feature?.commit);
}

/** What one commit changes. */
export function spanOfCommit(sha: Sha): Span {
  return { from: `${sha}^`, to: sha };
}

/** The same spans by their SHAs. Undefined for one whose commits the clone lacks. */
export async function resolveSpans(repo: Repo, spans: Span[]): Promise<(Span | undefined)[]> {
  const commits = await findCommits(
    repo,
    spans.flatMap(({ from, to }) => (from.endsWith("^") ? to : [from, to])),
  );
  return spans.map(({ from, to }) => {
    const start = from.endsWith("^") ? commits.get(to)?.parents[0] : commits.get(from)?.sha;
    return start && commits.has(to) ? { from: start, to } : undefined;
  });
}

export function spanOf(picks: UnitPick[]): Span | undefined {
  const [from, to] = [picks[0]?.commit.parents[0], picks.at(-1)?.commit.sha];
  return from && to ? { from, to } : undefined;
}

/** A cache key, which changes when the source gets new commits or when `parts` hold more of it. */
export function versionOf({ commits, keys, pr }: Source, ...parts: Holding[]): string {
  const own = parts.flatMap((part) => [...part.commits, part.olderHead ?? "", ...(part.lacking ?? [])]);
  const held = own.join("") + (pr?.carrier?.mergeCommit?.sha ?? "");
  return commits.length === 1 && !held ? `${keys[0]} ${commits[0]}` : `${keys[0]} ${shortHash(`${commits} ${held}`)}`;
}

/** The unit with just these sources, less the parts that need no pick. Of two older heads of a PR, the last counts. */
export function packed(unit: Unit, members: [Source, Holding[]][]): Unit {
  const commits = new Set(members.flatMap(([, parts]) => parts.flatMap((part) => part.commits)));
  const heads = new Map(
    members.flatMap(([{ pr }, parts]) =>
      parts.flatMap(({ olderHead }) => (pr && olderHead ? [[pr.url, olderHead] as const] : [])),
    ),
  );
  const lacking = new Map(
    members.flatMap(([{ pr }, parts]) =>
      parts.flatMap((part) => (part.lacking && !part.commits.length ? [[pr?.url ?? "", part.lacking] as const] : [])),
    ),
  );
  return { ...unit, prs: members.flatMap(([{ pr }]) => pr ?? []), has: { commits, heads, lacking } };
}
