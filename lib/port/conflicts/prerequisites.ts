// Deals with the PRs that the agent says must come first.
import { AgentFailure } from "../../agent/failure.ts";
import { pickOnto } from "../../git/merge/pick.ts";
import { parseRemote, prKey, prsAt, sameRepo } from "../../github/address.ts";
import { ensureLabels } from "../../github/labels.ts";
import { findPulls, type PullRequest } from "../../github/pulls/pulls.ts";
import type { UnitState } from "../../project/schema/state.ts";
import type { Workspace } from "../../project/workspace.ts";
import { required, rethrowUnless } from "../../system/errors.ts";
import { note, warn, warnOnFailure } from "../../system/output/output.ts";
import { listSome } from "../../system/text.ts";
import { sourceUrls } from "../../unit/entry.ts";
import type { AgentWork, Stalled } from "../../unit/keys.ts";
import { isGivenUp } from "../../unit/status.ts";
import { type SourcePr, type Unit, unitOf } from "../../unit/unit.ts";
import type { PickedPort, UnitPick } from "../../unit/work.ts";
import { pickAndCompare } from "../apply/notes.ts";
import { fetchSources } from "../sources/fetch.ts";
import { byMergeTime } from "../sources/order.ts";
import { picksFor } from "../sources/picks.ts";
import { landedAmong } from "../standing/arrived.ts";
import { LacksPrerequisites } from "./pick.ts";
import { resolveByAgent } from "./port.ts";
import { type Stall, stallOf } from "./stall.ts";

/** A port as it is to be published, and why it is not finished. */
export type ResolvedPort = { port: PickedPort; stall?: Stall };

type Prerequisite = { pr: SourcePr; picks: UnitPick[] };
type Queued = NonNullable<UnitState["queued_prereq_units"]>;

/**
 * Resolves a port. If the agent names PRs that must come first and the config allows it, those are put in front and
 * the unit starts over. `waiting` are the units of this pass that the agent is still to see.
 */
export async function resolveWithPrerequisites(
  workspace: Workspace,
  original: PickedPort,
  { waiting, onCost }: { waiting: Unit[]; onCost: (usd: number) => void },
): Promise<ResolvedPort> {
  const { max_prereq_depth } = workspace.config.ai_resolve.auto_add_prerequisite_prs;
  const added: Prerequisite[] = [];
  const trail: NonNullable<UnitState["prereq_trail"]> = [];
  for (let current = original; ; ) {
    const addedFrom = new Map(added.flatMap(({ pr, picks }) => picks.map((pick) => [pick, pr] as const)));
    const { port, failure } = current.conflict
      ? await resolveByAgent(workspace, current, { onCost, addedFrom })
      : { port: current, failure: undefined };
    const ending = (reached: PickedPort, stall?: Stall, more: AgentWork = {}): ResolvedPort => ({
      port: { ...reached, agent: { ...reached.agent, prereq_trail: trail, ...more } },
      stall,
    });
    if (!(failure instanceof LacksPrerequisites)) {
      const stall = failure && stallOf(failure);
      // A draft that stops among added PRs could not be continued, as the session does not know them.
      if (added.length && port.conflict) return ending(original, stall);
      return ending(port, stall, added.length ? { dynamic_prereq_urls: added.map(({ pr }) => pr.url) } : {});
    }

    const { urls, reason } = failure.missing;
    const own = [...original.unit.prs, ...added.map(({ pr }) => pr)];
    const found = await lookUp(workspace, original, urls, own);
    if (found instanceof AgentFailure) return ending(original, stallOf(found));
    const missing = found.map(({ pr }) => pr.url);
    const queued = queuedElsewhere(workspace, original.unit, missing, waiting);
    const stop = async (kind: string, why: string, more: Stalled = {}): Promise<ResolvedPort> => {
      await createLabel(workspace);
      const stall = { kind, detail: failure.message + why, deadEnd: true };
      const all = [...added.map(({ pr }) => pr.url), ...missing];
      const stalled = { missing_prereq_prs: all, missing_prereq_note: reason, ...more };
      return ending({ ...original, tip: original.kind === "fresh" ? original.start : original.tip, stalled }, stall);
    };
    const places = queued.flatMap(({ queued_in }) => queued_in ?? []);
    if (places.length)
      return stop("waiting_for_merge", ` (queued already, in ${listSome(places)})`, { queued_prereq_units: queued });
    if (queued.length) {
      const why = ` (given up, excluded or on hold on this branch: ${listSome(queued.map(({ prereq_url = "" }) => prereq_url))})`;
      return stop("missing_prereq", why, { queued_prereq_units: queued });
    }
    if (!workspace.policy.addsPrerequisites || original.kind !== "fresh") return stop("missing_prereq", "");
    if (trail.length >= max_prereq_depth) {
      const why = ` (the limit max_prereq_depth: ${max_prereq_depth} was reached)`;
      return stop("prereq_search_exhausted", why, { prereq_recovery_exhausted: true });
    }

    trail.push({ at_depth: trail.length, triggering_pr: failure.neededBy, discovered: missing, reason });
    note(`${original.unit.id}: starting over with ${listSome(missing)} in front`);
    added.push(...found);
    added.sort((one, other) => byMergeTime(one.pr, other.pr));
    const picks = [...added.flatMap((prerequisite) => prerequisite.picks), ...original.picks];
    current = { ...(await pickAndCompare(workspace.repo, original, original.start, picks)), trace: undefined };
  }
}

