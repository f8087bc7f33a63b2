// Checks what RelEasy would push against the rules for port branches and for their bases.
import { signsCommits } from "../git/commits.ts";
import { identityOf } from "../git/remote/probe.ts";
import { readSettings } from "../git/repo.ts";
import { type Rule, readRules } from "../github/rules.ts";
import { requireOrigin } from "../project/connection.ts";
import type { Project } from "../project/project.ts";
import { unique } from "../system/lists.ts";
import { listSome } from "../system/text.ts";
import { portBranchName } from "../unit/branch.ts";
import { type Finding, failure, type Problem, problemsOr, warning } from "./check.ts";
import { gitOf } from "./machine.ts";
import type { TokenFacts } from "./token.ts";

/** What the commits of a port would be like. */
type Commits = { signed: boolean; isApp: boolean; committer: string; signOff: boolean };

const USUAL_FOLDERS = ["backport", "feature", "releasy", "cherry-pick", "fix", "bugfix", "chore"];

export async function checkRules(project: Project, token: TokenFacts, bases: string[]): Promise<Finding> {
  const { config, github } = project;
  if (!config.push) return { skipped: "push is off" };
  if (bases.length === 0) return { skipped: "no release branch was found" };
  const origin = requireOrigin(project);
  const { verified_commits, sign_off: signOff } = config.port_prs;
  const git = await gitOf(project);
  const isApp = token.kind === "app" || token.kind === "actions";
  const hasKey = signsCommits(new Map(await readSettings(git)));
  const committer = /<(.*)>/.exec((await identityOf(git)) ?? "")?.[1] ?? "releasy@localhost";
  const commits = { signed: hasKey || (verified_commits && isApp), isApp, committer, signOff };

  const problems: (Problem | undefined)[] = [];
  const limits: number[] = [];
  for (const base of bases) {
    const branch = portBranchName({ ...project, base }, "pr-1");
    const [onPort, onBase] = await Promise.all([readRules(github, origin, branch), readRules(github, origin, base)]);
    const binding = onPort.filter(({ bypassed }) => !bypassed);
    limits.push(...binding.flatMap(({ max_ref_updates }) => max_ref_updates ?? []));
    problems.push(await nameProblem(project, base, branch, binding));
    for (const rule of binding)
      problems.push(pushProblem(rule), await commitProblem(rule, commits, "port branches", "failed"));
    // Whoever merges may be able to bypass these, or squash.
    for (const rule of onBase)
      problems.push(mergeProblem(project, rule, base), await commitProblem(rule, commits, base, "warning"));
  }
  if (verified_commits && !commits.signed)
    problems.push(warning("verified_commits is set, but GitHub signs commits only for an App's token", SIGN_YOURSELF));

  const limit = limits.length ? `; a push may hold ${Math.min(...limits)} refs, so larger ones are split` : "";
  const distinct = new Map(problems.map((problem) => [problem?.detail, problem])).values();
  return problemsOr(`no rule is in the way of ${project.policy.branchTemplates[0]} into ${listSome(bases)}${limit}`, [
    ...distinct,
  ]);
}

const SIGN_YOURSELF = "Give git a key that GitHub knows, with user.signingKey and commit.gpgSign.";

async function nameProblem(
  project: Project,
  base: string,
  branch: string,
  rules: Rule[],
): Promise<Problem | undefined> {
  const rule = await ruleAgainstName(branch, rules);
  if (!rule) return undefined;
  const what = rule.type === "creation" ? "forbids creating" : `requires that a name ${demandOf(rule)}, and so refuses`;
  const detail = `${rule.from} ${what} ${project.policy.branchTemplates[0]}`;
  const prefix = rule.operator === "starts_with" && !rule.negate ? [rule.pattern?.replace(/\/$/, "")] : [];
  for (const folder of unique([...prefix, ...USUAL_FOLDERS])) {
    const name = `${folder}/${base}/pr-1`;
    const own = (await readRules(project.github, requireOrigin(project), name)).filter(({ bypassed }) => !bypassed);
    if (!(await ruleAgainstName(name, own)))
      return failure(detail, `Set port_prs.branch_template to "${folder}/{base}/{id}", which the rules allow.`);
  }
  return failure(
    detail,
    "Set port_prs.branch_template to names that the rules allow, or let the token's account bypass that ruleset.",
  );
}

async function ruleAgainstName(branch: string, rules: Rule[]): Promise<Rule | undefined> {
  for (const rule of rules)
    if (rule.type === "creation" || (rule.type === "branch_name_pattern" && !(await meets(rule, branch)))) return rule;
  return undefined;
}

/** By type of rule, what it keeps RelEasy from doing to a port branch. */
const STOPS = new Map([
  ...["update", "pull_request", "merge_queue", "required_status_checks", "required_deployments"].map(
    (type) => [type, "keeps RelEasy from pushing to a port branch, so no port can be kept current"] as const,
  ),
  ["non_fast_forward", "forbids force pushes to port branches, so an outdated port cannot be rebuilt"],
  ["required_linear_history", "forbids merge commits on port branches, so a base cannot be merged into its ports"],
]);

function pushProblem({ type, from }: Rule): Problem | undefined {
  const stops = STOPS.get(type);
  const remedy = "Leave the port branches out of that ruleset, or let the token's account bypass it.";
  return stops ? warning(`${from} ${stops}`, remedy) : undefined;
}

async function commitProblem(
  rule: Rule,
  commits: Commits,
  where: string,
  status: Problem["status"],
): Promise<Problem | undefined> {
  const { type, from, pattern = "" } = rule;
  if (type === "required_signatures" && !commits.signed) {
    const remedy = commits.isApp ? "Set port_prs.verified_commits: true." : SIGN_YOURSELF;
    return { status, detail: `${from} asks for signed commits on ${where}, and ports would not be signed`, remedy };
  }
  if (type === "commit_message_pattern" && /signed-off-by/i.test(pattern) && !rule.negate && !commits.signOff)
    return { status, detail: `${from} asks for a sign-off on ${where}`, remedy: "Set port_prs.sign_off: true." };
  if (type === "committer_email_pattern" && !(await meets(rule, commits.committer))) {
    const detail = `${from} asks that a committer's address on ${where} ${demandOf(rule)}, and ${commits.committer} does not`;
    return { status, detail, remedy: "Set git's user.email." };
  }
  return undefined;
}

function mergeProblem(
  { config }: Project,
  { type, from, allowed_merge_methods: allowed }: Rule,
  base: string,
): Problem | undefined {
  const method = config.port_prs.auto_merge;
  const others = type === "required_linear_history" ? ["squash", "rebase"] : allowed;
  if (!method || !others || others.includes(method)) return undefined;
  return warning(
    `${from} does not allow auto_merge: ${method} into ${base}`,
    `Set port_prs.auto_merge to ${others.join(" or ")}.`,
  );
}

function demandOf({ operator = "", pattern, negate }: Rule): string {
  return `${negate ? "never " : ""}${operator === "regex" ? "matches" : operator.replace("_", " ")} "${pattern}"`;
}

/** GitHub's patterns are RE2's. */
async function meets({ operator, pattern = "", negate = false }: Rule, text: string): Promise<boolean> {
  if (operator === "regex") return (await import("re2js")).RE2JS.compile(pattern).matcher(text).find() !== negate;
  if (operator === "starts_with") return text.startsWith(pattern) !== negate;
  return (operator === "ends_with" ? text.endsWith(pattern) : text.includes(pattern)) !== negate;
}
