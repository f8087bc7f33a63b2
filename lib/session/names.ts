// Turns what people call a PR (`12`, `#12`, `owner/repo#12`, a SHA) into its URL.
import { isShortName, parsePrUrl } from "../github/address.ts";
import { urlOf } from "../port/sources/find.ts";
import type { Project } from "../project/project.ts";
import { fail } from "../system/errors.ts";
import { entriesWithNumber, findEntry } from "../unit/entry.ts";

const NAMING_FLAGS = ["pr", "only", "unit", "branch", "url", "commit", "formattingExample"];

/** The options with a URL for each such name. A unit whose id looks like one keeps its id. */
export async function withUrls<Options extends object>(project: Project, options: Options): Promise<Options> {
  const { session, state } = project;
  const ids = [...session.features, ...session.pr_sources.groups].map(({ id }) => id);
  const expanded = { ...options } as Record<string, unknown>;
  for (const key of NAMING_FLAGS) {
    const name = expanded[key];
    if (typeof name !== "string" || !isShortName(name) || ids.includes(name) || findEntry(state, name)) continue;
    const url = await urlOf(project, name);
    if (key !== "commit" && !parsePrUrl(url))
      fail("not_found", `no merged PR has the commit ${name}`, { remedy: "Give the PR's number." });
    expanded[key] = key === "unit" || key === "only" || key === "branch" ? (trackedAs(project, url, name) ?? url) : url;
  }
  return expanded as Options;
}

/** A fork's sources are another repo's PRs, so a bare number may mean the one tracked source that has it. */
function trackedAs({ state }: Project, url: string, name: string): string | undefined {
  if (findEntry(state, url)) return undefined;
  const [only, other] = entriesWithNumber(state, Number(name.replace(/^#/, "")));
  return other ? undefined : only;
}
