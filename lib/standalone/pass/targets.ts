// Makes a target of each branch that labels and requests want something on, and follows their ports from pass to pass.
import { eachPass, observeTargets, type Pass, pickPorts } from "../../pass/pass.ts";
import { forecast } from "../../port/publish/publish.ts";
import { inPortOrder } from "../../port/sources/order.ts";
import { fail, required } from "../../system/errors.ts";
import { inOrder } from "../../unit/result.ts";
import { NO_SELECTION, type Target } from "../../unit/selection.ts";
import { onHold } from "../../unit/status.ts";
import type { Unit } from "../../unit/unit.ts";
import { newestFirst } from "../repo/labels.ts";
import { type Repository, workspaceFor } from "../repo/repository.ts";
import { follow, followOrFinish, standingHold, standingRequest } from "../wanted/follow.ts";
import { sourceName } from "../wanted/sources.ts";
import type { Want, Wanted } from "../wanted/wanted.ts";

/** With `local`, the clone's own port branches count too, as for a fix by hand. */
export function targetsOf(
  repository: Repository,
  { wants, narrowed }: Pick<Wanted, "wants" | "narrowed">,
  { local = false } = {},
): Target[] {
  const byBase = Map.groupBy(wants, ({ base }) => base);
  return newestFirst(byBase.keys()).map((base) => {
    const own = required(byBase.get(base)).map((want) => ({ ...want, unit: withHold(repository, want.unit) }));
    const all = inPortOrder(own.map(({ unit }) => unit));
    const named = new Set(own.flatMap(({ unit, chosen }) => (chosen ? unit : [])));
    const withPrerequisites = new Set(
      own.flatMap((want) => (standingRequest(repository, want)?.prerequisites ? want.unit.id : [])),
    );
    const chosen = all.filter((unit) => named.has(unit));
    return {
      workspace: workspaceFor(repository, base),
      selection: { ...NO_SELECTION, all, chosen, narrowed, withPrerequisites, others: "wanted" },
      scope: { earlier: repository.refs, originOnly: !local },
    };
  });
}

function withHold(repository: Repository, unit: Unit): Unit {
  const hold = standingHold(repository, unit);
  return hold ? { ...unit, passOver: onHold(hold.reason) } : unit;
}

/** Records which sources later passes must look at, however old they get. The decisions travel with the pass's push. */
export function followPorts(repository: Repository, passes: Pass[], unmerged: Want[] = []): void {
  for (const want of unmerged) follow(repository, want);
  for (const { workspace, facts, work, ids, failure } of passes) {
    const { base } = workspace;
    for (const progress of failure ? [] : ids.flatMap((id) => facts?.progress.get(id) ?? []))
      followOrFinish(repository, base, progress);
    // A port that starts anew looked finished until now.
    for (const { unit, anew } of work.ports) if (anew) follow(repository, { unit, base });
  }
}

/** What a pass would do, without its checks and the causes of its conflicts. */
export async function forecastWanted(repository: Repository, wanted: Wanted): Promise<Pass[]> {
  const passes = await observeTargets(targetsOf(repository, wanted));
  await pickPorts(passes);
  await eachPass(passes, async (pass) => {
    pass.results = inOrder(forecast(pass.workspace, pass.work), []);
  });
  return passes;
}

/** The ports and conflicts that no earlier pass has told anyone of. */
export function newWork(passes: Pass[]): { unit: Unit; base: string }[] {
  return passes.flatMap(({ workspace: { state, base }, work }) =>
    work.ports.flatMap(({ unit, branch, conflict, start, tip }) => {
      const isNew = conflict ? state.get(unit.id)?.status !== "conflict" : tip !== start && !branch.remote;
      return isNew && !branch.pr ? { unit, base } : [];
    }),
  );
}

/** Fails if more than `maxNew` ports and conflicts would be new. */
export function refuseFlood({ origin }: Repository, passes: Pass[], maxNew: number): void {
  const due = newWork(passes);
  if (due.length <= maxNew) return;
  const lines = [...Map.groupBy(due, ({ base }) => base)].map(
    ([base, own]) => `  ${base}: ${own.map(({ unit }) => sourceName(unit, origin)).join(", ")}`,
  );
  fail(
    "refused",
    `${due.length} ports and conflicts would be new, which is more than ${maxNew}, so nothing was written:\n${lines.join("\n")}`,
    {
      remedy: `If they are all wanted, run \`releasy port --all --max-new ${due.length}\`. Otherwise take labels off, or lower look_back_days.`,
    },
  );
}
