// Finds the version that a package's next one follows, and the commit from which its changes count.
import { readCommit } from "../../git/commits.ts";
import { commitsChanging } from "../../git/history.ts";
import { readObjects } from "../../git/objects.ts";
import type { Sha } from "../../git/repo.ts";
import { rethrowUnless } from "../../system/errors.ts";
import { warn } from "../../system/output/output.ts";
import { sourceOf } from "../packages/files.ts";
import { needsSemver, type Package, type ReleaseBranch } from "../packages/package.ts";
import { otherTemplate, unreadTag, type VersionTag } from "../packages/tags.ts";
import { versionPlaces, type Written } from "../packages/version-files.ts";

const VERSION_HISTORY_LIMIT = 500;

/**
 * `previous` is the tag that the notes compare with. An `untagged` baseline stands in a file alone, and `since` is the
 * commit that wrote it. The changes from `earlier` up to there are then in no release either.
 */
export type Baseline = {
  baseline: string;
  since?: Sha;
  previous?: VersionTag;
  untagged?: boolean;
  earlier?: { from?: Sha };
};

export async function findBaseline(branch: ReleaseBranch, pkg: Package, forced: string | undefined): Promise<Baseline> {
  const { versions, written, last, tags } = pkg;
  // Of two spellings of one version, npm and Cargo take only one.
  const file = versions.highest([...written.filter(needsSemver), ...written]);
  const isAhead = file && versions.isHigher(file.version, last?.version ?? versions.none);
  const baseline = isAhead ? file.version : (last?.version ?? versions.none);

  // A final version's notes hold all that its prereleases had.
  if (
    forced &&
    !versions.isPrerelease(forced) &&
    (versions.isPrerelease(baseline) || (last && versions.isPrerelease(last.version)))
  ) {
    const previous = versions.highest(
      tags.filter(({ onBranch, version }) => onBranch && !versions.isPrerelease(version)),
    );
    return { baseline, since: previous?.commit, previous };
  }
  // A version that was written ahead of its release is released with all since the last tag.
  if (!isAhead || versions.isSame(baseline, forced ?? "")) return { baseline, since: last?.commit, previous: last };
  const { since, isFirst } = await commitThatSet(branch, file);
  // With no tag at all, a version that replaced another was most likely released in some other way.
  const start = isFirst && since ? { from: (await readCommit(branch.repo, since)).parents[0] } : undefined;
  return { baseline, since, previous: last, untagged: true, earlier: last ? { from: last.commit } : start };
}

export function warnOfOtherTags({ tags, base }: ReleaseBranch, pkg: Package, whole: boolean): void {
  const { versions, last } = pkg;
  const { tag_template, name = "", folder = "" } = versions.settings;
  const unread = unreadTag(tags, versions, pkg.tags, last);
  if (unread) warn(`the tag ${unread} is not counted: it has no version such as ${versions.example}`);
  const other = last || unread ? undefined : otherTemplate(tags, whole ? {} : { name, folder });
  if (!other) return;
  if (whole) warn(`no tag fits release.tag_template, ${tag_template}; ${base} has the tag ${other.tag}`);
  else
    warn(
      `some packages have no tag that fits ${tag_template}, but tags that fit \`release.tag_template: "${other.template}"\``,
    );
}

/** With `isFirst`, the file has never had another version. */
async function commitThatSet({ repo, tip }: ReleaseBranch, file: Written): Promise<{ since?: Sha; isFirst: boolean }> {
  const commits = (await commitsChanging(repo, [file.path], tip.sha, []))
    .slice(0, VERSION_HISTORY_LIMIT)
    .map(({ sha }) => sha);
  const objects = await readObjects(
    repo,
    commits.map((commit) => `${commit}:${file.path}`),
  );
  const older = objects.findIndex((object) => {
    try {
      return (
        object?.type !== "blob" || versionPlaces(file, sourceOf(file.path, object.content))[0]?.text !== file.version
      );
    } catch (error) {
      return !!rethrowUnless(error, "config");
    }
  });
  return {
    since: commits.at(older < 0 ? -1 : older - 1),
    isFirst: older < 0 && commits.length < VERSION_HISTORY_LIMIT,
  };
}
