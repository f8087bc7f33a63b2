import { chunks } from "../cli/lists.ts";
import { progress } from "../cli/output.ts";
import { type GitHub, GitHubError } from "../github/client.ts";

export type Failure = { id: string; error: string };

/** More mutations in one request risk GitHub's 10 s limit. */
const BATCH_SIZE = 20;

/** So many refusals in a row mean that it is not the cards' fault, as with a token that may only read. */
const REFUSALS_IN_A_ROW = 5;

/** Sends writes in batches, and keeps one that GitHub refuses from holding up the others. */
export class BatchWriter {
  readonly failed: Failure[] = [];
  /** Whether a request has failed, and so may have taken effect in part, or may yet. */
  stumbled = false;
  /** Whether the request before this one did. */
  #unsure = false;
  #refusals = 0;

  constructor(private readonly github: GitHub) {}

  /** `send` is told when some of its items may have been written already. */
  async write<T extends { id: string }>(
    doing: string,
    items: T[],
    send: (batch: T[], unsure: boolean) => Promise<void>,
  ): Promise<void> {
    for (const [index, batch] of chunks(items, BATCH_SIZE).entries()) {
      progress(`${doing} (${index * BATCH_SIZE + batch.length} of ${items.length})`);
      await this.#send(batch, send);
    }
  }

  async #send<T extends { id: string }>(
    batch: T[],
    send: (batch: T[], unsure: boolean) => Promise<void>,
  ): Promise<void> {
    try {
      await this.github.repeatable(async () => {
        const unsure = this.#unsure;
        this.#unsure = true;
        this.stumbled ||= unsure;
        await send(batch, unsure);
        this.#unsure = false;
      });
      this.#refusals = 0;
    } catch (error) {
      const refused = error instanceof GitHubError && error.status === 0 && error.code === "github";
      if (!refused || ++this.#refusals > REFUSALS_IN_A_ROW) throw error;
      if (batch.length > 1) for (const item of batch) await this.#send([item], send);
      else this.failed.push(...batch.map(({ id }) => ({ id, error: error.message })));
    }
  }
}
