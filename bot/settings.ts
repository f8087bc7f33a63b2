// The bot's settings, which are all environment variables.
import { createPrivateKey } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parseEnv } from "node:util";
import { z } from "zod";
import { environment, expandPath, readVariables, splitIntoWords, stateDirectory } from "../lib/project/environment.ts";
import { fail, messageOf } from "../lib/system/errors.ts";
import { readTextFile } from "../lib/system/files.ts";
import { invocation, type Variables } from "../lib/system/invocation.ts";
import { unique } from "../lib/system/lists.ts";
import { registerSecret } from "../lib/system/secrets.ts";

const DAY = 24 * 60 * 60;

function wholeNumber(least: number, most: number): z.ZodType<number, string> {
  const message = `must be a whole number from ${least} to ${most}`;
  return z
    .string({ error: "must be set" })
    .refine((text) => /^\d+$/.test(text) && Number(text) >= least && Number(text) <= most, message)
    .transform(Number);
}

export const botVariables = z.object({
  APP_ID: wholeNumber(1, 2 ** 31).describe("The App's id"),
  PRIVATE_KEY: z.string().optional().describe("Its key: PEM, on one line if you like, or base64 of that"),
  PRIVATE_KEY_PATH: z.string().optional().describe("Or the key's file"),
  WEBHOOK_SECRET: z.string().optional().describe("The App's webhook secret. Only a worker needs none"),
  WEBHOOK_PATH: z
    .string()
    .startsWith("/", "must start with /")
    .default("/api/github/webhooks")
    .describe("The webhook's route"),
  WEBHOOK_PROXY_URL: z
    .url({ protocol: /^https?$/, error: "must be an http(s) URL" })
    .optional()
    .describe("A smee.io channel to take webhooks from. Anyone who knows it can read them, so use a test repo"),
  HOST: z.string().default("127.0.0.1").describe("The address to listen on"),
  PORT: wholeNumber(0, 65_535).default(3000).describe("The port to listen on"),
  DATABASE_URL: z
    .url({ protocol: /^postgres(ql)?$/, error: "must be a postgres:// URL" })
    .optional()
    .describe(
      "A `postgres://` URL; without it the queue is embedded. `sslmode=require` checks the server's certificate, so for a managed server add `sslrootcert=<its provider's CA file>`",
    ),
  RELEASY_BOT_ROLE: z
    .enum(["all", "receiver", "worker"], "must be all, receiver or worker")
    .default("all")
    .describe("What this process does. Two of the roles need `DATABASE_URL`"),
  RELEASY_BOT_PROJECTS: z.string().default("").describe("The paths of the projects' configs, separated by commas"),
  RELEASY_BOT_REPOS: z
    .string()
    .default("")
    .describe(
      "The owners and `owner/name`s to serve without a project, separated by commas. Any other installation gets nothing",
    ),
  RELEASY_BOT_AGENT_FLAGS: z
    .string()
    .default("")
    .describe(
      "Turns the agent on for those repos, also for `analyze-fails` and `address-review`: its flags, such as `--resolve-conflicts --max-cost 5`",
    ),
  RELEASY_BOT_DATA_DIR: z
    .string()
    .optional()
    .describe("Where the embedded queue is kept. Default: `bot/` in the state folder"),
  RELEASY_BOT_QUEUE_LIMIT: wholeNumber(1, 10_000)
    .default(100)
    .describe("How many jobs may wait for one project before a command is refused"),
  RELEASY_BOT_JOB_SECONDS: wholeNumber(1, 7 * DAY)
    .default(DAY / 4)
    .describe("A job's time limit, with its wait for the project's lock"),
  RELEASY_BOT_DRAIN_SECONDS: wholeNumber(0, DAY).default(60).describe("How long running jobs may go on after SIGTERM"),
  RELEASY_BOT_PUSH_DELAY_SECONDS: wholeNumber(0, DAY)
    .default(30)
    .describe("How long `refresh_on_push` waits for more pushes"),
});

export type BotSettings = {
  appId: number;
  privateKey: string;
  host: string;
  port: number;
  /** Absent on a worker, which takes no webhooks. */
  webhooks?: { secret: string; path: string; proxyUrl?: string };
  /** Empty on a receiver, which runs no jobs. */
  configPaths: string[];
  /** The owners, and the repos as `owner/name`, that are served without a project. In lower case. */
  repos: string[];
  /** For the commands in those repos; none unless they are to use the agent. */
  agentFlags: string[];
  database: { url: string } | { dir: string };
  queueLimit: number;
  jobSeconds: number;
  drainSeconds: number;
  pushDelaySeconds: number;
};

