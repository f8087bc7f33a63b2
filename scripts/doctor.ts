#!/usr/bin/env bun
import { command, type Report } from "../lib/cli/command.ts";
import { flag, origin, workDir } from "../lib/cli/flags.ts";
import { type CheckResult, examine, type Finding } from "../lib/doctor/check.ts";
import { checkGit, checkIdentity, checkLfs, checkWorkDir, reachOrigin } from "../lib/doctor/machine.ts";
import {
  checkAgent,
  checkBase,
  checkSandbox,
  checkSession,
  checkSessionLabels,
  checkState,
} from "../lib/doctor/project.ts";
import { type RepoFacts, readRepo } from "../lib/doctor/repository.ts";
import { checkRules } from "../lib/doctor/rules.ts";
import { checkName, checkRights, checkToken, readToken, type TokenFacts } from "../lib/doctor/token.ts";
import { loadConfigIfAny } from "../lib/project/config.ts";
import { requireOrigin } from "../lib/project/connection.ts";
import { openProject, type Project } from "../lib/project/project.ts";
import { fail } from "../lib/system/errors.ts";
import { paint } from "../lib/system/output/output.ts";
import { table } from "../lib/system/output/table.ts";
import { oneLine } from "../lib/system/text.ts";

const about = {
  summary: "Say what would stop a first run, and how to fix it",
  details: "It checks the project if there is a config, and otherwise what `releasy port` needs. It changes nothing.",
  examples: {
    doctor: "Check git, the token and the repo's rules",
  },
  fails: "a check fails. A warning is for what may go wrong later",
  json: "`checks`, each with `check`, `status` (`ok`, `warning`, `failed` or `skipped`), `detail` and any `remedy`",
};

const flags = {
  origin,
  workDir,
  onto: flag.text("<ver>", "Version label that names a project's base when target_branch is unset"),
};

const MARKS = {
  ok: paint.green("ok"),
  warning: paint.yellow("warning"),
  failed: paint.red("FAILED"),
  skipped: paint.dim("skipped"),
};

export default command(import.meta, { ...about, flags }, async (options) => {
  using held = new DisposableStack();
  const found: { project?: Project; token?: TokenFacts; branches?: string[]; repo?: RepoFacts } = {};
  const checks: CheckResult[] = [];
  const check = async (name: string, look: () => Finding | Promise<Finding>): Promise<boolean> => {
    const results = await examine(name, look);
    checks.push(...results);
    return results.every(({ status }) => status !== "failed");
  };

  await check("git", checkGit);
  await check("config", async () => {
    if (loadConfigIfAny(options.config)) {
      if (options.origin) fail("usage", "--origin is for a repo without a project; this config names its own");
      found.project = held.use(await openProject(options, { session: "unread", readOnly: true }));
      return found.project.paths.config;
    }
    if (options.onto) fail("usage", "--onto needs a project, and there is no config");
    const opened = await openProject({ ...options, dryRun: true }, { session: "none" });
    requireOrigin(opened);
    found.project = { ...opened, config: { ...opened.config, push: true } };
    return { skipped: "there is none, so the checks are those for `releasy port`" };
  });

  const { project } = found;
  if (!project) return report(checks);
  const isProject = !!project.state.path;
  const hasSession = isProject && (await check("session", () => checkSession(project)));
  if (isProject) await check("state", () => checkState(project));
  await check("token", async () => {
    if (!project.origin) return { skipped: "origin is not on GitHub" };
    found.token = await readToken(project);
    return checkToken(project, found.token);
  });
  await check("work_dir", () => checkWorkDir(project));
  await check("remote", () => reachOrigin(project, (branches) => Object.assign(found, { branches })));
  if (isProject) {
    await check("base", () => checkBase(project, found.branches));
    await check("agent", () => checkAgent(project));
    await check("sandbox", () => checkSandbox(project));
  }

  const { token, branches } = found;
  if (token) await check("name", () => checkName(project));
  if (token && branches && !isProject) {
    await check("settings", async () => {
      found.repo = await readRepo(project, branches);
      return found.repo.settings.from ?? "the default branch has no settings file, so the defaults hold";
    });
  }
  const { repo } = found;
  if (token && (repo || isProject)) {
    const [settled, bases] = repo ? [repo.project, repo.bases] : [project, project.base ? [project.base] : []];
    if (repo || hasSession) await check("labels", () => repo?.labels ?? checkSessionLabels(project));
    await check("rights", () => checkRights(settled, token, bases));
    await check("rules", () => checkRules(settled, token, bases));
    await check("lfs", () => checkLfs(project, bases));
  }
  await check("identity", () => checkIdentity(project));
  return report(checks);
});

function report(checks: CheckResult[]): Report<{ checks: CheckResult[] }> {
  const rows = checks.flatMap(({ check, status, detail, remedy }) => [
    [MARKS[status], check, oneLine(detail)],
    ...(remedy ? [["", "", paint.bold(remedy)]] : []),
  ]);
  return { data: { checks }, text: table(rows), exitCode: checks.some(({ status }) => status === "failed") ? 1 : 0 };
}
