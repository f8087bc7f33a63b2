// Fetches, resolves and pushes tags.
import { basename } from "node:path";
import { fail, required } from "../system/errors.ts";
import { reachable } from "../system/lists.ts";
import { progress } from "../system/output/output.ts";
import { countDone } from "../system/output/tally.ts";
import { type Commit, findCommits, identityVariables } from "./commits.ts";
import { ancestry } from "./history.ts";
import { OWN_REFS, type Refs, readRefs } from "./refs.ts";
import { refKeptApart } from "./remote/letter-case.ts";
import { fetchOrigin } from "./remote/remote.ts";
import { assertWritable, fields, git, type Repo, type Sha } from "./repo.ts";

/** Origin's tags are kept apart, so that fetching them neither adds to nor changes the user's own. */
const ORIGIN_TAGS = `${OWN_REFS}tags/`;

const TAG_FORMAT = "--format=%(refname) %(objectname) %(*objectname)";

export const TAGS_REFSPEC = `+refs/tags/*:${ORIGIN_TAGS}*`;

export async function fetchWithTags(repo: Repo): Promise<Refs> {
  await fetchOrigin(repo, [TAGS_REFSPEC]);
  return readRefs(repo);
}

/** `object` is what the ref holds, which for an annotated tag is not its commit. */
export type OriginTag = { name: string; object: Sha; commit: Sha; onBranch: boolean };

/** Origin's tags, as last fetched. Those in the history of `tip` are `onBranch`. */
export async function originTags(repo: Repo, tip: Sha): Promise<OriginTag[]> {
  const [all, merged] = await Promise.all([
    git(repo)`for-each-ref ${TAG_FORMAT} ${ORIGIN_TAGS}`,
    git(repo)`for-each-ref --format=%(refname) --merged=${tip} ${ORIGIN_TAGS}`,
  ]);
  const onBranch = new Set(fields(merged, "\n"));
  return fields(all, "\n").map((line) => {
    const [ref = "", object = "", commit = object] = fields(line, " ");
    return { name: ref.slice(ORIGIN_TAGS.length), object, commit, onBranch: onBranch.has(ref) };
  });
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

/** Makes an annotated tag on origin. A tag that exists is moved only if it still is the object `replaces`. */
export async function pushTag(repo: Repo, name: string, commit: Sha, message: string, replaces?: Sha): Promise<void> {
  assertWritable(repo);
  progress(`Pushing the tag ${name}`);
  const { GIT_COMMITTER_NAME: who, GIT_COMMITTER_EMAIL: email } = await identityVariables(repo);
  const tagger = `${who} <${email}> ${Math.floor(Date.now() / 1000)} +0000`;
  const input = `object ${commit}\ntype commit\ntag ${name}\ntagger ${tagger}\n\n${message}\n`;
  const tag = await git(repo, { input })`mktag`;
  const flags = ["--quiet", "--no-verify", "--no-follow-tags", "--recurse-submodules=no"];
  const lease = replaces ? [`--force-with-lease=refs/tags/${name}:${replaces}`] : [];
  await git(repo, { network: true })`push ${flags} ${lease} -- ${repo.remote} ${tag}:refs/tags/${name}`;
  countDone("Tags pushed", name);
}

/** Origin's tags on the branch at `tip`, oldest first, and for each commit of that branch the place of the first that holds it. */
export async function tagsOn(
  repo: Repo,
  tip: Sha,
): Promise<{ tags: { name: string; commit: Sha }[]; firstOf: Map<Sha, number> }> {
  const tags = fields(await git(repo)`for-each-ref ${TAG_FORMAT} --sort=creatordate ${ORIGIN_TAGS}`, "\n");
  const parents = new Map((tags.length ? await ancestry(repo, [], [tip]) : []).map((one) => [one.sha, one.parents]));
  const order = new Map(parents.keys().map((sha, index) => [sha, index]));
  // A tag can be made long after a later commit got its own, so the history orders them, and dates only break ties.
  const all = tags
    .map((line) => fields(line, " "))
    .map((words) => ({ name: required(words[0]).slice(ORIGIN_TAGS.length), commit: required(words.at(-1)) }))
    .filter(({ commit }) => order.has(commit));
  const byCommit = Map.groupBy(all, ({ commit }) => commit);
  const names = new Set(all.map(({ name }) => name));
  const tagged = all
    // `v1` beside `v1.4.2` is a floating tag, which will move on.
    .filter(({ name, commit }) => !byCommit.get(commit)?.some((other) => other.name.startsWith(`${name}.`)))
    // `api/v1.4.2` beside `v1.4.2` is that release's tag for one module.
    .filter(
      ({ name, commit }) =>
        !name.includes("/") ||
        !(names.has(basename(name)) || byCommit.get(commit)?.some((other) => !other.name.includes("/"))),
    )
    .sort((one, other) => required(order.get(one.commit)) - required(order.get(other.commit)));
  const firstOf = new Map<Sha, number>();
  for (const [place, { commit }] of tagged.entries())
    for (const sha of reachable([commit], (one) => (firstOf.has(one) ? [] : (parents.get(one) ?? []))))
      firstOf.getOrInsert(sha, place);
  return { tags: tagged, firstOf };
}
