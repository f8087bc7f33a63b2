// Any CLI that takes a prompt on stdin and answers on stdout.
import { stripVTControlCharacters } from "node:util";
import { paragraphs } from "../../system/text.ts";
import type { Backend } from "./backend.ts";

const MAX_ANSWER = 2 ** 20;

export const command: Backend = {
  reportsCost: false,
  program: ({ ai_command: [program = ""] }) => program,
  start: ({ config, prompt, access }) => ({
    args: config.ai_command.slice(1),
    input: paragraphs(access?.rules.trim(), prompt),
  }),
  read: (coloured, stream, account) => {
    const line = stripVTControlCharacters(coloured);
    // Many CLIs echo the prompt on stderr, verdicts and all.
    if (stream === "stderr") return account.complain(line);
    account.began ||= !!line.trim();
    if (account.answer.length < MAX_ANSWER) account.answer += `${line}\n`;
    return account.narrate(line);
  },
  login: () => ({ files: [] }),
};
