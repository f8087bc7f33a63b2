// Creates, adds and removes labels.
import { z } from "zod";
import { shorten } from "../system/text.ts";
import type { PrAddress, RepoAddress } from "./address.ts";
import { type GitHub, GitHubError } from "./client.ts";
import { literal, lookUp, pullParams, restParams } from "./graphql.ts";

export type Label = { name: string; color: string };

const NAME_LIMIT = 50;

/** The name as GitHub can store it. */
function labelName(name: string): string {
  return shorten(name, NAME_LIMIT);
}

export function hasLabel(labels: readonly string[], name: string): boolean {
  return labels.some((label) => label.toLowerCase() === labelName(name).toLowerCase());
}

/** Creates those of `labels` that the repo lacks. */
export async function ensureLabels(github: GitHub, repo: RepoAddress, labels: Label[]): Promise<void> {
  const wanted = [...new Map(labels.map(({ name, color }) => [labelName(name), color]))];
  const fields = wanted.map(([name]) => `label(name: ${literal(name)}) { name }`);
  const existing = await lookUp(github, repo, fields, z.object({ name: z.string() }).nullable());
  for (const [name, color] of wanted.filter((_, index) => !existing[index])) {
    const params = { ...restParams(repo), name, color };
    await github
      .set("POST /repos/{owner}/{repo}/labels", params)
      .catch((error: unknown) => ignoreIf(error, /already.exists/));
  }
}

export async function addLabels(github: GitHub, pull: PrAddress, names: string[]): Promise<void> {
  if (names.length === 0) return;
  const params = { ...pullParams(pull), labels: names.map(labelName) };
  await github.set("POST /repos/{owner}/{repo}/issues/{number}/labels", params);
}

export async function removeLabel(github: GitHub, pull: PrAddress, name: string): Promise<void> {
  const params = { ...pullParams(pull), name: labelName(name) };
  await github
    .set("DELETE /repos/{owner}/{repo}/issues/{number}/labels/{name}", params)
    .catch((error: unknown) => ignoreIf(error, /Label does not exist/));
}

function ignoreIf(error: unknown, harmless: RegExp): void {
  if (!(error instanceof GitHubError && harmless.test(error.message))) throw error;
}
