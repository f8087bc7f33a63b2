// What the launcher starts: the command's compiled copy if there can be one, and else its sources.
import { compiledCommand } from "../lib/cli/compiled.ts";

const compiled = await compiledCommand(process.argv.slice(2));
if (compiled) require(compiled);
else await import("../scripts/releasy.ts");
