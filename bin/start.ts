// What the launcher and the binary start: one of the bot's two helper programs, or a command.
import { compiledCommand } from "../lib/cli/compiled.ts";

const args = process.argv.slice(2);
const compiled = Bun.isStandaloneExecutable ? undefined : await compiledCommand(args);

if (compiled) require(compiled);
else if (args[0] === "--bot-supervisor") await import("../bot/jobs/supervisor.ts");
else if (args[0] === "--bot-token") await import("../bot/jobs/ask-token.ts");
else await import("../scripts/releasy.ts");
