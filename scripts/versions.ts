#!/usr/bin/env bun
import { command } from "../lib/cli/command.ts";
import { flag } from "../lib/cli/flags.ts";
import { warnOfObstacles } from "../lib/release/cut/obstacles.ts";
import { observeCut } from "../lib/release/cut/view.ts";
import { nextVersions } from "../lib/release/next/upcoming.ts";
import { packageNamed } from "../lib/release/packages/package.ts";
import { branchFlags, openReleaseBranch } from "../lib/standalone/release-branch.ts";
import { paint } from "../lib/system/output/output.ts";
import { table } from "../lib/system/output/table.ts";

const flags = { package: flag.optionalArgument("package", "Only this package"), ...branchFlags };

const about = {
  summary: "Show each package's version, and the one that comes next",
  details: "It writes nothing.",
  examples: {
    "versions --branch 1.0": "Show what a release of 1.0 would be called",
  },
  json: "`base` and `packages`, each with `name`, `path`, `version`, `tag`, `bump`, `next` and `reason` (or null)",
};

export default command(import.meta, { ...about, flags }, async (options) => {
  using branch = await openReleaseBranch(options);
  const view = await observeCut(branch);
  const only = options.package === undefined ? undefined : packageNamed(view.packages, options.package);
  const all = await nextVersions(view, view.packages, view.kept, new Date());
  const nexts = all.filter(({ pkg }) => pkg === (only ?? pkg));
  await warnOfObstacles(view, all);

  const packages = nexts.map(({ pkg, baseline, bump, version, reason }) => ({
    name: pkg.name,
    path: pkg.path,
    version: pkg.last || pkg.written.length ? baseline : null,
    tag: pkg.last?.name ?? null,
    bump: (pkg.versions.needsBump && version && bump) || null,
    next: version ?? null,
    reason,
  }));
  const head = ["Package", "Version", "Tag", "Bump", "Next", "Reason"].map((text) => paint.bold(text));
  const rows = packages.map(({ name, version, tag, bump, next, reason }) =>
    [name, version, tag, bump, next && paint.green(next), reason].map((cell) => cell ?? "-"),
  );
  return { data: { base: view.base, packages }, text: table([head, ...rows]) };
});
