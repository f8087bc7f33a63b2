// Opens the branch that `cut`, `versions`, `changelog` and `publish` work on, with or without a project.
import { flag, type GlobalOptions, type Values, workDir } from "../cli/flags.ts";
import { readCommit } from "../git/commits.ts";
import { ancestry } from "../git/history.ts";
import { checkoutAt } from "../git/open.ts";
import { readRefs } from "../git/refs.ts";
import { defaultBranch, fetchOrigin } from "../git/remote/remote.ts";
import { originTags, TAGS_REFSPEC } from "../git/tags.ts";
import { askForName } from "../github/access.ts";
import { DECISIONS_REFSPEC } from "../port/sources/fetch.ts";
import { findReleaseConfig } from "../project/config.ts";
import { requireOrigin } from "../project/connection.ts";
import { openProject } from "../project/project.ts";
import { openClone } from "../project/workspace.ts";
import type { ReleaseBranch } from "../release/packages/package.ts";
import { fail } from "../system/errors.ts";
import { warn } from "../system/output/output.ts";
import { plural } from "../system/text.ts";
import { branchMeant } from "./repo/labels.ts";
import { withoutProject } from "./repo/policy.ts";
import { readReleaseSettings, readSettings } from "./repo/settings.ts";

export const branchFlags = {
  branch: flag.text("<branch>", "The branch, as origin has it (default: the project's base, else the one checked out)"),
  workDir,
};

export const forceVersion = flag.repeatable(
  "<version>",
  "Take this version, whatever the commits say; for one of several packages, name@version",
);

type Options = GlobalOptions & Values<typeof branchFlags>;

/** Only a command that `writes` to origin takes the project's lock. */
export async function openReleaseBranch(
  options: Options,
  { writes = false, withoutApi = false } = {},
): Promise<ReleaseBranch & Disposable> {
  const { isProject, release } = findReleaseConfig(options.config);
  using held = new DisposableStack();
  const project = held.use(
    await openProject(
      { ...options, dryRun: !writes },
      isProject ? { session: "unread", readOnly: !writes } : { session: "none", withoutConfig: true },
    ),
  );
  // Git is handed the token only once another host has answered as GitHub.
  if (!withoutApi && requireOrigin(project).host !== "github.com")
    await askForName(project.github, requireOrigin(project));
  const repo = await openClone(isProject ? project : { ...project, policy: withoutProject(project.policy) });
  const wanted = options.branch ?? project.base ?? (await checkoutAt(repo))?.branch;
  if (!wanted) fail("usage", "no branch is checked out", { remedy: "Name one with --branch." });
  const [trunk = ""] = await Promise.all([
    isProject && release ? undefined : defaultBranch(repo),
    fetchOrigin(repo, [TAGS_REFSPEC, DECISIONS_REFSPEC]),
  ]);

  const refs = await readRefs(repo);
  const base = (options.branch && branchMeant(wanted, [...refs.remote.keys()])) || wanted;
  const remedy =
    wanted === project.base ? "Correct target_branch in the config." : "Push it, or name another with --branch.";
  const sha =
    refs.remote.get(base) ??
    fail("git", `the base branch ${base} does not exist on ${project.config.origin.remote}`, { remedy });
  const local = refs.local.get(base);
  const unpushed = local && !isProject ? await ancestry(repo, [sha], [local]) : [];
  if (unpushed.length)
    warn(`your ${base} has ${plural(unpushed.length, "commit")} that origin lacks; only what origin has counts`);

  const trunkTip = refs.remote.get(trunk);
  const settings =
    release ?? (trunkTip ? await readReleaseSettings(repo, trunk, trunkTip) : undefined) ?? project.config.release;
  const { sign_off, verified_commits } =
    isProject || !trunkTip ? project.config.port_prs : (await readSettings(repo, trunk, trunkTip)).port_prs;
  repo.signsOff = sign_off;
  const config = { ...project.config, port_prs: { ...project.config.port_prs, sign_off, verified_commits } };
  const [tip, tags] = await Promise.all([readCommit(repo, sha), originTags(repo, sha)]);
  const owned = held.move();
  return {
    ...project,
    config,
    repo,
    base,
    settings,
    refs,
    tip,
    tags,
    [Symbol.dispose]: () => owned.dispose(),
  };
}
