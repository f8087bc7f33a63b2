// Reads the registries that the user has set up for Cargo, from the environment and Cargo's home folder.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { expandPath } from "../../project/environment.ts";
import { fail, messageOf } from "../../system/errors.ts";
import { invocation } from "../../system/invocation.ts";
import { registerSecret } from "../../system/secrets.ts";

export const CRATES_IO = "crates-io";

const text = z.string().optional();
export const cargoConfig = z.object({
  registry: z.object({ default: text }).prefault({}),
  registries: z.record(z.string(), z.object({ index: text, token: text })).default({}),
});

/** `variable` is the one by which Cargo is told its index. */
export type CargoRegistry = { name: string; index: string; variable: string; token?: string };

export function defaultCargoRegistry(): string {
  return invocation().env.CARGO_REGISTRY_DEFAULT || inCargoHome("config").registry.default || CRATES_IO;
}

export function cargoRegistry(name: string): CargoRegistry | undefined {
  const prefix = `CARGO_REGISTRIES_${name.toUpperCase().replaceAll("-", "_")}`;
  const variable = `${prefix}_INDEX`;
  if (name === CRATES_IO) return { name, variable, index: "sparse+https://index.crates.io/" };
  const { env } = invocation();
  const [configured, signedIn] = ["config", "credentials"].map((file) => inCargoHome(file).registries[name]);
  const index = env[variable] || configured?.index;
  const token = env[`${prefix}_TOKEN`] || signedIn?.token || configured?.token;
  registerSecret(token);
  return index ? { name, index, variable, token } : undefined;
}

function inCargoHome(name: string): z.infer<typeof cargoConfig> {
  const home = expandPath(invocation().env.CARGO_HOME || "~/.cargo");
  const path = [name, `${name}.toml`].map((file) => join(home, file)).find(existsSync);
  try {
    return cargoConfig.parse(path ? Bun.TOML.parse(readFileSync(path, "utf8")) : {});
  } catch (error) {
    // A parser quotes the line that it stops at, which may hold a token.
    return fail("config", `${path} cannot be read${name === "config" ? `: ${messageOf(error)}` : ""}`);
  }
}
