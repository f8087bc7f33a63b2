// Finds the version in one file.
import { basename } from "node:path";
import { VERSION_KEYS, type VersionedFile } from "../../project/schema/release.ts";
import { fail, required } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import type { Files, Place, Source } from "./files.ts";
import { Document } from "./manifests/document.ts";

/** With `keys`, the version is there alone, and not wherever its kind of file can have one. */
export type VersionFile = VersionedFile & { keys?: string };

/** A file, its version, and the places at which that is written. */
export type Written = VersionFile & { version: string; places: Place[] };

export async function readVersion(files: Files, file: VersionFile): Promise<Written> {
  const complain = (problem: string): never =>
    fail("config", `${file.path} ${problem}`, {
      remedy: "Correct its path or its pattern in release.versioned_files.",
    });
  const source = (await files.read(file.path)) ?? complain("is not on the base branch");
  const places = versionPlaces(file, source);
  const [version, ...others] = unique(places.map(({ text }) => text));
  if (others.length)
    complain(`has several versions, so one may be of something else: ${[version, ...others].join(", ")}`);
  return {
    ...file,
    places,
    version: version ?? complain(file.pattern ? "has no match for its pattern" : "has no version of its own"),
  };
}

/** A `v` in front of a version stays where it is. */
export function versionPlaces(file: VersionFile, source: Source): Place[] {
  const places = file.pattern ? byPattern(file.pattern, source) : byKeys(file, Document.of(source));
  return places.map((place) =>
    /^v\d/.test(place.text) ? { ...place, start: place.start + 1, text: place.text.slice(1) } : place,
  );
}

/** A pattern that spans lines fits them whether they end in LF or in CRLF. */
function byPattern(pattern: string, { path, text }: Source): Place[] {
  const spansIn = (searched: string): [number, number][] =>
    [...searched.matchAll(new RegExp(pattern, "dgm"))].flatMap(({ indices }) => (indices?.[1] ? [indices[1]] : []));
  const returns = [...text.matchAll(/\r\n/g)].map(({ index }, before) => index - before);
  const restored = (offset: number): number => offset + returns.filter((at) => at < offset).length;
  const withLf = spansIn(text.replaceAll("\r\n", "\n")).map((span) => span.map(restored));
  return (withLf.length ? withLf : spansIn(text)).map(([start = 0, end]) => ({
    path,
    start,
    text: text.slice(start, end),
  }));
}

function byKeys({ path, keys }: VersionFile, document: Document): Place[] {
  return (keys ? [keys] : required(VERSION_KEYS.get(basename(path)))).flatMap((one) => {
    const value = document.valueAt(one.split("."));
    if (typeof value === "number" || typeof value === "boolean")
      fail("config", `${path}: ${one} is ${value}, which is not text`, { remedy: "Put the version in quotes." });
    return document.placeAt(one.split(".")) ?? [];
  });
}
