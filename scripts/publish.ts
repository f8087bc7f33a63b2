#!/usr/bin/env bun
import { command } from "../lib/cli/command.ts";
import { flag } from "../lib/cli/flags.ts";
import type { Rules } from "../lib/cli/rules.ts";
import { findPackages } from "../lib/release/packages/find.ts";
import { attempt, compareWithRegistries, inOrder } from "../lib/release/registry/plan.ts";
import { forEachInTurn, forecast, Packer, publishOne } from "../lib/release/registry/publish.ts";
import { releaseJson, releasesText } from "../lib/release/registry/report.ts";
import { Registries, targetsOf, warnOfUntagged } from "../lib/release/registry/targets.ts";
import { branchFlags, openReleaseBranch } from "../lib/standalone/release-branch.ts";
import { fail } from "../lib/system/errors.ts";
import { scratchDirectory } from "../lib/system/scratch.ts";

const flags = {
  packages: flag.arguments("package", "Only these packages; name@version is that version, even below a published one"),
  execute: flag.toggle("Publish the pending versions, which cannot be undone; without this, nothing is changed"),
  pack: flag.toggle("Also pack each pending version, which runs the repo's scripts, and report what would fail"),
  build: flag.text("<command>", "A shell command to run in the copy of each tag before it is packed"),
  registry: flag.text("<registry>", "A URL for npm, or a name for Cargo (default: as your own settings say)"),
  all: flag.toggle("List the older published versions too"),
  ...branchFlags,
  dryRun: flag.toggle("Only show the plan, which is the default"),
};

const rules: Rules<typeof flags> = [
  { flag: "execute", excludes: ["dryRun"] },
  { flag: "build", needs: ["pack", "execute"] },
];

const about = {
  summary: "Publish tagged versions to the npm or Cargo registry",
  details: "It compares the branch's version tags with the registry, and publishes those that the registry lacks.",
  examples: {
    "publish --branch 1.0": "Show what is not published yet",
    "publish --branch 1.0 --execute": "Publish that",
  },
  fails: "a version fails, or the registry cannot be read",
  json: "`base`, `executed`, `left_out` (`package`, `reason`) and `versions`, each with `package`, `version`, `tag`, `status`, `registry`, `dist_tag`, `published_now`, `detail` and `next`",
};

export default command(import.meta, { ...about, flags, rules }, async (options) => {
  const { execute } = options;
  if (/:\/\/[^/]*@/.test(options.registry ?? ""))
    fail("usage", "--registry takes no password", { remedy: "Sign in with `npm login`." });
  using branch = await openReleaseBranch(options, { withoutApi: true });
  using scratch = scratchDirectory();
  const packages = await findPackages(branch);
  const { targets, leftOut } = targetsOf(packages, options.packages);
  warnOfUntagged(branch, packages, targets);

  const registries = new Registries(scratch.path, options.registry);
  const releases = await compareWithRegistries(branch, packages, targets, registries);
  const ordered = inOrder(releases);
  const packer = new Packer(branch, scratch.path, options.build);
  if (options.pack) for (const one of ordered) if (one.status === "pending") await attempt(one, () => packer.pack(one));
  await forEachInTurn(ordered, (one, count) =>
    execute ? publishOne(one, count, registries, packer) : forecast(one, registries),
  );

  // What is to be published, or was, comes last and in its order.
  const versions = [...releases.filter((one) => !ordered.includes(one)), ...ordered].map(releaseJson);
  return {
    data: { base: branch.base, executed: execute && ordered.length > 0, versions, left_out: leftOut },
    text: releasesText(releases, leftOut, options.all),
    exitCode: releases.some(({ status }) => status === "failed") ? 1 : 0,
  };
});
