import { basename } from "node:path";
import { readObjects } from "../git/objects.ts";
import type { Repo, Sha } from "../git/repo.ts";
import { VERSION_KEYS, type VersionedFile } from "../project/schema/release.ts";
import { fail, messageOf, required } from "../system/errors.ts";
import { unique } from "../system/lists.ts";

/** A file's version, and the offsets at which it is written. */
export type Found = { version: string; offsets: number[] };

/** The text of each file that exists, one character a byte, so that what we do not change survives in any encoding. */
export async function readFiles(repo: Repo, names: { commit: Sha; path: string }[]): Promise<(string | undefined)[]> {
  const objects = await readObjects(
    repo,
    names.map(({ commit, path }) => `${commit}:${path}`),
  );
  return objects.map((object) => (object?.type === "blob" ? object.content.toString("latin1") : undefined));
}

export function findVersion(file: VersionedFile, text: string | undefined): Found {
  const complain = (problem: string): never =>
    fail("config", `release.versioned_files: ${file.path} ${problem}`, { remedy: "Correct its path or its pattern." });
  if (text === undefined) return complain("is not on the base branch");
  let places: [version: string, offset: number][];
  try {
    places = file.pattern ? byPattern(file.pattern, text) : byKeys(basename(file.path), text);
  } catch (error) {
    return complain(`cannot be parsed: ${messageOf(error)}`);
  }
  const versions = unique(places.map(([version]) => version));
  if (versions.length > 1) complain(`has several versions, so one may be of something else: ${versions.join(", ")}`);
  const version = versions[0] ?? complain(file.pattern ? "has no match for its pattern" : "has no version of its own");
  return { version, offsets: places.map(([, offset]) => offset) };
}

export function withVersion(file: VersionedFile, text: string | undefined, next: string): string {
  const { version, offsets } = findVersion(file, text);
  return offsets
    .sort((one, other) => other - one)
    .reduce((edited, offset) => splice(edited, offset, version.length, next), required(text));
}

function byPattern(pattern: string, text: string): [string, number][] {
  const spans = [...text.matchAll(new RegExp(pattern, "dgm"))].map((match) => match.indices?.[1]);
  return spans.flatMap((span): [string, number][] => (span ? [[text.slice(...span), span[0]]] : []));
}

/** The same text may also be a dependency's version. The right place is the one that changes what the parser reads. */
function byKeys(name: string, text: string): [string, number][] {
  const parse = name.endsWith(".json") ? JSON.parse : Bun.TOML.parse;
  const valueAt = (keys: string[], source: string): unknown =>
    keys.reduce(
      (value, key) => value?.[key],
      parse(
        Buffer.from(source, "latin1")
          .toString()
          .replace(/^\ufeff/, ""),
      ),
    );
  return required(VERSION_KEYS.get(name)).flatMap((keys): [string, number][] => {
    const version = valueAt(keys, text);
    if (typeof version !== "string") return [];
    const quoted = new RegExp(`(?<=["'])${RegExp.escape(version)}(?=["'])`, "g");
    const match = text.matchAll(quoted).find(({ index }) => valueAt(keys, splice(text, index, 0, "x")) !== version);
    return match ? [[version, match.index]] : [];
  });
}

function splice(text: string, offset: number, length: number, inserted: string): string {
  return text.slice(0, offset) + inserted + text.slice(offset + length);
}
