import colors from "picocolors";
import { showBotExchange } from "./bot.ts";
import { FIX, sampleWorld } from "./sample.ts";

await using world = sampleWorld();
const say = (text) => console.log(`\n${colors.dim(`# ${text}`)}`);
const indented = (text) => text.trimEnd().replace(/^/gm, "    ");

async function show(expectedCode, ...args) {
  console.log(colors.bold(`$ releasy ${args.join(" ")}`));
  const { code, stdout, output } = await world.releasy(...args);
  if (code !== expectedCode) throw new Error(`exit code ${code}:\n${output}`);
  console.log(stdout.trimEnd());
}

say("A sample repo on a stand-in GitHub, on this machine. It has no config; these PRs are merged:");
for (const { number, title, labels } of world.origin.pulls)
  console.log(indented(`#${number} ${title}  ${labels.map((name) => `[${name}]`).join(" ")}`));

say("Port by label, to both branches:");
await show(0, "port", "--all");

const conflicting = world.origin.pull(13);
say("Each source PR has one comment. That on #13:");
console.log(
  indented(
    world
      .commentOn(conflicting)
      .replace(/ ?<!--.*?-->/g, "")
      .replace(/\n{3,}/g, "\n\n"),
  ),
);

say("Someone else fixes the conflict, in a new clone:");
world.makeClone();
await show(0, "resolve", "13", "1.0");
say("They edit src/cache.c, and go on:");
for (const [path, content] of Object.entries(FIX)) world.write(`clone/${path}`, content);
await show(0, "continue");

say("All ports but that one are merged. Did everything arrive?");
for (const port of world.origin.ports.slice(0, -1)) world.origin.merge(port, "squash");
await show(1, "audit", "--check");

say("The bot runs the same scripts from a PR comment. This is the real server, sent a signed webhook:");
await showBotExchange(world);
