// A file's lines, trimmed, which are split only if someone asks much of them.
import { type Counts, tally } from "../../../git/diff/hunks.ts";

/** Most files are asked for a line or two, which a search finds sooner than the file is split. */
const SEARCHES_BEFORE_SPLITTING = 20;

/** As in a patch, a binary file and a submodule have one line, and an absent file has none. */
export class Text {
  #searches = 0;
  #lines?: string[];
  #counts?: Counts;

  constructor(private readonly content: Buffer) {}

  get lines(): string[] {
    this.#lines ??= this.content
      .toString()
      .split("\n")
      .map((line) => line.trim());
    return this.#lines;
  }

  get counts(): Counts {
    this.#counts ??= tally(this.lines);
    return this.#counts;
  }

  /** How often the file has this trimmed line. */
  count(line: string): number {
    // A line that is not UTF-8 has lost its bytes in the patch.
    if (this.#searches++ >= SEARCHES_BEFORE_SPLITTING || line.includes("\ufffd")) return this.counts.get(line) ?? 0;
    const { content } = this;
    let count = 0;
    for (let at = content.indexOf(line); at >= 0; ) {
      const end = content.indexOf("\n", at) + 1 || content.length;
      if (content.toString("utf8", content.lastIndexOf("\n", at) + 1, end).trim() === line) count++;
      at = content.indexOf(line, end);
    }
    return count;
  }
}
