// What RelEasy needs of an agent's CLI, whoever makes it.
import type { Config } from "../../project/schema/config.ts";

export type Purpose = "conflict" | "ci" | "review";

/** The keys that the config's agent sections share. Only those that give the agent tools have the lists. */
export type CallSettings = {
  command: string;
  timeout_seconds: number;
  allowed_tools?: string[];
  extra_args?: string[];
};

/** What a call may do in the checkout. `rules` must hold whatever the prompt says. */
export type Access = { purpose: Purpose; rules: string; buildScript: string; gitDirs: string[] };

/** Without `access`, the agent is to have no tools. `sandboxed` says that it runs in our sandbox. */
export type Launch = {
  config: Config;
  settings: CallSettings;
  prompt: string;
  cwd: string;
  access?: Access;
  budgetUsd?: number;
  sandboxed: boolean;
};

/** A file that the CLI signs in with. It gets a copy, less what `keep` leaves out, and may write one that it `renews`. */
export type LoginFile = { path: string; renews?: boolean; keep?: (text: string) => string };

export type Backend = {
  reportsCost: boolean;
  program: (config: Config, settings: CallSettings) => string;
  start: (request: Launch) => { args: string[]; input: string };
  /** Takes one line of output, and gives what it shows the agent doing. No input makes it throw. */
  read: (line: string, stream: "stdout" | "stderr", account: Account) => string[];
  /** What the sandbox shows to this agent, and to no build. */
  login: () => { variables?: RegExp; files: LoginFile[] };
};

const MAX_NARRATION = 2 ** 20;

/** What one run of a CLI has reported so far. */
export class Account {
  /** The agent's own words. Tool results are left out: they can quote a verdict. */
  narration = "";
  /** Its last message alone. */
  answer = "";
  /** Undefined until the CLI reports it, which it does only at its end. */
  costUsd: number | undefined;
  /** Whether a model has answered at all. */
  began = false;
  /** The CLI's name for a run that ended badly, and its last complaint. */
  error: string | undefined;
  complaint: string | undefined;
  /** The API has turned the call down, whatever its task. Another try may get past a `passing` outage. */
  outage: "passing" | "lasting" | undefined;
  overBudget = false;

  say(words: string): string[] {
    this.answer = words.trim() || this.answer;
    return this.narrate(words);
  }

  narrate(words: string): string[] {
    if (!words.trim()) return [];
    this.narration += `${words.trimEnd()}\n`;
    if (this.narration.length > 2 * MAX_NARRATION) this.narration = this.narration.slice(-MAX_NARRATION);
    return [words];
  }

  complain(words: string | undefined): string[] {
    this.complaint = words?.trim() || this.complaint;
    return [];
  }
}

export function option(name: string, value: string | undefined): string[] {
  return value ? [name, value] : [];
}
