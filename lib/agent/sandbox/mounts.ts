// Which of the machine's files a sandbox shows, and bubblewrap's flags for that.
import { existsSync, lstatSync, readdirSync, readlinkSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, isAbsolute, join, resolve } from "node:path";
import { perInvocation } from "../../system/invocation.ts";

/** `from` is what the machine calls it, if that is not `path`. What is `hidden` is there, but empty. */
export type Mount = { path: string; mode: "read" | "write" | "hidden"; from?: string };

const SYSTEM = [
  "/usr",
  "/bin",
  "/sbin",
  "/lib",
  "/lib32",
  "/lib64",
  "/libx32",
  "/etc",
  "/opt",
  "/nix",
  "/snap",
  "/sys",
];
/** Often links to files elsewhere. */
const LINKED = ["/etc/resolv.conf", "/etc/localtime"];

export function contains(folder: string, path: string): boolean {
  return path === folder || path.startsWith(folder === "/" ? "/" : `${folder}/`);
}

export function readable(paths: string[]): Mount[] {
  return paths.filter((path) => existsSync(path)).map((path) => ({ path, mode: "read" }));
}

/** A folder that is mounted cannot be renamed, and so cannot be swapped along with the file in it. */
export function foldersBetween(root: string, file: string): Mount[] {
  const path = dirname(file);
  return path.length > root.length ? [...foldersBetween(root, path), { path, mode: "write" }] : [];
}

/** The system's programs and settings, less those settings that not every account may read. */
export const systemMounts = perInvocation((): Mount[] => [
  ...readable([...SYSTEM, ...LINKED.filter((path) => existsSync(path)).map((path) => realpathSync(path))]),
  ...privateUnder("/etc").map((path): Mount => ({ path, mode: "hidden" })),
]);

function privateUnder(folder: string): string[] {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    const needed = entry.isDirectory() ? 0o005 : 0o004;
    const { mode = needed } = lstatSync(path, { throwIfNoEntry: false }) ?? {};
    if ((mode & needed) !== needed) return path;
    return entry.isDirectory() ? privateUnder(path) : [];
  });
}

/** Each folder of `PATH`, with the libraries beside a `bin`. */
export function foldersOnPath(path = ""): string[] {
  const folders = path
    .split(":")
    .filter(isAbsolute)
    .map((folder) => resolve(folder));
  const beside = (folder: string): string[] => ["lib", "libexec"].map((name) => join(dirname(folder), name));
  return folders.flatMap((folder) => [folder, ...(basename(folder) === "bin" ? beside(folder) : [])]);
}

/** What a program needs to start: itself, what it links to, and the packages that npm installed with it. */
export function filesOfProgram(program: string): string[] {
  const real = realpathSync(program);
  return [/^.*?\/node_modules(?=\/)/.exec(real)?.[0] ?? real, program];
}

/** A mount covers those above it, and the earlier ones at its own path. */
export function mountFlags(mounts: Mount[]): string[] {
  const made: Mount[] = [];
  return mounts
    .toSorted((one, other) => one.path.length - other.path.length)
    .flatMap((mount) => {
      const { path, mode, from = path } = mount;
      const above = made.findLast((one) => contains(one.path, path));
      const isShown = !!above && above.mode !== "hidden" && !above.from;
      if (mode === "hidden" ? !isShown : isShown && above.mode === "read" && mode === "read" && !mount.from) return [];
      made.push(mount);
      if (mode === "hidden") return statSync(path).isDirectory() ? ["--tmpfs", path] : ["--ro-bind", "/dev/null", path];
      if (SYSTEM.includes(path) && lstatSync(path).isSymbolicLink()) return ["--symlink", readlinkSync(path), path];
      return [mode === "read" ? "--ro-bind" : "--bind", from, path];
    });
}
