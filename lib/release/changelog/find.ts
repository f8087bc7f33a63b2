// Finds a package's changelog.
import { posix } from "node:path";
import { type Files, pathFrom, type Source } from "../packages/files.ts";
import { type Outline, outlineOf } from "./outline.ts";

const USUAL = "CHANGELOG.md";
const OTHERS = /^(change_?log|changes|history|news|releases|release[-_]notes)(\.(md|markdown|rst|txt))?$/i;

/** A package's folder, and the changelog's path if the settings give one. */
type Where = { path: string; changelog?: string };

/** A file under another usual name counts if it has a version's section, since some only say where to look. */
export async function findChangelog(files: Files, { path: folder, changelog }: Where): Promise<string> {
  if (changelog) return changelog;
  const usual = pathFrom(folder, USUAL);
  if (files.has(usual)) return usual;
  const others = await files.readAll(
    files.paths.filter((path) => OTHERS.test(posix.basename(path)) && posix.dirname(path) === folder),
  );
  const isInUse = ({ path, text }: Source): boolean =>
    path.toLowerCase() === usual.toLowerCase() || outlineOf(path, text).sections.length > 0;
  return others.find(isInUse)?.path ?? usual;
}

/** One that does not exist reads as empty. */
export async function readChangelog(files: Files, where: Where): Promise<{ path: string; outline: Outline }> {
  const path = await findChangelog(files, where);
  return { path, outline: outlineOf(path, (await files.read(path))?.text ?? "") };
}
