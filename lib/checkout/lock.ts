// Keeps two commands, or a command and the user, from using the checkout at once.
import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Repo } from "../git/repo.ts";
import { hiddenChanges, operationInProgress, uncommittedFiles } from "../git/worktree/worktree.ts";
import { fail } from "../system/errors.ts";
import { acquireLock } from "../system/lock.ts";
import { listSome } from "../system/text.ts";

/** Held while a command uses the clone's files and HEAD, since several projects can share one clone. */
export function lockClone(repo: Repo): Disposable {
  return acquireLock(join(repo.gitDir, "releasy-checkout.lock"), `the clone ${repo.dir}`);
}

/** Exists while the checkout is borrowed for the agent, and after a command was killed in that time. */
export function borrowRecordPath(repo: Repo): string {
  return join(repo.gitDir, "releasy-loan.json");
}

/** Fails unless the checkout can be switched with nothing lost. */
export async function requireIdleCheckout(repo: Repo): Promise<void> {
  const operation = await operationInProgress(repo);
  if (operation) {
    fail("checkout", `${repo.dir} is in the middle of a ${operation}`, {
      remedy: `Finish it (\`releasy continue\` finishes what \`resolve\` began), or run \`git ${operation} --abort\` there.`,
    });
  }
  if (existsSync(join(repo.gitDir, "index.lock")))
    fail("checkout", `another git is at work in ${repo.dir}`, {
      remedy: `Wait for it. If none is running, delete ${join(repo.gitDir, "index.lock")}.`,
    });
  const changed = (await Promise.all([uncommittedFiles(repo), hiddenChanges(repo)])).flat();
  if (changed.length) fail("checkout", `${repo.dir} has uncommitted changes in ${listSome(changed)}`);
}
