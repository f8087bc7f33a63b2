// The first half of a release: the PR that sets the next version.

import { type Commit, writeCommit } from "../../git/commits.ts";
import { commitsTouching, treeWithFiles } from "../../git/files.ts";
import { commitsBetween } from "../../git/history.ts";
import { trailerValues, withTrailers } from "../../git/message.ts";
import { pushRefs } from "../../git/push.ts";
import { branchRef } from "../../git/remote.ts";
import type { Sha } from "../../git/repo.ts";
import { originTags, resolveName } from "../../git/tags.ts";
import { code, defuse } from "../../github/markdown.ts";
import { BODY_LIMIT, editPull, openPull, type PullText } from "../../github/pull-writes.ts";
import { verifyCommits } from "../../port/publish/verified.ts";
import type { VersionedFile } from "../../project/schema/release.ts";
import { fail, required, rethrowUnless } from "../../system/errors.ts";
import { warn } from "../../system/output.ts";
import { mask } from "../../system/secrets.ts";
import { paragraphs, plural, shorten } from "../../system/text.ts";
import { CHANGELOG, withSection } from "../changelog/changelog.ts";
import { changesBetween } from "../notes/changes.ts";
import { bumpFor } from "../notes/conventional.ts";
import { notesFor, renderNotes } from "../notes/notes.ts";
import { findVersion, readFiles, withVersion } from "../packages/version-files.ts";
import { coveredMark } from "./tag.ts";
import type { CutPlan, CutStep, CutView } from "./view.ts";

/** A commit of ours names its own tree, so an amended one is told from it in any clone. */
const TREE_TRAILER = "Release-Tree";
/** Keeps a forced version when a later run, as on cron, brings the PR up to date. */
const FORCED_TRAILER = "Release-As";
const VERSION_HISTORY_LIMIT = 500;

export async function planProposal(view: CutView, forceVersion: string | undefined): Promise<CutPlan> {
  const { base, versions, lastTagged, tip, branch } = view;
  const open = view.pulls.find(({ state }) => state === "open");
  const earlier = await pendingCommit(view);
  if (earlier === "edited") {
    const remedy = `Merge or close its PR, or delete ${branch}.`;
    if (!open || forceVersion) fail("refused", `${branch} has someone's commits, so it is not rebuilt`, { remedy });
    const summary = "The release PR has someone's commits and stays as it is.";
    return { stage: "waiting", summary, url: open.url, steps: [] };
  }
  const kept = trailerValues(earlier?.message ?? "", FORCED_TRAILER).find(
    (version) => versions.isValid(version) && versions.isHigher(version, lastTagged ?? versions.none),
  );
  const forced = forceVersion ?? kept;
  if (forced && forced === lastTagged) return nothing(`${forced} is released already.`, forced);

  const { baseline, since } = await findBaseline(view, forced);
  if (forced && versions.isHigher(baseline, forced))
    fail("refused", `--force-version ${forced} is below ${baseline}, which ${base} has`);
  const changes = await changesBetween(view, since, tip.sha);
  const { entries } = notesFor(changes, view.origin, true);
  const bump = bumpFor(changes);
  // The date of a proposal that is still current stays, so that a rerun on another day changes nothing.
  const current = earlier?.parents[0] === tip.sha ? earlier : undefined;
  const today = current ? new Date(Number(current.author.split(" ").at(-2)) * 1000) : new Date();
  const version = forced ?? (changes.length ? versions.next(baseline, bump, today) : undefined);
  if (!version) {
    if (open) warn(`${open.url} is no longer needed; close it`);
    const why = changes.length
      ? `${base} has ${plural(changes.length, "change")} since ${baseline}, but no feat, fix, perf, revert or breaking one. --force-version releases them anyway.`
      : `${base} has not changed since ${baseline}.`;
    return nothing(why, baseline);
  }
  if (view.tagged.includes(version)) {
    const taken = `the tag ${versions.tagOf(version)} exists on another branch`;
    const remedy = "Choose a version with --force-version.";
    fail("refused", `the next version would be ${version}, but ${taken}`, { remedy });
  }

  const notes = renderNotes(entries, 3);
  const section = paragraphs(`## ${version} (${today.toISOString().slice(0, 10)})`, notes);
  const { tree, paths } = await releaseTree(view, version, section);
  const text = pullTextOf(view, version, notes);
  const message = withTrailers(text.title, [
    ...(forced ? [`${FORCED_TRAILER}: ${forced}`] : []),
    `${TREE_TRAILER}: ${tree}`,
  ]);
  // A sign-off may follow.
  const pushes = current?.tree !== tree || !current.message.startsWith(message.trimEnd());
  const edits = open && (pushes || !open.body.includes(coveredMark(tip.sha, version)));
  const steps: CutStep[] = [];
  if (pushes) steps.push({ action: "push", description: `push ${branch} with ${version} in ${paths.join(", ")}` });
  if (!open) steps.push({ action: "open_pr", description: `open a PR into ${base}` });
  if (edits) steps.push({ action: "update_pr", description: `update ${open.url}` });

  const carryOut = async (): Promise<string> => {
    if (pushes) await pushProposal(view, tree, message);
    if (edits) await editPull(view.github, open, text);
    return (open ?? (await openPull(view.github, view.origin, { ...text, head: branch, base, draft: false }))).url;
  };
  const { versioning } = view.config.release;
  const rule = versioning === "semver" ? bump : versioning;
  const summary = `${base}: ${baseline} → ${version} (${forced ? "forced" : rule}), from ${plural(changes.length, "change")}.`;
  const stage = steps.length ? "propose" : "waiting";
  return { stage, summary, baseline, bump, version, notes, url: open?.url, steps, carryOut };
}

