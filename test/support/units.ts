// Plain values for the tables that test pure decisions, with no repo and no GitHub.
import { parsePrUrl, parseRemote } from "../../lib/github/address.ts";
import { policyFrom } from "../../lib/project/policy.ts";
import { configSchema } from "../../lib/project/schema/config.ts";
import { sessionSchema } from "../../lib/project/schema/session.ts";
import { unitOf } from "../../lib/unit/unit.ts";

export const ORIGIN = parseRemote("https://github.com/acme/widget");
export const urlOf = (number, repo = "acme/widget") => `https://github.com/${repo}/pull/${number}`;

export function configWith(keys = {}) {
  const origin = { remote: "https://github.com/acme/widget.git" };
  return configSchema.parse({ name: "widget", project: "stable", origin, push: true, ...keys });
}

export const policyWith = (config = configWith(), flags = {}) => policyFrom(config, sessionSchema.parse({}), flags);

/** A merged PR into main. */
export function pullWith(number, { repo, ...fields } = {}) {
  const url = urlOf(number, repo);
  const merged = { state: "merged", mergedAt: `2026-01-01T00:00:${String(number).padStart(2, "0")}Z` };
  const branches = { baseBranch: "main", headBranch: `change-${number}`, repoId: "R_0", fromFork: false };
  const text = { title: `Change ${number}`, body: "", author: "alice", labels: ["port"] };
  return { ...parsePrUrl(url), url, ...merged, ...branches, ...text, ...fields };
}

export const unitWith = (fields = {}) => ({ ...unitOf(pullWith(1), ORIGIN), ...fields });
