// A whole pass of `releasy port`, from what is wanted to what came of it.
import { readRefs } from "../../git/refs.ts";
import { fetchOrigin } from "../../git/remote/remote.ts";
import { forecast } from "../../port/publish/publish.ts";
import { DECISIONS_REFSPEC } from "../../port/sources/fetch.ts";
import { fail } from "../../system/errors.ts";
import { note } from "../../system/output/output.ts";
import type { Policy } from "../../unit/policy.ts";
import { policyFrom } from "../../unit/policy.ts";
import { inOrder } from "../../unit/result.ts";
import type { Repository } from "../repo/repository.ts";
import { follow } from "../wanted/follow.ts";
import { sourceName } from "../wanted/sources.ts";
import type { Wanted } from "../wanted/wanted.ts";
import type { BranchPass } from "./pass.ts";
import {
  eachBranch,
  keepAchievements,
  lostRace,
  newWork,
  observeBranches,
  pickBranches,
  publishBranches,
} from "./pass.ts";

/** Picks and publishes. If more than `maxNew` ports and conflicts would be new, it fails before it writes anything. */
export async function portWanted(
  repository: Repository,
  wanted: Wanted,
  policy: Policy,
  maxNew = Infinity,
): Promise<BranchPass[]> {
  for (const want of wanted.unmerged) follow(repository, want);
  const first = await onePass(repository, wanted, policy, maxNew);
  if (!lostRace(first)) return first;
  note("Another pass has pushed some of these ports meanwhile; looking again.");
  await fetchOrigin(repository.repo, [DECISIONS_REFSPEC]);
  const refs = await readRefs(repository.repo);
  return keepAchievements(
    first,
    await onePass({ ...repository, refs }, wanted, { ...policy, redo: undefined }, Infinity),
  );
}

async function onePass(repository: Repository, wanted: Wanted, policy: Policy, maxNew: number): Promise<BranchPass[]> {
  const passes = await observeBranches(repository, wanted);
  await pickBranches(repository, passes, policy);
  refuseFlood(repository, passes, maxNew);
  await publishBranches(repository, passes, policy);
  return passes;
}

/** What a pass would do, without its checks and the causes of its conflicts. */
export async function forecastWanted(repository: Repository, wanted: Wanted): Promise<BranchPass[]> {
  const passes = await observeBranches(repository, wanted);
  await pickBranches(repository, passes, policyFrom(repository.project.config, {}));
  await eachBranch(passes, async (pass) => {
    pass.results = inOrder(await forecast(pass.workspace, [pass.work]), []);
  });
  return passes;
}

function refuseFlood({ origin }: Repository, passes: BranchPass[], maxNew: number): void {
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
