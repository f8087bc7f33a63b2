// Warns, before a release, of what `audit` finds missing on its branch.

import type { GlobalOptions } from "../../cli/flags.ts";
import { ancestorsAmong } from "../../git/history.ts";
import type { Sha } from "../../git/repo.ts";
import { readOverview } from "../../github/access.ts";
import { findReleaseConfig } from "../../project/config.ts";
import type { CutView } from "../../release/cut/view.ts";
import { withoutProject } from "../../standalone/repo/policy.ts";
import { repositoryOf } from "../../standalone/repo/repository.ts";
import { rethrowUnless } from "../../system/errors.ts";
import { warn } from "../../system/output/output.ts";
import { listSome, plural } from "../../system/text.ts";
import { projectBeside } from "../open.ts";
import { audit, isSettled } from "./audit.ts";
import { followUpLines, nameAt } from "./table.ts";

/** `tagged` is the commit that is about to get its tag, which lacks whatever has landed after it. */
export async function warnOfWhatHasNotArrived(view: CutView, options: GlobalOptions, tagged?: Sha): Promise<void> {
  const { base, github, origin } = view;
  try {
    using project = findReleaseConfig(options.config).isProject ? await projectBeside(options) : undefined;
    const context = { ...view, dryRun: true, policy: withoutProject(view.policy) };
    const repository = await repositoryOf(
      context,
      { ...view.repo, readOnly: true },
      await readOverview(github, origin),
    );
    const found = await audit(repository, project, { branches: [base] });
    const missing = found.prs
      .toReversed()
      .flatMap(({ url, branches: { [base]: cell } }) =>
        cell && !isSettled(cell) ? `${nameAt(url, repository)} (${cell.standing})` : [],
      );
    if (missing.length)
      warn(
        `${plural(missing.length, "PR that is", "PRs that are")} wanted on ${base} ${missing.length > 1 ? "have" : "has"} not arrived: ${listSome(missing, 10)}; see \`releasy audit ${base}\``,
      );
    const landed = found.prs
      .toReversed()
      .flatMap(({ url, branches: { [base]: cell } }) =>
        tagged && cell?.standing === "landed" && cell.commit ? { url, commit: cell.commit } : [],
      );
    const held = await ancestorsAmong(
      view.repo,
      landed.map(({ commit }) => commit),
      tagged ?? view.tip.sha,
    );
    const late = landed.flatMap(({ url, commit }) => (held.has(commit) ? [] : nameAt(url, repository)));
    if (late.length)
      warn(
        `the tag lacks ${listSome(late, 10)}, which landed on ${base} after the release PR was merged; the next release has that`,
      );
    for (const line of followUpLines(found, repository)) warn(line.replace(/\.$/, ""));
  } catch (error) {
    warn(
      `could not tell whether all has arrived on ${base}: ${rethrowUnless(error, "config", "git", "github", "rate_limit").message}`,
    );
  }
}
