#!/usr/bin/env bun
import { command } from "../lib/cli/command.ts";
import { dryRun, flag, workDir } from "../lib/cli/flags.ts";
import { isAncestor } from "../lib/git/history.ts";
import { isValidBranchName } from "../lib/git/refs.ts";
import { fetchWithTags, originTags, resolveName } from "../lib/git/tags.ts";
import { commitUrl, parseRemote, repoUrl } from "../lib/github/address.ts";
import { code, inline } from "../lib/github/markdown.ts";
import { draftOnce } from "../lib/github/releases.ts";
import { requireOrigin } from "../lib/project/connection.ts";
import { expandPath } from "../lib/project/environment.ts";
import { openProject } from "../lib/project/project.ts";
import { openClone } from "../lib/project/workspace.ts";
import { changesIn } from "../lib/release/notes/changes.ts";
import { notesFor, renderNotes } from "../lib/release/notes/notes.ts";
import { fail, required } from "../lib/system/errors.ts";
import { writeAtomically } from "../lib/system/files.ts";
import { note, warn } from "../lib/system/output/output.ts";
import { paragraphs, plural } from "../lib/system/text.ts";

const flags = {
  from: flag.required("<ref>", "The last release; its PRs are left out"),
  to: flag.required("<ref>", "The tag, branch or commit that is released"),
  name: flag.text("<tag>", "The release's tag (default: --to, if that is a tag)"),
  title: flag.text("<text>", "The release's title (default: the tag without a leading v)"),
  output: flag.text("<path>", "Write the notes to this file and create no release", { short: "o" }),
  comparedToUrl: flag.text("<url>", "Where the heading's link to --from leads"),
  dockerImageUrl: flag.text("<url>", "Add a section with this link to the release's image"),
  origin: flag.text("<url>", "The repository (default: the config's, else the clone's origin)"),
  workDir,
  dryRun,
};

const about = {
  summary: "Write release notes from the PRs between two tags",
  details: "The notes go into a draft release on GitHub, or into a file.",
  examples: {
    "draft-release --from v1.0.0 --to v1.0.1": "Draft the release v1.0.1",
  },
  json: "`from`, `to`, `tag`, `title`, `dry_run`, `notes`, `entries` (`section`, `text`, `url`, `author`, `sources`), `omitted` (`url`, `reason`), and `path` or `url`",
};

export default command(import.meta, { ...about, flags }, async (options) => {
  if (options.name && !isValidBranchName(options.name)) fail("usage", `--name: ${options.name} is not a valid tag`);
  using project = await openProject(options, { session: "none" });
  const { github, config } = project;
  const origin = requireOrigin(project);
  const repo = await openClone(project);
  await fetchWithTags(repo);
  const [from, to] = await Promise.all([resolveName(repo, options.from), resolveName(repo, options.to)]);
  const [start, end] = [from.commit.sha, to.commit.sha];
  if (!(await isAncestor(repo, start, end)))
    warn(`${options.from} is not in the history of ${options.to}; the notes cover all that only ${options.to} has`);

  const [range] = await changesIn({ repo, github, origin }, end, [{ from: start }]);
  const { entries, omitted } = notesFor(required(range).changes, origin, false);
  for (const { url, reason } of omitted) note(`Left out ${url}: ${reason}.`);

  const tag = options.name ?? (to.isTag ? options.to : "");
  const title = options.title ?? (tag || options.to).replace(/^v(?=\d)/, "");
  const upstream = from.isTag && /^v?\d+(\.\d+)+/.test(options.from) && parseRemote(config.upstream?.remote ?? "");
  const tags = await originTags(repo, end);
  const tagAt = (name: string, sha: string): string | undefined =>
    tags.find((one) => one.name === name && one.commit === sha)?.name;
  const [fromTag, toTag] = [tagAt(options.from, start), tagAt(tag, end) ?? tagAt(options.to, end)];
  const page = `${repoUrl(upstream || origin)}/releases/tag/${encodeURIComponent(options.from)}`;
  const link = options.comparedToUrl ?? (upstream || fromTag ? page : commitUrl(origin, start));
  const notes = paragraphs(
    `### ${inline(title)} as compared to [${code(from.isTag ? options.from : start.slice(0, 12))}](${link})`,
    renderNotes(entries, 4) || "No pull requests.",
    options.dockerImageUrl && `## Docker images\n\n${options.dockerImageUrl}`,
    `**Full Changelog**: ${repoUrl(origin)}/compare/${encodeURI(fromTag ?? start)}...${encodeURI(toTag ?? end)}`,
  );

  const data = { from: start, to: end, tag, title, dry_run: options.dryRun, entries, omitted, notes };
  if (options.dryRun) return { data, text: notes };
  note(`The notes have ${plural(entries.length, "entry", "entries")}.`);
  if (options.output) {
    const path = expandPath(options.output);
    writeAtomically(path, `${notes}\n`);
    return { data: { ...data, path }, text: path };
  }
  const commit = tags.some(({ name }) => name === tag) ? undefined : end;
  const { url } = await draftOnce(github, origin, { tag, title, body: notes, commit });
  return { data: { ...data, url }, text: url };
});
