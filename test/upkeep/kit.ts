import { lines, runGit } from "../support/git.ts";
import { BASE, branchOf } from "../support/world.ts";

export const core = (changes) => ({ "core.txt": lines(30, changes) });

/** A selected PR whose pick conflicts in line 5 of core.txt. */
export function conflicting(world, fields = {}) {
  world.origin.commit(BASE, core({ 5: "base" }));
  return world.portable({ files: core({ 5: "main" }), ...fields });
}

/** The group `trio`, whose second PR conflicts. */
export function trio(world, settings = {}) {
  const prs = [world.portable(), conflicting(world), world.portable()];
  world.setSession({ pr_sources: { groups: [{ id: "trio", prs: prs.map(({ url }) => url), ...settings }] } });
  return prs;
}

export function fixCore(world, changes = { 5: "both" }) {
  world.write("clone/core.txt", lines(30, changes));
}

export const portOf = (world, id) => world.origin.pullFrom(branchOf(id));
export const logOf = (world, id, format) => world.origin.log(`${BASE}..${branchOf(id)}`, format);
export const filesOf = (world, id) => world.origin.git("diff", "--name-only", `${BASE}...${branchOf(id)}`).split("\n");
export const statuses = (world) =>
  Object.fromEntries(Object.entries(world.entries).map(([id, { status }]) => [id, status]));

export function contains(repo, branch, sha) {
  return runGit(repo.dir, ["merge-base", "--is-ancestor", sha, branch], { check: false }).code === 0;
}

/** A colleague's commit, which lands on the branch just before our next push. */
export function pushDuringOurs(world, branch, files = { "colleague.txt": "late\n" }) {
  const sha = world.origin.commit("refs/late/commit", files, { from: branch, author: "carol" });
  const once = world.write("late", "");
  world.watchGit({ push: `rm ${once} && git -C ${world.origin.dir} update-ref refs/heads/${branch} ${sha}` });
  return sha;
}

/** All that a dry run must leave as it is. */
export function everything(world) {
  return {
    state: world.read(world.statePath),
    origin: world.origin.branches(),
    local: world.git("for-each-ref", "refs/heads"),
    checkout: world.checkout(),
    writes: world.hub.writes.length,
  };
}
