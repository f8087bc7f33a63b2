// Reads Cargo's manifests and workspaces, and edits its lock file.
import { posix } from "node:path";
import { satisfies } from "semver";
import { z } from "zod";
import { fail, required } from "../../../system/errors.ts";
import { type Edit, type Files, isInside, pathFrom, type Source } from "../files.ts";
import { Document, type Keys } from "./document.ts";
import { type Changed, editAt, type Kind, type Manifest, memberPaths, type Requirement } from "./manifest.ts";

const MANIFEST = "Cargo.toml";
const TABLES = [
  "dependencies",
  "build-dependencies",
  "build_dependencies",
  "dev-dependencies",
  "dev_dependencies",
] as const;

const text = z.string().optional();
const inherited = z.object({ workspace: z.literal(true) });
const publish = z.union([z.boolean(), z.array(z.string())]);
const entries = z
  .record(
    z.string(),
    z.preprocess(
      (entry) => (typeof entry === "string" ? { version: entry } : entry),
      z.object({ version: text, path: text, package: text, workspace: z.boolean().optional() }),
    ),
  )
  .default({});
const tables = Object.fromEntries(TABLES.map((name) => [name, entries])) as Record<
  (typeof TABLES)[number],
  typeof entries
>;
const schema = z.object({
  package: z
    .object({
      name: text,
      version: z.union([z.string(), inherited], "must be text").optional(),
      publish: z.union([publish, inherited]).optional(),
    })
    .optional(),
  workspace: z
    .object({
      members: z.array(z.string()).default([]),
      exclude: z.array(z.string()).default([]),
      package: z.object({ version: text, publish: publish.optional() }).default({}),
      dependencies: entries,
    })
    .optional(),
  ...tables,
  target: z.record(z.string(), z.object(tables)).default({}),
  patch: z.record(z.string(), entries).default({}),
});

const lockSchema = z.object({
  package: z
    .array(
      z.object({ name: z.string(), version: z.string(), source: text, dependencies: z.array(z.string()).default([]) }),
    )
    .default([]),
});

type Parsed = { document: Document; data: z.infer<typeof schema>; folder: string };
type Entry = z.infer<typeof entries>[string];

export const cargo: Kind = {
  name: "cargo",
  read,
  isLinked: ({ to, requirement }) =>
    requirement.at === to.folder && (!requirement.range || satisfies(to.version ?? "", asNpmRange(requirement.range))),
  rangeFor: (range, version) => {
    const [, start] = /^((?:\^|>=|[~=](?= ?\d+\.\d))? ?)\d+(?:\.\d+){0,2}(?:[-+][\w.+-]*)?$/.exec(range) ?? [];
    if (start !== undefined) return start + version.replace(/\+.*/, "");
    return satisfies(version, asNpmRange(range)) ? range : undefined;
  },
  lockFiles: ["Cargo.lock"],
  lockEdits,
  otherLockFiles: [],
};

/** For Cargo, a bare `1.2` means `^1.2`. */
export function asNpmRange(range: string): string {
  return range
    .split(",")
    .map((clause) => clause.trim().replace(/^\d[^*]*$/, "^$&"))
    .join(" ");
}

async function read(files: Files, folder: string): Promise<Manifest[]> {
  const parse = (source: Source): Parsed => ({
    document: Document.of(source),
    data: Document.of(source).parse(schema),
    folder: posix.dirname(source.path),
  });
  const [root] = (await files.readAll([posix.join(folder, MANIFEST)])).map(parse);
  if (!root) return [];
  const crates = [crateOf(root, root)];
  if (!root.data.workspace) return crates;
  const { members, exclude } = root.data.workspace;
  const isExcluded = (path: string): boolean =>
    exclude.some((one) => isInside(path, pathFrom(folder, one))) &&
    !members.some((one) => pathFrom(folder, one) === posix.dirname(path));
  const seen = new Set([root.document.path]);
  // A crate below the root that a member requires by path is a member too.
  for (let found = memberPaths(files, folder, MANIFEST, members, []); ; found = []) {
    const byPath = crates.flatMap(({ requirements }) =>
      requirements.map(({ at }) => posix.join(required(at), MANIFEST)),
    );
    const fresh = [...new Set([...found, ...byPath]).difference(seen)].filter(
      (path) => isInside(path, folder) && !isExcluded(path),
    );
    if (fresh.length === 0) return crates;
    for (const path of fresh) seen.add(path);
    crates.push(...(await files.readAll(fresh)).map((source) => crateOf(parse(source), root)));
  }
}

