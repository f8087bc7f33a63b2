// Reads the agent's answer, and works out what it may change of the plan. It reads only its arguments.
import { parse } from "yaml";
import { z } from "zod";
import { parsePrName, prKey, type RepoAddress } from "../github/address.ts";
import type { PullRequest } from "../github/pulls/pulls.ts";
import { fail, messageOf, required } from "../system/errors.ts";
import { prerequisitesFirst, reachable, unique } from "../system/lists.ts";
import { oneLine, shorten } from "../system/text.ts";
import { type Unit, unitIdOf } from "../unit/unit.ts";

const word = z.union([z.string(), z.number()]).transform(String);
const some = <Item extends z.ZodType>(item: Item) =>
  z
    .array(item)
    .nullish()
    .transform((items) => items ?? []);
const withReason = z.union([
  word.transform((url) => ({ url, reason: "" })),
  z.object({ url: word, reason: word.nullish() }),
]);

const answerSchema = z.object({
  units: some(z.object({ id: word, prs: z.array(word), depends_on: some(word) })),
  exclude: some(withReason),
  /** Absent, the holds stay as they are. */
  on_hold: some(withReason).optional(),
  addressed: some(word),
});

export type Answer = z.infer<typeof answerSchema>;

/** `fixed` is a group or feature that the session file itself spells out. */
export type PlanUnit = { id: string; prs: PullRequest[]; dependsOn: string[]; fixed?: boolean };

export type Reasoned = { pr: PullRequest; reason: string };

/** `regrouped` are those of `units` that are new or differ. */
export type Revision = {
  units: PlanUnit[];
  regrouped: PlanUnit[];
  added: PullRequest[];
  excluded: Reasoned[];
  held?: Reasoned[];
  needless?: PullRequest[];
};

const ID_OF_ONE_PR = /^(.+-.+-)?pr-\d+$/;

function refuse(why: string): never {
  return fail("agent", `the agent's answer was not used: ${why}`, {
    remedy: "Nothing was changed. Reword the comment, or run the command again.",
  });
}

/** The last fenced block counts. */
export function parseAnswer(text: string): Answer {
  const block = [...text.matchAll(/^ *```[\w]*\r?\n([\s\S]*?)^ *```/gm)].at(-1)?.[1] ?? refuse("it has no fenced YAML");
  let value: unknown;
  try {
    value = parse(block);
  } catch (error) {
    refuse(`it is not YAML: ${oneLine(messageOf(error))}`);
  }
  const { data, error } = answerSchema.safeParse(value);
  if (data && !Object.keys(answerSchema.shape).some((key) => key in (value as object)))
    refuse("it has none of the keys that were asked for");
  return data ?? refuse(`${error?.issues[0]?.path.join(".") || "it"} has the wrong form`);
}

