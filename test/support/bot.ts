import { createHmac, generateKeyPairSync, randomUUID } from "node:crypto";
import { cpSync, existsSync, readFileSync, renameSync } from "node:fs";
import { join } from "node:path";
import examples from "@octokit/webhooks-examples";
import { stringify } from "yaml";
import { APP_LOGIN } from "./github/features/app.ts";
import { ROOT } from "./world.ts";

export const SECRET = "stand-in-webhook-secret";
const APP = { id: 7, installation: 99 };
const keys = generateKeyPairSync("rsa", { modulusLength: 2048 });
/** In the form in which GitHub hands it out. */
export const PRIVATE_KEY = keys.privateKey.export({ type: "pkcs1", format: "pem" });

/** Waits until `look` gives something, and gives that. */
export async function until(look, explain = () => `${look}`, seconds = 90) {
  for (const end = Date.now() + seconds * 1000; Date.now() < end; await Bun.sleep(50)) {
    const seen = await look();
    if (seen) return seen;
  }
  throw new Error(`waited in vain for ${explain()}`);
}

export function botVariables(world, env = {}) {
  const all = {
    ...world.env,
    RELEASY_GITHUB_TOKEN: undefined,
    APP_ID: String(APP.id),
    PRIVATE_KEY,
    WEBHOOK_SECRET: SECRET,
    PORT: "0",
    RELEASY_BOT_PROJECTS: world.path("project/config.yaml"),
    ...env,
  };
  return Object.fromEntries(Object.entries(all).filter(([, value]) => value !== undefined));
}

export const BOT_ARGV = [process.execPath, join(ROOT, "bot/main.ts")];

/** Creating the embedded database takes seconds, so tests start from a copy of an empty one. */
export function copyEmptyQueue(world, to) {
  const inputs = ["bot/database.ts", "package-lock.json"].map((path) => readFileSync(join(ROOT, path), "utf8"));
  const kept = join(ROOT, "node_modules/.cache", `releasy-queue-${Bun.hash(inputs.join())}`);
  if (!existsSync(kept)) {
    const dir = `${kept}.${process.pid}`;
    const create = `await using _ = await (await import("./bot/database.ts")).openDatabase(${JSON.stringify({ dir })})`;
    const { exitCode, stderr } = Bun.spawnSync([process.execPath, "-e", create], { cwd: ROOT, env: world.env });
    if (exitCode) throw new Error(String(stderr));
    renameSync(dir, kept);
  }
  cpSync(kept, to, { recursive: true });
}

/** The real server process in a `World`. Use it with `await using`. */
export class Bot {
  log = "";

  /** `wrapper` is a program, with its arguments, that starts the bot. */
  static async start(world, env = {}, wrapper = [], argv = BOT_ARGV) {
    const data = world.path("home/.local/state/releasy/bot");
    if (!env.DATABASE_URL && !env.RELEASY_BOT_DATA_DIR && !existsSync(data)) copyEmptyQueue(world, data);
    world.hub.app = { ...APP, publicKey: keys.publicKey };
    const bot = Object.assign(new Bot(), { world });
    bot.child = Bun.spawn([...wrapper, ...argv], {
      cwd: ROOT,
      env: botVariables(world, env),
      stdout: "ignore",
      stderr: "pipe",
    });
    bot.reading = (async () => {
      for await (const chunk of bot.child.stderr) bot.log += Buffer.from(chunk);
    })();
    await bot.until(() => /listening on/.test(bot.log) || bot.child.exitCode !== null);
    bot.url = /listening on (\S+);/.exec(bot.log)?.[1];
    if (!bot.url) throw new Error(`the bot did not start:\n${bot.log}`);
    return bot;
  }

  until(look, seconds) {
    return until(look, () => `${look}\n${this.log}`, seconds);
  }

  /** Sends a webhook as GitHub does, and gives the status of the answer. */
  async deliver([event, payload], { secret = SECRET, id = randomUUID() } = {}) {
    const body = JSON.stringify(payload);
    const headers = { ...headersFor(event, body, secret, id), "content-type": "application/json" };
    const response = await fetch(`${this.url}/api/github/webhooks`, { method: "POST", headers, body });
    await response.text();
    return response.status;
  }

  /** Comments on a PR and delivers the webhook. Gives the comment, with its `webhook`. */
  async comment(pull, body, author = "maintainer") {
    const comment = pull.repo.comment(pull, body, author);
    comment.webhook = commentWebhook(pull, comment);
    const status = await this.deliver(comment.webhook);
    if (status !== 200) throw new Error(`the webhook got ${status}:\n${this.log}`);
    return comment;
  }

  /** The text of the reply to a comment, once no part of it is queued or running. */
  async reply(comment) {
    const pending = /: (queued|running\.|another command holds)/;
    const settled = () => repliesTo(this.world, comment).find(({ body }) => !pending.test(body));
    return (await this.until(settled)).body;
  }

  async ask(pull, body, author) {
    return this.reply(await this.comment(pull, body, author));
  }

  /** The value of one line of /metrics; 0 if there is none. */
  async metric(name) {
    const lines = (await (await fetch(`${this.url}/metrics`)).text()).split("\n");
    return Number(lines.find((line) => line.startsWith(`releasy_${name} `))?.split(" ")[1] ?? 0);
  }

