// The stored form of a webhook, and its id.
import { createHash } from "node:crypto";
import { z } from "zod";
import { prUrl, repoUrl } from "../../lib/github/address.ts";

/** What every stored job starts with. */
export const jobKeys = {
  version: z.literal(1),
  installation: z.number(),
  repo: z.object({ host: z.string(), owner: z.string(), name: z.string() }),
};

/**
 * What the queue keeps of a webhook. Deliveries outlive an upgrade, so a change that an older worker would misread
 * needs a new version, and the old one must stay readable.
 */
export const delivery = z.discriminatedUnion("kind", [
  z.object({
    ...jobKeys,
    kind: z.literal("command"),
    number: z.number(),
    comment: z.number(),
    commenter: z.string(),
    /** As it was typed; each reader checks it against the allowlist again. */
    line: z.string(),
    /** Why the comment cannot be taken, whatever its command. */
    problem: z.string().optional(),
    /** The PR's head when the webhook came. */
    head: z.string().optional(),
  }),
  z.object({
    ...jobKeys,
    kind: z.literal("merged"),
    number: z.number(),
    base: z.string(),
    /** Set if the news is not the merge, but this label, added after it. */
    label: z.string().optional(),
    at: z.string(),
  }),
  /** An open PR with labels was opened, labelled or pushed to. */
  z.object({
    ...jobKeys,
    kind: z.literal("changed"),
    number: z.number(),
    base: z.string(),
    labels: z.array(z.string()),
    head: z.string(),
    at: z.string(),
  }),
  z.object({ ...jobKeys, kind: z.literal("push"), branch: z.string(), before: z.string(), after: z.string() }),
]);

export type WebhookDelivery = z.infer<typeof delivery>;
export type CommandDelivery = Extract<WebhookDelivery, { kind: "command" }>;
export type PullDelivery = Extract<WebhookDelivery, { number: number }>;

/** Equal for each delivery of one event. It comes from the payload, which is signed; the delivery's own id is not. */
export function idOf(event: WebhookDelivery): string {
  const hash = createHash("sha256").update(JSON.stringify([event.kind, repoUrl(event.repo), ...identityOf(event)]));
  return hash.digest("hex").replace(/^(.{8})(.{4})(.{4})(.{4})(.{12}).*/, "$1-$2-$3-$4-$5");
}

function identityOf(event: WebhookDelivery): unknown[] {
  switch (event.kind) {
    case "command":
      return [event.comment];
    case "merged":
      return [event.number, event.label, event.at];
    case "changed":
      return [event.number, event.head, event.labels, event.at];
    case "push":
      return [event.branch, event.before, event.after];
  }
}

export function pullUrlOf({ repo, number }: PullDelivery): string {
  return prUrl({ ...repo, number });
}

export function describe(event: WebhookDelivery): string {
  if (event.kind === "push") return `a push to ${event.branch}`;
  if (event.kind === "changed") return `a change of ${pullUrlOf(event)}`;
  return `${event.kind === "command" ? `${event.line} by ${event.commenter} on` : "the merge of"} ${pullUrlOf(event)}`;
}
