// Warns, before a release, of what `audit` finds missing on its branch.
import type { GlobalOptions } from "../../cli/flags.ts";
import { ancestorsAmong } from "../../git/history.ts";
import type { Sha } from "../../git/repo.ts";
import { readOverview } from "../../github/access.ts";
import { nameOfUrl } from "../../github/address.ts";
import { findReleaseConfig } from "../../project/config.ts";
import type { CutView } from "../../release/cut/view.ts";
import { withoutProject } from "../../standalone/repo/policy.ts";
import { repositoryOf } from "../../standalone/repo/repository.ts";
import { warn, warnOnFailure } from "../../system/output/output.ts";
import { listSome, plural } from "../../system/text.ts";
import { projectBeside } from "../open.ts";
import { audit } from "./audit.ts";
import { followUpLines } from "./table.ts";

/** `tagged` is the commit that is about to get its tag, which lacks whatever has landed after it. */
export async function warnOfWhatHasNotArrived(view: CutView, options: GlobalOptions, tagged?: Sha): Promise<void> {
  const look = (): Promise<void> => lookAndWarn(view, options, tagged);
  await warnOnFailure(`tell whether all has arrived on ${view.base}`, look, "config", "git", "rate_limit");
}

async function lookAndWarn(view: CutView, options: GlobalOptions, tagged?: Sha): Promise<void> {
  const { base, github, origin, repo } = view;
  using project = findReleaseConfig(options.config).isProject ? await projectBeside(options) : undefined;
  const context = { ...view, dryRun: true, policy: withoutProject(view.policy) };
  const repository = await repositoryOf(context, { ...repo, readOnly: true }, await readOverview(github, origin));
  const found = await audit(repository, project, { branches: [base] });
  const cells = found.prs
    .toReversed()
    .flatMap(({ url, branches: { [base]: cell } }) => (cell ? { ...cell, name: nameOfUrl(url, origin) } : []));

  const missing = cells.flatMap((cell) => (cell.settled ? [] : `${cell.name} (${cell.standing})`));
  if (missing.length)
    warn(
      `${plural(missing.length, "PR that is", "PRs that are")} wanted on ${base} ${missing.length > 1 ? "have" : "has"} not arrived: ${listSome(missing, 10)}; see \`releasy audit ${base}\``,
    );
  for (const doubt of found.doubts) warn(`it is not known whether all has arrived on ${base}: ${doubt}`);
  const landed = cells.flatMap(({ standing, commit }) => (tagged && standing === "landed" && commit) || []);
  const untagged = new Set(landed).difference(await ancestorsAmong(repo, landed, tagged ?? ""));
  const late = cells.flatMap(({ commit, name }) => (commit && untagged.has(commit) ? name : []));
  if (late.length)
    warn(
      `the tag lacks ${listSome(late, 10)}, which landed on ${base} after the release PR was merged; the next release has that`,
    );
  for (const line of followUpLines(found, repository)) warn(line.replace(/\.$/, ""));
}