function crateOf(own: Parsed, root: Parsed): Manifest {
  const { name, version: written, publish } = own.data.package ?? {};
  const shared = root.data.workspace?.package;
  const inherits = typeof written === "object";
  if (inherits && !shared?.version)
    fail(
      "config",
      `${own.document.path} takes its version from a workspace, but no workspace.package.version was found for it`,
      {
        remedy: "Make it a member of the workspace, and give that a version.",
      },
    );
  const version = inherits ? shared?.version : written;
  const versionFile = inherits
    ? { path: root.document.path, keys: "workspace.package.version" }
    : { path: own.document.path, keys: "package.version" };
  const allowed = typeof publish === "object" && !Array.isArray(publish) ? shared?.publish : publish;
  return {
    ...{ kind: cargo, path: own.document.path, folder: own.folder, workspace: root.folder, document: own.document },
    ...{ name, version, versionFile: version === undefined ? undefined : versionFile },
    private: version === undefined || allowed === false || (Array.isArray(allowed) && allowed.length === 0),
    registries: Array.isArray(allowed) ? allowed : undefined,
    requirements: requirementsOf(own, root),
  };
}

/** Only those that lead to a folder, by a `path` of their own or by the workspace's `[patch]`. */
function requirementsOf(own: Parsed, root: Parsed): Requirement[] {
  const patches = Object.values(root.data.patch).flatMap(Object.entries);
  const one = ({ document, folder }: Parsed, keys: Keys, entry: Entry, dev: boolean): Requirement[] => {
    const key = String(keys.at(-1));
    const fromRoot = entry.workspace && root.data.workspace?.dependencies[key];
    if (fromRoot)
      return one(root, ["workspace", "dependencies", key], { ...fromRoot, workspace: false }, dev).map((found) => ({
        ...found,
        keys,
      }));
    const name = entry.package ?? key;
    const patched: string | undefined = patches.find(([other]) => other === name)?.[1].path;
    const at = entry.path === undefined ? patched && pathFrom(root.folder, patched) : pathFrom(folder, entry.path);
    return at
      ? [
          {
            name,
            dev,
            keys,
            at,
            range: entry.version,
            place: document.placeAt(keys) ?? document.placeAt([...keys, "version"]),
          },
        ]
      : [];
  };
  const inTable = (keys: Keys, table: Record<string, Entry>, dev: boolean): Requirement[] =>
    Object.entries(table).flatMap(([key, entry]) => one(own, [...keys, key], entry, dev));
  const holders = [
    { keys: [] as Keys, holder: own.data },
    ...Object.entries(own.data.target).map(([target, holder]) => ({ keys: ["target", target], holder })),
  ];
  return [
    ...holders.flatMap(({ keys, holder }) =>
      TABLES.flatMap((table) => inTable([...keys, table], required(holder[table]), table.startsWith("dev"))),
    ),
    // These must stay true even while no member uses them.
    ...inTable(["workspace", "dependencies"], own.data.workspace?.dependencies ?? {}, true),
  ];
}

/** A crate from a folder has no `source`. Where two crates have one name, those that require them give the version too. */
function lockEdits(lock: Document, { versions }: Changed): Edit[] {
  const crates = lock.parse(lockSchema).package;
  return [...versions].flatMap(([{ name, version: old, workspace }, version]) => {
    // The workspace's own lock file is mended even if it was out of date.
    const isOwn = posix.dirname(lock.path) === workspace;
    const index = crates.findIndex((one) => one.name === name && !one.source && (isOwn || one.version === old));
    const spelt = `${name} ${crates[index]?.version}`;
    return [
      ...editAt(lock, ["package", index, "version"], version),
      ...crates.flatMap(({ dependencies }, at) =>
        editAt(lock, ["package", at, "dependencies", dependencies.indexOf(spelt)], `${name} ${version}`),
      ),
    ];
  });
}
