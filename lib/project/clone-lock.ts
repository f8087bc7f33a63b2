import { join } from "node:path";
import type { Repo } from "../git/repo.ts";
import { acquireLock } from "./lock.ts";

/** Held while a command uses the clone's files and HEAD, since several projects can share one clone. */
export function lockClone(repo: Repo): Disposable {
  return acquireLock(join(repo.gitDir, "releasy-checkout.lock"), `the clone ${repo.dir}`);
}

/** Exists while the checkout is lent to the agent, and after a command was killed in that time. */
export function loanRecordPath(repo: Repo): string {
  return join(repo.gitDir, "releasy-loan.json");
}
