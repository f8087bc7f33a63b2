// Lets someone at a terminal pick recent PRs, and then branches, each with its forecast.
import type { Readable } from "node:stream";
import { autocompleteMultiselect, isCancel, multiselect } from "@clack/prompts";
import { slug } from "../../github/address.ts";
import { latestMerged } from "../../github/pulls/lists.ts";
import { fail } from "../../system/errors.ts";
import { invocation, type OutputStream } from "../../system/invocation.ts";
import { unique } from "../../system/lists.ts";
import { clearProgress } from "../../system/output/output.ts";
import { oneLine, shorten } from "../../system/text.ts";
import { outcomeWord } from "../../unit/report.ts";
import { unitOf } from "../../unit/unit.ts";
import { resultsOf } from "../pass/report.ts";
import { forecastWanted } from "../pass/targets.ts";
import { type Repository, releaseBranches } from "../repo/repository.ts";
import { labelledBranches } from "./labelled.ts";
import { pairsOf, type Want, wantedByName } from "./wanted.ts";

const BRANCHES_OFFERED = 10;

export async function choosePorts(repository: Repository): Promise<Want[]> {
  const { project, origin, defaultBranch } = repository;
  const branches = releaseBranches(repository)
    .filter((branch) => branch !== defaultBranch)
    .slice(0, BRANCHES_OFFERED);
  const remedy = "Name the PR and the branch: `releasy port <pr> <branch>`.";
  if (branches.length === 0)
    fail("not_found", `no branch of ${slug(origin)} is named after a version, or by a label`, { remedy });
  const pulls = await latestMerged(project.github, origin, defaultBranch);
  if (pulls.length === 0) fail("not_found", `no PR has been merged into ${defaultBranch}`, { remedy });

  const options = pulls.map((pull) => ({
    value: pull.number,
    label: shorten(`#${pull.number} ${oneLine(pull.title)}`, 70),
  }));
  const numbers = answerOf(
    await autocompleteMultiselect({
      ...terminal(),
      message: "Which PRs? Type to search; Tab marks one.",
      options,
      maxItems: 12,
      required: true,
    }),
  );
  const units = pulls.filter(({ number }) => numbers.includes(number)).map((pull) => unitOf(pull, origin));

  const everywhere = await wantedByName(repository, pairsOf(repository, units, branches), { looks: true });
  const results = resultsOf(repository, { passes: await forecastWanted(repository, everywhere), unmerged: [] });
  const width = Math.max(...branches.map((branch) => branch.length));
  const choices = branches.map((base) => {
    const own = results.filter((result) => result.base === base);
    const said = own.map(
      (result) => `${own.length > 1 ? `${result.id.replace("pr-", "#")} ` : ""}${outcomeWord(result)}`,
    );
    return { value: base, label: `${oneLine(base).padEnd(width)}  ${said.join(", ")}` };
  });
  const initialValues = units.flatMap(({ prs }) => prs.flatMap((pr) => labelledBranches(repository, pr, false)));
  const chosen = answerOf(
    await multiselect({
      ...terminal(),
      message: "To which branches? Space marks one.",
      options: choices,
      initialValues: unique(initialValues).filter((base) => branches.includes(base)),
    }),
  );
  return pairsOf(repository, units, chosen);
}

function terminal(): { input: Readable; output: OutputStream; signal: AbortSignal } {
  const { stdin, stderr, signal } = invocation();
  clearProgress();
  return { input: stdin(), output: stderr, signal };
}

function answerOf<T>(answer: T[] | symbol): T[] {
  return isCancel(answer) ? fail("interrupted", "nothing was ported", { remedy: "" }) : (answer as T[]);
}
