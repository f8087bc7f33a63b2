// What the graph's report keeps of its issue, beside what the search found.
import { existsSync } from "node:fs";
import { z } from "zod";
import { reportPath } from "../project/config.ts";
import type { Project } from "../project/project.ts";
import { mapping, optionalText, strings } from "../project/schema/values.ts";
import { requireBase } from "../project/workspace.ts";
import { YAML_STYLE, YamlFile } from "../project/yaml/file.ts";
import { fail } from "../system/errors.ts";
import { writeAtomically } from "../system/files.ts";

/** `comments_read` has the key of each comment that these files have taken in. */
const graphFile = mapping(z.looseObject({ issue_url: optionalText, comments_read: strings }));

export type GraphFile = { issue_url?: string; comments_read: string[] };

const MAX_MEGABYTES = 64;

function graphPath(project: Project): string {
  return reportPath(project.paths.configDir, "graph", requireBase(project));
}

export function readGraphFile(project: Project): GraphFile | undefined {
  const path = graphPath(project);
  if (!existsSync(path)) return undefined;
  const { issue_url, comments_read } = YamlFile.read(path, "config", MAX_MEGABYTES).parse(graphFile);
  return { issue_url, comments_read };
}

export function requireGraphFile(project: Project): GraphFile {
  const remedy = "Run `releasy graph discover --open-issue` first.";
  return readGraphFile(project) ?? fail("not_found", `there is no graph report at ${graphPath(project)}`, { remedy });
}

export function updateGraphFile(project: Project, changes: Partial<GraphFile>): void {
  const { document } = YamlFile.read(graphPath(project), "config", MAX_MEGABYTES);
  for (const [key, value] of Object.entries(changes)) document.set(key, value);
  writeAtomically(graphPath(project), document.toString(YAML_STYLE));
}
