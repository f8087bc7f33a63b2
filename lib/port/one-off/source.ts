// Reads the PR, commit or tag that `cherry-pick` is given.
import { unescape as decode } from "node:querystring";
import { type Commit, findCommit, subjectOf } from "../../git/commits.ts";
import { netChange } from "../../git/merge/pick.ts";
import { pickedFromLine, withTrailers } from "../../git/message.ts";
import { isValidBranchName, OWN_REFS, type Refs, readRefs } from "../../git/refs.ts";
import { fetchOrigin, fetchRefs } from "../../git/remote/remote.ts";
import type { Repo } from "../../git/repo.ts";
import {
  type PrAddress,
  parsePrUrl,
  parseRemote,
  prUrl,
  type RepoAddress,
  repoUrl,
  sameRepo,
  slug,
} from "../../github/address.ts";
import { defuse, inline } from "../../github/markdown.ts";
import { readSource } from "../../github/pulls/closed-by.ts";
import { readPull } from "../../github/pulls/pulls.ts";
import { BODY_LIMIT, type PullText } from "../../github/pulls/writes.ts";
import { requireOrigin } from "../../project/connection.ts";
import type { Context, Workspace } from "../../project/workspace.ts";
import { fail, required } from "../../system/errors.ts";
import { warn } from "../../system/output/output.ts";
import { oneLine, paragraphs, shortHash } from "../../system/text.ts";
import { plainSettings, unitOf } from "../../unit/unit.ts";
import type { UnitPick } from "../../unit/work.ts";
import { fetchSources } from "../sources/fetch.ts";
import { namingSource, picksFor } from "../sources/picks.ts";
import { Sources } from "../standing/source.ts";
import { revertsAtSource } from "../standing/source-reverts.ts";
import { changelogBlock, SECTION_LIMIT, safeExcerpt } from "../text/body.ts";
import { splitBody } from "../text/sections.ts";
import type { OneOff } from "./port.ts";

export type SourceAddress = { pr: PrAddress } | { repo: RepoAddress; kind: "commit" | "tag"; name: string };

/** What `cherry-pick` takes, fetched. `label` goes into branch names. */
export type PickSource = Omit<OneOff, "branch"> & { url: string; label: string; text: PullText; refs: Refs };