  /** Returns when all that was delivered has been triaged: the inbox keeps its order, and `help` comes last. */
  async triaged() {
    const pull = this.world.origin.pulls[0];
    const comment = await this.comment(pull, "/releasy help");
    await this.reply(comment);
    const ours = [comment, ...repliesTo(this.world, comment)];
    pull.repo.comments = pull.repo.comments.filter((one) => !ours.includes(one));
  }

  /** The jobs that this process has started, as its log names them. */
  get started() {
    return [...this.log.matchAll(/^\S+ \S+: started: (.*)$/gm)].map(([, job]) => job);
  }

  async stop(signal = "SIGTERM") {
    this.child.kill(signal);
    const code = await this.child.exited;
    await this.reading;
    return code;
  }

  async [Symbol.asyncDispose]() {
    if (this.child.exitCode !== null || this.child.signalCode) return;
    this.child.kill("SIGINT");
    await this.stop();
  }
}

export function headersFor(event, body, secret = SECRET, id = randomUUID()) {
  const signature = `sha256=${createHmac("sha256", secret).update(body).digest("hex")}`;
  return { "x-github-event": event, "x-github-delivery": id, "x-hub-signature-256": signature };
}

export function repliesTo(world, comment) {
  return world.origin.comments.filter(({ body }) => body.endsWith(`<!-- releasy:bot:${comment.id} -->`));
}

export function botComments(pull) {
  return pull.repo.commentsOn(pull).filter(({ author }) => author === APP_LOGIN);
}

/** Adds a second project on the world's repo, with a clone of its own, and gives the value of RELEASY_BOT_PROJECTS. */
export function addProject(world, name, base) {
  if (!world.origin.tip(base)) world.origin.branch(base, world.origin.tip(world.config.target_branch));
  const work_dir = world.path(`${name}-clone`);
  world.git("clone", "--quiet", "--template=", `${world.origin.url}.git`, work_dir);
  world.write(`${name}/${name}.session.yaml`, "pr_sources:\n  include_prs: []\n");
  const config = world.write(
    `${name}/config.yaml`,
    stringify({ ...world.config, name, target_branch: base, work_dir }),
  );
  return `${world.path("project/config.yaml")}, ${config}`;
}

/** Makes each `git push` wait, from when `reached()` turns true until `open()`. */
export function holdPushes(world) {
  const [reached, open] = [world.path("push-reached"), world.path("push-open")];
  const wait = `while [ ! -e ${open} ] && [ -d ${world.root} ]; do sleep 0.1; done`;
  world.watchGit({ push: `echo $$ >> ${reached}; ${wait}` });
  return {
    reached: () => existsSync(reached),
    /** The pids of the gits that came to push. */
    pids: () => world.read(reached).trim().split("\n").map(Number),
    open: () => world.write(open, ""),
  };
}

export function isRunning(pid) {
  try {
    process.kill(pid, 0);
    // An orphan that nobody collects lingers as a zombie.
    return process.platform !== "linux" || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
  } catch {
    return false;
  }
}

// Payloads are GitHub's published examples, with the fields that matter replaced.
function webhook(event, action, repo, changes) {
  const example = examples.find(({ name }) => name === event).examples.find((one) => one.action === action);
  const payload = structuredClone(example);
  Object.assign(payload.repository, { name: repo.name, full_name: repo.slug, html_url: repo.url });
  payload.repository.owner.login = repo.owner;
  payload.installation = { id: APP.installation, node_id: "MDIz" };
  changes(payload);
  return [event, payload];
}

export function commentWebhook(pull, comment, action = "created") {
  return webhook("issue_comment", action, pull.repo, (payload) => {
    const state = pull.state === "open" ? "open" : "closed";
    Object.assign(payload.issue, {
      number: pull.number,
      state,
      html_url: pull.url,
      pull_request: { html_url: pull.url },
    });
    const { id, body, author, createdAt, association = "NONE" } = comment;
    Object.assign(payload.comment, { id, body, created_at: createdAt, author_association: association });
    const user = { login: author, type: author.endsWith("[bot]") ? "Bot" : "User" };
    for (const account of [payload.comment.user, payload.sender]) Object.assign(account, user);
  });
}

export function pullWebhook(pull, action = "closed", label = undefined) {
  return webhook("pull_request", action, pull.repo, (payload) => {
    const merge = { merged: pull.state === "merged", merged_at: pull.mergedAt ?? null, updated_at: pull.updatedAt };
    const state = pull.state === "open" ? "open" : "closed";
    Object.assign(payload.pull_request, { number: pull.number, html_url: pull.url, state, ...merge });
    payload.number = pull.number;
    payload.pull_request.base.ref = pull.base;
    payload.pull_request.head.sha = pull.headSha;
    payload.pull_request.labels = pull.labels.map((name) => ({ name }));
    if (label) payload.label.name = label;
  });
}

export function pushWebhook(repo, branch, after = repo.tip(branch)) {
  return webhook("push", undefined, repo, (payload) =>
    Object.assign(payload, { ref: `refs/heads/${branch}`, after, deleted: false }),
  );
}
