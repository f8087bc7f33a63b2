import { mask } from "../cli/secrets.ts";
import { oneLine, shorten } from "../cli/text.ts";
import { prReference, type RepoAddress, sameRepo, slug } from "../github/address.ts";
import { blockQuote, code, credit, defuse, inline } from "../github/markdown.ts";
import { BODY_LIMIT, type PullText, TITLE_LIMIT } from "../github/pull-writes.ts";
import type { PullRequest } from "../github/pulls.ts";
import type { Config } from "../project/schema/config.ts";
import type { Entry } from "../project/schema/state.ts";
import { agentNote } from "./agent-note.ts";
import { partialBanner } from "./banner.ts";
import { hasFailedPick } from "./entry.ts";
import { type BodyParts, splitBody } from "./sections.ts";
import type { Unit } from "./unit.ts";

type Context = { config: Config; base: string; origin: RepoAddress | undefined };

const CUT_NOTICE = "\n\n… (shortened; the source PR has the rest)";
const SECTION_LIMIT = 8000;

/** The title and body of a unit's port PR. */
export function pullText(context: Context, unit: Unit, entry: Entry): PullText {
  return { title: shorten(titleOf(context, unit), TITLE_LIMIT), body: mask(bodyOf(context, unit, entry)) };
}

/** A source's text made inert and cut to `limit`. */
export function copied(
  text: string,
  from: PullRequest | undefined,
  origin: RepoAddress | undefined,
  limit: number,
): string {
  const inert = defuse(text, foreignSlug(from, origin));
  // The cut may fall inside a code block or comment, which the second pass closes.
  return inert.length <= limit ? inert : shorten(defuse(shorten(inert, limit - 500, "")), limit - 100, "") + CUT_NOTICE;
}

function foreignSlug(pr: PullRequest | undefined, origin: RepoAddress | undefined): string | undefined {
  return pr && !sameRepo(pr, origin) ? slug(pr) : undefined;
}

function titleOf({ config: { project }, base, origin }: Context, { id, kind, prs, description }: Unit): string {
  const name =
    project === project.toLowerCase()
      ? project.replace(/\p{L}+/gu, (word) => word.replace(/^./u, (first) => first.toUpperCase()))
      : project;
  const version = base.toLowerCase().startsWith(`${project.toLowerCase()}-`) ? base.slice(project.length + 1) : base;
  const [first] = prs;
  const own =
    first && prs.length === 1
      ? defuse(withoutPrefix(oneLine(first.title), project), foreignSlug(first, origin))
      : undefined;
  const whole = description.trim() || (own ?? (first ? `${id}: combined port of ${prs.length} PRs` : id));
  return oneLine(`${name} ${version}: ${kind === "pr" ? description + own : whole}`);
}

/** So that the port of a port does not stack prefixes. */
function withoutPrefix(title: string, project: string): string {
  const version = String.raw`v?\d+(?:\.\d+)+`;
  const name = RegExp.escape(project);
  const prefix = new RegExp(String.raw`^(?:${version}\s+${name}|${name}\s+${version}|${version})\s*[:-]\s+`, "i");
  return title.replace(/^\[releasy[^\]]*\]\s*/i, "").replace(prefix, "") || title;
}

function bodyOf({ origin }: Context, unit: Unit, entry: Entry): string {
  const sources = unit.prs.map((pr) => ({ pr, ...splitBody(pr.body) }));
  const ci = sources.find(({ ciOptions }) => ciOptions);
  const added = entry.dynamic_prereq_urls ?? [];
  const ours = [
    hasFailedPick(entry) && partialBanner(unit, entry, origin),
    added.length > 0 && blockQuote(`**Auto-ported prerequisites:**\n\n${added.map((url) => `- ${url}`).join("\n")}`),
    agentNote(entry),
    changelogBlock(sources, entry, origin),
    ci?.ciOptions && copied(ci.ciOptions, ci.pr, origin, SECTION_LIMIT),
    provenance(unit, origin),
  ]
    .filter(Boolean)
    .join("\n\n");

  const [first] = sources;
  const room = BODY_LIMIT - ours.length - 100;
  const list = unit.prs
    .map((pr) => `- ${prReference(pr, origin)} — ${inline(pr.title, foreignSlug(pr, origin))}`)
    .join("\n");
  const rest =
    unit.kind === "pr"
      ? first?.rest && `---\n\n${copied(first.rest, first.pr, origin, room)}`
      : shorten(list, room, CUT_NOTICE);
  return rest ? `${ours}\n\n${rest}` : ours;
}

function provenance({ id, kind, prs, feature }: Unit, origin: RepoAddress | undefined): string {
  if (feature) return `Cherry-picked from the branch ${code(feature.source_branch)} (feature ${code(id)}).`;
  const from = `Cherry-picked from ${shorten(prs.map((pr) => prReference(pr, origin)).join(", "), 2 * SECTION_LIMIT)}.`;
  return kind === "pr" ? from : `Combined port of ${prs.length} PR(s) (group ${code(id)}). ${from}`;
}

function changelogBlock(
  sources: (BodyParts & { pr: PullRequest })[],
  entry: Entry,
  origin: RepoAddress | undefined,
): string {
  const categorised = sources.find(({ category }) => category);
  const described = sources.find((source) => source.entry);
  const text = entry.ai_changelog_entry ?? described?.entry;
  const credits = sources.map(({ pr }) => (pr.author ? `${pr.url} by ${credit(pr.author)}` : pr.url)).join(", ");
  const parts: string[] = [];
  if (categorised?.category) {
    parts.push(
      "### Changelog category (leave one):",
      `- ${copied(categorised.category, categorised.pr, origin, 1000)}`,
    );
  }
  if (text) {
    parts.push(
      "### Changelog entry (a user-readable short description of the changes that goes to CHANGELOG.md):",
      `${copied(text.replace(/\.$/, ""), described?.pr, origin, SECTION_LIMIT)} (${shorten(credits, SECTION_LIMIT)}).`,
    );
  }
  return parts.join("\n\n");
}
