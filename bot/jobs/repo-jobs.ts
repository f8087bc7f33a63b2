// What a job does in a repo that has no project, in a clone of the bot's own.
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { readPaths } from "../../lib/github/access.ts";
import { repoUrl, slug } from "../../lib/github/address.ts";
import { inline } from "../../lib/github/markdown.ts";
import { readSource } from "../../lib/github/pulls/closed-by.ts";
import { stateDirectory } from "../../lib/project/environment.ts";
import { SETTINGS_PATHS } from "../../lib/project/schema/repo-settings.ts";
import type { Services } from "../services.ts";
import { parseCommand } from "../slash/parse.ts";
import { runWithoutProject } from "../slash/run.ts";
import { aboutRepo, isAbout } from "../slash/wording.ts";
import { type CommandDelivery, pullUrlOf, type WebhookDelivery } from "../webhooks/delivery.ts";
import type { Job, JobResult } from "./jobs.ts";
import type { RunScript } from "./runner.ts";

export function repoJob({ app, settings }: Services, event: WebhookDelivery): Job {
  const { repo } = event;
  const dir = join(stateDirectory(), "clones", repo.host, slug(repo).toLowerCase());
  const github = app.clientFor(event);
  const { agentFlags } = settings;
  const settingsFiles = SETTINGS_PATHS.map((path) => `HEAD:${path}`);
  const hasSettings = async (): Promise<boolean> => (await readPaths(github, repo, settingsFiles)).some(Boolean);

  const command = async ({ line, number, comment, commenter }: CommandDelivery, run: RunScript): Promise<JobResult> => {
    const request = parseCommand(line);
    if (typeof request === "string") return request;
    const pull = await readSource(github, { ...repo, number });
    return runWithoutProject(request, { pull, comment, commenter, agentFlags }, run);
  };

  // Labels count only once the repo has asked for that. A request that was made before the merge always does.
  const afterMerge = async (event: WebhookDelivery & { kind: "merged" }, run: RunScript): Promise<JobResult> => {
    const byLabel = await hasSettings();
    if (event.label !== undefined && !byLabel) return undefined;
    const result = await run(["port", "--all", ...(byLabel ? [] : ["--no-labels"]), ...agentFlags]);
    const named = result.warnings.filter((warning) => new RegExp(`#${event.number}\\b`).test(warning));
    // The comments on the source PRs tell the rest.
    if (result.error) return result;
    const failed = result.units?.filter((unit) => unit.outcome === "failed" && isAbout(unit, pullUrlOf(event)));
    if (failed?.length) return { ...result, units: failed };
    return named.length ? named.map((warning) => inline(warning)).join("\n\n") : undefined;
  };

  return {
    place: { name: slug(repo), cwd: dir, flags: ["--origin", `${repoUrl(repo)}.git`, "--work-dir", dir] },
    about: (news) => aboutRepo(repo, news),
    run: async (run) => {
      mkdirSync(dir, { recursive: true });
      if (event.kind === "command") return command(event, run);
      if (event.kind === "merged") return afterMerge(event, run);
      return event.kind === "changed" && (await hasSettings()) ? run(["check", "--all", "--post"]) : undefined;
    },
  };
}
