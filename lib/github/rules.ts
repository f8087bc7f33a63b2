// Reads the rules that apply to a branch.
import { z } from "zod";
import type { RepoAddress } from "./address.ts";
import type { GitHub } from "./client/client.ts";
import { harmless } from "./client/failures.ts";
import { literal, lookUp, restParams } from "./client/graphql.ts";

const parameters = z.object({
  operator: z.string().optional(),
  pattern: z.string().optional(),
  negate: z.boolean().optional(),
  max_ref_updates: z.number().optional(),
  allowed_merge_methods: z.array(z.string()).optional(),
});

/** `from` names what sets it, and `bypassed` says that the token's account may ignore it. */
export type Rule = z.infer<typeof parameters> & { type: string; from: string; bypassed: boolean };

const listed = z.object({ type: z.string(), parameters: parameters.nullish(), ruleset_id: z.number().optional() });
const ruleset = z.object({ name: z.string(), current_user_can_bypass: z.string().optional() });

/** Those of rulesets, for which the branch need not exist, and a classic protection's demand for signatures. */
export async function readRules(github: GitHub, repo: RepoAddress, branch: string): Promise<Rule[]> {
  const route = "/repos/{owner}/{repo}/rules/branches/{branch}";
  const rules: Rule[] = [];
  // An older server and a free plan's private repo have no rulesets, and answer as if the token lacked a right.
  const all = await github.list(route, { ...restParams(repo), branch }, z.array(listed)).catch(harmless("denied"));
  for (const [id, own] of Map.groupBy(all ?? [], ({ ruleset_id }) => ruleset_id)) {
    const about = await github
      .get("/repos/{owner}/{repo}/rulesets/{id}", { ...restParams(repo), id }, ruleset)
      .catch(harmless("denied"));
    const from = about ? `the ruleset "${about.name}"` : `the ruleset ${id}`;
    const bypassed = ["always", "exempt"].includes(about?.current_user_can_bypass ?? "");
    rules.push(...own.map(({ type, parameters: given }) => ({ ...given, type, from, bypassed })));
  }

  const field = `ref(qualifiedName: ${literal(`refs/heads/${branch}`)}) { refUpdateRule { requiresSignatures } }`;
  const answer = z.object({ refUpdateRule: z.object({ requiresSignatures: z.boolean() }).nullable() }).nullable();
  const [ref] = (await lookUp(github, repo, [field], answer).catch(harmless("denied"))) ?? [];
  const classic = { type: "required_signatures", from: "its branch protection", bypassed: false };
  return ref?.refUpdateRule?.requiresSignatures ? [...rules, classic] : rules;
}
