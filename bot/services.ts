// What the parts of the bot share.
import { Probot } from "probot";
import { z } from "zod";
import { GitHubApp } from "../lib/github/app.ts";
import { environment } from "../lib/project/environment.ts";
import type { Database } from "./database.ts";
import { Metrics } from "./metrics.ts";
import type { Listing } from "./projects.ts";
import { Queue } from "./queue.ts";
import { Replies } from "./replies.ts";
import type { BotSettings } from "./settings.ts";
import { delivery, type WebhookDelivery } from "./webhooks/delivery.ts";

export type Services = {
  settings: BotSettings;
  database: Database;
  probot: Probot;
  app: GitHubApp;
  /** Webhooks as they came, in order for each repo. */
  inbox: Queue<WebhookDelivery>;
  queueOf: (project: Listing) => Promise<Queue<WebhookDelivery>>;
  replies: Replies;
  metrics: Metrics;
  /** The queues that this process has opened. */
  queues: { name: string; outdated: boolean; waiting: () => Promise<number> }[];
};

export async function openServices(settings: BotSettings, database: Database): Promise<Services> {
  const { appId, privateKey, webhooks } = settings;
  // Probot's own log would print the payload of each delivery that it refuses.
  const probot = await new Probot({ appId, privateKey, secret: webhooks?.secret, logLevel: "fatal" }).ready();
  const asApp = await probot.auth();
  const app = new GitHubApp({
    jwt: async () => z.object({ token: z.string() }).parse(await asApp.auth({ type: "app" })).token,
    apiUrl: environment().RELEASY_GITHUB_API_URL,
    writeIntervalMs: environment().RELEASY_GITHUB_WRITE_INTERVAL_MS,
  });
  const inbox = await Queue.open(database, "inbox", delivery);
  const replies = await Replies.open(database, app);
  const queues: Services["queues"] = [inbox, replies.queue];
  const projectQueues = new Map<string, Queue<WebhookDelivery>>();
  const queueOf = async ({ queue: name }: Listing): Promise<Queue<WebhookDelivery>> => {
    const queue = projectQueues.get(name) ?? (await Queue.open(database, name, delivery));
    if (!projectQueues.has(name)) queues.push(queue);
    projectQueues.set(name, queue);
    return queue;
  };
  return { settings, database, probot, app, inbox, queueOf, replies, metrics: new Metrics(queues), queues };
}
