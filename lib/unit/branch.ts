// A unit's port branch: its name, and where it is here and on origin.
import { type Refs, validRefPart } from "../git/refs.ts";
import type { Sha } from "../git/repo.ts";
import type { PullRequest } from "../github/pulls/pulls.ts";
import type { Policy } from "../project/policy.ts";
import { required } from "../system/errors.ts";
import { fillTemplate } from "../system/template.ts";
import { shortHash } from "../system/text.ts";

/** A port branch as it was when we looked. `pr` is its open PR. */
export type PortBranch = {
  name: string;
  local?: Sha;
  remote?: Sha;
  checkedOut: boolean;
  /** `local` is as discover-deps left it. */
  cached?: boolean;
  /** `local` is known to have nothing that `remote` lacks. */
  behind?: boolean;
  /** The agent's commit on `local` that does not build. While it is there, `local` is not pushed. */
  red?: Sha;
  pr?: PullRequest;
};

/** A base, and the policy that names its port branches and spells the commands for them. */
export type Destination = { base: string; policy: Policy };

export function portBranchName(to: Destination, id: string): string {
  return required(firstNames(to, id)[0]);
}

/** The name of the unit's first branch, and the one that it had before a template was set. */
export function firstNames({ base, policy }: Destination, id: string): string[] {
  return policy.branchTemplates.map((template) => fillTemplate(template, { base, id: validRefPart(id) }));
}

/** The unit's id that a name holds if it fits one of the templates. Without `base`, any will do. */
export function idInBranchName(templates: string[], name: string, base?: string): string | undefined {
  const parts = { base: base === undefined ? ".+" : RegExp.escape(base), id: "(?<id>.+)" };
  return fitting(templates, parts, name)?.id?.replace(/(?<=pr-\d+)-\d+$/, "");
}

/** The base and the unit that a name holds, if it fits one of the templates and is for a single PR or commit. */
export function parsePortBranch(templates: string[], name: string): { base: string; id: string } | undefined {
  const { base, id } = fitting(templates, { base: "(?<base>.+?)", id: "(?<id>pr-\\d+|commit-[0-9a-f]+)" }, name) ?? {};
  return base && id ? { base, id } : undefined;
}

function fitting(
  templates: string[],
  parts: Record<"base" | "id", string>,
  name: string,
): Record<string, string> | undefined {
  const patterns = templates.map((template) =>
    fillTemplate(template, { base: "\0base\0", id: "\0id\0" })
      .split("\0")
      .map((part, index) => (index % 2 ? parts[part as "base" | "id"] : RegExp.escape(part)))
      .join(""),
  );
  return patterns.map((pattern) => new RegExp(`^${pattern}(?:-\\d+)?$`).exec(name)?.groups).find(Boolean);
}

/** Whether some template could have made this name for the unit. */
export function mentionsId(name: string, id: string): boolean {
  return new RegExp(`${RegExp.escape(validRefPart(id))}(?![a-z\\d])`, "i").test(name);
}

/** 0 for the branch `first`, n for `<first>-n`, and undefined for any other. */
export function attemptOf(first: string, branch: string): number | undefined {
  if (branch === first) return 0;
  const suffix = branch.startsWith(`${first}-`) ? branch.slice(first.length + 1) : "";
  return /^[1-9]\d*$/.test(suffix) ? Number(suffix) : undefined;
}

/** The name, under refs/releasy/, of the ref that marks a commit of the branch as red. */
export function redMarker(branch: string): string {
  return `red/${shortHash(branch)}`;
}

export function portBranchOf({ refs }: { refs: Refs }, name: string, pull?: PullRequest): PortBranch {
  const [local, remote, checkedOut] = [refs.local.get(name), refs.remote.get(name), refs.checkedOut.has(name)];
  return { name, local, remote, checkedOut, pr: pull?.state === "open" ? pull : undefined };
}

/** Whether the branch is one that discover-deps made, and nobody has moved, pushed or checked out since. */
export function isCached(refs: Refs, branch: string): boolean {
  const tip = refs.local.get(branch);
  const untouched = tip !== undefined && tip === refs.own.get(`cache/${branch}`);
  return untouched && !refs.remote.has(branch) && !refs.checkedOut.has(branch);
}

/** Whether the name is that of a version's branch, such as `1.0`, `8.x`, `release/2.3` or `v3-stable`. */
export function looksLikeReleaseBranch(name: string): boolean {
  return /^(?:(?:releases?|stable|maint|support|branch)[-/_])?v?\d+(?:[._-](?:\d+|x))*(?:[-_](?:stable|maintenance|lts))?$/i.test(
    name,
  );
}

/** Each port PR that a pass opens has it. */
export const PORT_LABEL = "releasy";
