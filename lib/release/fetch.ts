import { fail } from "../cli/errors.ts";
import { fetchWithTags } from "../git/tags.ts";
import type { Fetched } from "../port/fetch.ts";
import type { Workspace } from "../project/workspace.ts";

export async function fetchBaseAndTags({ repo, base, config }: Workspace): Promise<Fetched> {
  const refs = await fetchWithTags(repo);
  const remedy = "Correct target_branch in the config.";
  const baseTip =
    refs.remote.get(base) ??
    fail("git", `the base branch ${base} does not exist on ${config.origin.remote}`, { remedy });
  return { refs, baseTip, unreachable: new Map() };
}
