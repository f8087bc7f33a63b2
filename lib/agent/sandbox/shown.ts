// What a build is shown of the machine, and what the agent is shown beyond that.
import { existsSync, mkdirSync, readFileSync, realpathSync } from "node:fs";
import { dirname, relative } from "node:path";
import { expandPath, stateDirectory } from "../../project/environment.ts";
import type { Workspace } from "../../project/workspace.ts";
import { unique } from "../../system/lists.ts";
import { findProgram } from "../../system/process.ts";
import type { LoginFile } from "../backends/backend.ts";
import type { Copies, StandIn } from "./copies.ts";
import { contains, filesOfProgram, foldersOnPath, type Mount, readable, systemMounts } from "./mounts.ts";
import { CERTIFICATES, withoutSecrets } from "./variables.ts";

export type Context = Pick<Workspace, "config" | "paths">;

export type Agent = { program: string; variables?: RegExp; files: LoginFile[] };

export function mountsOfBuild(context: Context, cwd: string): Mount[] {
  const { paths, config } = context;
  const { PATH, ...variables } = withoutSecrets();
  const secret = [
    expandPath("~"),
    stateDirectory(),
    ...(contains(cwd, paths.configDir) ? [] : [paths.configDir]),
  ].filter((path) => existsSync(path));
  const hidden = unique([...secret, ...secret.map((path) => realpathSync(path))]).filter((path) => path !== "/");
  const tools = foldersOnPath(PATH).filter(
    (folder) => !contains(cwd, folder) && !hidden.some((path) => contains(folder, path)),
  );
  return [
    ...systemMounts(),
    ...hidden.map((path): Mount => ({ path, mode: "hidden" })),
    ...readable([...tools, ...CERTIFICATES.flatMap((name) => variables[name] ?? [])]),
    ...listed(context, config.sandbox.paths),
    { path: cwd, mode: "write" },
  ];
}

export function mountsOfAgent(context: Context, { program, files }: Agent, copies: Copies): Mount[] {
  const home = copies.folder(expandPath("~"));
  const folders = new Map<string, StandIn>();
  for (const { path, renews, keep } of files.filter((file) => existsSync(file.path))) {
    const folder =
      home.path !== "/" && contains(home.path, path)
        ? home
        : (folders.get(dirname(path)) ?? copies.folder(dirname(path)));
    folders.set(folder.path, folder);
    const name = relative(folder.path, path);
    if (keep) copies.write(folder, name, keep(readFileSync(path, "utf8")));
    else copies.lend(folder, name, { returns: !!renews });
  }
  return [
    ...folders.values(),
    ...readable(filesOfProgram(findProgram(program) ?? program)),
    ...listed(context, context.config.sandbox.agent_paths),
  ];
}

/** One that ends in `:ro` can only be read. Any other is a cache, and is made if it is not there yet. */
export function listed({ paths }: Context, entries: string[]): Mount[] {
  return entries.map((entry) => {
    const path = expandPath(entry.replace(/:ro$/, ""), paths.configDir);
    if (entry.endsWith(":ro")) return { path, mode: "read" };
    try {
      mkdirSync(path, { recursive: true });
    } catch {
      // It may be a file. If it is not there at all, the trial says so.
    }
    return { path, mode: "write" };
  });
}
