// Checks an npm package before it is published, since that cannot be undone.
import { readFileSync } from "node:fs";
import { posix } from "node:path";
import { z } from "zod";
import { fail } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { listSome, parseJson } from "../../system/text.ts";
import type { Manifest } from "../packages/manifests/manifest.ts";

const onlyText = z.record(z.string(), z.string().optional().catch(undefined));
export const publishConfig = z.object({ publishConfig: onlyText.default({}) });

const packedSchema = publishConfig.extend({ name: z.string(), version: z.string() }).loose();

const ENTRY_POINTS = ["main", "module", "types", "typings", "bin", "exports"];
/** What Node and TypeScript add to a path that names no file. */
const ENDINGS = ["", ".js", ".json", ".node", ".d.ts", "/index.js", "/index.json", "/index.d.ts"];

/** Other package managers replace these ranges and fields as they pack. npm would publish them as they are. */
export function checkManifest({ requirements, document, path }: Manifest): void {
  const field = ["directory", ...ENTRY_POINTS].find((key) => document.valueAt(["publishConfig", key]));
  if (field)
    fail("refused", `${path} has publishConfig.${field}, which npm does not apply`, {
      remedy: "Publish it with the package manager that it is written for.",
    });
  for (const { name, keys, dev } of requirements) {
    const range = String(document.valueAt(keys));
    if (!dev && /^(workspace:|catalog:|link:|file:\.\.)/.test(range) && !isBundled(document, name))
      fail("refused", `${path} requires ${name} as "${range}", which nobody could install from a registry`, {
        remedy: "Give it a range of versions.",
      });
  }
}

export function isBundled(document: Manifest["document"], name: string): boolean {
  const bundled = document.valueAt(["bundleDependencies"]) ?? document.valueAt(["bundledDependencies"]);
  return bundled === true || (Array.isArray(bundled) && bundled.includes(name));
}

/** Gives the `publishConfig` that npm will find in it. */
export async function checkTarball(tarball: string, { name, version }: Manifest): Promise<z.infer<typeof onlyText>> {
  const files = await new Bun.Archive(readFileSync(tarball)).files();
  const packed = packedSchema.safeParse(parseJson((await files.get("package/package.json")?.text()) ?? "")).data;
  if (!packed || packed.name !== name || packed.version !== version)
    return fail(
      "refused",
      `its scripts have made it ${packed ? `${packed.name}@${packed.version}` : "something else"}`,
    );

  const pathsIn = (value: unknown): string[] =>
    typeof value === "string" ? [value] : Object.values(value ?? {}).flatMap(pathsIn);
  const isThere = (path: string): boolean => {
    const inTarball = posix.join("package", path);
    if (!/\*|\/$/.test(path)) return ENDINGS.some((ending) => files.has(inTarball + ending));
    const [start = "", end = ""] = inTarball.split("*");
    return files.keys().some((one) => one.startsWith(start) && one.includes(end, start.length));
  };
  // Of the conditions in `exports`, some are only for the repo's own tools, so one file of an entry is enough.
  const entries = (value: unknown): string[][] =>
    Object.keys(typeof value === "object" ? (value ?? {}) : {}).some((key) => key.startsWith("."))
      ? Object.values(value ?? {}).map(pathsIn)
      : [pathsIn(value)];
  const wanted = ENTRY_POINTS.flatMap((key) =>
    key === "exports" ? entries(packed[key]) : pathsIn(packed[key]).map((path) => [path]),
  );
  const missing = unique(wanted.flatMap((paths) => (paths.some((path) => !path || isThere(path)) ? [] : paths)));
  if (missing.length)
    fail("refused", `the package lacks ${listSome(missing)}, which its package.json names`, {
      remedy: "If a build makes that, run it in a prepack script, or pass --build <command>.",
    });
  return packed.publishConfig;
}
