// Creates, adds and removes labels.
import { closest } from "fastest-levenshtein";
import { z } from "zod";
import { required } from "../system/errors.ts";
import { sharedOnce } from "../system/side-by-side.ts";
import { oneLine, shorten } from "../system/text.ts";
import { type PrAddress, type RepoAddress, slug } from "./address.ts";
import type { GitHub } from "./client/client.ts";
import { harmless } from "./client/failures.ts";
import { allPages, connection, literal, lookUp, pageOf, pullParams, restParams } from "./client/graphql.ts";

export type Label = { name: string; color: string };

const NAME_LIMIT = 50;

/** The name as GitHub can store it. */
export function labelName(name: string): string {
  return shorten(name, NAME_LIMIT);
}

export function hasLabel(labels: readonly string[], name: string): boolean {
  return labels.some((label) => label.toLowerCase() === labelName(name).toLowerCase());
}

/** Creates those of `labels` that the repo lacks. */
export function ensureLabels(github: GitHub, repo: RepoAddress, labels: Label[]): Promise<void> {
  return sharedOnce(labels, { name: "create labels", run: (all) => createLabels(github, repo, all.flat()) });
}

async function createLabels(github: GitHub, repo: RepoAddress, labels: Label[]): Promise<void> {
  const wanted = [...new Map(labels.map(({ name, color }) => [labelName(name), color]))];
  const fields = wanted.map(([name]) => `label(name: ${literal(name)}) { name }`);
  const existing = await lookUp(github, repo, fields, z.object({ name: z.string() }).nullable());
  for (const [name, color] of wanted.filter((_, index) => !existing[index])) {
    const params = { ...restParams(repo), name, color };
    await github.set("POST /repos/{owner}/{repo}/labels", params).catch(harmless(/already.exists/));
  }
}

export async function addLabels(github: GitHub, pull: PrAddress, names: string[]): Promise<void> {
  if (names.length === 0) return;
  const params = { ...pullParams(pull), labels: names.map(labelName) };
  await github.set("POST /repos/{owner}/{repo}/issues/{number}/labels", params);
}

export async function removeLabel(github: GitHub, pull: PrAddress, name: string): Promise<void> {
  const params = { ...pullParams(pull), name: labelName(name) };
  const route = "DELETE /repos/{owner}/{repo}/issues/{number}/labels/{name}";
  await github.set(route, params).catch(harmless(/Label does not exist/));
}

/** The names of all of the repo's labels, or of those after the cursor `from`. */
export function labelNames(github: GitHub, repo: RepoAddress, from: string | null = null): Promise<string[]> {
  const page = pageOf(z.object({ name: z.string() }).transform(({ name }) => name));
  return allPages(async (after) =>
    required((await lookUp(github, repo, [connection("labels", "name", after ?? from)], page))[0]),
  );
}

/** For each of `names` that the repo has no label of, a sentence that says so and names the nearest. */
export async function unknownLabels(github: GitHub, repo: RepoAddress, names: string[]): Promise<string[]> {
  const known = names.length ? await labelNames(github, repo) : [];
  return names
    .filter((name) => !hasLabel(known, name))
    .map((name) => {
      const nearest = known.length ? `; the nearest is "${oneLine(closest(name, known))}"` : "";
      return `${slug(repo)} has no label "${name}"${nearest}`;
    });
}
