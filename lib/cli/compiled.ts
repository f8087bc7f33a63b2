// Keeps each command as one file of bytecode beside its packages, as loading hundreds of sources takes longer than most passes.
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../system/installation.ts";

const CACHE = join(ROOT, "node_modules/.cache/releasy");

/** These load other commands by name. */
const NEVER = ["releasy", "action", "bot", "completions"];
/** Those that every command loads. Some others read files of their own, and must stay where they are. */
const PACKAGES_INCLUDED = /^(zod|yaml|commander|zx|@octokit\/core)(\/|$)/;

/**
 * The file that runs the command which `args` name. It is made anew once any file that went into it has changed.
 * Undefined if there can be none, as in a folder that is read-only.
 */
export async function compiledCommand(args: string[]): Promise<string | undefined> {
  const name = args.find((word) => word !== "--json") ?? "";
  const script = join(ROOT, "scripts", `${name}.ts`);
  if (!/^[a-z-]+$/.test(name) || NEVER.includes(name) || !existsSync(script)) return undefined;
  const folder = join(CACHE, `${name}-${Bun.hash(`${ROOT} ${Bun.revision}`).toString(36)}`);
  try {
    if (!isCurrent(folder)) await compile(name, script, folder);
    return join(folder, "main.js");
  } catch {
    return undefined;
  }
}

function isCurrent(folder: string): boolean {
  const list = join(folder, "inputs");
  const inputs = existsSync(list) ? readFileSync(list, "utf8").split("\0") : [];
  return inputs.length > 0 && inputs.every((input) => input === stampOf(input.slice(input.indexOf(" ") + 1)));
}

/** npm gives every file the same time of modification, so the time of the last change counts. */
function stampOf(path: string): string {
  const { ctimeMs, size } = statSync(path, { throwIfNoEntry: false }) ?? {};
  return `${ctimeMs}:${size} ${path}`;
}

async function compile(name: string, script: string, folder: string): Promise<void> {
  mkdirSync(CACHE, { recursive: true });
  const draft = mkdtempSync(`${folder}.`);
  try {
    const inputs = [stampOf(import.meta.path)];
    const entry = join(draft, "main.ts");
    const imports = `import { mainOfProcess } from ${JSON.stringify(join(ROOT, "lib/cli/main.ts"))}; import command from ${JSON.stringify(script)};`;
    writeFileSync(entry, `${imports} mainOfProcess(process.argv.slice(2), { ${JSON.stringify(name)}: command });`);
    const setup = (build: Bun.PluginBuilder): void => {
      build.onResolve({ filter: /^[^./]/ }, ({ path, importer }) => {
        const isOurs = !importer.slice(ROOT.length).includes("node_modules") && importer.startsWith(ROOT);
        return isOurs && !PACKAGES_INCLUDED.test(path) ? { path, external: true } : undefined;
      });
      build.onLoad({ filter: /./ }, ({ path }) => {
        if (path !== entry) inputs.push(stampOf(path));
        if (path !== script) return undefined;
        // Bytecode cannot be a module, and only a module has `import.meta`.
        const contents = readFileSync(path, "utf8").replace("(import.meta,", `(${JSON.stringify({ path })},`);
        return { contents, loader: "ts" };
      });
    };
    await Bun.build({
      entrypoints: [entry],
      outdir: draft,
      target: "bun",
      bytecode: true,
      env: "disable",
      tsconfig: join(ROOT, "bin/tsconfig.json"),
      plugins: [{ name: "releasy", setup }],
    });
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(draft, "inputs"), inputs.join("\0"));
    // Each in one step and the list last, as another command may be starting. Bun passes over bytecode that does not fit.
    for (const file of ["main.js.jsc", "main.js", "inputs"]) renameSync(join(draft, file), join(folder, file));
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}
