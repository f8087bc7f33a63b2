// The first half of a release: the PR that sets the next versions.
import { writeCommit } from "../../git/commits.ts";
import { treeWithFiles } from "../../git/files.ts";
import { withTrailers } from "../../git/message.ts";
import { pushRefs } from "../../git/remote/push.ts";
import { branchRef } from "../../git/remote/remote.ts";
import type { Sha } from "../../git/repo.ts";
import { code, defuse } from "../../github/markdown.ts";
import { BODY_LIMIT, editPull, openPull, type PullText, TITLE_LIMIT } from "../../github/pulls/writes.ts";
import { verifyCommits } from "../../port/publish/verified.ts";
import { fail, required } from "../../system/errors.ts";
import { warn } from "../../system/output/output.ts";
import { table } from "../../system/output/table.ts";
import { mask } from "../../system/secrets.ts";
import { listSome, paragraphs, plural, shorten } from "../../system/text.ts";
import { type NewChangelog, newChangelog } from "../changelog/file.ts";
import { findChangelog } from "../changelog/find.ts";
import { type Forced, spellVersion } from "../next/forced.ts";
import { isUpcoming, type Next, type Upcoming } from "../next/next.ts";
import { requireFree } from "../next/refusal.ts";
import { nextVersions } from "../next/upcoming.ts";
import { notesFor, renderNotes } from "../notes/notes.ts";
import { versionEdits } from "../packages/edits.ts";
import { sourceOf } from "../packages/files.ts";
import { floatingTags } from "./floating.ts";
import { type CutPackage, type CutPlan, type CutStep, coveredMark, readMark } from "./plan.ts";
import { type CutView, FORCED_TRAILER, TREE_TRAILER } from "./view.ts";

const PATHS_SHOWN = 12;

export async function planProposal(view: CutView, forced: Forced): Promise<CutPlan> {
  const { base, packages, tip, branch, proposal } = view;
  const open = view.pulls.find(({ state }) => state === "open");
  if (proposal === "edited") {
    const remedy = `Merge or close its PR, or delete ${branch}.`;
    if (!open || forced.size)
      fail("refused", `${branch} has commits that RelEasy did not make, so it is not rebuilt`, { remedy });
    if (readMark(open.body).covered !== tip.sha)
      warn(
        `${base} has changed since the versions in ${open.url} were worked out; \`releasy versions\` shows what it asks for now`,
      );
    const summary = "The release PR has commits that RelEasy did not make and stays as it is.";
    return { stage: "waiting", summary, packages: [], url: open.url, steps: [] };
  }
  // The date of a proposal that is still current stays, so that a rerun on another day changes nothing.
  const current = proposal?.parents[0] === tip.sha ? proposal : undefined;
  const today = current ? new Date(Number(current.author.split(" ").at(-2)) * 1000) : new Date();
  const nexts = await nextVersions(view, packages, new Map([...view.kept, ...forced]), today);
  const upcoming = nexts.filter(isUpcoming);
  warnOfUntagged(view, nexts);
  if (upcoming.length === 0) {
    if (open && forced.size === 0) warn(`${open.url} is no longer needed; close it`);
    return nothing(view, nexts);
  }
  requireFree(upcoming);
  // What would stop the tags must stop the PR.
  for (const { pkg, version } of upcoming) floatingTags(view, pkg, version);
  for (const caution of packages.cautions) warn(caution);

  const { tree, paths, changelogs } = await releaseTree(view, upcoming, today);
  const parts = upcoming.map(({ pkg, baseline, bump, version, changes, ownEntries }, index): CutPackage => {
    const notes = renderNotes([...notesFor(changes, view.origin, true).entries, ...ownEntries], 3);
    return {
      name: pkg.name,
      baseline,
      bump,
      version,
      tag: pkg.versions.tagOf(version),
      notes,
      section: changelogs[index]?.section,
    };
  });
  const spelt = (some: Upcoming[]): string[] => some.map(({ pkg, version }) => spellVersion(packages, pkg, version));
  const mark = coveredMark(tip.sha, spelt(upcoming));
  const text = pullTextOf(view, parts, required(changelogs[0]).path, mark);
  const trailers = spelt(upcoming.filter((one) => one.forced)).map((version) => `${FORCED_TRAILER}: ${version}`);
  const message = withTrailers(text.title, [...trailers, `${TREE_TRAILER}: ${tree}`]);
  // A sign-off may follow.
  const pushes = current?.tree !== tree || !current.message.startsWith(message.trimEnd());
  const edits = open && (pushes || !open.body.includes(mark));
  const steps: CutStep[] = [];
  const what = packages.whole ? spelt(upcoming).join() : plural(upcoming.length, "version");
  if (pushes)
    steps.push({ action: "push", description: `push ${branch} with ${what} in ${listSome(paths, PATHS_SHOWN)}` });
  if (!open) steps.push({ action: "open_pr", description: `open a PR into ${base}` });
  if (edits) steps.push({ action: "update_pr", description: `update ${open.url}` });

  const carryOut = async (): Promise<string> => {
    if (pushes) await pushProposal(view, tree, message);
    if (edits) await editPull(view.github, open, text);
    return (open ?? (await openPull(view.github, view.origin, { ...text, head: branch, base, draft: false }))).url;
  };
  return {
    stage: steps.length ? "propose" : "waiting",
    summary: summaryOf(view, upcoming),
    packages: parts,
    url: open?.url,
    steps,
    carryOut,
  };
}

