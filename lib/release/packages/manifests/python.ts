// Reads pyproject.toml and uv's workspaces, and edits uv's lock file.
import { posix } from "node:path";
import { clean, satisfies } from "@renovatebot/pep440";
import { z } from "zod";
import { type Edit, type Files, pathFrom, type Source } from "../files.ts";
import { Document, type Keys } from "./document.ts";
import { type Changed, editAt, type Kind, type Manifest, memberPaths, type Requirement } from "./manifest.ts";

const MANIFEST = "pyproject.toml";
/** PEP 508: a name, extras, and the clauses up to any marker. */
const REQUIREMENT = /^(\s*([\w.-]+)\s*(?:\[[^\]]*\])?\s*\(?\s*)([<>=!~][^;)]*[^;)\s])?/;

const text = z.string().optional();
const strings = z.array(z.string()).default([]);
const schema = z.object({
  project: z
    .object({
      name: text,
      version: text,
      classifiers: strings,
      dependencies: strings,
      "optional-dependencies": z.record(z.string(), strings).default({}),
    })
    .prefault({}),
  "dependency-groups": z.record(z.string(), z.array(z.unknown())).default({}),
  tool: z
    .object({
      poetry: z.object({ name: text, version: text }).optional(),
      "poetry-dynamic-versioning": z.object({ enable: z.boolean().optional() }).optional(),
      uv: z
        .object({
          package: z.boolean().optional(),
          workspace: z.object({ members: strings, exclude: strings }).prefault({}),
          "dev-dependencies": strings,
        })
        .prefault({}),
    })
    .prefault({}),
});

const lockSchema = z.object({
  package: z
    .array(z.object({ source: z.object({ editable: text, virtual: text, directory: text }).prefault({}) }))
    .default([]),
});

export const python: Kind = {
  name: "python",
  read,
  isLinked: ({ from, to }) => from.workspace === to.workspace,
  rangeFor: (range, version) => {
    const raised = range.replace(
      /(?<=^|,)(\s*(?:==|>=|~=(?=\s*\d+\.\d+\.\d))\s*)[\w.!+-]+(?=\s*(?:,|$))/,
      `$1${version}`,
    );
    return satisfies(version, raised, { prereleases: true }) ? raised : undefined;
  },
  lockFiles: ["uv.lock"],
  lockEdits,
  otherLockFiles: [],
};

/** PEP 503: `My_Lib` and `my-lib` are one name. */
const normalised = (name: string): string => name.toLowerCase().replace(/[-_.]+/g, "-");

async function read(files: Files, folder: string): Promise<Manifest[]> {
  const root = await files.read(posix.join(folder, MANIFEST));
  if (!root) return [];
  const { members, exclude } = Document.of(root).parse(schema).tool.uv.workspace;
  const sources = await files.readAll(memberPaths(files, folder, MANIFEST, members, exclude));
  return [root, ...sources].map((source) => manifestOf(source, folder));
}

function manifestOf(source: Source, workspace: string): Manifest {
  const [document, { path }] = [Document.of(source), source];
  const { project, tool, "dependency-groups": groups } = document.parse(schema);
  const listed = (keys: Keys, items: unknown[], dev: boolean): Requirement[] =>
    items.flatMap((_, index) => {
      const whole = document.placeAt([...keys, index]);
      const [, before = "", name, range] = REQUIREMENT.exec(whole?.text ?? "") ?? [];
      const place = whole && range ? { path, start: whole.start + before.length, text: range } : undefined;
      return name ? { name: normalised(name), dev, keys: [...keys, index], range, place } : [];
    });
  const requirements = [
    ...listed(["project", "dependencies"], project.dependencies, false),
    ...Object.entries(project["optional-dependencies"]).flatMap(([extra, items]) =>
      listed(["project", "optional-dependencies", extra], items, false),
    ),
    ...Object.entries(groups).flatMap(([group, items]) => listed(["dependency-groups", group], items, true)),
    ...listed(["tool", "uv", "dev-dependencies"], tool.uv["dev-dependencies"], true),
  ];
  const name = project.name ?? tool.poetry?.name;
  // With that plug-in, the version in the file only holds the place of the tag's.
  const version = project.version ?? (tool["poetry-dynamic-versioning"]?.enable ? undefined : tool.poetry?.version);
  return {
    ...{ kind: python, path, folder: posix.dirname(path), workspace, document, requirements },
    ...{ name: name && normalised(name), version, versionFile: version === undefined ? undefined : { path } },
    private: tool.uv.package === false || project.classifiers.some((one) => one.startsWith("Private ::")),
  };
}

/** uv leaves the range out where one member requires another. */
function lockEdits(lock: Document, { versions }: Changed): Edit[] {
  const folders = lock.parse(lockSchema).package.map(({ source }) => {
    const relative = source.editable ?? source.virtual ?? source.directory;
    return relative && pathFrom(posix.dirname(lock.path), relative);
  });
  return [...versions].flatMap(([{ folder }, version]) =>
    editAt(lock, ["package", folders.indexOf(folder), "version"], clean(version) ?? version),
  );
}
