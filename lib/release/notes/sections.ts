// The sections of release notes, and which one a change belongs in.
import type { PullRequest } from "../../github/pulls/pulls.ts";
import { splitBody } from "../../port/text/sections.ts";
import type { Bump } from "../packages/versions.ts";
import type { Conventional } from "./conventional.ts";

/** What leads to a section: a changelog `category`, one of the Conventional Commits `types`, or a `label`. */
export type Section = { name: string; bump?: Bump; category?: RegExp; types?: string[]; label?: RegExp };

export const BREAKING: Section = {
  name: "Backward Incompatible Change",
  bump: "major",
  category: /backward.incompatible|breaking/,
  label: /breaking|incompatible/,
};
const FEATURES: Section = {
  name: "New Features",
  bump: "minor",
  category: /new feature/,
  types: ["feat"],
  label: /\b(features?|feat|enhancement)\b/,
};
const PERFORMANCE: Section = {
  name: "Performance Improvements",
  bump: "patch",
  category: /performance improvement/,
  types: ["perf"],
  label: /\b(perf|performance)\b/,
};
const OTHER: Section = { name: "Improvements" };
const FIXES: Section = {
  name: "Bug Fixes",
  bump: "patch",
  category: /bug ?fix/,
  types: ["fix", "revert"],
  label: /\b(bugs?|bugfix|fix|regression)\b/,
};
const BUILD: Section = {
  name: "Build/Testing/Packaging Improvements",
  category: /build\/testing\/packaging/,
  types: ["build", "test"],
  label: /\b(build|tests?|testing|packaging|dependencies)$/,
};
const CI: Section = {
  name: "CI Fixes or Improvements",
  category: /\bci (fix|improvement)/,
  types: ["ci"],
  label: /^(\w+[:/-] ?)?ci$/,
};
const DOCS: Section = {
  name: "Documentation",
  category: /documentation/,
  types: ["docs"],
  label: /\b(docs?|documentation)$/,
};
/** For what `cut` itself changes in a member of a workspace. */
export const DEPENDENCIES: Section = { name: "Dependencies" };

/** In the order in which notes list them. */
export const SECTIONS = [BREAKING, FEATURES, PERFORMANCE, OTHER, FIXES, BUILD, CI, DOCS, DEPENDENCIES];

/** The first fit wins, so a bug in the docs is documentation. */
const BY_PRECEDENCE = [BREAKING, FEATURES, PERFORMANCE, CI, BUILD, DOCS, FIXES];

/** `pulls` are a PR and, for a port, its sources. */
export function classify(pulls: PullRequest[], title: Conventional | undefined, commits: Conventional[]): Section {
  const category = categoryOf(pulls)?.toLowerCase();
  if (category) return BY_PRECEDENCE.find((section) => section.category?.test(category)) ?? OTHER;
  // A commit that makes the next version a major one must not hide under a milder title.
  const said = commits.find((commit) => commit.breaking) ?? title;
  return said ? sectionOf(said) : sectionByLabels(pulls);
}

export function sectionOf({ type, breaking }: Conventional): Section {
  return breaking ? BREAKING : (BY_PRECEDENCE.find(({ types }) => types?.includes(type)) ?? OTHER);
}

export function sectionByLabels(pulls: PullRequest[]): Section {
  const labels = pulls.flatMap((pull) => pull.labels).filter((name) => !/\b(no|non|not|skip|needs?)\b/i.test(name));
  return BY_PRECEDENCE.find((section) => labels.some((name) => section.label?.test(name.toLowerCase()))) ?? OTHER;
}

export function categoryOf(pulls: PullRequest[]): string | undefined {
  return pulls.map(({ body }) => splitBody(body).category).find(Boolean);
}
