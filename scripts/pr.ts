#!/usr/bin/env bun
import { commandGroup, subcommand } from "../lib/cli/command.ts";
import { dryRun, flag } from "../lib/cli/flags.ts";
import { type PrAddress, prKey, prUrl } from "../lib/github/address.ts";
import { readPull } from "../lib/github/pulls/pulls.ts";
import { requireOrigin } from "../lib/project/connection.ts";
import { openProject } from "../lib/project/project.ts";
import type { UnitState } from "../lib/project/schema/state.ts";
import { describeChange, SessionEditor } from "../lib/project/session/editor.ts";
import * as prs from "../lib/project/session/prs.ts";
import { withUrls } from "../lib/session/names.ts";
import { fail } from "../lib/system/errors.ts";
import { note, warn } from "../lib/system/output/output.ts";
import { table } from "../lib/system/output/table.ts";
import { oneLine } from "../lib/system/text.ts";
import { sourceUrls } from "../lib/unit/entry.ts";
import { isInactive } from "../lib/unit/status.ts";
import { unitIdOf } from "../lib/unit/unit.ts";

const url = flag.argument("url", "The PR, in any repository on origin's host");

const addFlags = {
  url,
  group: flag.text("<id>", "Add it to this group instead of include_prs"),
  context: flag.text("<text>", "A note for the agent that resolves its conflicts"),
  head: flag.text("<sha>", "While the PR is open, port it only at this commit"),
  dryRun,
};

const addSummary = "List a PR in the session, so that `run` ports it";

const add = subcommand({ summary: addSummary, flags: addFlags }, async (options) => {
  const { group, context } = options;
  const head = options.head?.toLowerCase();
  if (head !== undefined && !/^[0-9a-f]{7,64}$/.test(head)) fail("usage", `--head: ${head} is not a commit's SHA`);
  using project = await openProject(options, { session: "required" });
  const pr = prs.requirePrUrl((await withUrls(project, options)).url);
  const editor = new SessionEditor(project);
  const path = prs.listToAddTo(editor.session, pr, group);
  const { host } = requireOrigin(project);
  if (pr.host !== host) fail("usage", `${prUrl(pr)} is not on ${host}, where origin is`, { exitCode: 1 });
  const { title } = await readPull(project.github, pr);

  const lifted = prs.unlist(editor, pr, ["exclude_prs"]).length > 0;
  prs.enlist(editor, pr, path, { ai_context: context?.trim(), head });
  const change = editor.save();
  const held = prs.listingsOf(editor.session, pr).some(({ list }) => list === "on_hold");
  if (held) note(`It is on hold until \`releasy unhold ${prUrl(pr)}\`.`);
  if (group && project.state.get(group)?.status === "merged") {
    note(`The port of ${group} is merged, so \`releasy run\` gives this PR a follow-up PR.`);
  }
  const place = prs.nameOfList({ list: "include_prs", group });
  const what = `${prUrl(pr)} (${oneLine(title)}) in ${place}${lifted ? ", and no longer in exclude_prs" : ""}`;
  return {
    data: { url: prUrl(pr), title, group, head, exclusion_lifted: lifted, on_hold: held, ...change },
    text: describeChange(change, `list ${what}`, `Listed ${what}`, `${prUrl(pr)} is in ${place} already`),
  };
});

const removeFlags = { url, keepDiscovery: flag.toggle("Do not exclude it, so that a label may select it"), dryRun };

const removeSummary = "Take a PR out of the session and exclude it";

const remove = subcommand({ summary: removeSummary, flags: removeFlags }, async (options) => {
  using project = await openProject(options, { session: "required" });
  const pr = prs.requirePrUrl((await withUrls(project, options)).url);
  const editor = new SessionEditor(project);
  const excluded = !options.keepDiscovery;
  const lifted = excluded ? [] : ["exclude_prs" as const];
  const was = prs.unlist(editor, pr, ["include_prs", "group", "on_hold", ...lifted]);
  if (excluded) prs.enlist(editor, pr, prs.EXCLUDED);
  const saved = editor.save();

  const remaining = new Set(editor.session.pr_sources.groups.map(({ id }) => id));
  const ids = [unitIdOf(pr, project.origin), ...was.flatMap(({ group }) => group ?? [])];
  for (const id of excluded || was.length ? ids : []) warnOfOpenPort(project.state.get(id), pr, remaining.has(id));
  const forgotten = ids.filter((id) => {
    const entry = project.state.get(id);
    return entry && !remaining.has(id) && sourceUrls(entry).length <= 1;
  });
  for (const id of forgotten) project.state.remove(id);

  const change = { ...saved, changed: saved.changed || forgotten.length > 0 };
  const places = [...was.map(prs.nameOfList), ...(forgotten.length ? ["the state"] : [])];
  const what = `${prUrl(pr)}${places.length ? ` from ${places.join(", ")}` : ""}${excluded ? "; exclude_prs keeps it out" : ""}`;
  const needless = `${prUrl(pr)} is ${excluded ? "excluded already" : "not in the session"}`;
  return {
    data: { url: prUrl(pr), removed_from: was.map(prs.nameOfList), excluded, forgotten_units: forgotten, ...change },
    text: describeChange(change, `remove ${what}`, `Removed ${what}`, needless),
  };
});

function warnOfOpenPort(entry: UnitState | undefined, pr: PrAddress, groupStays: boolean): void {
  const holds = sourceUrls(entry).some((source) => prKey(source) === prKey(pr));
  if (!entry?.rebase_pr_url || isInactive(entry.status) || !holds) return;
  const next = groupStays ? "`releasy run` rebuilds it without that PR, unless someone has worked on it" : "close it";
  warn(`${entry.rebase_pr_url} is open and still holds ${prUrl(pr)}; ${next}`);
}

const list = subcommand({ summary: "Show the PRs that the session names", flags: {} }, async (options) => {
  using project = await openProject(options, { session: "required", readOnly: true });
  const listed = prs.listings(project.session).map(({ path: _path, index: _index, ...listing }) => listing);
  const rows = listed.map((listing) => [
    prs.nameOfList(listing) + (listing.discovered ? " (overlay)" : ""),
    listing.url,
    oneLine([listing.head && `at ${listing.head.slice(0, 12)}`, listing.ai_context, listing.reason].join(" ")),
  ]);
  return { data: { prs: listed }, text: table(rows) || "The session names no PR; `releasy pr add <url>` adds one." };
});

const about = {
  summary: "Add, remove and list the PRs that the session file names",
  examples: {
    "pr add 12": "Have `run` port PR 12, whatever its labels",
    "pr remove 12": "Never port PR 12",
  },
  json: "`add` and `remove` give `url`, `session`, `changed` and `dry_run`. `add` also gives `title`, `group`, `head`, `exclusion_lifted` and `on_hold`; `remove` gives `removed_from`, `excluded` and `forgotten_units`. `list` gives `prs`, each with `url`, `list`, `group`, `discovered`, `ai_context`, `head` and `reason`",
};

export default commandGroup(import.meta, about, { add, remove, list });
