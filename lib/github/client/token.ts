// Keeps a token for most of its life, and decides what to do when GitHub refuses it.
import { progress } from "../../system/output/output.ts";

/** `unknown`: GitHub does not know the token. `denied`: it hides or forbids what was asked for. */
export type Refusal = "unknown" | "denied";

/** For one request or git command. It is told of each refusal, and gives whether to try again. */
export type Retry = (refusal: Refusal, used: string) => Promise<boolean>;

type Source = {
  find: () => Promise<string | undefined>;
  /** `find` can give another token when it is called again. */
  renewable: boolean;
  wait: (seconds: number) => Promise<void>;
};

type Held = { value: Promise<string | undefined>; since: number; accepted: boolean };

/** An App's token lasts an hour. */
const KEPT_MS = 50 * 60_000;

/** A new token reaches GitHub's servers one by one, so it may be refused for a while, and even just after it has worked. */
const PATIENCE = {
  untried: { ageMs: 60_000, waits: [1, 3, 10, 30] },
  accepted: { ageMs: 5_000, waits: [1, 3] },
};

export class Token {
  #held?: Held;

  constructor(private readonly source: Source) {}

  get(): Promise<string | undefined> {
    if (this.source.renewable && Date.now() - (this.#held?.since ?? 0) > KEPT_MS) this.forget();
    if (this.#held) return this.#held.value;
    const held = { value: this.source.find(), since: Date.now(), accepted: false };
    held.value.catch(() => this.#held === held && this.forget());
    this.#held = held;
    return held.value;
  }

  /** The next `get` asks the source again. */
  forget(): void {
    this.#held = undefined;
  }

  /** The API has taken the token. That says nothing of git, whose servers learn of it on their own. */
  async accept(used: string): Promise<void> {
    const held = this.#held;
    if (held && (await held.value) === used) held.accepted = true;
  }

  retryFor(client: "api" | "git"): Retry {
    let [waited, renewed] = [0, false];
    return async (refusal, used) => {
      const { renewable, wait } = this.source;
      if ((await this.get()) !== used || !this.#held) {
        // Another request has renewed it meanwhile.
        const first = !renewed;
        [waited, renewed] = [0, true];
        return first;
      }
      const accepted = client === "api" && this.#held.accepted;
      const { ageMs, waits } = PATIENCE[accepted ? "accepted" : "untried"];
      const mayRenew = refusal === "unknown" && renewable && !renewed;
      const mayBeNew = (renewable || used.startsWith("ghs_")) && Date.now() - this.#held.since < ageMs;
      const seconds = mayBeNew && !(accepted && mayRenew) ? waits[waited++] : undefined;
      if (seconds !== undefined) {
        if (!accepted) progress("Waiting for GitHub to accept the new token");
        await wait(seconds);
        return true;
      }
      if (!mayRenew) return false;
      [waited, renewed] = [0, true];
      this.forget();
      return true;
    };
  }
}
