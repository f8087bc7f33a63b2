// The two files that `init` writes, and what it says of them.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { allBlobs } from "../../git/blobs.ts";
import { SETTINGS_PATHS } from "../../project/schema/repo-settings.ts";
import { toYaml, YamlFile } from "../../project/yaml/file.ts";
import { required } from "../../system/errors.ts";
import { decodeText, readTextFile } from "../../system/files.ts";
import { table } from "../../system/output/table.ts";
import { listSome, oneLine, paragraphs } from "../../system/text.ts";
import { type BranchResult, reportBranches } from "../pass/report.ts";
import { type Repository, releaseBranches, withSettings } from "../repo/repository.ts";
import { fromOurFile } from "../repo/settings.ts";
import type { Survey } from "./other-tools.ts";

const WORKFLOW_PATH = ".github/workflows/releasy.yml";

export const PLACEHOLDER = "OWNER/releasy@v1";

/** It `exists` if the checkout or the default branch has it. */
export type InitFile = { path: string; exists: boolean; content: string };

/** The settings, then the workflow. */
export async function initFiles(repository: Repository, found: Survey, action: string): Promise<[InitFile, InitFile]> {
  const { repo, refs, defaultBranch } = repository;
  const committed = await allBlobs(repo, required(refs.remote.get(defaultBranch)), [...SETTINGS_PATHS, WORKFLOW_PATH]);
  const file = (paths: readonly [string, ...string[]], content: string): InitFile => {
    const existing = paths.find(
      (path) => committed.some((one) => one.path === path) || existsSync(join(repo.dir, path)),
    );
    return { path: existing ?? paths[0], exists: !!existing, content };
  };
  return [
    file(SETTINGS_PATHS, settingsText(repository, found)),
    file([WORKFLOW_PATH], workflowText(repository, action)),
  ];
}

/** The repo as it will be once its settings file is committed. */
export async function onceCommitted(repository: Repository, { path, exists, content }: InitFile): Promise<Repository> {
  if (repository.settings.from === path) return repository;
  const source = exists
    ? readTextFile(join(repository.repo.dir, path), "config", 1)
    : decodeText(Buffer.from(content), path, "config");
  return withSettings(repository, await fromOurFile(new YamlFile(path, source, "config")));
}

export function namingLabels({ labels, targetOf }: Repository): { label: string; branch: string }[] {
  return labels.flatMap((label) => (targetOf(label)?.branches ?? []).map((branch) => ({ label, branch })));
}

export function describeInit(
  repository: Repository,
  files: InitFile[],
  units: BranchResult[],
  dryRun: boolean,
): string {
  const labels = namingLabels(repository);
  const unlabelled = releaseBranches(repository).filter((base) => !labels.some(({ branch }) => branch === base));
  const example = repository.settings.targets ? "" : ` Create one such as "backport ${unlabelled[0]}".`;
  const written = files.filter(({ exists }) => !exists);
  const fillIn = written.some(({ content }) => content.includes(PLACEHOLDER))
    ? "replace OWNER in the workflow, then "
    : "";
  const said = ({ path, exists }: InitFile): string =>
    exists ? `${path} exists, and is left as it is.` : `${dryRun ? "Would write" : "Wrote"} ${path}.`;
  const rows = labels.map(({ label, branch }) => [oneLine(label), `→ ${branch}`]);
  return paragraphs(
    files.map(said).join("\n"),
    rows.length > 0 && `These labels name branches:\n${table(rows, "  ")}`,
    unlabelled.length > 0 && `No label names ${listSome(unlabelled)} yet.${example}`,
    `The first pass would do this:\n${reportBranches({ dry_run: false, units }, [], { brief: true }).text}`,
    written.length > 0 && `Next: ${fillIn}commit the files to ${repository.defaultBranch}.`,
  );
}

/** It carries over what a `.backportrc.json` said, since that file is no longer read once this one has `targets`. */
function settingsText({ settings }: Repository, { targets }: Survey): string {
  const { title_template, branch_template, sign_off, auto_merge } = settings.port_prs;
  const port_prs = { title_template, branch_template, sign_off: sign_off || undefined, auto_merge };
  const example = "# targets:\n#   - label: 'v(\\d+\\.\\d+)\\.\\d+'\n#     branch: '$1'\n";
  return [
    '# Labels such as "backport 1.0" name the branch that a PR is ported to. Patterns here replace those.\n',
    targets ? toYaml({ targets }) : example,
    "\n# comment: a conflict is reported on the source PR. draft: it also gets a draft PR with the markers.\non_conflict: comment\n",
    "\n# A pass takes up what was merged or labelled in these last days, and stops if more than max_new would be new.\nlook_back_days: 14\nmax_new: 30\n",
    settings.labels.length ? `\n${toYaml({ labels: settings.labels })}` : "",
    Object.values(port_prs).some(Boolean)
      ? `\n${toYaml({ port_prs })}`
      : "\n# port_prs: { assign_author: true, auto_merge: squash }\n",
  ].join("");
}

function workflowText({ defaultBranch }: Repository, action: string): string {
  return `name: RelEasy
on:
  push:
    branches: [${JSON.stringify(defaultBranch)}]
  pull_request:
    types: [opened, synchronize, labeled, closed]
  issue_comment:
    types: [created]
  schedule:
    - cron: "17 * * * *"
  workflow_dispatch:
permissions:
  contents: write
  pull-requests: write
  checks: write
jobs:
  port:
    if: >-
      (github.event_name != 'issue_comment' || contains(github.event.comment.body, '/releasy')) &&
      (!contains('opened synchronize', github.event.action || 'none') || github.event.pull_request.labels[0])
    concurrency: releasy
    runs-on: ubuntu-latest
    steps:
      - uses: ${action}
`;
}
