// What a GitHub Actions runner tells a step, through its variables and the event's file.
import { z } from "zod";
import { parseRemote } from "../lib/github/address.ts";
import { readVariables, splitIntoWords } from "../lib/project/environment.ts";
import { fail } from "../lib/system/errors.ts";
import { readTextFile } from "../lib/system/files.ts";
import { invocation, type Variables } from "../lib/system/invocation.ts";
import { parseJson } from "../lib/system/text.ts";

const set = z.string({ error: "must be set; this command is for a step of GitHub Actions" });
const optional = z.string().optional();

const variables = z.object({
  GITHUB_REPOSITORY: set,
  GITHUB_SERVER_URL: z.string().default("https://github.com"),
  GITHUB_API_URL: optional,
  GITHUB_EVENT_NAME: set,
  GITHUB_EVENT_PATH: optional,
  GITHUB_WORKSPACE: optional,
  GITHUB_OUTPUT: optional,
  GITHUB_STEP_SUMMARY: optional,
  RELEASY_ACTION_ARGS: z.string().default("port --all"),
});

const payload = z.object({
  after: optional,
  ref: optional,
  pull_request: z.object({ head: z.object({ repo: z.object({ full_name: z.string() }).nullable() }) }).optional(),
});

const IDENTITY = { name: "github-actions[bot]", email: "41898282+github-actions[bot]@users.noreply.github.com" };

export type ActionSettings = {
  remote: string;
  args: string[];
  /** The commit that a push has brought to a branch. */
  pushed?: string;
  /** GitHub gives such a run a token that can only read. */
  fromFork: boolean;
  /** An open PR may have changed since the last run. */
  foresees: boolean;
  workspace?: string;
  files: { output?: string; summary?: string };
  /** For the commands that the Action runs. */
  env: Variables;
};

export function readActionSettings(): ActionSettings {
  const env = readVariables(variables);
  const { GITHUB_EVENT_NAME: name, GITHUB_EVENT_PATH: path, GITHUB_REPOSITORY: slug } = env;
  const event = payload.safeParse(path && parseJson(readTextFile(path, "config", 32).text)).data ?? {};
  const remote = `${env.GITHUB_SERVER_URL.replace(/\/+$/, "")}/${slug}.git`;
  if (!parseRemote(remote))
    fail("config", `GITHUB_SERVER_URL and GITHUB_REPOSITORY give ${remote}, which is no GitHub repository`);
  const isPush =
    name === "push" && event.ref?.startsWith("refs/heads/") && /^(?!0+$)[0-9a-f]{40,64}$/.test(event.after ?? "");
  const head = event.pull_request?.head;
  return {
    remote,
    args: splitIntoWords(env.RELEASY_ACTION_ARGS, "the input `args`", "Correct the workflow."),
    pushed: isPush ? event.after : undefined,
    fromFork: name === "pull_request" && !!head && head.repo?.full_name.toLowerCase() !== slug.toLowerCase(),
    foresees: name !== "push" && name !== "issue_comment",
    workspace: env.GITHUB_WORKSPACE,
    files: { output: env.GITHUB_OUTPUT, summary: env.GITHUB_STEP_SUMMARY },
    env: {
      GIT_COMMITTER_NAME: IDENTITY.name,
      GIT_COMMITTER_EMAIL: IDENTITY.email,
      RELEASY_GITHUB_API_URL: env.GITHUB_API_URL,
      RELEASY_SANDBOX: "on",
      ...invocation().env,
    },
  };
}
