// The title and body of a port PR.
import { prReference, type RepoAddress, sameRepo, slug } from "../../github/address.ts";
import { blockQuote, code, credit, defuse, inline } from "../../github/markdown.ts";
import type { PullRequest } from "../../github/pulls/pulls.ts";
import { BODY_LIMIT, type PullText, TITLE_LIMIT } from "../../github/pulls/writes.ts";
import type { Config } from "../../project/schema/config.ts";
import type { BodyField, TitleField } from "../../project/schema/port-prs.ts";
import type { UnitState } from "../../project/schema/state.ts";
import { unique } from "../../system/lists.ts";
import { mask } from "../../system/secrets.ts";
import { fillTemplate, placeholdersIn } from "../../system/template.ts";
import { oneLine, paragraphs, shorten } from "../../system/text.ts";
import type { Destination } from "../../unit/branch.ts";
import { isAlarming } from "../../unit/checks.ts";
import { hasFailedPick } from "../../unit/port-record.ts";
import type { Unit } from "../../unit/unit.ts";
import { checksBlock, withoutChecksBlock } from "./checks.ts";
import { agentNote, partialBanner } from "./notices.ts";
import { splitBody } from "./sections.ts";

type Context = Destination & { config: Config; origin: RepoAddress | undefined };

const CUT_NOTICE = "\n\n… (shortened; the source PR has the rest)";
export const SECTION_LIMIT = 8000;

/** The title and body of a unit's port PR. */
export function pullText(context: Context, unit: Unit, entry: UnitState): PullText {
  const fields = titleFields(context, unit);
  const title = oneLine(fillTemplate(context.config.port_prs.title_template ?? "{title}", fields));
  return { title: shorten(title || fields.title, TITLE_LIMIT), body: mask(bodyOf(context, unit, entry, fields)) };
}

/** The title and body that a command gives, within GitHub's limits and below the agent's note and any alarm of the checks. */
export function givenText({ title, body }: PullText, entry: UnitState): PullText {
  const withNote = mask(paragraphs(isAlarming(entry.checks) && checksBlock(entry), agentNote(entry), body));
  return { title: shorten(oneLine(title), TITLE_LIMIT), body: shorten(withNote, BODY_LIMIT) };
}

/** A source's text made inert and cut to `limit`. */
export function safeExcerpt(
  text: string,
  from: PullRequest | undefined,
  origin: RepoAddress | undefined,
  limit: number,
): string {
  const inert = defuse(withoutChecksBlock(text), foreignSlug(from, origin));
  // The cut may fall inside a code block or comment, which the second pass closes.
  return inert.length <= limit ? inert : shorten(defuse(shorten(inert, limit - 500, "")), limit - 100, "") + CUT_NOTICE;
}

function foreignSlug(pr: PullRequest | undefined, origin: RepoAddress | undefined): string | undefined {
  return pr && !sameRepo(pr, origin) ? slug(pr) : undefined;
}

function titleFields({ config: { project }, base, origin }: Context, unit: Unit): Record<TitleField, string> {
  const { id, kind, prs, description } = unit;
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
  const whole =
    (unit.feature?.commit ? defuse(description) : description.trim()) ||
    (own ?? (first ? `${id}: combined port of ${prs.length} PRs` : id));
  const subject = kind === "pr" ? description + own : whole;
  return {
    title: oneLine(`${name} ${version}: ${subject}`),
    subject,
    project: name,
    version,
    base,
    id,
    sources: references(prs, origin),
    number: String(first?.number ?? ""),
    source_base: first?.baseBranch ?? "",
    authors: unique(prs.flatMap(({ author }) => author ?? [])).join(", "),
  };
}

/** So that the port of a port does not stack prefixes. */
function withoutPrefix(title: string, project: string): string {
  const version = String.raw`v?\d+(?:\.\d+)+`;
  const name = RegExp.escape(project);
  const prefix = new RegExp(String.raw`^(?:${version}\s+${name}|${name}\s+${version}|${version})\s*[:-]\s+`, "i");
  return title.replace(/^\[releasy[^\]]*\]\s*/i, "").replace(prefix, "") || title;
}

