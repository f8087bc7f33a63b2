// The second half of a release: its tag and its GitHub release.
import { findCommit } from "../../git/commits.ts";
import { isAncestor } from "../../git/history.ts";
import type { Sha } from "../../git/repo.ts";
import { pushTag, resolveName } from "../../git/tags.ts";
import type { PullRequest } from "../../github/pulls.ts";
import { publishedRelease, publishRelease } from "../../github/releases.ts";
import { standsOn } from "../../port/standing/branch-log.ts";
import { fail } from "../../system/errors.ts";
import { warn } from "../../system/output.ts";
import { paragraphs, plural } from "../../system/text.ts";
import { CHANGELOG, topSection } from "../changelog/changelog.ts";
import { changesBetween } from "../notes/changes.ts";
import { notesFor, renderNotes } from "../notes/notes.ts";
import { findVersion, readFiles } from "../packages/version-files.ts";
import type { CutPlan, CutStep, CutView } from "./view.ts";

/** In a release PR's body: the last commit of the base that its changelog covers. */
export function coveredMark(sha: Sha, version: string): string {
  return `<!-- releasy:cut ${sha} ${version} -->`;
}

/**
 * The second half of a release, if a merged release PR still lacks its tag or its release. The version and the notes
 * are those of the changelog as it was merged, so that what reviewers changed in the PR counts.
 */
export async function planPublication(view: CutView): Promise<CutPlan | undefined> {
  const { repo, github, origin, versions, tagged, lastTagged, tip } = view;
  const pull = view.pulls.find(({ mergeCommit }) => mergeCommit);
  const commit = pull?.mergeCommit?.sha;
  if (!pull || !commit || !(await isOn(view, commit, tip.sha))) return undefined;
  if (!(await standsOn(view, tip.sha, commit, pull))) {
    warn(`${pull.url} is not released: it was reverted on ${view.base}`);
    return undefined;
  }
  const section = topSection((await readFiles(repo, [commit], [{ path: CHANGELOG }]))[0]);
  if (!section || !versions.isValid(section.version)) {
    warn(
      `${pull.url} is not released: the ${CHANGELOG} that it merged does not start with a version such as ${versions.example}`,
    );
    return undefined;
  }
  const { version } = section;
  const tag = versions.tagOf(version);
  const hasTag = tagged.includes(version);
  const lastTag = lastTagged && (await resolveName(repo, versions.tagOf(lastTagged))).commit.sha;
  const covered = !!lastTag && (await isAncestor(repo, commit, lastTag));
  // Someone has tagged it as another version, or a later release has followed.
  if (covered && lastTagged !== version) return undefined;
  const byHand = `Tag ${commit.slice(0, 12)} by hand with the right version and push that tag; \`cut\` goes on from there.`;
  if (hasTag && !covered)
    fail("refused", `${pull.url} sets ${version}, but the tag ${tag} does not hold its merge`, { remedy: byHand });
  if (hasTag && (await publishedRelease(github, origin, tag))) return undefined;
  if (!hasTag) await checkFiles(view, commit, version, byHand);

  const notes = paragraphs(section.notes, await lateNotes(view, pull, commit));
  const steps: CutStep[] = [{ action: "release", description: `publish the GitHub release ${tag}` }];
  if (!hasTag) steps.unshift({ action: "tag", description: `tag ${commit.slice(0, 12)} as ${tag}` });
  const prerelease = versions.isPrerelease(version);
  const latest =
    !prerelease && !tagged.some((other) => !versions.isPrerelease(other) && versions.isHigher(other, version));
  const carryOut = async (): Promise<string> => {
    if (!hasTag) await pushTag(repo, tag, commit, `Release ${version}`);
    return (await publishRelease(github, origin, { tag, title: version, body: notes, prerelease, latest })).url;
  };
  const summary = `${view.base}: ${version} was merged in ${pull.url}.`;
  return { stage: "publish", summary, version, notes, steps, carryOut };
}

async function isOn({ repo }: CutView, commit: Sha, tip: Sha): Promise<boolean> {
  return !!(await findCommit(repo, commit)) && isAncestor(repo, commit, tip);
}

/** A tag cannot be taken back, so it must agree with the files. */
async function checkFiles({ repo, config }: CutView, commit: Sha, version: string, remedy: string): Promise<void> {
  const files = config.release.versioned_files;
  const texts = await readFiles(repo, [commit], files);
  for (const [index, file] of files.entries()) {
    const found = texts[index] === undefined ? version : findVersion(file, texts[index]).version;
    if (found !== version)
      fail("refused", `the merged release PR has ${version} in ${CHANGELOG}, but ${found} in ${file.path}`, { remedy });
  }
}

/** What was merged while the release PR was open is in the tag, and would otherwise be in no release's notes. */
async function lateNotes(view: CutView, pull: PullRequest, commit: Sha): Promise<string> {
  const covered = /<!-- releasy:cut ([0-9a-f]{40,64}) /.exec(pull.body)?.[1];
  if (!covered || !(await isOn(view, covered, commit))) return "";
  const changes = await changesBetween(view, covered, commit);
  const { entries } = notesFor(changes, view.origin, true);
  if (entries.length === 0) return "";
  warn(
    `${plural(entries.length, "change")} came in while ${pull.url} was open: in the release's notes, but not in ${CHANGELOG}`,
  );
  return `## Merged while the release was being prepared\n\n${renderNotes(entries, 3)}`;
}
