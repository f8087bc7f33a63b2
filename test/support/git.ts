import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";

const REAL_GIT = Bun.which("git");

/** Enough to find git, a shell and Bun, and nothing else of this machine's environment. */
export const PATH = [...new Set([dirname(REAL_GIT), "/usr/bin", "/bin", dirname(process.execPath)])].join(":");

const IDENTITY = {
  GIT_AUTHOR_NAME: "Test Author",
  GIT_AUTHOR_EMAIL: "author@example.com",
  GIT_COMMITTER_NAME: "Test Committer",
  GIT_COMMITTER_EMAIL: "committer@example.com",
};

/** Runs git as a test's own hand, and gives its output. With `check: false`, gives the whole result instead. */
export function runGit(cwd, args, { input, env, check = true } = {}) {
  const result = Bun.spawnSync([REAL_GIT, "-c", "gc.auto=0", "-c", "maintenance.auto=false", ...args], {
    cwd,
    stdin: input === undefined ? "ignore" : Buffer.from(input),
    env: { PATH, HOME: cwd, GIT_CONFIG_NOSYSTEM: "1", GIT_EDITOR: "true", ...IDENTITY, ...env },
  });
  if (!check) return { code: result.exitCode, stdout: result.stdout.toString(), stderr: result.stderr.toString() };
  if (result.exitCode !== 0) throw new Error(`git ${args.join(" ")}: ${result.stderr}${result.stdout}`);
  return result.stdout.toString().replace(/\n$/, "");
}

/** Numbered lines, with some replaced: `lines(10, { 3: "changed" })`. */
export function lines(count, changes = {}) {
  return Array.from({ length: count }, (_, index) => `${changes[index + 1] ?? `line ${index + 1}`}\n`).join("");
}

let clock = Date.parse("2026-01-01T00:00:00Z") / 1000;

/** A time in seconds, later at each call, so that commits and merges have a definite order. */
export function tick() {
  clock += 60;
  return clock;
}

/** A bare repo, written to without a checkout. */
export class BareRepo {
  constructor(dir) {
    this.dir = dir;
  }

  git(...args) {
    return runGit(this.dir, args);
  }

  /** The commit that `name` means, if any. */
  tip(name) {
    // Most names are branches that were just written, and reading their file saves a process.
    const loose = join(this.dir, name.startsWith("refs/") ? name : `refs/heads/${name}`);
    if (!name.startsWith("refs/tags/") && statSync(loose, { throwIfNoEntry: false })?.isFile()) {
      return readFileSync(loose, "utf8").trim();
    }
    return (
      runGit(this.dir, ["rev-parse", "-q", "--verify", `${name}^{commit}`], { check: false }).stdout.trim() || undefined
    );
  }

  /** The tips of the named branches, or of all. */
  branches(...names) {
    // The stand-in asks at each request, and reading the files saves a process.
    const heads = join(this.dir, "refs/heads");
    if (!names.length && existsSync(heads) && !existsSync(join(this.dir, "packed-refs"))) {
      const files = readdirSync(heads, { recursive: true, withFileTypes: true }).filter((one) => one.isFile());
      const paths = files
        .map(({ parentPath, name }) => join(parentPath, name))
        .filter((path) => !path.endsWith(".lock"));
      return new Map(paths.sort().map((path) => [relative(heads, path), readFileSync(path, "utf8").trim()]));
    }
    const refs = names.length ? names.map((name) => `refs/heads/${name}`) : ["refs/heads"];
    const listing = this.git("for-each-ref", "--format=%(refname:strip=2) %(objectname)", ...refs);
    return new Map(
      listing
        .split("\n")
        .filter(Boolean)
        .map((line) => line.split(" ")),
    );
  }

  file(revision, path) {
    const { code, stdout } = runGit(this.dir, ["cat-file", "blob", `${revision}:${path}`], { check: false });
    return code === 0 ? stdout : undefined;
  }

  /** One formatted line for each commit in `range`, oldest first. */
  log(range, format = "%s") {
    return this.git("log", "--reverse", "-z", `--format=${format}`, range, "--").split("\0").slice(0, -1);
  }

  branch(name, from = "main") {
    const [path, sha] = [join(this.dir, "refs/heads", name), /^[0-9a-f]{40}$/.test(from) ? from : this.tip(from)];
    if (!sha) throw new Error(`there is no ${from}`);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, `${sha}\n`);
  }

  deleteBranch(name) {
    this.git("update-ref", "-d", `refs/heads/${name}`);
  }

  /**
   * Commits onto a branch (or a full ref), which starts at `from` if given. A file's value is its content, null to
   * delete it, or `{ mode, content }`; a submodule pointer has mode 160000 and the commit as content.
   */
  commit(branch, files, { message = `Change ${Object.keys(files).join(", ")}`, author = "alice", from } = {}) {
    const ref = branch.startsWith("refs/") ? branch : `refs/heads/${branch}`;
    const parent = this.tip(from ?? ref);
    const who = `${author} <${author}@example.com> ${tick()} +0000`;
    const data = (content) => [`data ${Buffer.byteLength(content)}\n`, content, "\n"];
    const quoted = (path) =>
      `"${[...Buffer.from(path)].map((byte) => `\\${byte.toString(8).padStart(3, "0")}`).join("")}"`;
    const entries = Object.entries(files);
    const deletions = entries.flatMap(([path, value]) => (value === null ? `D ${quoted(path)}\n` : []));
    const writes = entries.flatMap(([path, value]) => {
      if (value === null) return [];
      const { mode = "100644", content = value } = Buffer.isBuffer(value) ? {} : value;
      return mode === "160000"
        ? `M 160000 ${content} ${quoted(path)}\n`
        : [`M ${mode} inline ${quoted(path)}\n`, ...data(content)];
    });
    const head = [
      `commit ${ref}\nmark :1\nauthor ${who}\ncommitter ${who}\n`,
      ...data(message),
      parent ? `from ${parent}\n` : "",
    ];
    const input = Buffer.concat([...head, ...deletions, ...writes, "\nget-mark :1\n"].map((part) => Buffer.from(part)));
    // Keeping the pack saves the process that would unpack it.
    return runGit(this.dir, ["-c", "fastimport.unpackLimit=0", "fast-import", "--quiet", "--force"], { input });
  }

  commitTree(tree, parents, message, author = "alice", authorDate) {
    const date = `@${tick()} +0000`;
    const env = {
      GIT_AUTHOR_NAME: author,
      GIT_AUTHOR_EMAIL: `${author}@example.com`,
      GIT_AUTHOR_DATE: authorDate ?? date,
      GIT_COMMITTER_DATE: date,
    };
    return runGit(this.dir, ["commit-tree", ...parents.flatMap((parent) => ["-p", parent]), tree], {
      input: message,
      env,
    });
  }

  /** The tree of a clean merge; undefined on a conflict. */
  mergedTree(ours, theirs) {
    const { code, stdout } = runGit(this.dir, ["merge-tree", "--write-tree", ours, theirs], { check: false });
    return code === 0 ? stdout.trim() : undefined;
  }
}
