import { expect, test } from "bun:test";
import { bashCompletions, fishCompletions, zshCompletions } from "../../lib/cli/completions.ts";
import { flag } from "../../lib/cli/flags.ts";
import { World } from "../support/world.ts";

/** Types `line` and a tab into the real shell on a terminal, and gives the command line as it then stands. */
async function afterTab(world, shell, line) {
  const argv = { bash: ["--noprofile", "--rcfile", world.path("home/.bashrc")], zsh: ["-d"], fish: [] }[shell];
  let screen = "";
  const child = Bun.spawn([shell, ...argv, "-i"], {
    cwd: world.project,
    env: { ...world.env, TERM: "xterm" },
    terminal: { data: (_, bytes) => (screen += Buffer.from(bytes)) },
  });
  const until = async (seen) => {
    for (let tries = 0; tries < 1500 && !seen(); tries++) await Bun.sleep(20);
    if (!seen()) throw new Error(`${shell} shows: ${screen}`);
  };
  try {
    world.write("typed", "");
    await until(() => screen.includes("READY"));
    child.terminal.write(`${line}\t\r`);
    await until(() => world.read("typed").endsWith("\n"));
    return world.read("typed").trim();
  } finally {
    child.kill("SIGKILL");
    await child.exited;
    child.terminal.close();
  }
}

test.each([
  ["bash", ".bashrc", "source ~/script; PS1=READY"],
  ["zsh", ".zshrc", "autoload -Uz compinit; compinit -u; source ~/script; PS1=READY"],
  [
    "zsh",
    ".zshrc",
    "mkdir -p ~/f; cp ~/script ~/f/_releasy; fpath+=~/f; autoload -Uz compinit; compinit -u; PS1=READY",
  ],
  ["fish", ".config/fish/config.fish", "source ~/script; function fish_prompt; echo READY; end"],
])("%s completes commands, flags, choices and files (%#)", async (shell, startup, setup) => {
  await using world = new World({ files: null });
  world.write("home/script", (await world.releasy("completions", shell)).stdout);
  world.write(`home/${startup}`, `${setup}\n`);
  // Without this folder, fish starts by reading every manual page.
  world.write("home/.local/share/fish/generated_completions/none", "");
  world.program("releasy", `echo "releasy $*" > ${world.path("typed")}`);

  for (const [typed, completed] of [
    ["releasy doc", "releasy doctor"],
    ["releasy --json feature dis", "releasy --json feature disable"],
    ["releasy feature add --sou", "releasy feature add --source-branch"],
    ["releasy run --dry-run --no-retry", "releasy run --dry-run --no-retry-failed"],
    ["releasy feature list --dry", "releasy feature list --dry"],
    ["releasy ls --verb", "releasy ls --verbose"],
    ["releasy run --session-file wid", "releasy run --session-file widget.session.yaml"],
    ["releasy feature add --id wid", "releasy feature add --id wid"],
  ]) {
    expect(await afterTab(world, shell, typed)).toBe(completed);
  }

  const write = { bash: bashCompletions, zsh: zshCompletions, fish: fishCompletions }[shell];
  const flags = { bump: flag.choice(["major", "patch"], "It's: a [choice] of `two` \\") };
  world.write("home/script", write({ tag: { summary: "Tag", flags } }));
  expect(await afterTab(world, shell, "releasy tag --bump p")).toBe("releasy tag --bump patch");
});
