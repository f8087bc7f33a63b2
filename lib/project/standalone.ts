import { existsSync } from "node:fs";
import { describeClone } from "../git/open.ts";
import { sameRemote } from "../github/address.ts";
import { fail } from "../system/errors.ts";
import { loadConfigIfAny } from "./config.ts";
import { expandPath, trustedVariables } from "./environment.ts";
import { openStateless, type Project, type ProjectOptions } from "./project.ts";

/** A project for a command that needs no config. Origin is `--origin`, else the config's, else `likely`, else the clone's. */
export async function openStandalone(options: ProjectOptions & { origin?: string }, likely?: string): Promise<Project> {
  const loaded = loadConfigIfAny(options.config);
  if (loaded) return openStateless(options, loaded, options.origin ?? loaded.config.origin.remote);

  const dir = expandPath(options.workDir ?? ".");
  const clone = existsSync(dir)
    ? await describeClone({ dir, env: trustedVariables(), credentials: async () => ({}) })
    : undefined;
  const origin = options.origin ?? likely;
  const remote = clone?.remotes.find(({ name, url }) => (origin ? sameRemote(url, origin) : name === "origin"));
  const url =
    origin ??
    remote?.url ??
    fail("usage", `there is no config, and ${dir} is no clone with a remote called origin`, {
      remedy: "Run this in your clone, or pass --work-dir, --origin or --config.",
    });
  const project = openStateless({ ...options, workDir: remote ? clone?.root : dir }, undefined, url);
  return { ...project, config: { ...project.config, origin: { remote: url, remote_name: remote?.name ?? "origin" } } };
}
