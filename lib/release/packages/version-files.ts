// Reads and replaces the version in a project's files.
import { basename } from "node:path";
import { readObjects } from "../../git/objects.ts";
import type { Repo, Sha } from "../../git/repo.ts";
import { VERSION_KEYS, type VersionedFile } from "../../project/schema/release.ts";
import { fail, messageOf, required } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { splice } from "../../system/text.ts";

/** A file's version, and the offsets at which it is written. */
export type Found = { version: string; offsets: number[] };

/** Each file at each commit, one character a byte, so that what we do not change survives in any encoding. */
export async function readFiles(
  repo: Repo,
  commits: Sha[],
  files: { path: string }[],
): Promise<(string | undefined)[]> {
  const revisions = commits.flatMap((commit) => files.map(({ path }) => `${commit}:${path}`));
  const objects = await readObjects(repo, revisions);
  return objects.map((object) => (object?.type === "blob" ? object.content.toString("latin1") : undefined));
}

/** The text that `readFiles` gave, decoded, and without its byte-order mark. */
export function asUtf8(text: string): string {
  return new TextDecoder().decode(Buffer.from(text, "latin1"));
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
    .reduce((edited, offset) => splice(edited, offset, offset + version.length, next), required(text));
}

function byPattern(pattern: string, text: string): [string, number][] {
  const spans = [...text.matchAll(new RegExp(pattern, "dgm"))].map((match) => match.indices?.[1]);
  return spans.flatMap((span): [string, number][] => (span ? [[text.slice(...span), span[0]]] : []));
}

/** The same text may also be a dependency's version. The right place is the one that changes what the parser reads. */
function byKeys(name: string, text: string): [string, number][] {
  const parse = name.endsWith(".json") ? JSON.parse : Bun.TOML.parse;
  const valueAt = (keys: string, source: string): unknown =>
    keys.split(".").reduce((value, key) => value?.[key], parse(asUtf8(source)));
  return required(VERSION_KEYS.get(name)).flatMap((keys): [string, number][] => {
    const version = valueAt(keys, text);
    if (typeof version !== "string") return [];
    const quoted = new RegExp(`(?<=["'])${RegExp.escape(version)}(?=["'])`, "g");
    const match = text.matchAll(quoted).find(({ index }) => valueAt(keys, splice(text, index, index, "x")) !== version);
    return match ? [[version, match.index]] : [];
  });
}
