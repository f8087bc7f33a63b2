// Reads from and publishes to an npm registry, through the user's own npm.
import { existsSync, mkdtempSync, readdirSync, writeFileSync } from "node:fs";
import { join, posix } from "node:path";
import { lt, valid } from "semver";
import { z } from "zod";
import { trustedVariables, untrustedVariables } from "../../project/environment.ts";
import { fail, required } from "../../system/errors.ts";
import { parseJson } from "../../system/text.ts";
import type { Files } from "../packages/files.ts";
import type { Manifest } from "../packages/manifests/manifest.ts";
import { distTagFor } from "./dist-tag.ts";
import { checkManifest, checkTarball, publishConfig } from "./npm-tarball.ts";
import { failWithOutput, type Listing, type Packing, type Registry, runProgram, tryProgram } from "./registry.ts";

const PACK_SCRIPTS = ["prepublishOnly", "prepack", "prepare", "postpack"];
/** Before this version, `publishConfig` beats npm's flags. */
const FLAGS_WIN_SINCE = "10.5.2";
const QUIET = ["--no-update-notifier", "--no-color"];

const settingsSchema = z.looseObject({ registry: z.string(), "npm-version": z.string().default("0.0.0") });
const viewSchema = z.object({
  versions: z.union([z.array(z.string()), z.string().transform((one) => [one])]),
  "dist-tags": z.record(z.string(), z.string()).default({}),
  time: z.record(z.string(), z.unknown()).default({}),
});
const errorSchema = z.object({ error: z.object({ code: z.string() }) });

/**
 * npm is asked in `scratch`, where no file of the repo can set anything, and only there does it get all of the
 * environment. `chosen` is the URL that --registry gives.
 */
export async function npmRegistries(scratch: string, chosen?: string): Promise<(manifest: Manifest) => Registry> {
  const neutral = mkdtempSync(join(scratch, "npm-"));
  // Without it, npm would look for a project in the folders above.
  writeFileSync(join(neutral, "package.json"), "{}");
  const output = await runProgram(["npm", "config", "list", "--json", ...QUIET], neutral, trustedVariables());
  const settings =
    settingsSchema.safeParse(parseJson(output)).data ?? fail("registry", "`npm config list --json` names no registry");

  const built = new Set<string>();

  return ({ name = "" }) => {
    const scopeKey = name.startsWith("@") ? `${name.split("/")[0]}:registry` : undefined;
    const scoped = z.string().safeParse(settings[scopeKey ?? ""]).data;
    const address = chosen ?? scoped ?? settings.registry;
    const flags = [
      ...QUIET,
      ...(chosen ? ["registry", ...(scopeKey ? [scopeKey] : [])].map((key) => `--${key}=${chosen}`) : []),
    ];
    const flagsWin = !lt(settings["npm-version"], FLAGS_WIN_SINCE);

    const requireOurs = (meant: string | undefined, where: string): void => {
      if (!meant || meant.replace(/\/+$/, "") === address.replace(/\/+$/, "") || (chosen && flagsWin)) return;
      fail("refused", `${where} names the registry ${meant}, but yours for ${name} is ${address}`, {
        remedy: `Say which is meant, in your own npm settings or with --registry${flagsWin ? "" : `, which needs npm ${FLAGS_WIN_SINCE} to overrule the package`}.`,
      });
    };
    const checkAddress = async (manifest: Manifest, files: Files): Promise<void> => {
      const own = manifest.document.parse(publishConfig).publishConfig;
      const rc = await files.read(posix.join(manifest.workspace, ".npmrc"));
      const inRc = (key = ""): string | undefined =>
        (key && new RegExp(`^\\s*${RegExp.escape(key)}\\s*=\\s*["']?([^\\s"']+)`, "m").exec(rc?.text ?? "")?.[1]) ||
        undefined;
      const inManifest = own[scopeKey ?? "registry"] ?? own.registry;
      requireOurs(
        inManifest ?? inRc(scopeKey) ?? (scoped ? undefined : inRc("registry")),
        inManifest ? manifest.path : `${rc?.path}`,
      );
    };

    const pack = async (packing: Packing): Promise<(distTag?: string) => Promise<void>> => {
      const packAnew = (manifest: Manifest): Promise<string> => {
        built.add(join(packing.root, manifest.folder));
        return packTarball(packing.root, manifest, mkdtempSync(join(scratch, "tarball-")));
      };
      // Its scripts may use what theirs build, whether or not this run publishes them.
      for (const member of hasPackScripts(packing.manifest) ? packing.members : []) {
        if (hasPackScripts(member) && !built.has(join(packing.root, member.folder))) await packAnew(member);
      }
      const tarball = await packAnew(packing.manifest);
      const packed = await checkTarball(tarball, packing.manifest);
      requireOurs(packed[scopeKey ?? "registry"] ?? packed.registry, "the packed package.json");
      return async (distTag = "latest") => {
        if (packed.tag && packed.tag !== distTag && !flagsWin)
          fail("refused", `publishConfig.tag would put it under ${packed.tag}, and not ${distTag}`, {
            remedy: `Use npm ${FLAGS_WIN_SINCE} or later.`,
          });
        // Left to itself, npm would send it again after a failure that may have taken effect.
        const own = [`--tag=${distTag}`, "--ignore-scripts", "--fetch-retries=0", "--no-dry-run"];
        await runProgram(["npm", "publish", tarball, ...own, ...flags], neutral, trustedVariables());
      };
    };
    return {
      address,
      list: (other) => list(other, neutral, flags),
      checkAddress,
      checkManifest,
      distTag: ({ document }, version, listing) =>
        distTagFor(version, listing, document.parse(publishConfig).publishConfig.tag),
      pack,
    };
  };
}

