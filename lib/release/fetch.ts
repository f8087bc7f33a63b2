import { fetchWithTags } from "../git/tags.ts";
import type { Fetched } from "../port/sources/fetch.ts";
import type { Workspace } from "../project/workspace.ts";
import { fail } from "../system/errors.ts";

export async function fetchBaseAndTags({ repo, base, config }: Workspace): Promise<Fetched> {
  const refs = await fetchWithTags(repo);
  const remedy = "Correct target_branch in the config.";
  const baseTip =
    refs.remote.get(base) ??
    fail("git", `the base branch ${base} does not exist on ${config.origin.remote}`, { remedy });
  return { refs, baseTip, unreachable: new Map() };
}
