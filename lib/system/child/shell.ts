// Keeps the shell that zx starts from running start-up files, and from changing a program's environment.
import type { Variables } from "../invocation.ts";

/** The shell exports these by itself. */
const ADDED = ["PWD", "OLDPWD", "SHLVL", "_"];
/** The shell acts on these or resets them: it runs the file that BASH_ENV names, and warns of an unknown LC_ALL. */
const SPECIAL =
  /^(BASH.*|SHELLOPTS|POSIXLY_CORRECT|ENV|IFS|PS\d|OPTIND|OPTERR|PPID|RANDOM|LINENO|SECONDS|LANG|LC_\w+)$/;

/**
 * `env` is for the shell, and `line` is for it to `exec`. The shell's own variables go past it as arguments of env(1).
 * All others are inherited, as they may be secrets, and anyone can read a process's arguments.
 */
export function throughShell(words: string[], variables: Variables): { env: Variables; line: string[] } {
  const given = Object.entries(variables).filter(([, value]) => value !== undefined);
  const { own = [], inherited = [] } = Object.groupBy(given, ([name]) =>
    ADDED.includes(name) || SPECIAL.test(name) ? "own" : "inherited",
  );
  const changes = [...ADDED.flatMap((name) => ["-u", name]), "--", ...own.map(([name, value]) => `${name}=${value}`)];
  // env(1) would take a program such as /jobs/os=linux/agent for a variable, and start its first argument.
  const program = words[0]?.includes("=") ? ["nice", "-n", "0", ...words] : words;
  return {
    // A first-level bash whose input is a socket takes itself for a remote shell, and reads ~/.bashrc.
    env: { ...Object.fromEntries(inherited), SHLVL: "1" },
    line: ["/usr/bin/env", ...changes, ...program],
  };
}