const COMMIT_OR_TAG =
  /^(https?:\/\/[^/]+\/[^/]+\/[^/]+)\/(?:(?:commit|pull\/\d+\/commits)\/([0-9a-f]{7,64})\b.*|(?:releases\/tag|tree)\/([^?#]+?)\/?(?:[?#].*)?)$/i;

export function parseSource(url: string): SourceAddress {
  const [, home = "", sha, tag] = COMMIT_OR_TAG.exec(url.trim()) ?? [];
  const [repo, pr] = [parseRemote(home), parsePrUrl(url)];
  const name = tag && decode(tag);
  if (repo && sha) return { repo, kind: "commit", name: sha.toLowerCase() };
  if (repo && name && isValidBranchName(name)) return { repo, kind: "tag", name };
  const remedy = "It ends in /pull/<number>, /commit/<sha>, /releases/tag/<tag> or /tree/<tag>.";
  return pr ? { pr } : fail("usage", `--commit: ${url} is not the URL of a PR, a commit or a tag`, { remedy });
}

export function fetchSource(workspace: Workspace, address: SourceAddress): Promise<PickSource> {
  return "pr" in address ? pullSource(workspace, address.pr) : commitSource(workspace, address);
}

/** The "CI/CD Options" of one of origin's PRs, up to their last checkbox. */
export async function ciOptionsOf(context: Context, url: string): Promise<string> {
  const address = parsePrUrl(url);
  if (!address || !sameRepo(address, requireOrigin(context)))
    fail("usage", `--formatting-example: ${url} is not a PR of origin`);
  const section = splitBody((await readPull(context.github, address)).body).ciOptions;
  if (!section) fail("refused", `${url} has no section called CI/CD Options`, { remedy: "Name a PR that has one." });
  const upToLastBox = /^[\s\S]*^\s*[-*] \[[ xX]\].*/m.exec(section)?.[0] ?? section;
  return safeExcerpt(upToLastBox, undefined, undefined, SECTION_LIMIT);
}

async function pullSource(workspace: Workspace, address: PrAddress): Promise<PickSource> {
  const { github, origin } = workspace;
  const host = origin?.host ?? "github.com";
  if (address.host !== host)
    fail("usage", `--commit: ${prUrl(address)} is not on ${host}`, { remedy: "Name its commit instead." });
  const pull = await readSource(github, address);
  if (pull.state === "closed") warn(`${pull.url} was closed without being merged; porting its last head`);
  const unit = unitOf(pull, origin);
  const fetched = await fetchSources(workspace, [unit]);
  // The picks are the same for every target.
  const picks = required((await picksFor({ ...workspace, base: "" }, fetched, [unit])).get(unit));
  if (!Array.isArray(picks)) throw picks;

  const sources = await Sources.read(workspace, fetched, [unit]);
  for (const { revertAtSource } of (await revertsAtSource(sources, sources.all, new Set())).values()) {
    if (!revertAtSource) continue;
    const { commit, partly } = revertAtSource;
    const what = partly ? `part of ${pull.url}` : pull.url;
    warn(`${what} was reverted on ${pull.baseBranch} by ${commit.slice(0, 12)}; it is picked all the same`);
  }

  const from = sameRepo(pull, origin) ? undefined : slug(pull);
  const body = paragraphs(
    `Cherry-picked from ${pull.url}.`,
    changelogBlock([pull], undefined, origin),
    "---",
    `**${inline(pull.title, from)}**`,
    safeExcerpt(splitBody(pull.body).rest, pull, origin, BODY_LIMIT - 4 * SECTION_LIMIT),
  );
  return {
    url: pull.url,
    label: `pr-${pull.number}`,
    unit,
    picks: pull.mergeCommit ? picks : [await namingHead(workspace.repo, required(picks[0]))],
    // It may have been picked while it was open.
    whole: pull.headSha,
    text: { title: `Cherry-pick: ${defuse(oneLine(pull.title).replace(/^Cherry-pick: /, ""), from)}`, body },
    refs: fetched.refs,
  };
}

/**
 * A rerun knows an open PR's branch by the PR's head, as its test merge changes whenever its base moves. The commit
 * itself names that head, so that a pick by hand does too.
 */
async function namingHead(repo: Repo, { commit, source, author, ...pick }: UnitPick): Promise<UnitPick> {
  const trailers = [pickedFromLine(source)];
  const message = withTrailers(pick.message.replace(pick.trailers.join("\n"), ""), trailers);
  const named = await netChange(
    repo,
    required(commit.parents[0]),
    { ...commit, author: author ?? commit.author },
    message,
  );
  return { commit: named, source, step: 0, trailers, message };
}

async function commitSource(
  workspace: Workspace,
  address: Exclude<SourceAddress, { pr: PrAddress }>,
): Promise<PickSource> {
  const { repo: home, kind, name } = address;
  const commit = await fetchCommit(workspace, address);
  const from = sameRepo(home, workspace.origin) ? undefined : slug(home);
  const url = `${repoUrl(home)}/${kind === "tag" ? `releases/tag/${encodeURI(name)}` : `commit/${commit.sha}`}`;
  const label = kind === "tag" ? `tag-${name}` : commit.sha.slice(0, 8);
  const subject = oneLine(subjectOf(commit));
  const title =
    kind === "tag"
      ? `Cherry-pick tag ${name} from ${slug(home)}`
      : `Cherry-pick ${commit.sha.slice(0, 12)}: ${subject}`;
  const message = defuse(commit.message.trim().slice(0, 2 * SECTION_LIMIT), from);
  return {
    url,
    label,
    unit: {
      id: label,
      kind: "feature",
      prs: [],
      ...plainSettings(sameRepo(home, workspace.origin)),
      description: subject,
    },
    picks: [namingSource(commit)],
    text: { title: defuse(title, from), body: paragraphs(`Cherry-picked from ${url}.`, message && "---", message) },
    refs: await readRefs(workspace.repo),
  };
}

async function fetchCommit(
  { repo, origin }: Workspace,
  { repo: home, kind, name }: Exclude<SourceAddress, { pr: PrAddress }>,
): Promise<Commit> {
  await fetchOrigin(repo);
  const here = kind === "commit" ? await findCommit(repo, name) : undefined;
  if (here?.sha.startsWith(name)) return here;
  if (kind === "commit" && name.length < 40) {
    fail("refused", `${name} is no commit of origin, and git cannot fetch by a short SHA`, {
      remedy: "Give the URL with the whole SHA.",
    });
  }
  const ref = `${OWN_REFS}picked/${shortHash(`${repoUrl(home)} ${name}`)}`;
  const source = sameRepo(home, origin) ? repo.remote : `${repoUrl(home)}.git`;
  await fetchRefs(repo, source, [`+${kind === "tag" ? "refs/tags/" : ""}${name}:${ref}`]);
  return (await findCommit(repo, ref)) ?? fail("git", `${name} of ${slug(home)} is not a commit`);
}
