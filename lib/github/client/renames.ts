// Follows a repo that was renamed or transferred, so that its PRs keep the URLs that the project knows them by.
import { warn } from "../../system/output/output.ts";
import { type RepoAddress, repoKey, repoUrl, sameRepo } from "../address.ts";

export class Renames {
  /** By a repo's present URL in lower case, the one that stands for it in every answer. */
  readonly #known = new Map<string, string>();
  /** By the URL that was asked for, in lower case, the repo's present address. */
  readonly #present = new Map<string, RepoAddress>();

  constructor(private readonly origin: RepoAddress | undefined) {}

  /** GitHub has answered a question about `asked` under this `owner/name`. */
  note(asked: RepoAddress, nameWithOwner: string): void {
    const [owner = "", name = ""] = nameWithOwner.split("/");
    const now = { host: asked.host, owner, name };
    this.#present.set(repoKey(asked), now);
    const isOrigin = sameRepo(asked, this.origin);
    if (isOrigin || !(this.#known.has(repoKey(now)) || sameRepo(now, this.origin))) {
      this.#known.set(repoKey(now), repoUrl(asked));
    }
    if (sameRepo(asked, now)) return;
    const where = isOrigin ? "origin.remote in the config, and in your clone" : "its URLs in the session";
    warn(`${repoUrl(asked)} has moved to ${repoUrl(now)}. RelEasy follows it; update ${where}`);
  }

  /** The repo's present address, as far as GitHub has been asked about it. */
  present(repo: RepoAddress): RepoAddress {
    return this.#present.get(repoKey(repo)) ?? repo;
  }

  /** The URL that stands for the repo in every answer. */
  knownAs(repo: RepoAddress): string {
    const now = this.present(repo);
    return this.#known.get(repoKey(now)) ?? repoUrl(this.origin && sameRepo(now, this.origin) ? this.origin : repo);
  }

  /** Gives each PR's URL in an answer the known name of its repo. */
  apply(answer: unknown): unknown {
    if (this.#known.entries().every(([now, known]) => now === known.toLowerCase())) return answer;
    return JSON.parse(JSON.stringify(answer) ?? "null", (key, value: unknown) => {
      if ((key !== "url" && key !== "html_url") || typeof value !== "string") return value;
      return value.replace(/^.*?(?=\/pull\/\d)/, (repo) => this.#known.get(repo.toLowerCase()) ?? repo);
    });
  }
}
