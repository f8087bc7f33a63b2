// Turns webhooks into stored deliveries.
import { z } from "zod";
import { parseRemote, repoUrl } from "../../lib/github/address.ts";
import type { Installed } from "../../lib/github/app.ts";
import { readPull } from "../../lib/github/pulls/pulls.ts";
import { logFailure } from "../log.ts";
import type { Services } from "../services.ts";
import { findCommand, parseCommand } from "../slash/parse.ts";
import { type CommandDelivery, idOf, type WebhookDelivery } from "./delivery.ts";

/** After this long, as with a redelivery, the PR's head need not be the one that the commenter saw. */
const FRESH_COMMENT_MS = 2 * 60_000;
const HEAD_LOOKUP_MS = 3000;

const installed = z.object({
  installation: z.object({ id: z.number() }),
  repository: z.object({ html_url: z.string() }),
});

const commented = z.object({
  issue: z.object({ number: z.number(), state: z.string(), pull_request: z.object({}) }),
  comment: z.object({
    id: z.number(),
    body: z.string(),
    created_at: z.string(),
    user: z.object({ login: z.string(), type: z.literal("User") }),
  }),
});

const merged = z.object({
  label: z.object({ name: z.string() }).optional(),
  pull_request: z.object({
    number: z.number(),
    merged_at: z.string(),
    updated_at: z.string(),
    base: z.object({ ref: z.string() }),
  }),
});

const changed = z.object({
  pull_request: z.object({
    number: z.number(),
    state: z.literal("open"),
    updated_at: z.string(),
    base: z.object({ ref: z.string() }),
    head: z.object({ sha: z.string() }),
    labels: z.array(z.object({ name: z.string() })).min(1),
  }),
});

const pushed = z.object({
  ref: z.string().startsWith("refs/heads/"),
  deleted: z.literal(false),
  before: z.string(),
  after: z.string(),
});

/** Stores the events that may lead to work. All that takes time, and so everything else, happens in triage. */
export function receiveEvents({ probot, app, inbox, metrics }: Services): void {
  const store = async (
    payload: unknown,
    read: (where: Installed) => Promise<WebhookDelivery | undefined>,
  ): Promise<void> => {
    const { data } = installed.safeParse(payload);
    const repo = data && parseRemote(data.repository.html_url);
    const event = repo && (await read({ repo, installation: data.installation.id }));
    const added = event && (await inbox.add(event, { id: idOf(event), singletonKey: repoUrl(event.repo) }));
    metrics.deliveries.inc({ result: !event ? "ignored" : added ? "stored" : "duplicate" });
  };

  // The payload lacks it, and by the time the job runs the PR's author may have pushed something else.
  const headNow = (event: CommandDelivery): Promise<string | undefined> => {
    const lookup = readPull(app.clientFor(event), { ...event.repo, number: event.number }).then(
      (pull) => pull.headSha,
      (error) => void logFailure("reading a PR's head", error),
    );
    return Promise.race([lookup, Bun.sleep(HEAD_LOOKUP_MS).then(() => undefined)]);
  };

  probot.on("issue_comment.created", ({ payload }) =>
    store(payload, async (where) => {
      const { issue, comment } = commented.safeParse(payload).data ?? {};
      if (!issue || !comment) return undefined;
      const found = findCommand(comment.body);
      if (!found) return undefined;
      const about = { number: issue.number, comment: comment.id, commenter: comment.user.login };
      const event: CommandDelivery = { version: 1, kind: "command", ...where, ...about, ...found };
      const request = parseCommand(found.line);
      const fresh = Date.now() - Date.parse(comment.created_at) < FRESH_COMMENT_MS;
      const pins = typeof request !== "string" && request.name === "port" && issue.state === "open" && fresh;
      return pins ? { ...event, head: await headNow(event) } : event;
    }),
  );

  probot.on(
    [
      "pull_request.closed",
      "pull_request.labeled",
      "pull_request.opened",
      "pull_request.reopened",
      "pull_request.synchronize",
    ],
    ({ payload }) =>
      store(payload, async (where) => {
        const open = changed.safeParse(payload).data?.pull_request;
        if (open) {
          const now = { labels: open.labels.map(({ name }) => name), head: open.head.sha, at: open.updated_at };
          return { version: 1, kind: "changed", ...where, number: open.number, base: open.base.ref, ...now };
        }
        const { pull_request: pull, label } = merged.safeParse(payload).data ?? {};
        if (!pull) return undefined;
        const news = { label: label?.name, at: label ? pull.updated_at : pull.merged_at };
        return { version: 1, kind: "merged", ...where, number: pull.number, base: pull.base.ref, ...news };
      }),
  );

  probot.on("push", ({ payload }) =>
    store(payload, async (where) => {
      const { data: push } = pushed.safeParse(payload);
      if (!push) return undefined;
      const branch = push.ref.slice("refs/heads/".length);
      return { version: 1, kind: "push", ...where, branch, before: push.before, after: push.after };
    }),
  );
}