/** `named` are the PRs that a writer has named. A PR that the answer leaves out stays where it is. */
export function revise(plan: PlanUnit[], named: PullRequest[], answer: Answer, origin: RepoAddress): Revision {
  const planned = new Map(plan.flatMap(({ prs }) => prs.map((pr) => [prKey(pr), pr] as const)));
  const known = new Map([...named.map((pr) => [prKey(pr), pr] as const), ...planned]);
  const find = (name: string): PullRequest | undefined => known.get(prKey(parsePrName(name, origin) ?? name));
  const pullOf = (name: string): PullRequest =>
    find(name) ??
    refuse(`${shorten(oneLine(name), 200)} is not in the plan, and no comment by someone with write access names it`);
  const reasoned = (items: Answer["exclude"]): Reasoned[] =>
    items.map(({ url, reason }) => ({ pr: pullOf(url), reason: shorten(oneLine(reason ?? ""), 200) }));
  const excluded = reasoned(answer.exclude);
  const stays = (pr: PullRequest): boolean => !excluded.some((one) => one.pr === pr);

  const given = answer.units.map(({ id, prs, depends_on }) => ({
    id,
    prs: prs.map(pullOf).filter(stays),
    dependsOn: depends_on,
  }));
  const placed = given.flatMap(({ prs }) => prs);
  const twice = placed.find((pr, index) => placed.indexOf(pr) !== index);
  if (twice) refuse(`${twice.url} is in two places`);
  const isGiven = ({ id }: PlanUnit): boolean => given.some((unit) => unit.id === id);
  const rest = plan.flatMap((unit): PlanUnit[] => {
    const prs = unit.prs.filter((pr) => stays(pr) && !placed.includes(pr));
    if (!isGiven(unit)) return prs.length || unit.prs.length === 0 ? [{ ...unit, prs }] : [];
    return prs.map((pr) => ({ id: unitIdOf(pr, origin), prs: [pr], dependsOn: [] }));
  });
  const drafts: PlanUnit[] = [
    ...given.filter(({ id, prs }) => prs.length || plan.some((old) => old.id === id && old.prs.length === 0)),
    ...rest,
  ];

  const ids = drafts.map((unit) => idOf(unit, plan, origin));
  const repeated = ids.find((id, index) => ids.indexOf(id) !== index);
  if (repeated) refuse(`two units have the id ${repeated}`);
  const holding = (prs: PullRequest[]): string[] =>
    ids.filter((_, at) => drafts[at]?.prs.some((pr) => prs.includes(pr)));
  const meant = (item: string): string[] => {
    const [at, former, pr] = [
      drafts.findIndex(({ id }) => id === item),
      [...plan, ...given].find(({ id }) => id === item),
      find(item),
    ];
    if (at >= 0) return [required(ids[at])];
    if (former || pr) return holding(former?.prs ?? [required(pr)]);
    // A unit may wait for one that the session does not select.
    return plan.some(({ dependsOn }) => dependsOn.includes(item))
      ? [item]
      : refuse(`${shorten(oneLine(item), 200)}, which depends_on names, is no unit`);
  };
  const units = drafts.map(({ prs, dependsOn }, at): PlanUnit => {
    const id = required(ids[at]);
    return {
      id,
      prs,
      dependsOn: unique(dependsOn.flatMap(meant)).filter((other) => other !== id),
      fixed: plan.find((old) => old.id === id)?.fixed,
    };
  });
  prerequisitesFirst(units, refuse);

  const differs = ({ id, prs, dependsOn }: PlanUnit, others: PlanUnit[]): boolean => {
    const other = others.find((one) => one.id === id);
    return (
      !other ||
      !Bun.deepEquals([prs.map(prKey), dependsOn.toSorted()], [other.prs.map(prKey), other.dependsOn.toSorted()])
    );
  };
  for (const old of plan.filter(({ fixed }) => fixed)) {
    // The id of one PR alone finds that PR in any group.
    const lost = old.dependsOn.find((id) => (ID_OF_ONE_PR.test(id) ? meant(id).length === 0 : !ids.includes(id)));
    if (lost && ids.includes(old.id))
      refuse(`${lost} would be gone, and ${old.id} waits for it in the session file; edit that first`);
    const expected = { ...old, prs: old.prs.filter(stays), dependsOn: unique(old.dependsOn.flatMap(meant)) };
    if ((expected.prs.length || old.prs.length === 0) && differs(expected, units))
      refuse(`${old.id} is written in the session file, so only an edit there can regroup it`);
  }
  return {
    units,
    regrouped: units.filter((unit) => !unit.fixed && differs(unit, plan)),
    added: placed.filter((pr) => !planned.has(prKey(pr))),
    excluded,
    held: answer.on_hold && reasoned(answer.on_hold).filter(({ pr }) => stays(pr)),
  };
}

/**
 * The overlay also lists prerequisites that the session does not select. They go once nothing that it selects needs them,
 * unless a writer has named them.
 */
export function withoutNeedless(revision: Revision, selected: Unit[], named: PullRequest[]): Revision {
  const { units, regrouped } = revision;
  const neededFor = (wanted: PullRequest[]): Set<PlanUnit> => {
    const keys = new Set([...selected.flatMap(({ prs }) => prs), ...wanted].map(prKey));
    const roots = units.filter(({ prs, fixed }) => fixed || prs.some((pr) => keys.has(prKey(pr))));
    return reachable(roots, ({ dependsOn }) => units.filter(({ id }) => dependsOn.includes(id)));
  };
  const outside = (needed: Set<PlanUnit>): PullRequest[] => units.flatMap((unit) => (needed.has(unit) ? [] : unit.prs));
  const asked = outside(neededFor(revision.added)).filter((pr) => named.some((one) => prKey(one) === prKey(pr)));
  const added = [...revision.added, ...asked];
  const needed = neededFor(added);
  const isKept = (unit: PlanUnit): boolean => needed.has(unit);
  return {
    ...revision,
    added,
    units: units.filter(isKept),
    regrouped: regrouped.filter(isKept),
    needless: outside(needed),
  };
}

/** An id names a branch. A unit keeps the one that it has, and one PR alone gets its usual one. */
function idOf({ id, prs }: PlanUnit, plan: PlanUnit[], origin: RepoAddress): string {
  const [first] = prs;
  const same = plan.find((old) => prs.length > 0 && Bun.deepEquals(old.prs.map(prKey), prs.map(prKey)));
  const isOfOnePr = ID_OF_ONE_PR.test(id);
  if (same) return same.id;
  if (plan.some((old) => old.id === id && (!isOfOnePr || old.prs.length > 1))) return id;
  if (first && prs.length === 1) return unitIdOf(first, origin);
  if (!/^[a-z0-9][\w-]{0,59}$/i.test(id)) refuse(`${shorten(oneLine(id), 80)} cannot be a unit's id`);
  return isOfOnePr ? `group-${id}` : id;
}
