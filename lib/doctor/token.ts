// The checks of the token: what kind it is, and whether its rights will do.
import { openBoard } from "../board/open.ts";
import { type Access, readAccess, readPaths } from "../github/access.ts";
import { repoUrl, sameRepo, slug } from "../github/address.ts";
import { parseBoardUrl } from "../github/boards/boards.ts";
import { requireOrigin } from "../project/connection.ts";
import type { Project } from "../project/project.ts";
import { tokenSource } from "../project/token.ts";
import { fail, rethrowUnless } from "../system/errors.ts";
import { listSome } from "../system/text.ts";
import { type Finding, failure, type Problem, problemsOr, warning } from "./check.ts";

const KINDS = {
  classic: "a classic token",
  "fine-grained": "a fine-grained token",
  app: "an App's token",
  actions: "the Actions token",
  other: "a token",
} as const;

export type TokenFacts = Access & { kind: keyof typeof KINDS };

const SOON_MS = 7 * 86_400_000;

export async function readToken(project: Project): Promise<TokenFacts> {
  const access = await readAccess(project.github, requireOrigin(project));
  const secret = (await project.token.get()) ?? "";
  if (access.viewer === "github-actions[bot]") return { ...access, kind: "actions" };
  if (access.viewer.endsWith("[bot]") || secret.startsWith("ghs_")) return { ...access, kind: "app" };
  if (secret.startsWith("github_pat_")) return { ...access, kind: "fine-grained" };
  return { ...access, kind: access.scopes && !secret.startsWith("ghu_") ? "classic" : "other" };
}

export function checkToken(project: Project, { kind, viewer, role, archived, expires }: TokenFacts): Finding {
  const origin = requireOrigin(project);
  const { config, state } = project;
  const token = `the token from ${tokenSource(origin.host)}`;
  const orNoPush = state.path ? ", or set push: false" : "";
  if (config.push && archived) fail("github", `${slug(origin)} is archived`, { remedy: `Unarchive it${orNoPush}.` });
  if (config.push && (role === "read" || role === "triage")) {
    fail("token", `${token} has only ${role} access to ${slug(origin)}`, {
      remedy: `Use the token of an account with write access${orNoPush}.`,
    });
  }
  const access = role ? `is that of a user with ${role} access to` : "can read";
  const endsSoon = kind !== "app" && kind !== "actions" && Date.parse(expires ?? "") < Date.now() + SOON_MS;
  return problemsOr(`${token} ${access} ${slug(origin)}: ${KINDS[kind]} of ${viewer}`, [
    endsSoon && warning(`${token} expires on ${expires}`, "Make a new one before then."),
  ]);
}

export function checkName(project: Project): Finding {
  const origin = requireOrigin(project);
  const present = project.github.renames.present(origin);
  if (sameRepo(origin, present)) return `${slug(origin)} is the repo's present name`;
  const command = `\`git remote set-url ${project.config.origin.remote_name} ${repoUrl(present)}.git\``;
  const remedy = !project.state.path
    ? `Run ${command}.`
    : `Change origin.remote in the config, and run ${command} in the clone.`;
  return [
    warning(`${slug(origin)} is now called ${slug(present)}; the old name works until another repo takes it`, remedy),
  ];
}

export async function checkRights(project: Project, token: TokenFacts, bases: string[]): Promise<Finding> {
  const { kind, scopes = [], isPrivate } = token;
  const { push, port_prs } = project.config;
  const lacks = (...any: string[]): boolean => kind === "classic" && !any.some((scope) => scopes.includes(scope));
  const add = (scope: string): string =>
    `Give the token the scope \`${scope}\`; for that of the gh CLI, run \`gh auth refresh --scopes ${scope}\`.`;
  const otherToken = "Use an App's token or a personal one.";

  const differing = push ? await withOwnWorkflows(project, bases) : [];
  const teams = port_prs.reviewers.filter((name) => name.includes("/"));
  const workflows = `the workflows of ${listSome(differing)} differ from the default branch's, so GitHub may refuse a push from a token that cannot write workflows`;
  const reviews = `the token cannot ask ${listSome(teams)} for a review`;
  const unseen = [
    "pull requests",
    ...(differing.length ? [`workflows, which ${listSome(differing)} will need`] : []),
  ].join(" and ");
  const fine =
    kind === "classic"
      ? `its scopes are enough: ${scopes.join(", ") || "none"}`
      : `it can read pull requests${push ? `; GitHub does not tell whether it may write ${unseen}` : ""}`;
  return problemsOr(fine, [
    push &&
      lacks("repo", ...(isPrivate ? [] : ["public_repo"])) &&
      failure("the token may not push or open PRs", add("repo")),
    differing.length > 0 && lacks("workflow") && warning(workflows, add("workflow")),
    differing.length > 0 && kind === "actions" && warning(workflows, otherToken),
    teams.length > 0 && lacks("read:org", "write:org", "admin:org") && warning(reviews, add("read:org")),
    teams.length > 0 && kind === "actions" && warning(reviews, otherToken),
    await boardProblem(project, token, lacks("project") ? add("project") : undefined),
  ]);
}

async function withOwnWorkflows(project: Project, bases: string[]): Promise<string[]> {
  const names = ["HEAD", ...bases].map((branch) => `${branch}:.github/workflows`);
  const [usual, ...own] = await readPaths(project.github, requireOrigin(project), names);
  return bases.filter((_, index) => own[index] && own[index].oid !== usual?.oid);
}

/** A board that cannot be written costs a run only a warning. */
async function boardProblem(
  project: Project,
  { kind }: TokenFacts,
  addScope: string | undefined,
): Promise<Problem | undefined> {
  const url = project.config.notifications.github_project;
  if (!url) return undefined;
  const cannot = `${KINDS[kind]} cannot write to the board ${url}`;
  const ofUser = parseBoardUrl(url)?.kind === "user";
  if (addScope) return warning(`the token may not write to the board ${url}`, addScope);
  if (kind === "actions" || (ofUser && (kind === "fine-grained" || kind === "app")))
    return warning(cannot, `Use a classic token with the scope \`project\`${ofUser ? "" : ", or an App's"}.`);
  return openBoard(project, url).then(
    () => undefined,
    (error: unknown) => {
      const { message, remedy } = rethrowUnless(error, "github", "config");
      return warning(message, remedy);
    },
  );
}
