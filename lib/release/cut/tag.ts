// The second half of a release: its tags and its GitHub releases.
import { ancestorsAmong } from "../../git/history.ts";
import type { Sha } from "../../git/repo.ts";
import { pushTag } from "../../git/tags.ts";
import type { PullRequest } from "../../github/pulls/pulls.ts";
import { draftsOf, publishedRelease, publishRelease, type Release } from "../../github/releases.ts";
import { lostAmong } from "../../port/standing/base/claims.ts";
import { required } from "../../system/errors.ts";
import { inParts } from "../../system/lists.ts";
import { note, progress, warn } from "../../system/output/output.ts";
import { listSome, paragraphs, plural } from "../../system/text.ts";
import { isMentioned } from "../changelog/entries.ts";
import { spellVersion } from "../next/forced.ts";
import { bumpFor, describeChange } from "../notes/bump.ts";
import { changesIn } from "../notes/changes.ts";
import { notesFor, renderNotes } from "../notes/notes.ts";
import { ownedBy } from "../packages/package.ts";
import { floatingTags } from "./floating.ts";
import { type Merged, mergedVersions } from "./merged.ts";
import { type CutPackage, type CutPlan, type CutStep, readMark } from "./plan.ts";
import type { CutView } from "./view.ts";

type Step = CutStep & { take: () => Promise<unknown> };

/** The plan, if a merged release PR still lacks a tag or a release. With `force`, also if a floating tag is elsewhere. */
export async function planTags(view: CutView, force: boolean): Promise<CutPlan | undefined> {
  const { repo, github, origin, packages, tip } = view;
  const pull = view.pulls.find(({ mergeCommit }) => mergeCommit);
  const commit = pull?.mergeCommit?.sha;
  if (!pull || !commit || !(await ancestorsAmong(repo, [commit], tip.sha)).size) return undefined;
  if ((await lostAmong(view, tip.sha, [{ commit, pr: pull }])).size) {
    warn(`${pull.url} is not released: it was reverted on ${view.base}`);
    return undefined;
  }
  const merged = await mergedVersions(view, { pull, commit });
  const released = await inParts(merged, 1, async ([one]) => [
    one?.tag && (await publishedRelease(github, origin, one.tag.name)),
  ]);
  const unfinished = merged.filter((_, index) => !released[index]);
  const late = await lateNotes(view, pull, commit, unfinished);
  const drafts = unfinished.length ? await draftsOf(github, origin) : [];
  // GitHub has one latest release for the whole repo, which an older line must not take.
  const isNewestLine = packages.all.every((pkg) => {
    const own = merged.find((one) => one.pkg === pkg)?.version ?? pkg.last?.version;
    return (
      !own ||
      !pkg.tags.some(({ version }) => !pkg.versions.isPrerelease(version) && pkg.versions.isHigher(version, own))
    );
  });

  const parts: CutPackage[] = [];
  const steps = merged.flatMap((one, index): Step[] => {
    const { pkg, version } = one;
    const tag = one.tag?.name ?? pkg.versions.tagOf(version);
    const done = released[index];
    const moves = !done || force ? floatingSteps(view, one, one.tag?.commit ?? commit, force) : [];
    const draft = drafts.find((other) => other.tag === tag);
    const notes = withDraft(draft, paragraphs(one.notes, late.get(one)));
    const part: CutPackage = { name: pkg.name, version, tag, notes, url: done?.url };
    if (!done || moves.length) parts.push(part);
    if (done) return moves;

    const title = packages.whole ? version : `${pkg.name} ${version}`;
    const prerelease = pkg.versions.isPrerelease(version);
    const release = async (): Promise<void> => {
      progress(`Publishing the release ${tag}`);
      const wanted = {
        tag,
        title: draft?.title || title,
        body: notes,
        prerelease,
        latest: !prerelease && isNewestLine,
      };
      part.url = (await publishRelease(github, origin, wanted, draft)).url;
    };
    // One push for each tag, as GitHub starts no workflow for a push of more than three.
    const tagging: Step = {
      action: "tag",
      description: `tag ${commit.slice(0, 12)} as ${tag}`,
      take: () => pushTag(repo, tag, commit, `Release ${title}`),
    };
    // The release comes last, so that it shows that all is done.
    return [
      ...(one.tag ? [] : [tagging]),
      ...moves,
      {
        action: "release",
        description: `publish the GitHub release ${tag}${draft ? " from its draft" : ""}`,
        take: release,
      },
    ];
  });
  if (steps.length === 0) return undefined;

  const carryOut = async (): Promise<string> => {
    for (const { take } of steps) await take();
    return required(parts.at(-1)?.url);
  };
  const names = merged.map(({ pkg, version }) => spellVersion(packages, pkg, version));
  const summary = `${view.base}: ${listSome(names)} ${names.length > 1 ? "were" : "was"} merged in ${pull.url}.`;
  return {
    stage: "publish",
    commit,
    summary,
    packages: parts,
    steps: steps.map(({ take: _, ...step }) => step),
    carryOut,
  };
}

