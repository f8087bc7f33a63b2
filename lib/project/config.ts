// Finds and loads config.yaml.
import { existsSync, readFileSync, realpathSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { fail, rethrowUnless } from "../system/errors.ts";
import { environment, expandPath } from "./environment.ts";
import { type Config, configSchema } from "./schema/config.ts";
import { type ReleaseSettings, release } from "./schema/release.ts";
import { YamlFile } from "./yaml/file.ts";

/** `path` has symlinks resolved; the config's own relative paths start at `dir`. */
export type LoadedConfig = { config: Config; path: string; dir: string };

/** The path that was asked for by flag or environment, if any. */
export function givenConfigPath(flag: string | undefined): string | undefined {
  return flag ?? environment().RELEASY_CONFIG;
}

export function loadConfig(flag: string | undefined): LoadedConfig {
  const wanted = expandPath(givenConfigPath(flag) ?? "config.yaml");
  if (!existsSync(wanted)) {
    fail("config", `there is no config at ${wanted}`, {
      remedy: "Create one with `releasy new`, or pass --config. Most commands also work without one, in a clone.",
    });
  }
  const path = realpathSync(wanted);
  const file = YamlFile.read(path, "config");
  if (file.value === null) fail("config", `${path} is empty`, { remedy: "It needs name, project and origin.remote." });
  return { config: file.parse(configSchema), path, dir: dirname(path) };
}

/** For commands that can do without. One that was named must exist; ./config.yaml may be some other program's. */
export function loadConfigIfAny(flag: string | undefined): LoadedConfig | undefined {
  return givenConfigPath(flag) || isOurs(expandPath("config.yaml")) ? loadConfig(flag) : undefined;
}

/** A config that has nothing but `release` is no project. `release` is absent if the config does not have it. */
export function findReleaseConfig(flag: string | undefined): { isProject: boolean; release?: ReleaseSettings } {
  const path = expandPath(givenConfigPath(flag) || "config.yaml");
  const isProject = !!givenConfigPath(flag) || isOurs(path);
  const mayHaveIt =
    statSync(path, { throwIfNoEntry: false })?.isFile() &&
    (isProject || /^\W*release\W?:/m.test(readFileSync(path, "latin1").replaceAll("\0", "")));
  const file = mayHaveIt ? YamlFile.read(realpathSync(path), "config") : undefined;
  const isAlone = Object.keys(file?.value ?? {}).join() === "release";
  const isSet = isAlone || (isProject && !!file?.valueAt(["release"]));
  return { isProject: isProject && !isAlone, release: isSet ? file?.parse(release, ["release"]) : undefined };
}

/** Ours has `origin.remote`. So that a broken one of ours is reported, its bytes decide if it cannot be parsed. */
function isOurs(path: string): boolean {
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) return false;
  try {
    return YamlFile.read(path, "config").valueAt(["origin", "remote"]) !== undefined;
  } catch (error) {
    rethrowUnless(error, "config");
    return /^\W?origin\W?:[\s\S]*\bremote\W?:/m.test(readFileSync(path, "latin1").replaceAll("\0", ""));
  }
}

/** The branch that ports go onto: `target_branch`, else one named after the project and `--onto`. */
export function baseBranchFor(config: Config, onto: string | undefined): string | undefined {
  if (config.target_branch || !onto) return config.target_branch;
  const version = /^v?(\d+\.\d+)/.exec(onto)?.[1];
  return `${config.project}-${version ?? (/^[0-9a-f]{7,40}$/.test(onto) ? onto.slice(0, 8) : onto)}`;
}

export function keptConfig(path: string, config: unknown): LoadedConfig {
  return { config: configSchema.parse(config), path, dir: dirname(path) };
}

/** Where a command keeps its report on a base, beside the config. */
export function reportPath(configDir: string, command: string, base: string): string {
  return join(configDir, `${command}.${base.replaceAll("/", "-")}.yaml`);
}
