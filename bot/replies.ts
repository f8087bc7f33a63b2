// Posts and updates the bot's comments.
import { z } from "zod";
import type { GitHubApp } from "../lib/github/app.ts";
import { GitHubError } from "../lib/github/client/failures.ts";
import { commentOnce, editComment, markedBody } from "../lib/github/comments.ts";
import { mask } from "../lib/system/secrets.ts";
import type { Database } from "./database.ts";
import { logFailure } from "./log.ts";
import { Queue, type Shutdown } from "./queue.ts";
import { replyKey } from "./slash/wording.ts";
import { jobKeys, type PullDelivery } from "./webhooks/delivery.ts";

/** Word that a reply has changed. Stored, like a delivery. */
const notice = z.object({ ...jobKeys, number: z.number(), key: z.string() });

type Notice = z.infer<typeof notice>;

const LANES = 4;

/**
 * The bot's comments. Each is made of stored parts, one a project, as projects finish on different hosts. Posting is
 * a job of its own, so that work neither waits for GitHub nor is undone by it, and a reply outlasts an outage.
 */
export class Replies {
  private constructor(
    private readonly database: Database,
    private readonly app: GitHubApp,
    readonly queue: Queue<Notice>,
  ) {}

  static async open(database: Database, app: GitHubApp): Promise<Replies> {
    const retries = { retryLimit: 50, retryDelay: 2, retryBackoff: true, retryDelayMax: 600 };
    return new Replies(database, app, await Queue.open(database, "replies", notice, retries));
  }

  /** Sets parts of the reply to `event`. They are shown in the order of their names. */
  async say(event: PullDelivery, parts: Record<string, string>, key = keyOf(event)): Promise<void> {
    const { installation, repo, number } = event;
    const own: Notice = { version: 1, installation, repo, number, key };
    for (const [part, text] of Object.entries(parts)) {
      await this.database.execute(
        `INSERT INTO releasy_bot.reply_parts VALUES ($1, $2, $3, now())
         ON CONFLICT (reply, part) DO UPDATE SET body = excluded.body, at = excluded.at`,
        [idOf(own), part, mask(text)],
      );
    }
    await this.queue.add(own, { singletonKey: idOf(own) });
  }

  serve(shutdown: Shutdown): Promise<void> {
    return this.queue.serve((changed) => this.#post(changed), shutdown, LANES);
  }

  flush(halt: AbortSignal): Promise<void> {
    return this.queue.flush((changed) => this.#post(changed), halt);
  }

  async dropOld(): Promise<void> {
    await this.database.execute("DELETE FROM releasy_bot.reply_parts WHERE at < now() - interval '30 days'");
  }

  async #post(changed: Notice): Promise<void> {
    const { repo, number, key } = changed;
    const parts = await this.database.rows(
      `SELECT body FROM releasy_bot.reply_parts WHERE reply = $1 AND body <> '' ORDER BY part COLLATE "C"`,
      [idOf(changed)],
      z.object({ body: z.string() }),
    );
    const text = parts.map(({ body }) => body).join("\n\n");
    const github = this.app.clientFor(changed);
    try {
      const comment = await commentOnce(github, { ...repo, number }, key, text);
      if (comment.body !== markedBody(key, text)) await editComment(github, repo, comment.id, key, text);
    } catch (error) {
      // A locked or deleted thread stays so; anything else may pass.
      const final = error instanceof GitHubError && error.code === "github" && !error.isTemporary;
      if (!final) throw error;
      logFailure(`cannot reply on ${idOf(changed)}`, error);
    }
  }
}

/** All that happens unasked after a PR's merge shares one comment. */
function keyOf(event: PullDelivery): string {
  return event.kind === "command" ? replyKey(event.comment) : "bot:merged";
}

function idOf({ repo, number, key }: Notice): string {
  return `${repo.owner}/${repo.name}#${number} ${key}`;
}
