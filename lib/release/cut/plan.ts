// What `cut` has found and will do, and the mark by which its second half knows what the first proposed.
import type { Sha } from "../../git/repo.ts";
import type { Bump } from "../packages/versions.ts";

export type CutStep = {
  action: "push" | "open_pr" | "update_pr" | "tag" | "floating_tag" | "release";
  description: string;
};

/** One package's part. `section` is what its changelog gets, and `url` is that of its GitHub release. */
export type CutPackage = {
  name: string;
  baseline?: string;
  bump?: Bump;
  version: string;
  tag: string;
  notes: string;
  section?: string;
  url?: string;
};

/** `carryOut` takes the steps, and gives the URL of the PR or of the last release. */
export type CutPlan = {
  stage: "nothing_to_release" | "propose" | "waiting" | "publish";
  summary: string;
  baseline?: string;
  packages: CutPackage[];
  url?: string;
  /** The merge that is to be tagged. */
  commit?: Sha;
  steps: CutStep[];
  carryOut?: () => Promise<string>;
};

/** In a release PR's body: the last commit of the base that its changelogs cover, and its versions. */
export function coveredMark(sha: Sha, versions: string[]): string {
  return `<!-- releasy:cut ${sha} ${versions.join(" ")} -->`;
}

export function readMark(body: string): { covered?: Sha; versions: string[] } {
  const [, covered, versions] = /<!-- releasy:cut ([0-9a-f]{40,64}) (.*?) -->/.exec(body) ?? [];
  return { covered, versions: versions?.split(" ") ?? [] };
}
