// Writes the branch that `release` makes.
import { type Commit, writeCommit } from "../../git/commits.ts";
import { commitsBetween } from "../../git/history.ts";
import { branchClashes, moveBranch, OWN_REFS, type Refs, updateRefs } from "../../git/refs.ts";
import { pushRefs } from "../../git/remote/push.ts";
import { branchRef } from "../../git/remote/remote.ts";
import type { Repo, Sha } from "../../git/repo.ts";
import type { Workspace } from "../../project/workspace.ts";
import { fail } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { shortHash } from "../../system/text.ts";
import type { Layer } from "./assemble.ts";

/**
 * The commits for `layers`, oldest first. Those that the branch has already are kept, so a rerun with nothing new gives
 * the same tip, in any clone, and one with more ports extends it.
 */
export async function commitLayers(repo: Repo, tag: Commit, layers: Layer[], tips: Sha[]): Promise<Sha[]> {
  const limit = layers.length + 1;
  const chains = await Promise.all(
    tips.map((tip) => commitsBetween(repo, [tag.sha], [tip], { firstParent: true, limit })),
  );
  const messages = (commits: Layer[]): string => JSON.stringify(commits.map(({ message }) => message).sort());
  const onTag = chains.filter(
    (chain) => chain[0]?.parents[0] === tag.sha && chain.every(({ parents }) => parents.length === 1),
  );
  // A port that has been merged since moves up in the order, which is no reason to rewrite the branch.
  const equal = onTag.find(
    (chain) => chain.at(-1)?.tree === layers.at(-1)?.tree && messages(chain) === messages(layers),
  );
  if (equal) return equal.map(({ sha }) => sha);

  const known = onTag.flat();
  const shas: Sha[] = [];
  for (const layer of layers) {
    const parent = shas.at(-1) ?? tag.sha;
    const kept = known.find(
      ({ parents, tree, message }) => parents[0] === parent && tree === layer.tree && message === layer.message,
    );
    shas.push(kept?.sha ?? (await writeCommit(repo, { ...layer, parents: [parent] })));
  }
  return shas;
}

/** A release branch as it is now. `ours` are the tips that this clone has written to it. */
export type AssembledBranch = { name: string; local?: Sha; remote?: Sha; tips: Sha[]; ours: Sha[] };

function recordsOf(name: string): string {
  return `releases/${shortHash(name)}/`;
}

export function findAssembledBranch({ config }: Workspace, refs: Refs, name: string): AssembledBranch {
  const clash = branchClashes(refs)(name);
  if (clash)
    fail("refused", `git cannot have both ${name} and the branch ${clash}`, { remedy: "Choose another --name." });
  const [local, remote] = [refs.local.get(name), config.push ? refs.remote.get(name) : undefined];
  const ours = [...refs.own].flatMap(([ref, sha]) => (ref.startsWith(recordsOf(name)) ? sha : []));
  return { name, local, remote, ours, tips: unique([remote, local].filter((sha) => sha !== undefined)) };
}

/** Refuses unless the branch can become `history` (the tag, then its commits) at no cost but our own earlier work. */
export function checkReplaceable(refs: Refs, { name, local, remote, ours }: AssembledBranch, history: Sha[]): void {
  for (const [where, tip] of Object.entries({ "on origin": remote, "in this clone": local })) {
    if (!tip || ours.includes(tip) || history.includes(tip)) continue;
    fail(
      "refused",
      `${name} ${where} is at ${tip.slice(0, 12)}, a commit that \`release\` did not make in this clone`,
      {
        remedy:
          "Nothing was changed, as that could drop someone's commits. Choose another --name, or delete the branch.",
      },
    );
  }
  if (refs.checkedOut.has(name) && local !== history.at(-1)) {
    fail("checkout", `${name} is checked out, so it cannot be moved`, { remedy: "Switch to another branch." });
  }
}

/** The record of a tip is written with the local branch and before the push, so a crash leaves nothing unknown. */
export async function writeAssembledBranch(
  { repo, config }: Workspace,
  branch: AssembledBranch,
  tip: Sha,
): Promise<void> {
  const { name, local, remote, ours } = branch;
  const record = (sha: Sha): string => `${OWN_REFS}${recordsOf(name)}${sha}`;
  await updateRefs(repo, [
    moveBranch(name, local, tip),
    { ref: record(tip), from: ours.includes(tip) ? tip : undefined, to: tip },
  ]);
  if (!config.push || remote === tip) return;
  const [refusal] = (await pushRefs(repo, [{ ref: branchRef(name), sha: tip, replaces: remote }])).values();
  if (refusal !== undefined)
    fail("git", `the push of ${name} was refused: ${refusal}`, {
      remedy: "The local branch is made; run the command again to push it.",
    });
}
