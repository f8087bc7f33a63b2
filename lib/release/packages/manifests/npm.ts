// Reads npm's manifests and workspaces, and edits its lock files.
import { posix } from "node:path";
import { satisfies } from "semver";
import { z } from "zod";
import { YamlFile } from "../../../project/yaml/file.ts";
import type { Edit, Files, Source } from "../files.ts";
import { Document } from "./document.ts";
import { type Changed, editAt, type Kind, type Manifest, memberPaths } from "./manifest.ts";

const MANIFEST = "package.json";
const FIELDS = ["dependencies", "optionalDependencies", "peerDependencies", "devDependencies"] as const;
/** Ranges that mean a folder, or whatever version the member has. */
const ANY_VERSION = /^(\*?|(file|link):.*|workspace:[*^~]?)$/;

const globs = z.array(z.string());
const ranges = z.record(z.string(), z.string()).nullish();
const schema = z.object({
  name: z.string().optional(),
  version: z.string().optional(),
  private: z.unknown().optional(),
  workspaces: z
    .union([globs, z.object({ packages: globs.default([]) }).transform(({ packages }) => packages)])
    .default([]),
  dependencies: ranges,
  optionalDependencies: ranges,
  peerDependencies: ranges,
  devDependencies: ranges,
});

export const npm: Kind = {
  name: "npm",
  read,
  isLinked: ({ from, to, requirement: { range } }) =>
    from.workspace === to.workspace && (!range || range.startsWith("workspace:") || satisfies(to.version ?? "", range)),
  rangeFor: (range, version) => {
    const [, start] = /^((?:workspace:)?(?:\^|>= ?|~(?=\d+\.\d)|=?(?=\d+\.\d+\.\d)))\d[\w.+-]*$/.exec(range) ?? [];
    if (start !== undefined) return start + version;
    return satisfies(version, range.replace(/^workspace:/, "")) ? range : undefined;
  },
  lockFiles: ["package-lock.json", "npm-shrinkwrap.json"],
  lockEdits,
  otherLockFiles: ["yarn.lock", "pnpm-lock.yaml", "bun.lock", "bun.lockb"],
};

async function read(files: Files, folder: string): Promise<Manifest[]> {
  const root = await files.read(posix.join(folder, MANIFEST));
  if (!root) return [];
  const listed = [...Document.of(root).parse(schema).workspaces, ...(await pnpmMembers(files, folder))];
  const exclude = listed.flatMap((glob) => (glob.startsWith("!") ? glob.slice(1) : []));
  const include = listed.filter((glob) => !glob.startsWith("!"));
  const members = await files.readAll(memberPaths(files, folder, MANIFEST, include, exclude));
  const own = manifestOf(root, folder);
  // Many roots of a workspace are not marked as private, and yet offer nothing.
  const offers =
    ["main", "exports", "bin", "files"].some((key) => own.document.valueAt([key])) ||
    files.has(posix.join(folder, "index.js"));
  own.private ||= listed.length > 0 && !offers;
  return [own, ...members.map((source) => manifestOf(source, folder))];
}

async function pnpmMembers(files: Files, folder: string): Promise<string[]> {
  const source = await files.read(posix.join(folder, "pnpm-workspace.yaml"));
  const file = source && new YamlFile(source.path, { text: source.text, encoding: "utf-8", bom: false }, "config");
  return file?.parse(globs.nullish(), ["packages"]) ?? [];
}

function manifestOf(source: Source, workspace: string): Manifest {
  const [document, { path }] = [Document.of(source), source];
  const data = document.parse(schema);
  const requirements = FIELDS.flatMap((field) =>
    Object.entries(data[field] ?? {}).map(([name, range]) => ({
      name,
      dev: field === "devDependencies",
      keys: [field, name],
      ...(!ANY_VERSION.test(range) && { range, place: document.placeAt([field, name]) }),
    })),
  );
  const { name, version } = data;
  const versionFile = version === undefined ? undefined : { path, keys: "version" };
  return {
    kind: npm,
    path,
    folder: posix.dirname(path),
    workspace,
    name,
    version,
    versionFile,
    private: !!data.private,
    requirements,
    document,
  };
}

/** `packages` has an entry for each folder. `dependencies` is the older format, which lock files up to version 2 have too. */
function lockEdits(lock: Document, { versions, ranges }: Changed): Edit[] {
  const keyOf = ({ folder }: Manifest): string => posix.relative(posix.dirname(`/${lock.path}`), `/${folder}`);
  return [
    ...[...versions].flatMap(([manifest, version]) => [
      ...editAt(lock, ["packages", keyOf(manifest), "version"], version),
      ...(keyOf(manifest) === "" ? editAt(lock, ["version"], version) : []),
    ]),
    ...ranges.flatMap(({ from, requirement, range }) => {
      const older = ["dependencies", from.name ?? ""];
      const isOurs = lock.valueAt([...older, "version"]) === `file:${keyOf(from)}`;
      const inOlder = lock.valueAt([...older, "requires", requirement.name]) === requirement.range;
      return [
        ...editAt(lock, ["packages", keyOf(from), ...requirement.keys], range),
        ...(isOurs && inOlder ? editAt(lock, [...older, "requires", requirement.name], range) : []),
      ];
    }),
  ];
}
