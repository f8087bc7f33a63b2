// `npm run build`: makes the binary for this machine, as dist/releasy or as the file that is named.
//
// package.json runs this as `postbuild`, after an empty `build`. Given a `build` script, npm would install this
// package's dependencies before it installs the package from a git URL, and with --global that step fails.
import { statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { ROOT } from "../lib/system/installation.ts";

const outfile = resolve(process.argv[2] ?? join(ROOT, "dist/releasy"));
const scripts = [...new Bun.Glob("scripts/*.ts").scanSync({ cwd: ROOT, absolute: true })].sort();
const pglite = dirname(Bun.resolveSync("@electric-sql/pglite", ROOT));

await Bun.build({
  // Each script stays a file of its own in the binary, so a command loads no other.
  entrypoints: [join(ROOT, "bin/start.ts"), ...scripts],
  root: ROOT,
  splitting: true,
  format: "esm",
  bytecode: true,
  env: "disable",
  tsconfig: join(ROOT, "bin/tsconfig.json"),
  compile: {
    outfile,
    // Each lands beside the modules, under the last part of its path.
    assets: [
      join(ROOT, "lib/agent/prompts"),
      join(ROOT, "app.yml"),
      ...["pglite.wasm", "pglite.data", "initdb.wasm"].map((file) => join(pglite, file)),
    ],
    // As in bin/releasy.
    autoloadDotenv: false,
    autoloadBunfig: false,
    execArgv: ["--use-system-ca", "--no-install"],
  },
});
console.log(`${outfile}: ${Math.round(statSync(outfile).size / 1e6)} MB`);
