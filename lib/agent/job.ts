// The borrowed checkout, with the two things that are done in it: letting the agent edit, and building.
import { BorrowedCheckout } from "../checkout/borrow.ts";
import { identityVariables } from "../git/commits.ts";
import { settingVariables } from "../git/remote/credentials.ts";
import type { Sha } from "../git/repo.ts";
import type { Workspace } from "../project/workspace.ts";
import { ReleasyError } from "../system/errors.ts";
import type { Variables } from "../system/invocation.ts";
import { unique } from "../system/lists.ts";
import { note } from "../system/output/output.ts";
import { oneLine, plural } from "../system/text.ts";
import type { Access, CallSettings, Purpose } from "./backends/backend.ts";
import { BUILD_SCRIPT, buildCommand, buildScript, placeFiles, type RedBuild, runBuild } from "./build.ts";
import { callAgent, type Reply, whyAgentCannotStart } from "./call.ts";
import { AgentFailure, asAgentFailure } from "./failure.ts";
import { builtInPrompt, delimited, fillPrompt, loadPrompt, sharedValues } from "./prompt.ts";
import { reasonForGivingUp } from "./reply.ts";
import { type ConflictToResolve, verify } from "./verify.ts";

export type AgentSettings = CallSettings & { max_iterations: number };

export type AgentJobSpec = {
  /** Names the work in progress lines, transcripts and backup refs. */
  label: string;
  /** The branch that the work is meant for. It is neither moved nor checked out. */
  branch: string;
  settings: AgentSettings;
  /** What the agent is there for, which decides its tools. By default, a conflict. */
  purpose?: Purpose;
  /** Told of each call's cost as it ends, also on a failure or Ctrl-C. */
  onCost?: (usd: number) => void;
};

export type Assignment = {
  start: Sha;
  prompt: string;
  /** Put into `.releasy/` for the time of the call, by name. */
  files?: Record<string, string>;
  /** The cause, if what the agent said means that its work is to be dropped. By default, a closing `UNRESOLVED`. */
  gaveUp?: (narration: string) => string | undefined;
  conflict?: ConflictToResolve;
};

/** With `red`, `tip` has passed the checks but must not be pushed. */
export type Built = { tip: Sha } & (
  | { build: "passed" | "not built"; red?: never }
  | { build: "failed"; red: AgentFailure }
);

const IN_THE_SANDBOX =
  "It ran in the sandbox. sandbox.paths, sandbox.variables and sandbox.network give it more of this machine.";

export class AgentJob implements AsyncDisposable {
  /** Every call so far, in order. */
  readonly replies: Reply[] = [];
  // Both are settled before the agent can write anything.
  readonly #buildCommand: string;
  readonly #fixPrompt: string;
  #checkout: BorrowedCheckout | undefined;
  /** The latest commit with accepted work, until the caller takes charge of it. */
  #unclaimed: Sha | undefined;

  constructor(
    private readonly workspace: Workspace,
    private readonly job: AgentJobSpec,
  ) {
    this.#buildCommand = buildCommand(workspace);
    this.#fixPrompt = loadPrompt(workspace, workspace.config.ai_resolve.fix_build_prompt_file, "fix_build.md");
  }

  get costUsd(): number {
    return this.replies.reduce((sum, reply) => sum + reply.costUsd, 0);
  }

