// Reads a repo's settings from origin's default branch, and never from the checkout, which may be anyone's PR.
import { filesAt } from "../../git/blobs.ts";
import type { Repo, Sha } from "../../git/repo.ts";
import { type ReleaseSettings, release } from "../../project/schema/release.ts";
import { type RepoSettings, repoSettingsSchema, SETTINGS_PATHS } from "../../project/schema/repo-settings.ts";
import { YamlFile } from "../../project/yaml/file.ts";
import { fail } from "../../system/errors.ts";
import { decodeText, type TextFile } from "../../system/files.ts";
import { shorten } from "../../system/text.ts";
import type { LabelRule } from "./labels.ts";

const BACKPORTRC = ".backportrc.json";
const LARGEST_FILE_BYTES = 2 ** 18;

export type Settings = RepoSettings & {
  /** Absent where the usual label names count. */
  rules?: LabelRule[];
  /** The file that they come from, or the first of two. */
  from?: string;
  /** The label patterns of a `.backportrc.json`. */
  mapping?: [string, string][];
  /** The keys of our file that have no effect, each with its line. */
  unusedKeys: string[];
};

export const SETTINGS_FILES = [...SETTINGS_PATHS, BACKPORTRC];

export async function readSettings(repo: Repo, branch: string, tip: Sha): Promise<Settings> {
  return settingsIn(branch, await filesAt(repo, tip, SETTINGS_FILES));
}

/** The `release` section of our file, if it has one. */
export async function readReleaseSettings(repo: Repo, branch: string, tip: Sha): Promise<ReleaseSettings | undefined> {
  const { name, source } = firstFile(branch, SETTINGS_PATHS, await filesAt(repo, tip, SETTINGS_PATHS)) ?? {};
  const file = name && source ? new YamlFile(name, source, "config") : undefined;
  return file?.valueAt(["release"]) ? file.parse(release, ["release"]) : undefined;
}

function firstFile(
  branch: string,
  paths: readonly string[],
  contents: (Buffer | undefined)[],
): { from: string; name: string; source: TextFile } | undefined {
  const index = contents.findIndex(Boolean);
  const [from, content] = [paths[index], contents[index]];
  if (!from || !content) return undefined;
  const name = `${branch}:${from}`;
  if (content.length > LARGEST_FILE_BYTES) fail("config", `${name} is larger than ${LARGEST_FILE_BYTES / 1024} KiB`);
  return { from, name, source: decodeText(content, name, "config") };
}

/** `contents` are those of `SETTINGS_FILES`. Unless our file has `targets`, a `.backportrc.json` gives what it leaves out. */
export async function settingsIn(branch: string, contents: (Buffer | undefined)[]): Promise<Settings> {
  const ours = firstFile(branch, SETTINGS_PATHS, contents.slice(0, -1));
  const file = ours && new YamlFile(ours.name, ours.source, "config");
  const own = file
    ? { ...(await fromOurFile(file)), from: ours.from }
    : { ...repoSettingsSchema.parse({}), unusedKeys: [] };
  const theirs = own.targets ? undefined : firstFile(branch, [BACKPORTRC], contents.slice(-1));
  if (!theirs) return own;

  const { labels, port_prs, ...patterns } = await fromBackportrc(theirs.name, theirs.source);
  const isSet = (...path: string[]): boolean => (file?.valueAt(path) ?? undefined) !== undefined;
  const left = Object.entries(port_prs).filter(([key]) => !isSet("port_prs", key));
  return {
    from: BACKPORTRC,
    ...own,
    ...patterns,
    labels: isSet("labels") ? own.labels : labels,
    port_prs: { ...own.port_prs, ...Object.fromEntries(left) },
  };
}

export async function fromOurFile(file: YamlFile): Promise<Settings> {
  const settings = { ...file.parse(repoSettingsSchema), unusedKeys: file.unusedKeys };
  const { targets } = settings;
  if (!targets) return settings;
  const { compileRule } = await import("./patterns.ts");
  const rules = targets.map(({ label }, index) => {
    // Only the first pattern that matches counts, so one that is written twice gets the branches of both.
    const rule = compileRule(
      label,
      targets.flatMap((one) => (one.label === label ? one.branch : [])),
      true,
    );
    return typeof rule === "string" ? file.failAt(["targets", index, "label"], rule) : rule;
  });
  return { ...settings, rules };
}

async function fromBackportrc(
  name: string,
  { text }: TextFile,
): Promise<Pick<Settings, "labels" | "port_prs" | "rules" | "mapping">> {
  const {
    settings: { labels, port_prs },
    mapping,
  } = (await import("./backportrc.ts")).readBackportrc(name, text);
  if (!mapping) return { labels, port_prs };
  const { compileRule } = await import("./patterns.ts");
  const rules = mapping.map(([pattern, replacement]) => {
    const rule = compileRule(pattern, [replacement], false);
    return typeof rule === "string"
      ? fail("config", `${name}: branchLabelMapping: ${shorten(pattern, 80)} ${rule}`)
      : rule;
  });
  return { labels, port_prs, rules, mapping };
}
