// Where `discover-deps` writes.
import { existsSync, realpathSync } from "node:fs";
import { reportPath } from "../../project/config.ts";
import { expandPath } from "../../project/environment.ts";
import type { Project } from "../../project/project.ts";
import { statePath } from "../../project/state/state.ts";
import { requireBase } from "../../project/workspace.ts";
import { fail, required } from "../../system/errors.ts";
import { warn } from "../../system/output/output.ts";
import { listSome, shellWord } from "../../system/text.ts";

type Options = { output?: string; depsFile?: string; mermaid?: string; write: boolean; pr?: string; dryRun: boolean };

/** A path is absent where that file is not written. `caches` says whether port branches are. */
export type Outputs = { report?: string; overlay?: string; mermaid?: string; caches: boolean };

/** Decides what is written where. The search for one PR replaces no file that stands for the whole session. */
export function outputFiles(
  project: Project,
  { output, depsFile, mermaid, write, pr, dryRun }: Options,
  command = "discover-deps",
): Outputs {
  const { paths, config } = project;
  const usualReport = reportPath(paths.configDir, command, requireBase(project));
  const whole = write && !pr;
  const unloadable = whole && config.sequential && !depsFile;
  if (unloadable) warn("no overlay is written, as sequential: true allows no groups; it ports in merge order anyway");
  const given = (path: string | undefined): string | undefined => (path ? expandPath(path) : undefined);
  const files = {
    report: given(output) ?? (pr ? undefined : usualReport),
    overlay: given(depsFile) ?? (whole && !unloadable ? paths.overlay : undefined),
    mermaid: given(mermaid),
  };

  const real = (path: string): string => (existsSync(path) ? realpathSync(path) : path);
  const kept = { config: paths.config, session: paths.session, state: statePath(config.name) };
  const taken = new Map(Object.entries(kept).map(([name, path]) => [real(path), name]));
  if (files.overlay && taken.has(real(files.overlay))) fail("usage", `the overlay would overwrite ${files.overlay}`);
  for (const path of [paths.overlay, files.overlay]) if (path) taken.set(real(path), "overlay");
  for (const [name, path] of Object.entries({ report: files.report, "Mermaid file": files.mermaid })) {
    if (!path) continue;
    if (taken.has(real(path))) fail("usage", `the ${name} would overwrite the ${taken.get(real(path))}, ${path}`);
    taken.set(real(path), name);
  }
  return { ...files, caches: whole && !dryRun };
}

/** Without a project there is no overlay and no place for a report, and a file holds the search on one base. */
export function outputsWithoutProject(
  { output, mermaid, depsFile, asGroups, onto }: Options & { asGroups: boolean; onto?: string },
  bases: string[],
): Outputs {
  if (depsFile || asGroups || onto)
    fail("usage", "--deps-file, --as-groups and --onto need a project, and there is no config");
  if ((output || mermaid) && bases.length > 1)
    fail("usage", `a file holds one branch, and ports are wanted on ${listSome(bases)}`, {
      remedy: `Name one, as in \`releasy discover-deps ${shellWord(required(bases[0]))}\`.`,
    });
  return { report: output && expandPath(output), mermaid: mermaid && expandPath(mermaid), caches: false };
}