  /** Lets the agent work on top of `start`. Gives the tip once it is checked, or throws an `AgentFailure`. */
  async edit({ start, prompt, files, conflict, gaveUp = reasonForGivingUp }: Assignment): Promise<Sha> {
    const { workspace, job } = this;
    const blocked = await whyAgentCannotStart(workspace, job.settings, job.label);
    if (blocked) throw blocked;
    const checkout = await this.#checkOut(start, conflict);
    const { repo } = workspace;
    const script = await buildScript(workspace, this.#buildCommand);
    let placed = placeFiles(repo.dir, script, files);
    const startOver = async (): Promise<void> => {
      placed[Symbol.dispose]();
      await this.#checkOut(start, conflict);
      placed = placeFiles(repo.dir, script, files);
    };
    const reply = await callAgent(workspace, {
      ...job,
      prompt,
      cwd: repo.dir,
      checkout: {
        repo,
        access: this.#access(checkout, prompt),
        env: await this.#gitVariables(),
        supervise: (work) => checkout.supervise(work),
      },
      beforeRetry: conflict && startOver,
    }).finally(() => placed[Symbol.dispose]());
    this.replies.push(reply);

    try {
      const cause = reply.failure?.kind === "timeout" ? undefined : gaveUp(reply.narration);
      if (cause) throw new AgentFailure("gave_up", cause);
      if (reply.failure) throw reply.failure;
      const tip = await verify(repo, checkout, start, conflict);
      checkout.safe.add(tip);
      if (tip !== start) this.#unclaimed = tip;
      return tip;
    } catch (error) {
      if (reply.transcript) note(`${job.label}: the agent's transcript is ${reply.transcript}`);
      throw error;
    }
  }

  /** Builds `start`, and sends a red build back to the agent with its log, up to `max_iterations` times. */
  async build(start: Sha): Promise<Built> {
    if (!this.#buildCommand) return { tip: start, build: "not built" };
    let tip = start;
    for (let fixes = 0; ; fixes++) {
      const red = await this.#buildOnce(tip);
      if (!red) return { tip, build: "passed" };
      const failed = (why: string, deadEnd = true): Built => {
        note(`${this.job.label}: the build's log is ${red.log}`);
        if (this.workspace.config.sandbox.enabled) note(IN_THE_SANDBOX);
        return { tip, build: "failed", red: new AgentFailure("build_failed", red.cause + why, deadEnd) };
      };
      if (red.unstartable)
        return failed(
          `: a program that build_command needs is not installed${this.workspace.config.sandbox.enabled ? ", or not in the sandbox" : ""}`,
        );
      if (fixes >= this.job.settings.max_iterations) return failed(` after ${plural(fixes, "attempt")} to fix it`);
      try {
        tip = await this.edit(this.#fixOf(red, tip, fixes + 1));
      } catch (error) {
        const { kind, message, deadEnd } = asAgentFailure(error);
        if (kind === "rewritten" || kind === "unsafe") throw error;
        return failed(`, and ${message}`, deadEnd);
      }
    }
  }

  /** Says that the caller keeps the accepted work. Otherwise it goes under a backup ref, also on Ctrl-C. */
  keep(): void {
    this.#unclaimed = undefined;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await using checkout = this.#checkout;
    if (!checkout || !this.#unclaimed) return;
    checkout.safe.delete(this.#unclaimed);
    await checkout.backUp(this.#unclaimed);
  }

  /** The checkout holds the commit and nothing that the agent left beside it, so a file it forgot to add is missed. */
  async #buildOnce(tip: Sha): Promise<RedBuild | undefined> {
    const checkout = await this.#checkOut(tip);
    const red = await checkout.supervise((onStart) =>
      runBuild(this.workspace, this.#buildCommand, this.job.label, onStart),
    );
    await checkout.undoSideEffects();
    await checkout.keepUntracked();
    return red;
  }

  #fixOf({ cause, excerpt }: RedBuild, tip: Sha, attempt: number): Assignment {
    const { settings, branch } = this.job;
    const prompt = fillPrompt(this.#fixPrompt, {
      ...sharedValues(this.workspace, settings),
      port_branch: branch,
      build_log_excerpt: delimited("BUILD LOG", `${excerpt}\n(${cause})`),
      attempt,
      max_build_attempts: settings.max_iterations,
    });
    const gaveUp = (said: string): string | undefined =>
      reasonForGivingUp(said, ["CANNOT FIX", "UNRESOLVED", "BUILD FAILED"]);
    return { start: tip, prompt, files: { "build.log": excerpt }, gaveUp };
  }

  async #checkOut(sha: Sha, conflict?: ConflictToResolve): Promise<BorrowedCheckout> {
    const { repo, config } = this.workspace;
    try {
      this.#checkout ??= await BorrowedCheckout.take(repo, this.job.label, { sandboxed: !!config.sandbox.enabled });
      await this.#checkout.moveTo(sha, conflict?.operation);
      return this.#checkout;
    } catch (error) {
      if (!(error instanceof ReleasyError && ["checkout", "locked", "git"].includes(error.code))) throw error;
      throw new AgentFailure("unavailable", `the agent needs the checkout, but ${oneLine(error.message)}`);
    }
  }

  #access(checkout: BorrowedCheckout, prompt: string): Access {
    const { purpose = "conflict", branch } = this.job;
    const { gitDir, commonDir } = this.workspace.repo;
    const stand_in = prompt.includes(branch) ? ` It stands in for \`${branch}\`, which your task names.` : "";
    const rules = fillPrompt(builtInPrompt("rules.md"), {
      work_branch: checkout.branch,
      stand_in,
      build_script: BUILD_SCRIPT,
    });
    return { purpose, rules, buildScript: BUILD_SCRIPT, gitDirs: unique([gitDir, commonDir]) };
  }

  /** The agent's git commits without a prompt or a hook, and has nothing to push with. */
  async #gitVariables(): Promise<Variables> {
    const { repo } = this.workspace;
    const settings = settingVariables([
      ...["core.hooksPath=/dev/null", "commit.gpgSign=false", "rerere.enabled=false", "credential.helper="],
      ...["i18n.commitEncoding=UTF-8", "gc.auto=0", "maintenance.auto=false", "gc.pruneExpire=never"],
      `remote.${repo.remote}.pushurl=/dev/null/the-agent-does-not-push`,
    ]);
    return { ...(await identityVariables(repo)), ...settings, GIT_EDITOR: "true", GIT_TERMINAL_PROMPT: "0" };
  }
}
