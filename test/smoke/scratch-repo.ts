import { writeFileSync } from "node:fs";
import { mkdir } from "node:fs/promises";
import { join } from "node:path";
import { z } from "zod";
import { openRepo } from "../../lib/git/open.ts";
import { pushRefs } from "../../lib/git/remote/push.ts";
import { fields, git } from "../../lib/git/repo.ts";
import { readOverview } from "../../lib/github/access.ts";
import { sameRemote, slug } from "../../lib/github/address.ts";
import { restParams } from "../../lib/github/client/graphql.ts";
import { addLabels, ensureLabels } from "../../lib/github/labels.ts";
import { editPull, openPull } from "../../lib/github/pulls/writes.ts";
import { connect, requireOrigin } from "../../lib/project/connection.ts";
import { trustedVariables } from "../../lib/project/environment.ts";
import { fail } from "../../lib/system/errors.ts";

/** All of our files are in this folder, and all of our branches and labels have it in their names. */
export const OURS = "releasy-smoke";

const IDENTITY = { NAME: "RelEasy smoke test", EMAIL: "releasy@localhost" };

/** Someone's scratch repo on GitHub, and a clone of it in `dir`. */
export class ScratchRepo {
  static async open(url, dir) {
    const connection = connect(url, false);
    const [{ github, gitCredentials: credentials }, origin] = [connection, requireOrigin(connection)];
    const { defaultBranch } = await readOverview(github, origin);
    const identity = Object.entries(IDENTITY).flatMap(([key, value]) =>
      ["AUTHOR", "COMMITTER"].map((who) => [`GIT_${who}_${key}`, value]),
    );
    const env = { ...trustedVariables(), ...Object.fromEntries(identity) };
    // Without files, so that a real repo named by mistake is quickly refused.
    const opening = { dir, env, credentials, origin: { name: "origin", url }, readOnly: false, withoutFiles: true };
    const repo = await openRepo({ ...opening, sameRepo: sameRemote });
    return Object.assign(new ScratchRepo(), { github, origin, repo, defaultBranch });
  }

  async refs() {
    const listing = await git(this.repo, { network: true })`ls-remote origin`;
    return fields(listing, "\n")
      .map((line) => line.split("\t")[1])
      .filter((ref) => ref !== "HEAD" && !ref.startsWith("refs/pull/"));
  }

  /** Fails unless all that the repo has, and has ever had on its branches, is ours. */
  async requireOnlyOurs() {
    const isOurs = (ref) => ref.startsWith("refs/releasy/") || (ref.startsWith("refs/heads/") && ref.includes(OURS));
    const refs = await this.refs();
    const paths = refs.length ? await git(this.repo)`log --remotes --format= --name-only --no-renames -m -z` : "";
    const pulls = await this.#pulls("all");
    const foreign = [
      ...fields(paths, "\0").filter((path) => !path.startsWith(`${OURS}/`)),
      ...refs.filter((ref) => !isOurs(ref)),
      ...pulls.flatMap(({ number, head }) => (head.ref.includes(OURS) ? [] : `#${number}`)),
    ];
    if (foreign.length === 0) return;
    fail("refused", `${slug(this.origin)} has ${foreign[0]}, which is not the smoke test's, so nothing was written`, {
      remedy: "Create a new repository with no README, licence or .gitignore, and name that one.",
    });
  }

  /** GitHub takes the first branch as the default one, which cannot be deleted. */
  async ensureDefaultBranch() {
    if (this.defaultBranch) return;
    await git(this.repo)`symbolic-ref HEAD ${`refs/heads/${OURS}`}`;
    await this.#commit({ "README.md": "RelEasy's smoke test uses this repository.\n" }, "Start");
    await this.#push(OURS);
    this.defaultBranch = OURS;
  }

  /** Starts `branch` at origin's `from`, with a commit for each set of files. */
  async pushBranch(branch, from, ...commits) {
    await git(this.repo, { network: true })`fetch --quiet origin`;
    await git(this.repo)`switch --quiet --force --detach ${`origin/${from}`}`;
    for (const files of commits) await this.#commit(files, `Change ${Object.keys(files).join(", ")}`);
    await this.#push(branch);
  }

  async mergedPr({ head, base, label, method }, ...commits) {
    await this.pushBranch(head, base, ...commits);
    const pull = await openPull(this.github, this.origin, {
      head,
      base,
      title: `Smoke test: ${head}`,
      body: "",
      draft: false,
    });
    await ensureLabels(this.github, this.origin, [{ name: label, color: "ededed" }]);
    await addLabels(this.github, pull, [label]);
    await this.merge(pull.number, method);
    return pull;
  }

  /** GitHub refuses while it is still working out whether the PR merges. */
  async merge(number, merge_method) {
    const params = { ...restParams(this.origin), number, merge_method };
    for (const seconds of [2, 4, 8, 16, undefined]) {
      try {
        return await this.github.write("PUT /repos/{owner}/{repo}/pulls/{number}/merge", params, z.unknown());
      } catch (error) {
        if (error.status !== 405 || !seconds) throw error;
        await this.github.wait(seconds);
      }
    }
  }

  write(name, text) {
    writeFileSync(join(this.repo.dir, OURS, name), text);
  }

  /** The trees of origin's branches. */
  async treesOf(...branches) {
    await git(this.repo, { network: true })`fetch --quiet origin`;
    return fields(await git(this.repo)`rev-parse ${branches.map((branch) => `origin/${branch}^{tree}`)}`, "\n");
  }

  /** Takes away all that can be taken away, also what a killed run has left. Closed PRs and the default branch stay. */
  async clean() {
    const { github, origin, repo } = this;
    for (const { number } of await this.#pulls("open"))
      await editPull(github, { ...origin, number }, { state: "closed" });
    const { labels, defaultBranch } = await readOverview(github, origin);
    const refs = (await this.refs()).filter((ref) => ref !== `refs/heads/${defaultBranch}`);
    const [refusal] = await pushRefs(
      repo,
      refs.map((ref) => ({ ref, sha: "" })),
    );
    if (refusal) fail("git", `could not delete ${refusal.join(": ")}`);
    for (const name of labels.filter((label) => label === "releasy" || label.includes(OURS)))
      await github.set("DELETE /repos/{owner}/{repo}/labels/{name}", { ...restParams(origin), name });
  }

  #pulls(state) {
    const pull = z.object({ number: z.number(), head: z.object({ ref: z.string() }) });
    return this.github.list("/repos/{owner}/{repo}/pulls", { ...restParams(this.origin), state }, z.array(pull));
  }

  async #commit(files, message) {
    await mkdir(join(this.repo.dir, OURS), { recursive: true });
    for (const [name, text] of Object.entries(files)) this.write(name, text);
    await git(this.repo)`add --force -- ${OURS}`;
    await git(this.repo)`commit --quiet -m ${message}`;
  }

  async #push(branch) {
    const sha = await git(this.repo)`rev-parse HEAD`;
    const [refusal] = (await pushRefs(this.repo, [{ ref: `refs/heads/${branch}`, sha }])).values();
    if (refusal !== undefined) fail("git", `the push of ${branch} was refused: ${refusal}`);
  }
}
