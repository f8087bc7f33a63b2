// Warns, before a release, of what `audit` finds missing on its branch.
import { readOverview } from "../../github/access.ts";
import type { CutView } from "../../release/cut/view.ts";
import { rethrowUnless } from "../../system/errors.ts";
import { warn } from "../../system/output/output.ts";
import { listSome, plural } from "../../system/text.ts";
import { repositoryOf } from "../repo/repository.ts";
import { audit, isSettled, wantedSinceFork } from "./audit.ts";
import { followUpLines, nameAt } from "./table.ts";

export async function warnOfWhatHasNotArrived(view: CutView): Promise<void> {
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
    for (const line of followUpLines(found, repository)) warn(line.replace(/\.$/, ""));
  } catch (error) {
    warn(
      `could not tell whether all has arrived on ${base}: ${rethrowUnless(error, "config", "git", "github", "rate_limit").message}`,
    );
  }
}
