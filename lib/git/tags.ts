// Fetches, resolves and pushes tags.

import { fail, required } from "../system/errors.ts";
import { reachable } from "../system/lists.ts";
import { progress } from "../system/output.ts";
import { type Commit, findCommits, identityVariables } from "./commits.ts";
import { ancestry } from "./history.ts";
import { refKeptApart } from "./letter-case.ts";
import { OWN_REFS, type Refs, readRefs } from "./refs.ts";
import { fetchOrigin } from "./remote.ts";
import { assertWritable, fields, git, type Repo, type Sha } from "./repo.ts";

/** Origin's tags are kept apart, so that fetching them neither adds to nor changes the user's own. */
const ORIGIN_TAGS = `${OWN_REFS}tags/`;

export const TAGS_REFSPEC = `+refs/tags/*:${ORIGIN_TAGS}*`;

export async function fetchWithTags(repo: Repo): Promise<Refs> {
  await fetchOrigin(repo, [TAGS_REFSPEC]);
  return readRefs(repo);
}

/** The names of origin's tags, as last fetched: all, or those in the history of `reachableFrom`. */
export async function originTags(repo: Repo, reachableFrom?: Sha): Promise<string[]> {
  const filter = reachableFrom ? [`--merged=${reachableFrom}`] : [];
  const listing = await git(repo)`for-each-ref --format=%(refname) ${filter} ${ORIGIN_TAGS}`;
  return fields(listing, "\n").map((ref) => ref.slice(ORIGIN_TAGS.length));
}

/** What `name` means: origin's tag, else origin's branch, else whatever it means in the clone. */
export async function resolveName(repo: Repo, name: string): Promise<{ commit: Commit; isTag: boolean }> {
  const [theirTag, branch, ownTag] = [ORIGIN_TAGS, `refs/remotes/${repo.remote}/`, "refs/tags/"];
  // Origin's HEAD is not the one that the user means.
  const names = name.startsWith("HEAD")
    ? [name]
    : [theirTag + name, refKeptApart(name), branch + name, ownTag + name, name];
  const found = await findCommits(repo, names);
  for (const ref of names) {
    const commit = found.get(ref);
    if (commit) return { commit, isTag: ref === theirTag + name || ref === ownTag + name };
  }
  return fail("not_found", `${name} is no tag, branch or commit of origin or of ${repo.dir}`, {
    remedy: "`git ls-remote --tags` lists origin's tags.",
  });
}

/** Makes an annotated tag on origin. The push is plain, so a tag that exists is never moved. */
export async function pushTag(repo: Repo, name: string, commit: Sha, message: string): Promise<void> {
  assertWritable(repo);
  progress(`Pushing the tag ${name}`);
  const { GIT_COMMITTER_NAME: who, GIT_COMMITTER_EMAIL: email } = await identityVariables(repo);
  const tagger = `${who} <${email}> ${Math.floor(Date.now() / 1000)} +0000`;
  const input = `object ${commit}\ntype commit\ntag ${name}\ntagger ${tagger}\n\n${message}\n`;
  const tag = await git(repo, { input })`mktag`;
  const flags = ["--quiet", "--no-verify", "--no-follow-tags", "--recurse-submodules=no"];
  await git(repo, { network: true })`push ${flags} -- ${repo.remote} ${tag}:refs/tags/${name}`;
}

/** For each of `commits`, the oldest of origin's tags on the branch at `tip` that holds it. */
export async function firstTags(repo: Repo, tip: Sha, commits: Sha[]): Promise<Map<Sha, string>> {
  const found = new Map<Sha, string>();
  if (commits.length === 0) return found;
  const format = "--format=%(refname) %(objectname) %(*objectname)";
  const tags = fields(await git(repo)`for-each-ref ${format} --sort=creatordate --merged=${tip} ${ORIGIN_TAGS}`, "\n");
  const parents = new Map((tags.length ? await ancestry(repo, [], [tip]) : []).map((one) => [one.sha, one.parents]));
  const order = new Map(parents.keys().map((sha, index) => [sha, index]));
  // A tag can be made long after a later commit got its own, so the history orders them, and dates only break ties.
  const tagged = tags
    .map((line) => fields(line, " "))
    .map((words) => ({ name: required(words[0]).slice(ORIGIN_TAGS.length), commit: required(words.at(-1)) }))
    .filter(({ commit }) => order.has(commit))
    .sort((one, other) => required(order.get(one.commit)) - required(order.get(other.commit)));
  for (const { name, commit } of tagged) {
    for (const sha of reachable([commit], (one) => (found.has(one) ? [] : (parents.get(one) ?? [])))) {
      if (!found.has(sha)) found.set(sha, name);
    }
  }
  return new Map(commits.flatMap((sha) => (found.has(sha) ? [[sha, required(found.get(sha))]] : [])));
}
