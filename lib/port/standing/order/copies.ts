// Finds the sources that are nothing but ports of other wanted sources, as #15 is if it ported #12 to another branch.
import { sharesFile } from "../../../git/diff/changed-lines.ts";
import { sameRepo, slug } from "../../../github/address.ts";
import { required } from "../../../system/errors.ts";
import { unique } from "../../../system/lists.ts";
import { bareSubject, claimsOf } from "../holders/claims.ts";
import { borneOut } from "../holders/nominees.ts";
import type { Source, Sources } from "../source.ts";
import { SourceIndex } from "../source-index.ts";
import type { Finding, MoreEvidence } from "../standing.ts";

export async function originalsOf(sources: Sources, unlanded: Finding[], wanted: Set<Source>): Promise<MoreEvidence> {
  const { origin } = sources.workspace;
  const pending = new Set(unlanded.map(({ source }) => source));
  // A port is merged into another branch than its source.
  if (pending.size === 0 || unique(sources.all.map(({ pr }) => `${pr?.repoId} ${pr?.baseBranch}`)).length < 2)
    return new Map();
  const index = new SourceIndex(sources.all.filter((one) => wanted.has(one)));
  const isElsewhere = ({ pr }: Source, { pr: other }: Source): boolean =>
    other?.baseBranch !== pr?.baseBranch || !sameRepo(other, pr);
  const copies = sources.all.filter((one) => one.pr && wanted.has(one));
  const named = copies.flatMap((copy) => {
    const pr = required(copy.pr);
    const { ours, any } = claimsOf(pr);
    const inItsRepo = (name: string): string =>
      name.startsWith("#") && !sameRepo(pr, origin) ? slug(pr) + name : name;
    const elsewhere = (ours.length ? ours : any).map((name) =>
      index.named(inItsRepo(name)).filter((other) => isElsewhere(copy, other)),
    );
    const own = [...elsewhere.flat(), ...copy.picked.flatMap((sha) => index.named(sha))].filter(
      (other) => other !== copy,
    );
    const whole = own.length > 0 && elsewhere.every((some) => some.length > 0);
    return whole && [copy, ...own].some((one) => pending.has(one)) ? { copy, own: unique(own) } : [];
  });
  const lines = (await sources.lines(named.flatMap(({ copy, own }) => [copy, ...own]))).values();
  const found: MoreEvidence = new Map(
    named.flatMap(({ copy, own }) => {
      const [ported, ...meant] = [copy, ...own].map(() => lines.next().value ?? new Map());
      return meant.every((one) => sharesFile(one, required(ported))) ? [[copy, { originals: own }]] : [];
    }),
  );

  // One fix can be made on two branches, with nothing but its subject to say so. The original is the one without a prefix.
  const rank = (one: Source): number =>
    sources.all.indexOf(one) + (claimsOf(required(one.pr)).isPrefixed ? sources.all.length : 0);
  const pairs = copies.flatMap((copy) =>
    (found.has(copy) ? [] : index.withSubject(bareSubject(required(copy.pr).title)))
      .filter((source) => isElsewhere(copy, source) && !found.has(source) && rank(source) < rank(copy))
      .flatMap((source) => (pending.has(copy) || pending.has(source) ? { copy, source } : [])),
  );
  const spans = await sources.spans(pairs.map(({ copy }) => copy));
  const alike = await borneOut(
    sources,
    pairs.flatMap((pair, at) => (spans[at] ?? []).map((span) => ({ ...pair, span, by: "subject" as const }))),
  );
  const likeness = await sources.compare(alike);
  for (const [at, { copy, source }] of alike.entries())
    if (!found.has(copy) && (likeness[at] === "same lines" || claimsOf(required(copy.pr)).isPrefixed))
      found.set(copy, { originals: [source] });
  return found;
}