/** Of the PRs that the agent names, only merged ones of origin, upstream or the repo of one of `sources` count. */
export async function trustedPulls(
  workspace: Workspace,
  urls: string[],
  sources: PullRequest[],
): Promise<PullRequest[]> {
  const { origin, config, github } = workspace;
  const repos = [origin, config.upstream && parseRemote(config.upstream.remote), ...sources];
  const addresses = prsAt(urls).filter((pr) => pr.host === origin?.host && repos.some((repo) => sameRepo(repo, pr)));
  return [...(await findPulls(github, addresses)).values()].filter(({ state }) => state === "merged");
}

/** Of the PRs that the agent named, those that can be prerequisites, with their picks. */
async function lookUp(
  workspace: Workspace,
  { unit, start }: PickedPort,
  urls: string[],
  own: PullRequest[],
): Promise<Prerequisite[] | AgentFailure> {
  const { origin, repo } = workspace;
  const ruledOut = new Set(own.map(prKey));
  const wanted = urls.filter((url) => !ruledOut.has(prKey(url)));
  const usable: Prerequisite[] = [];
  try {
    const units = (await trustedPulls(workspace, wanted, unit.prs)).map((pull) => unitOf(pull, origin));
    const fetched = units.length ? await fetchSources(workspace, units) : undefined;
    const landed = fetched && (await landedAmong(workspace, fetched, units));
    const lacking = units.filter((one) => !landed?.has(one));
    for (const [{ prs }, picks] of fetched ? await picksFor(workspace, fetched, lacking) : []) {
      if (!Array.isArray(picks)) throw picks;
      // The unit's own branch may have it.
      const alone = await pickOnto(repo, start, picks);
      if (alone.conflict || alone.tip !== start) usable.push({ pr: required(prs[0]), picks });
    }
  } catch (error) {
    const { message } = rethrowUnless(error, "git", "github", "refused");
    return new AgentFailure("gave_up", `the agent asks for ${listSome(urls)}, which cannot be fetched: ${message}`);
  }
  const unusable = urls.filter((url) => !usable.some(({ pr }) => prKey(pr) === prKey(url)));
  const why =
    "only a merged PR of origin, upstream or the source's repo can be added, and only if the base and the unit lack it";
  if (usable.length === 0) return new AgentFailure("gave_up", `the agent asks for ${listSome(unusable)}, but ${why}`);
  if (unusable.length) warn(`${unit.id}: ignoring ${listSome(unusable)}: ${why}`);
  return usable;
}

/** One without `queued_in` is known here, but no port of it will come. */
function queuedElsewhere({ policy, state }: Workspace, unit: Unit, urls: string[], waiting: Unit[]): Queued {
  const urlsOf = (prs: { url: string }[]): string[] => prs.map(({ url }) => url);
  const places: { name: string; holds: string[]; pr?: string }[] = [
    ...[...state.entries].map(([name, entry]) => ({
      name,
      holds: [...sourceUrls(entry), ...(entry.dynamic_prereq_urls ?? [])],
      pr: entry.rebase_pr_url,
    })),
    ...waiting.map(({ id, prs }) => ({ name: id, holds: urlsOf(prs) })),
  ];
  return urls.flatMap((url) => {
    const place = places.find(({ name, holds }) => name !== unit.id && holds.map(prKey).includes(prKey(url)));
    if (policy.excludes(url) || policy.holds(url) || isGivenUp(state.get(place?.name ?? "")?.status))
      return { prereq_url: url };
    const queued_in = place?.name ?? policy.listingOf(url);
    return queued_in ? { prereq_url: url, queued_in, queued_in_pr_url: place?.pr } : [];
  });
}

/** There is no PR to put it on; it is there for people to use. */
async function createLabel({ config, origin, github }: Workspace): Promise<void> {
  const { missing_prereqs_label: name, missing_prereqs_label_color: color } = config.ai_resolve;
  if (origin && config.push) {
    await warnOnFailure("create labels", () => ensureLabels(github, origin, [{ name, color }]));
  }
}
