// Warns, before a release, of what `audit` finds missing on its branch.

import { ancestorsAmong } from "../../git/history.ts";
import type { Sha } from "../../git/repo.ts";
import { readOverview } from "../../github/access.ts";
import type { CutView } from "../../release/cut/view.ts";
import { rethrowUnless } from "../../system/errors.ts";
import { warn } from "../../system/output/output.ts";
import { listSome, plural } from "../../system/text.ts";
import { repositoryOf } from "../repo/repository.ts";
import { audit, isSettled, wantedSinceFork } from "./audit.ts";
import { followUpLines, nameAt } from "./table.ts";

/** `tagged` is the commit that is about to get its tag, which lacks whatever has landed after it. */
export async function warnOfWhatHasNotArrived(view: CutView, tagged?: Sha): Promise<void> {
  const { base, github, origin } = view;
  try {
    const project = { ...view, standalone: true, dryRun: true, [Symbol.dispose]: () => {} };
    const repository = await repositoryOf(
      project,
      { ...view.repo, readOnly: true },
      await readOverview(github, origin),
    );
    const wants = await wantedSinceFork(repository, [base]);
    if (wants.length === 0) return;
    const found = await audit(repository, [base], wants);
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
