// Tells whether a port goes to an older branch or to a newer one.
import { forkOf, isAncestor } from "../../../git/history.ts";
import type { Refs } from "../../../git/refs.ts";
import { defaultBranch } from "../../../git/remote/remote.ts";
import type { Workspace } from "../../../project/workspace.ts";
import { rethrowUnless } from "../../../system/errors.ts";
import { byVersion } from "../../../system/text.ts";
import type { Unit } from "../../../unit/unit.ts";

/** Unless someone has said which it is, a port within one repo is a backport if its base left the default branch before the source's did. */
export async function directionOf(
  workspace: Workspace,
  { remote }: Refs,
  unit: Unit | undefined,
  from: string | undefined,
): Promise<Unit["mode"]> {
  const { repo, base } = workspace;
  if (!unit || unit.isModeGiven || unit.mode === "backport") return unit?.mode ?? "forward_port";
  // A fork's default branch is often just its present release line.
  const line = (name: string): string => name.replace(/\d+/g, "0");
  if (from && from !== base && line(from) === line(base) && /\d\.\d/.test(base))
    return byVersion(base, from) < 0 ? "backport" : "forward_port";

  const named =
    workspace.defaultBranch ?? (await defaultBranch(repo).catch((error) => void rethrowUnless(error, "git")));
  const [trunk, baseTip] = [remote.get(named ?? ""), remote.get(base)];
  // A branch that is gone was most likely merged into the default one. A static feature must arrive whole.
  const source = from ? (remote.get(from) ?? trunk) : unit.feature?.commit;
  if (!trunk || !baseTip || !source || base === named) return "forward_port";
  const [ofBase, ofSource] = await Promise.all([forkOf(repo, trunk, baseTip), forkOf(repo, trunk, source)]);
  const isOlder =
    source === trunk || (!!ofBase && !!ofSource && ofBase !== ofSource && (await isAncestor(repo, ofBase, ofSource)));
  return isOlder ? "backport" : "forward_port";
}
