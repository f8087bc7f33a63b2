// Sends writes in batches, and keeps a card that GitHub refuses from holding up the others.
import type { GitHub } from "../github/client/client.ts";
import { GitHubError } from "../github/client/failures.ts";
import { chunks } from "../system/lists.ts";
import { progress } from "../system/output/output.ts";

export type Failure = { id: string; error: string };

/** `unsure` says that some of the batch may have been written already. */
type Send<T> = (batch: T[], unsure: boolean) => Promise<void>;

/** More mutations in one request risk GitHub's 10 s limit. */
const BATCH_SIZE = 20;

/** So many refusals in a row mean that it is not the cards' fault, as with a token that may only read. */
const REFUSALS_IN_A_ROW = 5;

export class BatchWriter {
  readonly failed: Failure[] = [];
  /** Whether a request has failed, and so may have taken effect in part, or may yet. */
  hadFailure = false;
  #lastFailed = false;
  #refusals = 0;

  constructor(private readonly github: GitHub) {}

  async write<T extends { id: string }>(doing: string, items: T[], send: Send<T>): Promise<void> {
    for (const [index, batch] of chunks(items, BATCH_SIZE).entries()) {
      progress(`${doing} (${index * BATCH_SIZE + batch.length} of ${items.length})`);
      const refusal = await this.#refusalOf(batch, send);
      if (!refusal) continue;
      // The answer does not say whose write it was, so each card's go again on their own.
      const byCard = Map.groupBy(batch, ({ id }) => id);
      for (const [id, own] of byCard) {
        const error = byCard.size > 1 ? await this.#refusalOf(own, send) : refusal;
        if (error && !this.hasFailed(id)) this.failed.push({ id, error });
      }
    }
  }

  hasFailed(id: string): boolean {
    return this.failed.some((failure) => failure.id === id);
  }

  async #refusalOf<T>(batch: T[], send: Send<T>): Promise<string | undefined> {
    const attempt = async (): Promise<void> => {
      try {
        await send(batch, this.#lastFailed);
        this.#lastFailed = false;
      } catch (error) {
        this.#lastFailed = this.hadFailure = true;
        throw error;
      }
    };
    try {
      await this.github.repeatable(attempt);
      this.#refusals = 0;
      return undefined;
    } catch (error) {
      const refused =
        error instanceof GitHubError && error.status === 0 && error.code === "github" && !error.isTemporary;
      if (!refused || ++this.#refusals > REFUSALS_IN_A_ROW) throw error;
      return error.message;
    }
  }
}
