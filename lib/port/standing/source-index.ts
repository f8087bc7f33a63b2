// Finds sources by what commits and PRs call them.
import type { Reverted } from "../../git/message.ts";
import { unique } from "../../system/lists.ts";
import { titleName } from "../sources/branch-log.ts";
import type { Marks } from "../sources/marks.ts";
import { bareSubject } from "./holders/claims.ts";
import type { Source } from "./source.ts";

export class SourceIndex {
  readonly #byName = new Map<string, Source[]>();

  readonly #bySubject: Map<string | undefined, Source[]>;

  constructor(sources: Source[]) {
    this.#bySubject = Map.groupBy(sources, ({ pr }) => (pr && bareSubject(pr.title)) || undefined);
    for (const source of sources) {
      const { pr, names, commits, own } = source;
      const merge = pr?.mergeCommit?.sha;
      const ofPr = pr ? [pr.headSha, titleName(pr.title), ...(merge ? [merge, merge.slice(0, 7)] : [])] : [];
      for (const name of unique([...names, ...[...commits, ...own].flatMap((sha) => [sha, sha.slice(0, 7)]), ...ofPr]))
        this.#byName.getOrInsert(name, []).push(source);
    }
  }

  /** By `#12`, `owner/repo#12`, a commit, or the first seven digits of one. */
  named(name: string): Source[] {
    return this.#byName.get(name.toLowerCase()) ?? [];
  }

  /** By `bareSubject` of the PR's title. */
  withSubject(subject: string): Source[] {
    return this.#bySubject.get(subject) ?? [];
  }

  markedBy(marks: Marks[]): Source[] {
    const names = marks.flatMap(({ picked, pickedShort = [], prs, head }) => [
      ...picked,
      ...pickedShort.map((start) => start.slice(0, 7)),
      ...prs.map(({ name }) => name),
      head?.sha ?? "",
    ]);
    return unique(names.flatMap((name) => this.named(name)));
  }

  revertedBy({ commits, prs, title }: Reverted): Source[] {
    return unique([
      ...[...commits, ...prs].flatMap((name) => this.named(name)),
      ...((title && this.#byName.get(titleName(title))) || []),
    ]);
  }
}
