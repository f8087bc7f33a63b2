import { existsSync, mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { Readable, Writable } from "node:stream";
import { parse, stringify } from "yaml";
import { main } from "../../lib/cli/main.ts";
import { runWithin } from "../../lib/system/invocation.ts";
import { lines, PATH, runGit } from "./git.ts";
import { StandInGitHub, TOKEN } from "./github/server.ts";

export const ROOT = resolve(import.meta.dir, "../..");
export const BASE = "stable-1.0";
export const branchOf = (id) => `feature/${BASE}/${id}`;

/**
 * A user's whole situation in a temporary folder: acme/widget on a stand-in GitHub, with `main` and `stable-1.0`,
 * a clone of it, and a project that ports the PRs labelled `port`. Use it with `await using`.
 */
export class World {
  /** `config` and `session` are laid over the defaults. With `files: null`, origin starts empty and there is no clone. */
  constructor({
    config = {},
    session = {},
    files = { "core.txt": lines(30) },
    host = "github.com",
    clone = true,
  } = {}) {
    this.root = realpathSync(mkdtempSync(join(tmpdir(), "releasy-test-")));
    for (const name of ["home", "project", "bin", "tmp"]) mkdirSync(join(this.root, name));
    Object.assign(this, { home: this.path("home"), project: this.path("project"), clone: this.path("clone") });
    this.hub = new StandInGitHub(this.path("remotes"), host);
    this.origin = this.hub.createRepo("acme/widget");
    this.env = {
      PATH: `${this.path("bin")}:${PATH}`,
      HOME: this.home,
      TMPDIR: this.path("tmp"),
      GIT_CONFIG_NOSYSTEM: "1",
      GIT_ALLOW_PROTOCOL: "file",
      BUN_RUNTIME_TRANSPILER_CACHE_PATH: join(ROOT, "node_modules/.cache/bun"),
      RELEASY_GITHUB_TOKEN: TOKEN,
      RELEASY_GITHUB_API_URL: this.hub.url,
      RELEASY_GITHUB_WRITE_INTERVAL_MS: "0",
    };
    const rewrites = [`https://${host}/`, `git@${host}:`, `ssh://git@${host}/`]
      .map((url) => `insteadOf = ${url}\n`)
      .join("");
    const user = "[user]\nname = Maintainer\nemail = maintainer@example.com\n";
    // .ci/checks/newest-git runs the tests in reftable clones.
    const refs = process.env.TEST_REF_FORMAT ? `[init]\ndefaultRefFormat = ${process.env.TEST_REF_FORMAT}\n` : "";
    // Tests also run git as a user does, and a repack in the background would race with removing the folder.
    const gc = "[gc]\nautoDetach = false\n";
    this.write("home/.gitconfig", `${user}${refs}${gc}[url "file://${this.hub.root}/"]\n${rewrites}`);
    // A machine's own `gh` must never be asked for a token.
    this.program("gh", "exit 1");

    const origin = { remote: `${this.origin.url}.git` };
    this.config = { name: "widget", project: "stable", origin, target_branch: BASE, work_dir: this.clone, push: true };
    this.configure(config);
    this.setSession(session);
    if (!files) return;
    this.origin.commit("main", files, { message: "Start" });
    this.origin.branch(BASE);
    if (clone) this.makeClone();
  }

  path(...parts) {
    return resolve(this.root, ...parts);
  }

  /** Paths are relative to the world's folder: `project/config.yaml`, `clone/core.txt`. */
  write(path, content, options) {
    mkdirSync(dirname(this.path(path)), { recursive: true });
    writeFileSync(this.path(path), content, options);
    return this.path(path);
  }

  read(path) {
    return existsSync(this.path(path)) ? readFileSync(this.path(path), "utf8") : undefined;
  }

  /** Puts a shell script on the PATH of every child. */
  program(name, script) {
    return this.write(`bin/${name}`, `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  }

  makeClone(...flags) {
    rmSync(this.clone, { recursive: true, force: true });
    runGit(this.root, ["clone", "--quiet", "--template=", ...flags, `${this.origin.url}.git`, this.clone], {
      env: this.env,
    });
  }

  /** Replaces top-level keys of the config; undefined removes one. */
  configure(changes) {
    this.write("project/config.yaml", stringify(Object.assign(this.config, changes)));
  }

  /** `by_labels` selects the label `port` unless it is given. */
  setSession({ pr_sources, ...rest }) {
    this.write(
      "project/widget.session.yaml",
      stringify({ ...rest, pr_sources: { by_labels: [{ labels: ["port"] }], ...pr_sources } }),
    );
  }

  /** A merged PR that the session selects. Without `files` or `commits`, it adds a file of its own. */
  portable(fields = {}) {
    const number = this.origin.pulls.length + 1;
    return this.origin.mergedPr({
      labels: ["port"],
      files: { [`change-${number}.txt`]: `change ${number}\n` },
      ...fields,
    });
  }

  /** Runs git in the user's clone. */
  git(...args) {
    return runGit(this.clone, args, { env: this.env });
  }

  get statePath() {
    return this.path("home/.local/state/releasy/widget.state.yaml");
  }

  /** The state's entries by unit id. */
  get entries() {
    return parse(this.read(this.statePath) ?? "", { version: "1.1" })?.last_run?.features ?? {};
  }

  /** All of the user's checkout that a command must leave alone. */
  checkout() {
    const ask = (...args) => runGit(this.clone, args, { env: this.env, check: false }).stdout;
    const views = ["symbolic-ref HEAD", "rev-parse HEAD", "status --porcelain", "diff", "diff --cached", "stash list"];
    return Object.fromEntries(views.map((view) => [view, ask(...view.split(" "))]));
  }

  /**
   * Wraps the git that children start. Each subcommand is logged for `gitCalls`, and `hooks[subcommand]`, a shell
   * script, runs just before it.
   */
  watchGit(hooks = {}) {
    const cases = Object.entries(hooks).map(([name, script]) => `${name}) ( ${script}\n) </dev/null >&2 ;;`);
    const name = 'name() { while [ "$1" = -c ]; do shift 2; done; echo "$1"; }';
    const log = `echo "$(name "$@")" >> ${this.write("git-calls", "")}`;
    this.program("git", `PATH=${PATH}\n${name}\n${log}\ncase $(name "$@") in ${cases.join("\n")} esac\nexec git "$@"`);
  }

  get gitCalls() {
    return this.read("git-calls").split("\n").filter(Boolean);
  }

  /** Runs a command to its end: `{ code, stdout, stderr, output }`, and with `--json`, `json`. */
  releasy(...args) {
    return this.call(args);
  }

  /** As `releasy`, with options. The script runs in this process, which saves loading it anew for each call. */
  async call(args, { env, cwd = this.project, input = "", columns } = {}) {
    const [stdout, stderr] = [new Recorder(columns), new Recorder()];
    const streams = { stdin: () => Readable.from([input]), stdout, stderr };
    const code = await main({ env: this.#variables(env), cwd, ...streams, signal: new AbortController().signal }, args);
    return resultOf(args, code, stdout.text, stderr.text);
  }

  /** Starts the command, or `argv`, as a process of its own, for tests of signals, locks and the launcher: `{ child, done }`. */
  start(args, { env, cwd = this.project, input, argv = [join(ROOT, "bin/releasy")] } = {}) {
    const stdin = input === undefined ? "ignore" : Buffer.from(input);
    const options = { cwd, env: this.#variables(env), stdin, stdout: "pipe", stderr: "pipe" };
    const child = Bun.spawn([...argv, ...args], options);
    const ended = Promise.all([child.exited, child.stdout.text(), child.stderr.text()]);
    return { child, done: ended.then((parts) => resultOf(args, ...parts)) };
  }

  /** An undefined value in `changes` unsets the variable. */
  #variables(changes) {
    return Object.fromEntries(Object.entries({ ...this.env, ...changes }).filter(([, value]) => value !== undefined));
  }

  async [Symbol.asyncDispose]() {
    await this.hub.stop();
    for (const folder of [this.root, `${this.root}.snapshot`]) rmSync(folder, { recursive: true, force: true });
  }
}

/** Calls a function of `lib` as a command would: with warnings of its own, and nothing of this process's environment. */
export function silently(work, columns) {
  const streams = { stdout: new Recorder(columns), stderr: new Recorder() };
  return runWithin({ env: {}, cwd: tmpdir(), ...streams, signal: new AbortController().signal }, work);
}

class Recorder extends Writable {
  text = "";

  /** With `columns`, it passes for a terminal. */
  constructor(columns) {
    super();
    Object.assign(this, { isTTY: !!columns, columns });
  }

  _write(chunk, _encoding, done) {
    this.text += chunk;
    done();
  }
}

function resultOf(args, code, stdout, stderr) {
  const json = args.includes("--json") && stdout ? JSON.parse(stdout) : undefined;
  return { code, stdout, stderr, output: stdout + stderr, json };
}

/** `{ "pr-1": "ported", … }` from a run with `--json`. */
export function outcomes({ json, output }) {
  if (!json?.units) throw new Error(`no units in: ${output}`);
  return Object.fromEntries(json.units.map(({ id, outcome }) => [id, outcome]));
}

/** What opens the body of a port that passes its checks. */
export const PASSED =
  "> **Checks:** same changes as the source; no missing name; no follow-up.\n<!-- releasy:checks -->\n\n";

/** A port's body after its checks. */
export const afterChecks = (body) => body.split("<!-- releasy:checks -->\n\n")[1];