function nothing(why: string, baseline: string): CutPlan {
  return { stage: "nothing_to_release", summary: `Nothing to release: ${why}`, baseline, steps: [] };
}

/** Our commit on the branch, unless that is left from a PR that has ended, whose commits GitHub keeps. */
async function pendingCommit({ repo, refs, branch, pulls, tip }: CutView): Promise<Commit | "edited" | undefined> {
  const head = refs.remote.get(branch);
  if (!head || pulls.some(({ state, headSha }) => state !== "open" && headSha === head)) return undefined;
  const [commit, ...more] = await commitsBetween(repo, [tip.sha], [head], { limit: 2 });
  if (!commit) return undefined;
  return more.length === 0 && trailerValues(commit.message, TREE_TRAILER).includes(commit.tree) ? commit : "edited";
}

/** The last version, and the commit that has it: its tag, or the one that wrote it into a file. */
async function findBaseline(view: CutView, forced: string | undefined): Promise<{ baseline: string; since?: Sha }> {
  const { repo, config, versions, lastTagged, tip } = view;
  const files = config.release.versioned_files;
  const texts = await readFiles(repo, [tip.sha], files);
  const inFiles = files.map((file, index) => findVersion(file, texts[index]).version);
  const written = versions.highest(inFiles);
  const tagged = lastTagged ?? versions.none;
  // A version that was written ahead of its release is released with all since the last tag.
  if (written && written !== forced && versions.isHigher(written, tagged)) {
    return { baseline: written, since: await commitThatSet(view, required(files[inFiles.indexOf(written)]), written) };
  }
  if (lastTagged) return { baseline: tagged, since: (await resolveName(repo, versions.tagOf(lastTagged))).commit.sha };
  const [misfit] = (await originTags(repo, tip.sha)).filter((tag) => /\d\.\d/.test(tag)).slice(-1);
  if (misfit)
    warn(`no tag fits release.tag_template, ${config.release.tag_template}; ${view.base} has the tag ${misfit}`);
  return { baseline: tagged };
}

async function commitThatSet({ repo, tip }: CutView, file: VersionedFile, version: string): Promise<Sha | undefined> {
  const commits = await commitsTouching(repo, tip.sha, file.path, VERSION_HISTORY_LIMIT);
  const texts = await readFiles(repo, commits, [file]);
  const differs = (text: string | undefined): boolean => {
    try {
      return findVersion(file, text).version !== version;
    } catch (error) {
      return !!rethrowUnless(error, "config");
    }
  };
  const older = texts.findIndex(differs);
  return commits.at(older < 0 ? -1 : older - 1);
}

async function releaseTree(
  { repo, config, tip }: CutView,
  version: string,
  section: string,
): Promise<{ tree: Sha; paths: string[] }> {
  const files = config.release.versioned_files;
  const names = [...files, { path: CHANGELOG }];
  const read = await readFiles(repo, [tip.sha], names);
  const texts = new Map(names.map(({ path }, index) => [path, read[index]]));
  for (const file of files) texts.set(file.path, withVersion(file, texts.get(file.path), version));
  texts.set(CHANGELOG, withSection(texts.get(CHANGELOG), section));
  const contents = new Map([...texts].map(([path, text]) => [path, Buffer.from(required(text), "latin1")]));
  return { tree: await treeWithFiles(repo, tip.tree, contents), paths: [...texts.keys()] };
}

function pullTextOf({ base, versions, tip }: CutView, version: string, notes: string): PullText {
  const body = paragraphs(
    `Sets the version of ${code(base)} to ${version}. Once this is merged, \`releasy cut --execute\` tags it as ${code(versions.tagOf(version))} and publishes the new section of ${CHANGELOG} as its release.`,
    shorten(defuse(notes), BODY_LIMIT - 2000, `\n\n… (${CHANGELOG} has the rest)`),
    coveredMark(tip.sha, version),
  );
  return { title: `chore(release): ${version}`, body: mask(body) };
}

async function pushProposal(view: CutView, tree: Sha, message: string): Promise<void> {
  const { repo, refs, branch, tip } = view;
  const ours = await writeCommit(repo, { tree, parents: [tip.sha], message });
  const { made, failure } = required((await verifyCommits(view, [{ branch, tip: ours }]))[0]);
  const push = { ref: branchRef(branch), sha: made.get(ours) ?? ours, replaces: refs.remote.get(branch) };
  const refusal = failure ?? (await pushRefs(repo, [push])).get(push.ref);
  if (refusal !== undefined) fail("git", `the push of ${branch} was refused: ${refusal}`);
}
