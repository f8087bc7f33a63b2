// Reads the configured board.
import type { RepoAddress } from "../github/address.ts";
import { type Board, parseBoardUrl, readBoard } from "../github/boards/boards.ts";
import { type Card, readCards } from "../github/boards/cards.ts";
import { GitHubError } from "../github/client/failures.ts";
import { requireOrigin } from "../project/connection.ts";
import type { Project } from "../project/project.ts";
import { requireBase } from "../project/workspace.ts";
import { fail } from "../system/errors.ts";
import { progress, warn } from "../system/output/output.ts";
import type { Destination } from "../unit/branch.ts";
import { FIELDS, type Fields, fieldsOf, type Role, sameName } from "./fields.ts";

/** A board as it was when we looked. */
export type Snapshot = { board: Board; fields: Fields; cards: Card[] };

/** What tells this project's cards from those of others on the same board. */
export type Home = Destination & { origin: RepoAddress };

const ACCESS =
  "Check notifications.github_project, and that the token has the `project` scope. For an organization's board, a fine-grained token or an App with write access to Projects will do too.";

export function homeOf(project: Project): Home {
  return {
    origin: requireOrigin(project),
    policy: project.policy,
    base: project.state.lastRun.base_branch ?? requireBase(project),
  };
}

export async function openBoard(project: Project, url: string): Promise<Board> {
  const { host } = requireOrigin(project);
  const address = parseBoardUrl(url);
  if (address?.host !== host) {
    fail("config", `notifications.github_project is ${url}, which is not the URL of a project on ${host}`, {
      remedy: `Write it as https://${host}/orgs/<org>/projects/<number>, or with users/<login>.`,
    });
  }
  progress("Reading the board");
  return readBoard(project.github, address).catch(explainAccess);
}

export async function snapshotOf({ github }: Project, board: Board): Promise<Snapshot> {
  const fields = fieldsOf(board);
  return { board, fields, cards: await readCards(github, board, Object.values(fields)) };
}

/** A token that serves the repo often lacks the right to boards, so the usual remedy would mislead. */
export function explainAccess(error: unknown): never {
  const transient = error instanceof GitHubError && error.isTemporary;
  if (transient || (error as GitHubError).code !== "github") throw error;
  fail("github", (error as Error).message, { remedy: ACCESS, cause: error });
}

/** Whether a field is absent and its name is free. */
export function canCreate(board: Board, role: Role): boolean {
  const { name, dataType } = FIELDS[role];
  const namesake = board.fields.find((field) => sameName(field.name, name));
  if (namesake && !fieldsOf(board)[role]) {
    const type = dataType.toLowerCase().replace("_", " ");
    warn(`the board's field ${namesake.name} is not a ${type} field, so it is not used; rename or delete it`);
  }
  return !namesake;
}
