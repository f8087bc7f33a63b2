// The files of one commit as text, and edits that keep every other byte of them.
import { isUtf8 } from "node:buffer";
import { posix } from "node:path";
import { allBlobs, readBlobs } from "../../git/blobs.ts";
import type { Repo, Sha } from "../../git/repo.ts";
import { required } from "../../system/errors.ts";
import { decodeText, encodeText } from "../../system/files.ts";
import { splice } from "../../system/text.ts";

/** `encode` gives the bytes of another text in this file's encoding. */
export type Source = { path: string; text: string; encode: (text: string) => Buffer };

/** A stretch of a file, and its text. */
export type Place = { path: string; start: number; text: string };

export type Edit = { place: Place; text: string };

export class Files {
  readonly #sources = new Map<string, Source>();

  private constructor(
    private readonly repo: Repo,
    private readonly blobs: Map<string, Sha>,
  ) {}

  static async at(repo: Repo, commit: Sha): Promise<Files> {
    return new Files(repo, new Map((await allBlobs(repo, commit)).map(({ path, blob }) => [path, blob])));
  }

  get paths(): string[] {
    return [...this.blobs.keys()];
  }

  has(path: string): boolean {
    return this.blobs.has(path);
  }

  /** A path that exists is not read as a glob. */
  matching(glob: string): string[] {
    const pattern = new Bun.Glob(glob);
    return this.has(glob)
      ? [glob]
      : this.paths.filter((path) => pattern.match(path) && !/(^|\/)node_modules\//.test(path));
  }

  /** Those of `paths` that exist. */
  async readAll(paths: string[]): Promise<Source[]> {
    const unread = paths.filter((path) => this.has(path) && !this.#sources.has(path));
    const contents = await readBlobs(
      this.repo,
      unread.map((path) => required(this.blobs.get(path))),
    );
    for (const [index, path] of unread.entries()) this.#sources.set(path, sourceOf(path, required(contents[index])));
    return paths.flatMap((path) => this.#sources.get(path) ?? []);
  }

  async read(path: string): Promise<Source | undefined> {
    return (await this.readAll([path]))[0];
  }

  /** The new content of each file that the edits change. Of two edits at one place, the later counts. */
  async edited(edits: Edit[]): Promise<Map<string, Buffer>> {
    const byPath = Map.groupBy(edits, ({ place }) => place.path);
    const contents = new Map<string, Buffer>();
    for (const { path, text, encode } of await this.readAll([...byPath.keys()])) {
      const changed = [...new Map(required(byPath.get(path)).map((edit) => [edit.place.start, edit])).values()]
        .sort((one, other) => other.place.start - one.place.start)
        .reduce((all, { place, text }) => splice(all, place.start, place.start + place.text.length, text), text);
      if (changed !== text) contents.set(path, encode(changed));
    }
    return contents;
  }
}

/** A byte that is not valid UTF-8 is read as a lone surrogate, and written back from it. */
export function sourceOf(path: string, bytes: Buffer): Source {
  try {
    const file = decodeText(bytes, path, "file");
    return { path, text: file.text, encode: (text) => encodeText({ ...file, text }) };
  } catch {
    const text = bytes.toString("latin1").replace(/[\x80-\xff]+/g, (run) => {
      const own = Buffer.from(run, "latin1");
      return isUtf8(own) ? own.toString() : String.fromCharCode(...[...own].map((byte) => 0xdc00 + byte));
    });
    const encode = (changed: string): Buffer =>
      Buffer.concat(
        changed.split(/([\udc80-\udcff]+)/u).map((part, index) => Buffer.from(part, index % 2 ? "latin1" : "utf8")),
      );
    return { path, text, encode };
  }
}

/** The root of the repo is the folder ".". */
export function isInside(path: string, folder: string): boolean {
  return folder === "." || path === folder || path.startsWith(`${folder}/`);
}

/** A path that a file in `folder` gives, as a path from the root. */
export function pathFrom(folder: string, relative: string): string {
  return posix.join(folder, relative).replace(/(?<=.)\/$/, "");
}

/** `folder`, then each folder above it. */
export function upFrom(folder: string): string[] {
  return folder === "." ? [folder] : [folder, ...upFrom(posix.dirname(folder))];
}
