// Finds the sources that are nothing but ports of other wanted sources, as #15 is if it ported #12 to another branch.
import { sharesFile } from "../../../git/diff/changed-lines.ts";
import { sameRepo, slug } from "../../../github/address.ts";
import { required } from "../../../system/errors.ts";
import { unique } from "../../../system/lists.ts";
import { claimsOf } from "../holders/claims.ts";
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
  const named = sources.all.flatMap((copy) => {
    const { pr } = copy;
    if (!pr || !wanted.has(copy)) return [];
    const { ours, any, title } = claimsOf(pr);
    const inItsRepo = (name: string): string =>
      name.startsWith("#") && !sameRepo(pr, origin) ? slug(pr) + name : name;
    const found = title
      ? [index.titled(title)]
      : (ours.length ? ours : any).map((name) => index.named(inItsRepo(name)));
    const elsewhere = found.map((some) =>
      some.filter((other) => other.pr?.baseBranch !== pr.baseBranch || !sameRepo(other.pr, pr)),
    );
    const own = [...elsewhere.flat(), ...copy.picked.flatMap((sha) => index.named(sha))].filter(
      (other) => other !== copy,
    );
    const whole = own.length > 0 && elsewhere.every((some) => some.length > 0);
    return whole && [copy, ...own].some((one) => pending.has(one)) ? { copy, own: unique(own) } : [];
  });
  const lines = await sources.lines(named.flatMap(({ copy, own }) => [copy, ...own]));
  const next = lines.values();
  return new Map(
    named.flatMap(({ copy, own }) => {
      const [ported, ...meant] = [copy, ...own].map(() => next.next().value ?? new Map());
      return meant.every((one) => sharesFile(one, required(ported))) ? [[copy, { originals: own }]] : [];
    }),
  );
}