function bodyOf(context: Context, unit: Unit, entry: UnitState, fields: Record<TitleField, string>): string {
  const { config, origin } = context;
  const sources = unit.prs.map((pr) => ({ pr, ...splitBody(pr.body) }));
  const ci = sources.find(({ ciOptions }) => ciOptions);
  const added = entry.dynamic_prereq_urls ?? [];
  const notices = paragraphs(
    hasFailedPick(entry) ? partialBanner(unit, entry, context) : checksBlock(entry),
    added.length > 0 && blockQuote(`**Auto-ported prerequisites:**\n\n${added.map((url) => `- ${url}`).join("\n")}`),
    agentNote(entry),
    entry.pick_notes &&
      blockQuote(`**Check this:**\n\n${entry.pick_notes.map((text) => `- ${inline(text)}`).join("\n")}`),
  );
  const parts = {
    changelog: changelogBlock(unit.prs, entry.ai_changelog_entry, origin),
    ci_options: ci?.ciOptions ? safeExcerpt(ci.ciOptions, ci.pr, origin, SECTION_LIMIT) : "",
    provenance: provenance(unit, origin),
  };

  // Whatever the template, the notices open the body and the source is named: later commands read both.
  const template = config.port_prs.body_template ?? "{body}";
  const used = placeholdersIn(template);
  const credited = used.includes("body") || used.includes("provenance");
  const render = (text: string): string => {
    const values: Record<BodyField, string> = {
      ...fields,
      ...parts,
      title: inline(fields.title),
      subject: inline(fields.subject),
      source_body: text,
      body: paragraphs(...Object.values(parts), text && unit.kind === "pr" ? `---\n\n${text}` : text),
    };
    return paragraphs(notices, !credited && parts.provenance, fillTemplate(template, values).trim());
  };

  const copies = used.filter((name) => name === "body" || name === "source_body").length;
  const room = Math.floor((BODY_LIMIT - render("").length) / Math.max(copies, 1)) - 100;
  const [first] = sources;
  const list = unit.prs
    .map((pr) => `- ${prReference(pr, origin)} — ${inline(pr.title, foreignSlug(pr, origin))}`)
    .join("\n");
  const text =
    unit.kind === "pr" ? safeExcerpt(first?.rest ?? "", first?.pr, origin, room) : shorten(list, room, CUT_NOTICE);
  return shorten(render(text), BODY_LIMIT);
}

function references(prs: PullRequest[], origin: RepoAddress | undefined): string {
  return shorten(prs.map((pr) => prReference(pr, origin)).join(", "), 2 * SECTION_LIMIT);
}

function provenance({ id, kind, prs, feature }: Unit, origin: RepoAddress | undefined): string {
  if (feature?.commit) return `Cherry-picked from the commit ${feature.commit}.`;
  if (feature) return `Cherry-picked from the branch ${code(feature.source_branch)} (feature ${code(id)}).`;
  const from = `Cherry-picked from ${references(prs, origin)}.`;
  return kind === "pr" ? from : `Combined port of ${prs.length} PR(s) (group ${code(id)}). ${from}`;
}

/** The sources' changelog sections, with credit. `written` replaces their own entry. */
export function changelogBlock(
  prs: PullRequest[],
  written: string | undefined,
  origin: RepoAddress | undefined,
): string {
  const sources = prs.map((pr) => ({ pr, ...splitBody(pr.body) }));
  const categorised = sources.find(({ category }) => category);
  const described = sources.find((source) => source.entry);
  const text = written ?? described?.entry;
  const credits = sources.map(({ pr }) => (pr.author ? `${pr.url} by ${credit(pr.author)}` : pr.url)).join(", ");
  const parts: string[] = [];
  if (categorised?.category) {
    const category = safeExcerpt(categorised.category, categorised.pr, origin, 1000);
    parts.push("### Changelog category (leave one):", `- ${category}`);
  }
  if (text) {
    parts.push(
      "### Changelog entry (a user-readable short description of the changes that goes to CHANGELOG.md):",
      `${safeExcerpt(text.replace(/\.$/, ""), described?.pr, origin, SECTION_LIMIT)} (${shorten(credits, SECTION_LIMIT)}).`,
    );
  }
  return parts.join("\n\n");
}
