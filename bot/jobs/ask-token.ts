// `releasy --bot-token`, a job's RELEASY_GITHUB_TOKEN_COMMAND: asks the bot for an installation token and prints it.
import { connect } from "node:net";
import { json } from "node:stream/consumers";
import { readJobPass } from "../settings.ts";

const { port, pass } = readJobPass();
const socket = connect(port, "127.0.0.1");
socket.write(pass);
const { token, error = "the bot gave no token" } = (await json(socket).catch(() => ({}))) as Record<string, string>;
if (token) console.log(token);
else console.error(error);
process.exitCode = token ? 0 : 1;