export function readBotSettings(): BotSettings {
  const env = readVariables(botVariables);
  const { RELEASY_BOT_ROLE: role, WEBHOOK_SECRET: secret, DATABASE_URL: url } = env;
  const paths = env.RELEASY_BOT_PROJECTS.split(",").flatMap((path) => path.trim() || []);
  const repos = listedRepos(env.RELEASY_BOT_REPOS, "RELEASY_BOT_REPOS");
  const agentFlags = splitIntoWords(env.RELEASY_BOT_AGENT_FLAGS, "RELEASY_BOT_AGENT_FLAGS");
  const problems = [
    agentFlags.length > 0 &&
      !agentFlags.includes("--resolve-conflicts") &&
      "RELEASY_BOT_AGENT_FLAGS must include --resolve-conflicts",
    role !== "worker" && !secret && "WEBHOOK_SECRET must be set; there is no default",
    role !== "receiver" &&
      paths.length + repos.length === 0 &&
      "RELEASY_BOT_PROJECTS must list the path of at least one config.yaml, or RELEASY_BOT_REPOS an owner or a repo",
    role === "receiver" && repos.length > 0 && "RELEASY_BOT_REPOS must be unset on a receiver, which runs no jobs",
    role === "receiver" && paths.length > 0 && "RELEASY_BOT_PROJECTS must be unset on a receiver, which runs no jobs",
    role === "worker" &&
      env.WEBHOOK_PROXY_URL &&
      "WEBHOOK_PROXY_URL must be unset on a worker, which takes no webhooks",
    role !== "all" && !url && `DATABASE_URL must be set for a ${role}: the embedded queue serves one process`,
    !env.PRIVATE_KEY && !env.PRIVATE_KEY_PATH && "PRIVATE_KEY or PRIVATE_KEY_PATH must be set",
  ].filter(Boolean);
  if (problems.length) fail("config", problems.join("\n"));
  if (url) registerSecret(new URL(url).password);

  return {
    appId: env.APP_ID,
    privateKey: privateKeyFrom(env.PRIVATE_KEY, env.PRIVATE_KEY_PATH),
    host: env.HOST,
    port: env.PORT,
    webhooks:
      role !== "worker" && secret ? { secret, path: env.WEBHOOK_PATH, proxyUrl: env.WEBHOOK_PROXY_URL } : undefined,
    configPaths: unique(paths.map((path) => expandPath(path))),
    repos,
    agentFlags,
    database: url ? { url } : { dir: expandPath(env.RELEASY_BOT_DATA_DIR ?? join(stateDirectory(), "bot")) },
    queueLimit: env.RELEASY_BOT_QUEUE_LIMIT,
    jobSeconds: env.RELEASY_BOT_JOB_SECONDS,
    drainSeconds: env.RELEASY_BOT_DRAIN_SECONDS,
    pushDelaySeconds: env.RELEASY_BOT_PUSH_DELAY_SECONDS,
  };
}

export function listedRepos(list: string, where: string): string[] {
  const repos = list
    .toLowerCase()
    .split(/[,\s]+/)
    .filter(Boolean);
  const bad = repos.find((name) => !/^\w[\w-]*(\/[\w.-]+)?$/.test(name));
  return bad ? fail("config", `${where}: ${bad} is neither an owner nor owner/name`) : unique(repos);
}

/** Where `bot setup` writes the settings, and `releasy bot` looks for them. */
export function defaultSettingsPath(): string {
  return expandPath(join(environment().XDG_CONFIG_HOME ?? "~/.config", "releasy/bot.env"));
}

/** The variables of a settings file. One that is set in the environment beats the file's. */
export function withSettingsFile(path: string): Variables {
  const given = Object.entries(invocation().env).filter(([, value]) => value?.trim());
  return { ...parseEnv(readTextFile(path, "config", 1).text), ...Object.fromEntries(given) };
}

/** As with Probot, the variable may hold the PEM text as it is, on one line, or in base64. */
function privateKeyFrom(value: string | undefined, path = ""): string {
  try {
    const given = value ?? readFileSync(expandPath(path), "utf8");
    const text = given.includes("-----") ? given : Buffer.from(given, "base64").toString();
    const [, begin, body = "", end] = /(-{5}BEGIN [A-Z ]+-{5})([^-]+)(-{5}END [A-Z ]+-{5})/.exec(text) ?? [];
    if (!begin) throw new Error("it is not in PEM format");
    const key = createPrivateKey([begin, ...body.split(/\s|\\[rn]/).filter(Boolean), end].join("\n"));
    if (key.asymmetricKeyType !== "rsa") throw new Error("it is not an RSA key");
    return key.export({ type: "pkcs8", format: "pem" }).toString();
  } catch (error) {
    return fail("config", `${value ? "PRIVATE_KEY" : "PRIVATE_KEY_PATH"} gives no usable key: ${messageOf(error)}`, {
      remedy: "Use the .pem file from the App's settings page.",
    });
  }
}

/** Any token of the host's own would beat the job's, and may reach further. */
const WITHHELD_FROM_JOBS =
  /^((RELEASY_GITHUB|GH|GITHUB)(_ENTERPRISE)?_TOKEN|GITHUB_CLIENT_SECRET|PG[A-Z]+|RELEASY_BOT_.*)$/;

/** What a job inherits: the host's variables without the bot's own settings and secrets, under any name. */
export function jobVariables(): Variables {
  const { PRIVATE_KEY, WEBHOOK_SECRET, DATABASE_URL } = invocation().env;
  const secrets = [PRIVATE_KEY, WEBHOOK_SECRET, DATABASE_URL].flatMap((secret) => secret?.trim() || []);
  const isWithheld = ([name, value = ""]: [string, string | undefined]): boolean =>
    name in botVariables.shape ||
    WITHHELD_FROM_JOBS.test(name) ||
    secrets.some((secret) => secret.length >= 8 && value.includes(secret));
  return Object.fromEntries(Object.entries(invocation().env).filter((variable) => !isWithheld(variable)));
}

/** Inside a job: the loopback port where the bot hands out tokens, and the job's pass for it. */
export function readJobPass(): { port: number; pass: string } {
  const env = readVariables(z.object({ RELEASY_BOT_TOKEN_PORT: wholeNumber(1, 65_535), RELEASY_BOT_PASS: z.string() }));
  return { port: env.RELEASY_BOT_TOKEN_PORT, pass: env.RELEASY_BOT_PASS };
}
