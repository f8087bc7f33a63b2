// Folders of a sandbox's own, which stand in for real ones. Only the files that are named find their way back.
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { statOf } from "../../checkout/backup.ts";
import { writeAtomically } from "../../system/files.ts";
import { scratchDirectory } from "../../system/scratch.ts";
import type { Mount } from "./mounts.ts";

export type StandIn = Mount & { from: string };

export class Copies implements Disposable {
  readonly #scratch = scratchDirectory();
  readonly #returning: { real: string; copy: string; given: Buffer | undefined }[] = [];

  /** An empty folder that the sandbox sees at `path`. */
  folder(path: string): StandIn {
    return { path, from: fs.mkdtempSync(join(fs.realpathSync(this.#scratch.path), "folder-")), mode: "write" };
  }

  /** Puts `content` into the folder, and gives where it lies. */
  write({ from }: StandIn, name: string, content: string | Buffer): string {
    fs.mkdirSync(dirname(join(from, name)), { recursive: true });
    fs.writeFileSync(join(from, name), content, { mode: 0o600 });
    return join(from, name);
  }

  /** Copies a file of the real folder, if that has it. If it `returns`, what becomes of the copy is done to the real file at the end. */
  lend(folder: StandIn, name: string, { returns }: { returns: boolean }): void {
    const [real, copy] = [join(folder.path, name), join(folder.from, name)];
    const stats = fs.statSync(real, { throwIfNoEntry: false });
    const given = stats && fs.readFileSync(real);
    // Git goes by the time of its index to tell which files it must read again.
    if (stats && given) fs.utimesSync(this.write(folder, name, given), stats.atime, stats.mtime);
    if (returns) this.#returning.push({ real, copy, given });
  }

  [Symbol.dispose](): void {
    using _scratch = this.#scratch;
    for (const { real, copy, given } of this.#returning) {
      const stats = statOf(copy);
      // A link would make us read, for the sandbox, a file that it may not see.
      if (stats && !(stats.isFile() && fs.realpathSync(copy) === copy)) continue;
      const content = stats && fs.readFileSync(copy);
      if (Bun.deepEquals(content, given)) continue;
      if (!stats || !content) fs.rmSync(real, { force: true });
      else {
        writeAtomically(real, content);
        fs.utimesSync(real, stats.atime, stats.mtime);
      }
    }
  }
}
