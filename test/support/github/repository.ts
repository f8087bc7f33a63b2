import { appendFileSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { BareRepo, runGit, tick } from "../git.ts";

const now = () => new Date(tick() * 1000).toISOString().replace(".000", "");

/** A repo on the stand-in GitHub: a real bare repo, with its PRs, labels and comments. */
export class Repository extends BareRepo {
  pulls = [];
  issues = [];
  labels = [];
  comments = [];
  rules = [];
  defaultBranch = "main";

  constructor(hub, slug, dir) {
    super(dir);
    [this.owner, this.name] = slug.split("/");
    Object.assign(this, { hub, slug, id: `R_${hub.repos.size}`, url: `https://${hub.host}/${slug}` });
    mkdirSync(dir, { recursive: true });
    this.git("init", "--quiet", "--bare", "--template=", "--initial-branch=main");
    // After a push, git would repack in the background, and so remove packs and ref files while a test reads them.
    appendFileSync(join(dir, "config"), "[uploadpack]\nallowFilter = true\n[receive]\nautogc = false\n");
  }

  pull(number) {
    return this.pulls.find((pull) => pull.number === Number(number));
  }

  /** The newest PR from that branch. */
  pullFrom(branch) {
    return this.pulls.findLast((pull) => pull.head === branch);
  }

  /** The PRs that were opened through the API. */
  get ports() {
    return this.pulls.filter((pull) => pull.viaApi);
  }

  /** Records a PR without touching git. An author ending in `[bot]` is an App. */
  addPull(fields) {
    const number = fields.number ?? (this.pulls.at(-1)?.number ?? 0) + 1;
    const defaults = { title: `Change ${number}`, body: "", author: "alice", labels: [], base: this.defaultBranch };
    const given = Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined));
    const pull = {
      ...defaults,
      state: "open",
      draft: false,
      commitCount: 1,
      landed: [],
      createdAt: given.mergedAt ?? now(),
      updatedAt: given.mergedAt ?? now(),
      ...given,
      number,
    };
    Object.assign(pull, { id: `PR_${this.slug}_${number}`, url: `${this.url}/pull/${number}` });
    Object.defineProperty(pull, "repo", { value: this });
    this.pulls.push(pull);
    return pull;
  }

  /** An open PR of one commit (`files`) or several (`commits: [{ files, message, author }]`). */
  openPr(fields) {
    const pull = this.#pushPr(fields);
    this.updatePullRefs(pull);
    return pull;
  }

  #pushPr({ files, commits = [{ files }], from, ...fields }) {
    const pull = this.addPull({ commitCount: commits.length, ...fields });
    pull.head ??= `topic-${pull.number}`;
    pull.baseSha = this.tip(pull.base);
    const ref = pull.fork ? `refs/pull/${pull.number}/head` : pull.head;
    for (const [index, commit] of commits.entries()) {
      const options = { message: pull.title, author: pull.author ?? "ghost", ...commit };
      pull.headSha = this.commit(ref, commit.files, { ...options, from: index ? undefined : (from ?? pull.baseSha) });
    }
    this.setPullHead(pull);
    return pull;
  }

  /** As `openPr`, then merged by `method`. */
  mergedPr({ method, ...fields }) {
    return this.merge(this.#pushPr(fields), method);
  }

  /** Points refs/pull/N/head at the PR's branch, and refs/pull/N/merge at a test merge if there is no conflict. */
  updatePullRefs(pull) {
    pull.headSha = this.tip(pull.fork ? `refs/pull/${pull.number}/head` : `refs/heads/${pull.head}`) ?? pull.headSha;
    this.setPullHead(pull);
    const tree = this.mergedTree(pull.base, pull.headSha);
    const ref = `refs/pull/${pull.number}/merge`;
    if (!tree) return this.git("update-ref", "-d", ref);
    const message = `Merge ${pull.headSha} into ${pull.baseSha}\n`;
    return this.git(
      "update-ref",
      ref,
      this.commitTree(tree, [pull.base, pull.headSha], message, pull.author ?? "ghost"),
    );
  }

  setPullHead(pull) {
    mkdirSync(join(this.dir, `refs/pull/${pull.number}`), { recursive: true });
    writeFileSync(join(this.dir, `refs/pull/${pull.number}/head`), `${pull.headSha}\n`);
  }

  /** Brings open PRs up to date with pushes to their branches. */
  followBranches() {
    const open = this.pulls.filter((pull) => pull.state === "open");
    const branches = open.length ? this.branches() : new Map();
    for (const pull of open) {
      pull.baseSha = branches.get(pull.base) ?? pull.baseSha;
      const tip = pull.fork ? undefined : branches.get(pull.head);
      if (tip && tip !== pull.headSha) this.setPullHead(Object.assign(pull, { headSha: tip }));
    }
  }

  /** Merges as GitHub's button does: `merge`, `squash` or `rebase`; or `fast-forward`, as a direct push does. */
  merge(pull, method = "merge") {
    this.followBranches();
    const { baseSha: base, headSha: head, number, title } = pull;
    const author = pull.author ?? "ghost";
    const tree = this.mergedTree(base, head);
    if (!tree) throw new Error(`#${number} has conflicts`);
    const own = this.log(`${base}..${head}`, "%H");
    const ways = {
      merge: () => [
        ...own,
        this.commitTree(
          tree,
          [base, head],
          `Merge pull request #${number} from ${this.owner}/${pull.head}\n\n${title}\n`,
          author,
        ),
      ],
      squash: () => [this.commitTree(tree, [base], `${title} (#${number})\n`, author)],
      rebase: () => this.#rebase(own, base),
      "fast-forward": () => [...own.filter((sha) => sha !== head), head],
    };
    const landed = ways[method]();
    this.branch(pull.base, landed.at(-1));
    rmSync(join(this.dir, `refs/pull/${number}/merge`), { force: true });
    const mergedAt = now();
    return Object.assign(pull, {
      state: "merged",
      mergedAt,
      updatedAt: mergedAt,
      mergeSha: landed.at(-1),
      landed,
      commitCount: own.length,
    });
  }

  close(pull) {
    this.followBranches();
    return Object.assign(pull, { state: "closed", updatedAt: now() });
  }

  reopen(pull) {
    return Object.assign(pull, { state: "open", updatedAt: now() });
  }

  /** Any change to a PR moves it up in the lists that are ordered by `updatedAt`. */
  touch(pull) {
    pull.updatedAt = [pull.updatedAt, now()].sort().at(-1);
  }

  /** Changes the `title` or the `body` as that person. */
  edit(pull, by, words) {
    const at = new Date(Math.max(Date.parse(now()), Date.parse(pull.updatedAt) + 60_000))
      .toISOString()
      .replace(/\.\d+/, "");
    for (const key of Object.keys(words)) pull[`${key}Edit`] = { by, at };
    return Object.assign(pull, words, { updatedAt: at });
  }

  /** Adds a label as a person does, which leaves an event. */
  label(pull, name, at = now()) {
    pull.labelled = [...(pull.labelled ?? []), { name, at }];
    return Object.assign(pull, { labels: [...pull.labels, name], updatedAt: at });
  }

  /** Adds a commit to an open PR. With `from`, the PR is force-pushed to start there. */
  pushTo(pull, files, options = {}) {
    const ref = pull.fork ? `refs/pull/${pull.number}/head` : pull.head;
    const sha = this.commit(ref, files, { author: pull.author, ...options });
    pull.commitCount = options.from ? 1 : pull.commitCount + 1;
    this.updatePullRefs(pull);
    return sha;
  }

  /** A commit on `branch` that takes `sha` back, as `git revert -m 1` makes it. Undefined on a conflict. */
  revertCommit(branch, sha, { from = branch, message } = {}) {
    const root = this.commitTree(`${sha}^{tree}`, [], "");
    const sides = [from, `${sha}^`].map((name) => this.commitTree(`${name}^{tree}`, [root], ""));
    const tree = this.mergedTree(...sides);
    if (!tree) return undefined;
    const words = `Revert "${this.git("log", "-1", "--format=%s", sha)}"\n\nThis reverts commit ${sha}.\n`;
    this.branch(branch, this.commitTree(tree, [from], message ?? words));
    return this.tip(branch);
  }

  /** Reverts a merged PR as GitHub's Revert button does, and merges that by `method`. */
  revert(pull, { method, ...fields } = {}) {
    const head = `revert-${pull.number}-${pull.head}`;
    const merged = this.log(`${pull.mergeSha}^!`, "%P")[0].includes(" ") ? [pull.mergeSha] : pull.landed.toReversed();
    this.branch(head, pull.base);
    if (!merged.every((sha) => this.revertCommit(head, sha))) return undefined;
    const text = { title: `Revert "${pull.title}"`, body: `Reverts ${this.slug}#${pull.number}` };
    return this.merge(this.addPull({ ...text, head, base: pull.base, ...fields }), method);
  }

  /** GitHub then answers under the new name, and redirects the old one. */
  rename(slug) {
    const dir = join(this.hub.root, `${slug}.git`);
    mkdirSync(dirname(dir), { recursive: true });
    symlinkSync(this.dir, dir);
    [this.owner, this.name] = slug.split("/");
    Object.assign(this, { slug, url: `https://${this.hub.host}/${slug}` });
    for (const pull of this.pulls) pull.url = `${this.url}/pull/${pull.number}`;
    this.hub.repos.set(slug.toLowerCase(), this);
  }

  /** Adds a conversation comment. */
  comment(pull, body, author = "alice") {
    const id = this.hub.nextId++;
    const comment = {
      id,
      number: pull.number,
      body,
      author,
      createdAt: new Date().toISOString(),
      url: `${pull.url}#issuecomment-${id}`,
    };
    this.comments.push(comment);
    return comment;
  }

  commentsOn(pull) {
    return this.comments.filter(({ number }) => number === pull.number);
  }

  /** Installs a server-side hook, such as a `pre-receive` that refuses a push. */
  hook(name, script) {
    mkdirSync(join(this.dir, "hooks"), { recursive: true });
    writeFileSync(join(this.dir, "hooks", name), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  }

  /** The file or folder at `<revision>:<path>`, as GraphQL has it. */
  objectAt(expression) {
    const [oid, type] = runGit(this.dir, ["cat-file", "--batch-check"], { input: `${expression}\n` }).split(" ");
    if (type === "tree") return { __typename: "Tree", oid };
    return type === "blob" ? { __typename: "Blob", oid, text: this.file(...expression.split(":")) } : null;
  }

  /** Adds a rule, as the REST API lists it, for the branches that match the regular expression `branches`. */
  addRule(type, branches, { parameters, bypass = "never" } = {}) {
    this.rules = [...this.rules, { type, branches, parameters, bypass, id: this.hub.nextId++ }];
    this.#enforceRules();
  }

  limitPushes(refs) {
    this.mostRefs = refs;
    this.#enforceRules();
  }

  /** In GitHub's words. Of the rules, those on creating branches and on signatures are enforced. */
  #enforceRules() {
    const checks = {
      creation: ['[ -z "$(echo $old | tr -d 0)" ]', "Cannot create ref due to creations being restricted."],
      required_signatures: [
        "(for sha in $(git rev-list $new --not --branches); do git cat-file commit $sha | grep -q ^gpgsig || exit 0; done; exit 1)",
        "Commits must have verified signatures.",
      ],
    };
    const violation = (test, words) =>
      `if ${test}; then echo "error: GH013: Repository rule violations found for $ref."; echo; echo "- ${words}"; echo; status=1; fi`;
    const tests = this.rules
      .filter(({ type, bypass }) => checks[type] && bypass === "never")
      .map(({ type, branches }) =>
        violation(
          `echo $ref | sed -n 's|^refs/heads/||p' | grep -qE '${branches.source.replaceAll("\\/", "/")}' && ${checks[type][0]}`,
          checks[type][1],
        ),
      );
    const limit = violation(
      `[ $(echo "$all" | wc -l) -gt ${this.mostRefs} ]`,
      `Pushes can not update more than ${this.mostRefs} branches or tags.`,
    );
    const each = `echo "$all" | { status=0; while read old new ref; do\n${[...tests, ...(this.mostRefs ? [limit] : [])].join("\n")}\n:; done; exit $status; }`;
    this.hook("pre-receive", `all=$(cat)\necho "$all" | wc -l >> push-sizes\n${each}`);
  }

  #rebase(commits, onto) {
    const landed = [];
    for (const sha of commits) {
      const tip = landed.at(-1) ?? onto;
      const tree = this.mergedTree(this.commitTree(`${tip}^{tree}`, [`${sha}^`], ""), sha);
      if (tree === this.git("rev-parse", `${tip}^{tree}`)) continue;
      const [author, date, message] = this.git("log", "-1", "--format=%an%x00%aI%x00%B", sha).split("\0");
      landed.push(this.commitTree(tree, [tip], message, author, date));
    }
    return landed;
  }
}
