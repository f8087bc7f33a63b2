#!/usr/bin/env bun
import { command } from "../lib/cli/command.ts";
import { dryRun, flag } from "../lib/cli/flags.ts";
import { readInCheckout, writeInCheckout } from "../lib/release/changelog/checkout.ts";
import { newChangelog } from "../lib/release/changelog/file.ts";
import { findChangelog } from "../lib/release/changelog/find.ts";
import { observeCut } from "../lib/release/cut/view.ts";
import { parseForced } from "../lib/release/next/forced.ts";
import { isUpcoming } from "../lib/release/next/next.ts";
import { requireFree } from "../lib/release/next/refusal.ts";
import { nextVersions } from "../lib/release/next/upcoming.ts";
import { packageNamed } from "../lib/release/packages/package.ts";
import { branchFlags, forceVersion, openReleaseBranch } from "../lib/standalone/release-branch.ts";
import { note } from "../lib/system/output/output.ts";
import { wrapped } from "../lib/system/output/wrap.ts";
import { paragraphs } from "../lib/system/text.ts";

const flags = {
  package: flag.optionalArgument("package", "Only this package"),
  write: flag.toggle("Put the section into the checkout's changelog, and change nothing else"),
  forceVersion,
  ...branchFlags,
  dryRun,
};

const about = {
  summary: "Print the changelog section of the next version",
  details: "Each package's section takes the form of its own changelog file.",
  examples: {
    changelog: "Print it for the branch that is checked out",
    "changelog --write": "Put it into the changelog file",
  },
  json: "`base` and `packages`, each with `name`, `version`, `path`, `section` and `written`",
};

export default command(import.meta, { ...about, flags }, async (options) => {
  using branch = await openReleaseBranch(options);
  const view = await observeCut(branch);
  const { packages } = view;
  const only = options.package === undefined ? undefined : packageNamed(packages, options.package);
  const forced = new Map([...view.kept, ...parseForced(packages, options.forceVersion, only)]);
  const date = new Date();
  const nexts = (await nextVersions(view, packages, forced, date)).filter(({ pkg }) => pkg === (only ?? pkg));
  const upcoming = nexts.filter(isUpcoming);
  requireFree(upcoming);

  const changelogs = [];
  for (const one of upcoming) {
    const path = await findChangelog(packages.files, one.pkg);
    const old = options.write ? await readInCheckout(view, path) : await packages.files.read(path);
    changelogs.push({
      name: one.pkg.name,
      version: one.version,
      ...(await newChangelog(view, one, { path, old, date })),
    });
  }
  const written = options.write && !options.dryRun ? changelogs.filter((one) => writeInCheckout(view, one)) : [];
  if (options.write && !options.dryRun)
    for (const one of changelogs) note(written.includes(one) ? `Wrote ${one.path}` : `${one.path} has that already`);
  if (upcoming.length === 0) {
    const reason = nexts.length === 1 ? `: ${nexts[0]?.reason}` : "";
    note(wrapped(`No version is pending${reason}. --force-version gives a section anyway.`, "stderr"));
  }

  const several = changelogs.length > 1;
  return {
    data: {
      base: view.base,
      packages: changelogs.map((one) => ({ ...one, content: undefined, written: written.includes(one) })),
    },
    text: paragraphs(...changelogs.map(({ path, section }) => paragraphs(several && `==> ${path} <==`, section))),
  };
});
