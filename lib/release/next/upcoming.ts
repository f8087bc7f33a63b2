// Works out each package's next version, for `cut`, `versions` and `changelog` alike.
import { required } from "../../system/errors.ts";
import { warn } from "../../system/output/output.ts";
import { plural } from "../../system/text.ts";
import { bumpFor, describeChange } from "../notes/bump.ts";
import type { History } from "../notes/changes.ts";
import type { Packages, ReleaseBranch } from "../packages/package.ts";
import { type Baseline, findBaseline, warnOfOtherTags } from "./baseline.ts";
import type { Forced } from "./forced.ts";
import { isUpcoming, type Next } from "./next.ts";
import { pendingChanges } from "./pending.ts";
import { refusalOf } from "./refusal.ts";
import { followOthers } from "./related.ts";

export async function nextVersions(
  branch: ReleaseBranch & History,
  packages: Packages,
  forced: Forced,
  today: Date,
): Promise<Next[]> {
  const baselines: Baseline[] = [];
  for (const pkg of packages.all) {
    warnOfOtherTags(branch, pkg, packages.whole);
    baselines.push(await findBaseline(branch, pkg, forced.get(pkg)));
  }
  const pending = await pendingChanges(branch, packages, baselines);
  const nexts = packages.all.map((pkg, index) => {
    const found = { ...required(baselines[index]), ...required(pending[index]), pkg, forced: forced.get(pkg) };
    return byOwnChanges(branch, packages, found, today);
  });
  followOthers(packages, nexts, today);
  for (const next of nexts.filter(isUpcoming)) next.refusal = refusalOf(branch, packages, next);
  return nexts;
}

function byOwnChanges(
  branch: ReleaseBranch,
  { whole }: Packages,
  found: Omit<Next, "reason" | "ownEntries">,
  today: Date,
): Next {
  const { base, settings } = branch;
  const { pkg, baseline, deciding, forced, untagged } = found;
  const { versions, last, name } = pkg;
  if (forced && versions.isSame(forced, last?.version ?? ""))
    return { ...found, forced: undefined, ownEntries: [], reason: `${forced} is released already` };

  const { bump: asked, askedBy } = bumpFor(deciding, settings.bump_by_labels);
  const bump = versions.capped(asked);
  if (bump !== asked && !forced && !baseline.startsWith("0."))
    warn(`${name} is past 1.0, and zerover gives its breaking change only a minor version`);

  const version = forced ?? (deciding.length ? versions.next(baseline, bump, today) : undefined);
  const [first, ...more] = versions.needsBump ? askedBy : deciding;
  const cause = first ? describeChange(first) + (more.length ? ` and ${more.length} more` : "") : "";
  const start = untagged ? `${baseline} (not tagged)` : baseline;
  const idle = deciding.length
    ? `${whole ? `${base} has ` : ""}${plural(deciding.length, "change")} since ${start}, but no feat, fix, perf, revert or breaking one`
    : `${whole ? `${base} has not changed` : "no change"} since ${start}`;
  return { ...found, bump, version, ownEntries: [], reason: forced ? "forced" : version ? cause : idle };
}
