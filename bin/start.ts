// What the launcher and the binary start: one of the bot's two helper programs, or a command.
const first = process.argv[2];

if (first === "--bot-supervisor") await import("../bot/jobs/supervisor.ts");
else if (first === "--bot-token") await import("../bot/jobs/ask-token.ts");
else await import("../scripts/releasy.ts");

export {};
