// Where RelEasy's own files are: in a folder, or inside the binary.
import { join } from "node:path";

/** In the binary, all modules lie in one folder of Bun's own file system. */
export const ROOT = Bun.isStandaloneExecutable ? import.meta.dir : join(import.meta.dir, "../..");

/** The program that starts another RelEasy of this installation. */
export const RELEASY = Bun.isStandaloneExecutable ? process.execPath : join(ROOT, "bin/releasy");
