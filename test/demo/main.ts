import colors from "picocolors";
import { showBotExchange } from "./bot.ts";
import { sampleWorld } from "./sample.ts";

await using world = sampleWorld();
const say = (text) => console.log(`\n${colors.dim(`# ${text}`)}`);
const indented = (text) => text.trimEnd().replace(/^/gm, "    ");

async function show(expectedCode, ...args) {
  console.log(colors.bold(`$ releasy ${args.join(" ")}`));
  const { code, stdout, output } = await world.releasy(...args);
  if (code !== expectedCode) throw new Error(`exit code ${code}:\n${output}`);
  console.log(stdout.trimEnd());
}

say("A sample repo on a stand-in GitHub, on this machine. Its session file says what belongs on stable-1.0:");
console.log(indented(world.read("project/widget.session.yaml")));

say("Picks are made in git's object store, so a dry run knows how each will end.");
await show(0, "run", "--dry-run");

say("The real run pushes a branch and opens a PR for each. It exits 1, because of the conflict.");
await show(1, "run");

const group = world.origin.ports.at(-1);
say(`The group's PR, ${group.url}:`);
console.log(indented(`${group.title}\n\n${group.body}`));

say("What is left to do:");
await show(0, "status");

say("The bot runs the same scripts from a PR comment. This is the real server, sent a signed webhook:");
await showBotExchange(world);