/** A package that is new, or was given its version by hand, would otherwise wait for its next change. */
function warnOfUntagged({ packages }: CutView, nexts: Next[]): void {
  const idle = nexts
    .filter(({ untagged, version, pkg }) => untagged && !version && !pkg.manifests.some((one) => one.private))
    .map(({ pkg, baseline }) => spellVersion(packages, pkg, baseline));
  if (idle.length)
    warn(`never tagged, and not released now: ${listSome(idle)}; --force-version ${idle[0]} releases it as it is`);
}

function nothing({ base, packages }: CutView, nexts: Next[]): CutPlan {
  const plan = { stage: "nothing_to_release" as const, packages: [], steps: [] };
  if (!packages.whole)
    return {
      ...plan,
      summary: `Nothing to release: no package of ${base} has a change that asks for a version. \`releasy versions\` lists each.`,
    };
  const { reason, deciding, baseline } = required(nexts[0]);
  return {
    ...plan,
    baseline,
    summary: `Nothing to release: ${reason}.${deciding.length ? " A title that starts with `fix:` or `feat:` would count. --force-version releases them anyway." : ""}`,
  };
}

function summaryOf({ base, packages }: CutView, upcoming: Upcoming[]): string {
  const rule = ({ forced, bump, pkg: { versions } }: Upcoming): string =>
    forced ? "forced" : versions.needsBump ? `${bump}` : versions.settings.versioning;
  if (!packages.whole) {
    const rows = upcoming.map((one) => [
      one.pkg.name,
      `${one.baseline} → ${one.version}`,
      rule(one),
      one.forced ? "" : one.reason,
    ]);
    return `${base}: ${upcoming.length} of ${plural(packages.all.length, "package")}\n${table(rows, "  ")}`;
  }
  const only = required(upcoming[0]);
  return `${base}: ${only.baseline} → ${only.version} (${rule(only)}), from ${plural(only.changes.length, "change")}.`;
}

async function releaseTree(
  view: CutView,
  upcoming: Upcoming[],
  date: Date,
): Promise<{ tree: Sha; paths: string[]; changelogs: NewChangelog[] }> {
  const { files } = view.packages;
  const contents = await files.edited(await versionEdits(view.packages, upcoming));
  const changelogs: NewChangelog[] = [];
  for (const one of upcoming) {
    const path = await findChangelog(files, one.pkg);
    // A pattern may have put the version into the changelog too.
    const edited = contents.get(path);
    const changelog = await newChangelog(view, one, {
      path,
      old: edited ? sourceOf(path, edited) : await files.read(path),
      date,
    });
    contents.set(path, changelog.content);
    changelogs.push(changelog);
  }
  return { tree: await treeWithFiles(view.repo, view.tip.tree, contents), paths: [...contents.keys()], changelogs };
}

function pullTextOf({ base, packages }: CutView, parts: CutPackage[], changelog: string, mark: string): PullText {
  const [{ version, tag, notes }] = parts as [CutPackage];
  const table = [
    "| Package | From | To | Tag |",
    "| --- | --- | --- | --- |",
    ...parts.map((one) => `| ${[code(one.name), one.baseline, one.version, code(one.tag)].join(" | ")} |`),
  ];
  const then = "Once this is merged, `releasy cut --execute` tags";
  const text = packages.whole
    ? paragraphs(
        `Sets the version of ${code(base)} to ${version}. ${then} it as ${code(tag)} and publishes the new section of ${changelog} as its release.`,
        defuse(notes),
      )
    : paragraphs(
        `Sets these versions on ${code(base)}. ${then} each and publishes the new section of its changelog as its release.`,
        table.join("\n"),
        ...parts.map((one) => paragraphs(`## ${code(one.name)} ${one.version}`, defuse(one.notes))),
      );
  const rest = `\n\n… (${packages.whole ? `${changelog} has` : "the changelogs have"} the rest)`;
  const subject = packages.whole
    ? version
    : listSome(
        parts.map((one) => `${one.name.replace(/^@/, "")} ${one.version}`),
        3,
      );
  return {
    title: shorten(`chore(release): ${subject}`, TITLE_LIMIT),
    body: mask(paragraphs(shorten(text, BODY_LIMIT - mark.length - 1000, rest), mark)),
  };
}

async function pushProposal(view: CutView, tree: Sha, message: string): Promise<void> {
  const { repo, refs, branch, tip } = view;
  const ours = await writeCommit(repo, { tree, parents: [tip.sha], message });
  const { made, failure } = required((await verifyCommits(view, [{ branch, tip: ours }]))[0]);
  const push = { ref: branchRef(branch), sha: made.get(ours) ?? ours, replaces: refs.remote.get(branch) };
  const refusal = failure ?? (await pushRefs(repo, [push])).get(push.ref);
  if (refusal !== undefined) fail("git", `the push of ${branch} was refused: ${refusal}`);
}
