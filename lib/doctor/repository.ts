// The checks of a repo that has no project: its settings and its labels. They are read through the API, so nothing is fetched.
import { readOverview, readPaths } from "../github/access.ts";
import { requireOrigin } from "../project/connection.ts";
import type { Project } from "../project/project.ts";
import { newestFirst } from "../standalone/repo/labels.ts";
import { readMeanings } from "../standalone/repo/meanings.ts";
import { withRepoSettings } from "../standalone/repo/policy.ts";
import { SETTINGS_FILES, type Settings, settingsIn } from "../standalone/repo/settings.ts";
import { listSome } from "../system/text.ts";
import { looksLikeReleaseBranch } from "../unit/branch.ts";
import { type Finding, problemsOr, warning } from "./check.ts";

/** Each costs a few requests. */
const MOST_BASES = 10;

/** `bases` are the newest branches that labels name, or without any, that are named after a version. */
export type RepoFacts = { project: Project; settings: Settings; labels: Finding; bases: string[] };

export async function readRepo(found: Project, branches: string[]): Promise<RepoFacts> {
  const origin = requireOrigin(found);
  const { defaultBranch = "HEAD", labels } = await readOverview(found.github, origin);
  const files = await readPaths(
    found.github,
    origin,
    SETTINGS_FILES.map((path) => `HEAD:${path}`),
  );
  const settings = await settingsIn(
    defaultBranch,
    files.map((file) => (typeof file?.text === "string" ? Buffer.from(file.text) : undefined)),
  );
  const { targetOf: target, always } = await readMeanings({ github: found.github, origin, labels, branches }, settings);

  const named = newestFirst([...labels.flatMap((label) => target(label)?.branches ?? []), ...always.branches]);
  const versions = newestFirst(branches.filter(looksLikeReleaseBranch));
  const stray = labels.filter((label) => target(label)?.unclear.length).map((label) => `"${label}"`);
  const example =
    settings.targets || settings.mapping ? `that fits ${settings.from}` : `such as "backport ${versions[0] ?? "1.0"}"`;
  return {
    project: { ...found, ...withRepoSettings(found, settings, target) },
    settings,
    bases: (named.length ? named : versions).slice(0, MOST_BASES),
    labels: problemsOr(`labels name ${listSome(named)}`, [
      named.length === 0 &&
        warning("no label names a branch, so `releasy port --all` finds nothing", `Create a label ${example}.`),
      stray.length > 0 &&
        warning(
          `origin has no single branch for ${listSome(stray)}, so a PR with that label is not ported`,
          "Create the branch, rename or delete the label, or list the branch under `ended`.",
        ),
    ]),
  };
}
