// Drafts and publishes releases.
import { z } from "zod";
import { fail } from "../system/errors.ts";
import { warn } from "../system/output/output.ts";
import { mask } from "../system/secrets.ts";
import { shorten } from "../system/text.ts";
import { WORKFLOW_RIGHT, WORKFLOW_TIMEOUT } from "./access.ts";
import type { RepoAddress } from "./address.ts";
import type { GitHub } from "./client/client.ts";
import { GitHubError, harmless } from "./client/failures.ts";
import { restParams } from "./client/graphql.ts";

export type Release = { id: number; url: string; tag: string; title: string; body: string; draft: boolean };

/** `commit` is where GitHub puts the tag, and is left out if the tag exists: naming a commit can need the right to change workflows. */
export type NewRelease = { tag: string; title: string; body: string; commit?: string };

/** Unless told otherwise, GitHub shows each new release as the latest, even that of an old branch. */
type ReleaseFlags = { prerelease: boolean; latest: boolean };

const ROUTE = "/repos/{owner}/{repo}/releases";
const BODY_LIMIT = 125_000;

const text = z
  .string()
  .nullable()
  .transform((value) => value ?? "");
const release: z.ZodType<Release> = z
  .object({ id: z.number(), html_url: z.string(), tag_name: text, name: text, body: text, draft: z.boolean() })
  .transform(({ id, html_url: url, tag_name: tag, name: title, body, draft }) => ({
    id,
    url,
    tag,
    title,
    body,
    draft,
  }));

export async function publishedRelease(github: GitHub, repo: RepoAddress, tag: string): Promise<Release | undefined> {
  return github.get(`${ROUTE}/tags/{tag}`, { ...restParams(repo), tag }, release).catch(harmless(404));
}

/** Newest first. */
export async function draftsOf(github: GitHub, repo: RepoAddress): Promise<Release[]> {
  return (await github.list(ROUTE, restParams(repo), z.array(release))).filter(({ draft }) => draft);
}

/** Publishes the release of a tag that exists, from its `draft` if it has one. */
export function publishRelease(
  github: GitHub,
  repo: RepoAddress,
  wanted: NewRelease & ReleaseFlags,
  draft?: Release,
): Promise<Release> {
  const params = { ...paramsOf(repo, wanted), prerelease: wanted.prerelease, make_latest: String(wanted.latest) };
  const send = (): Promise<Release> =>
    draft
      ? github.write(`PATCH ${ROUTE}/{id}`, { ...params, id: draft.id, draft: false }, release)
      : github.write(`POST ${ROUTE}`, params, release);
  return github.repeatable(
    () => explained(send(), wanted),
    () => publishedRelease(github, repo, wanted.tag),
  );
}

/** Creates a draft unless the same one exists. A draft with other text may hold someone's edits, and stays. */
export async function draftOnce(github: GitHub, repo: RepoAddress, wanted: NewRelease): Promise<Release> {
  const params = { ...paramsOf(repo, wanted), draft: true };
  const namesakes = async (): Promise<Release[]> =>
    (await draftsOf(github, repo)).filter(({ title }) => title === wanted.title);
  // GitHub makes up a tag name for a draft that has none.
  const isSame = ({ tag, body }: Release): boolean =>
    body.trim() === params.body && (tag === wanted.tag || !wanted.tag);
  const earlier = await namesakes();
  const same = earlier.find(isSame);
  if (same) return same;
  for (const { url } of earlier) warn(`an earlier draft has the same title, and is left as it is: ${url}`);
  return github.repeatable(
    () => explained(github.write(`POST ${ROUTE}`, params, release), wanted),
    async () => (await namesakes()).find(isSame),
  );
}

function explained(write: Promise<Release>, { tag, commit }: NewRelease): Promise<Release> {
  return write.catch((error: unknown) => {
    if (!(error instanceof GitHubError) || error.code !== "github") throw error;
    // GitHub has given up on comparing the workflows, which may go better on the next try.
    if (WORKFLOW_TIMEOUT.test(error.message)) throw new GitHubError(504, error.message, "transient");
    if (/already.exists/.test(error.message))
      throw new GitHubError(
        error.status,
        `a release for ${tag} already exists`,
        "refused",
        "Edit or delete it on GitHub, then run the command again.",
      );
    if (!commit || ![403, 404].includes(error.status)) throw error;
    return fail("github", error.message, { remedy: `${WORKFLOW_RIGHT} Or push the tag first.` });
  });
}

function paramsOf(
  repo: RepoAddress,
  { tag, title, body, commit }: NewRelease,
): Record<string, string> & { body: string } {
  const fitted = shorten(mask(body.trim()), BODY_LIMIT, "\n\n… (cut to fit)");
  return { ...restParams(repo), tag_name: tag, ...(commit && { target_commitish: commit }), name: title, body: fitted };
}