function floatingSteps(view: CutView, { pkg, version }: Merged, commit: Sha, force: boolean): Step[] {
  return floatingTags(view, pkg, version).flatMap(({ name, now, higher }): Step | [] => {
    if (now?.commit === commit) return [];
    if (higher && !force) {
      note(`${name} is not moved to ${version}, since ${higher} is higher; --force moves it.`);
      return [];
    }
    const take = (): Promise<void> => pushTag(view.repo, name, commit, `Release ${version}`, now?.object);
    return { action: "floating_tag", description: `point ${name} at ${version}`, take };
  });
}

/** What was merged while the release PR was open is in the tag, and would otherwise be in no release's notes. */
async function lateNotes(
  view: CutView,
  pull: PullRequest,
  commit: Sha,
  merged: Merged[],
): Promise<Map<Merged, string>> {
  const late = new Map<Merged, string>();
  const { covered } = readMark(pull.body);
  if (merged.length === 0 || !covered || !(await ancestorsAmong(view.repo, [covered], commit)).size) return late;
  const changes = await changesIn(
    view,
    commit,
    merged.map(({ pkg }) => ({ from: covered, owns: ownedBy(view.packages, pkg) })),
  );
  for (const [index, one] of merged.entries()) {
    const { changes: own } = required(changes[index]);
    const { versions, last } = one.pkg;
    const { bump, askedBy } = bumpFor(own, view.settings.bump_by_labels);
    const asked =
      !one.tag && last && versions.needsBump && versions.next(last.version, versions.capped(bump), new Date());
    if (asked && versions.isHigher(versions.finalOf(asked), versions.finalOf(one.version)))
      warn(
        `${versions.tagOf(one.version)} also holds ${listSome(askedBy.map(describeChange), 3)}, which came in late and asks for ${asked}`,
      );
    const entries = notesFor(own, view.origin, true).entries.filter((entry) => !isMentioned(one.notes, entry));
    if (entries.length === 0) continue;
    warn(
      `${plural(entries.length, "change")} came in while ${pull.url} was open: in the GitHub release's notes, but not in ${one.changelog}`,
    );
    late.set(one, `## Merged while the release was being prepared\n\n${renderNotes(entries, 3)}`);
  }
  return late;
}

/** A draft may hold someone's edits, so its text stays. It may also be older than some changes, so those are added. */
function withDraft(draft: Release | undefined, notes: string): string {
  if (!draft?.body.trim()) return notes;
  const lacking = notes.split(/\n(?=\S)/).filter((item) => {
    // Its closing credit says which change it is. Its prose may name others.
    const [own = []] = [item.slice(Math.max(item.lastIndexOf(" ("), 0)), item]
      .map((part) => [...part.matchAll(/(?:#|\/pull\/)(\d+)\b/g)])
      .filter((found) => found.length);
    const names = own.map(([, number]) => new RegExp(`(#|/pull/)${number}\\b`));
    return (
      item.trim() &&
      !/^#+ /.test(item) &&
      !draft.body.includes(item.trim()) &&
      !names.some((name) => name.test(draft.body))
    );
  });
  return paragraphs(
    draft.body.trim(),
    lacking.length > 0 && `## Also in this release\n\n${lacking.map((item) => item.trimEnd()).join("\n")}`,
  );
}