async function list(name: string, cwd: string, flags: string[], tag = "latest"): Promise<Listing> {
  const fresh = ["--prefer-online", "--no-prefer-offline", "--no-offline", "--fetch-retries=0", ...flags];
  const result = await tryProgram(["npm", "view", "--json", ...fresh, "--", `${name}@${tag}`], cwd, trustedVariables());
  const answer = parseJson(result.stdout.toString());
  const { data } = viewSchema.safeParse(Array.isArray(answer) ? answer[0] : answer);
  if (data) {
    // A version that was unpublished keeps its time, and can never be published again.
    const ever = Object.keys(data.time).flatMap((one) =>
      valid(one) ? [[required(valid(one)), "yanked"] as const] : [],
    );
    const now = data.versions.flatMap((one) => (valid(one) ? [[required(valid(one)), "published"] as const] : []));
    return { versions: new Map<string, "published" | "yanked">([...ever, ...now]), distTags: data["dist-tags"] };
  }
  const isAbsent = errorSchema.safeParse(answer).data?.error.code === "E404" || /\bcode E404\b/.test(result.stderr);
  if (result.exitCode !== 0 && !isAbsent) failWithOutput({ ...result, stdout: Buffer.alloc(0) });
  if (isAbsent && !/No match found for version/.test(result.stderr)) return { versions: new Map(), distTags: {} };
  // `npm view` shows a package only by one of its dist-tags, and this one has no `latest`.
  const [other] =
    tag === "latest"
      ? (await runProgram(["npm", "dist-tag", "ls", ...fresh, "--", name], cwd, trustedVariables())).split(":")
      : [];
  return other ? list(name, cwd, flags, other) : fail("registry", `npm gives no list of the versions of ${name}`);
}

function hasPackScripts({ document }: Manifest): boolean {
  return PACK_SCRIPTS.some((script) => document.valueAt(["scripts", script]));
}

/** It runs the scripts that `npm publish` runs before it uploads. Those need the dependencies, as bundling them does. */
async function packTarball(root: string, manifest: Manifest, destination: string): Promise<string> {
  const { document, folder, workspace } = manifest;
  const env = untrustedVariables();
  const npm = (at: string, ...words: string[]): Promise<string> =>
    runProgram(["npm", ...words, ...QUIET], join(root, at), env);
  const has = (...keys: string[]): boolean => !!document.valueAt(keys);
  const needsModules = hasPackScripts(manifest) || has("bundleDependencies") || has("bundledDependencies");
  if (needsModules && !existsSync(join(root, workspace, "node_modules"))) {
    const isLocked = manifest.kind.lockFiles.some((name) => existsSync(join(root, workspace, name)));
    await npm(
      workspace,
      ...(isLocked ? ["ci"] : ["install", "--no-package-lock"]),
      "--include=dev",
      "--no-audit",
      "--no-fund",
    );
  }
  if (has("scripts", "prepublishOnly")) await npm(folder, "run", "prepublishOnly", "--no-ignore-scripts");
  await npm(folder, "pack", `--pack-destination=${destination}`, "--no-ignore-scripts", "--no-dry-run");
  const [file, other] = readdirSync(destination);
  return file && !other ? join(destination, file) : fail("registry", "`npm pack` did not make exactly one tarball");
}
