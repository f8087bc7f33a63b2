import { readdirSync } from "node:fs";
import { cpus } from "node:os";
import { runGit } from "../support/git.ts";

// `npm run bench` runs every *.bench.ts here; `npm run bench -- run refresh` only those.
const all = readdirSync(import.meta.dir).flatMap((file) => /^(.+)\.bench\.ts$/.exec(file)?.[1] ?? []);
const wanted = process.argv.length > 2 ? process.argv.slice(2) : all.sort();
const unknown = wanted.find((name) => !all.includes(name));
if (unknown) throw new Error(`there is no benchmark ${unknown}; there are ${all.join(", ")}`);

console.log(`${cpus().length} × ${cpus()[0].model}, Bun ${Bun.version}, ${runGit(".", ["--version"])}`);
for (const name of wanted) {
  console.log(`\n${name}`);
  await (await import(`./${name}.bench.ts`)).default();
}
