// Reads a Cargo registry's index, and publishes to it through the user's own cargo.
import { mkdtempSync } from "node:fs";
import { join, posix } from "node:path";
import { valid } from "semver";
import { z } from "zod";
import { readRemoteFile } from "../../git/copy.ts";
import { gitIn, untrustedVariables } from "../../project/environment.ts";
import { fail, messageOf } from "../../system/errors.ts";
import { stopIfInterrupted } from "../../system/interrupt.ts";
import { invocation } from "../../system/invocation.ts";
import { debug } from "../../system/output/output.ts";
import { parseJson } from "../../system/text.ts";
import type { Files } from "../packages/files.ts";
import { Document } from "../packages/manifests/document.ts";
import type { Manifest } from "../packages/manifests/manifest.ts";
import { type CargoRegistry, CRATES_IO, cargoConfig, cargoRegistry, defaultCargoRegistry } from "./cargo-settings.ts";
import { type Listing, type Packing, type Registry, runProgram } from "./registry.ts";

const TIMEOUT_MS = 60_000;
const indexLine = z.object({ vers: z.string(), yanked: z.boolean().nullish() });

/** It is the user's default one, unless the crate allows only others. `chosen` is the name that --registry gives. */
export function registryOfCrate({ name, path, registries }: Manifest, scratch: string, chosen?: string): Registry {
  const usual = chosen ?? defaultCargoRegistry();
  const names = chosen || !registries || registries.includes(usual) ? [usual] : registries;
  const registry =
    names.map(cargoRegistry).find(Boolean) ??
    fail(
      "config",
      `${name} (${path}) is for the registry ${names.join(" or ")}, which your own Cargo settings do not have`,
      {
        remedy:
          "Give its index under [registries] in ~/.cargo/config.toml. The repo's own .cargo folder does not count.",
      },
    );

  const checkAddress = async (manifest: Manifest, files: Files): Promise<void> => {
    const allowed = manifest.registries;
    if (allowed && !allowed.includes(registry.name))
      fail("refused", `${manifest.path} allows only the registry ${allowed.join(" or ")}, and not ${registry.name}`);
    const [config] = await files.readAll(
      ["config", "config.toml"].map((file) => posix.join(manifest.workspace, ".cargo", file)),
    );
    const meant = config && Document.of(config).parse(cargoConfig).registry.default;
    if (meant && meant !== registry.name && !allowed && !chosen)
      fail("refused", `${config.path} names the registry ${meant}, but yours is ${registry.name}`, {
        remedy: "Say which is meant, in your own Cargo settings or with --registry.",
      });
  };

  const pack = async ({ root, manifest, unpublished }: Packing): Promise<() => Promise<void>> => {
    // The variable beats the tag's own .cargo/config.toml.
    const index = registry.name === CRATES_IO ? {} : { [registry.variable]: registry.index };
    const env = {
      ...untrustedVariables(),
      ...index,
      CARGO_TARGET_DIR: join(scratch, "target"),
      CARGO_TERM_COLOR: "never",
    };
    const cargo = (verb: string, crates: Manifest[], ...flags: string[]): Promise<string> => {
      const which = crates.map((crate) => `--package=${crate.name}`);
      return runProgram(
        ["cargo", verb, ...which, `--registry=${registry.name}`, "--allow-dirty", ...flags],
        join(root, manifest.folder),
        env,
      );
    };
    await cargo("package", [...unpublished, manifest]);
    return async () => void (await cargo("publish", [manifest], "--no-verify"));
  };

  const address = registry.name === CRATES_IO ? "crates.io" : `${registry.name} (${registry.index})`;
  return { address, list: (crate) => list(registry, crate, scratch), checkAddress, checkManifest, pack };
}

function checkManifest({ requirements, path }: Manifest): void {
  const bare = requirements.find(({ dev, range }) => !dev && !range);
  if (bare)
    fail("refused", `${path} requires ${bare.name} by its path alone`, {
      remedy: "Give that requirement a version too.",
    });
}

async function list(registry: CargoRegistry, crate: string, scratch: string): Promise<Listing> {
  const name = crate.toLowerCase();
  const folder = [undefined, "1", "2", `3/${name[0]}`][name.length] ?? `${name.slice(0, 2)}/${name.slice(2, 4)}`;
  const path = `${folder}/${name}`;
  const text = registry.index.startsWith("sparse+")
    ? await download(registry, path)
    : await readRemoteFile(gitIn(mkdtempSync(join(scratch, "index-"))), registry.index, path);
  const lines = (text ?? "").split("\n").filter((line) => line.trim());
  const entries = lines.map(
    (line) =>
      indexLine.safeParse(parseJson(line)).data ??
      fail("registry", `${registry.index} has no index of ${crate} that can be read`),
  );
  return {
    versions: new Map(entries.map(({ vers, yanked }) => [valid(vers) ?? vers, yanked ? "yanked" : "published"])),
    distTags: {},
  };
}

/** As Cargo does, it sends the token only to an index that asks for one. */
async function download(registry: CargoRegistry, path: string, token?: string): Promise<string | undefined> {
  const url = `${registry.index.replace(/^sparse\+|\/+$/g, "")}/${path}`;
  const headers = { "cache-control": "no-cache", "user-agent": "releasy", ...(token && { authorization: token }) };
  const signal = AbortSignal.any([invocation().signal, AbortSignal.timeout(TIMEOUT_MS)]);
  const { status, text } = await fetch(url, { headers, signal })
    .then(async (response) => ({ status: response.status, text: await response.text() }))
    .catch((error: unknown) => {
      stopIfInterrupted();
      return fail("registry", `${url} cannot be reached: ${messageOf(error)}`);
    });
  debug(`GET ${url} → ${status}`);
  if (status === 200) return text;
  if ([404, 410, 451].includes(status)) return undefined;
  if (status === 401 && !token && registry.token) return download(registry, path, registry.token);
  const remedy =
    status === 401
      ? `It needs a token: sign in with \`cargo login\`, or set ${registry.variable.replace(/INDEX$/, "TOKEN")}.`
      : undefined;
  return fail("registry", `the registry answered ${status} to ${url}`, { remedy });
}
