// Reads a repo's settings from origin's default branch, and never from the checkout, which may be anyone's PR.
import { filesAt } from "../../git/blobs.ts";
import type { Repo, Sha } from "../../git/repo.ts";
import { type ReleaseSettings, release } from "../../project/schema/release.ts";
import { type RepoSettings, repoSettingsSchema, SETTINGS_PATHS } from "../../project/schema/repo-settings.ts";
import { YamlFile } from "../../project/yaml/file.ts";
import { fail } from "../../system/errors.ts";
import { decodeText, type TextFile } from "../../system/files.ts";
import { shorten } from "../../system/text.ts";
import { type LabelRule, USUAL_RULES } from "./labels.ts";

const BACKPORTRC = ".backportrc.json";
const LARGEST_FILE_BYTES = 2 ** 18;

/** `from` is the file that they come from, and `mapping` the label patterns of a `.backportrc.json`. */
export type Settings = RepoSettings & { rules: LabelRule[]; from?: string; mapping?: [string, string][] };

/** The first that exists counts. */
export const SETTINGS_FILES = [...SETTINGS_PATHS, BACKPORTRC];

export async function readSettings(repo: Repo, branch: string, tip: Sha): Promise<Settings> {
  return settingsIn(branch, await filesAt(repo, tip, SETTINGS_FILES));
}

/** The `release` section of our file, if it has one. */
export async function readReleaseSettings(repo: Repo, branch: string, tip: Sha): Promise<ReleaseSettings | undefined> {
  const { name, source } = firstFile(branch, await filesAt(repo, tip, SETTINGS_PATHS)) ?? {};
  const file = name && source ? new YamlFile(name, source, "config") : undefined;
  return file?.valueAt(["release"]) ? file.parse(release, ["release"]) : undefined;
}

function firstFile(
  branch: string,
  contents: (Buffer | undefined)[],
): { from: string; name: string; source: TextFile } | undefined {
  const index = contents.findIndex(Boolean);
  const [from, content] = [SETTINGS_FILES[index], contents[index]];
  if (!from || !content) return undefined;
  const name = `${branch}:${from}`;
  if (content.length > LARGEST_FILE_BYTES) fail("config", `${name} is larger than ${LARGEST_FILE_BYTES / 1024} KiB`);
  return { from, name, source: decodeText(content, name, "config") };
}

/** `contents` are those of `SETTINGS_FILES`. */
export async function settingsIn(branch: string, contents: (Buffer | undefined)[]): Promise<Settings> {
  const found = firstFile(branch, contents);
  if (!found) return { ...repoSettingsSchema.parse({}), rules: USUAL_RULES };
  const { from, name, source } = found;
  return { ...(from === BACKPORTRC ? await fromBackportrc(name, source) : await fromOurFile(name, source)), from };
}

export async function fromOurFile(name: string, source: TextFile): Promise<Settings> {
  const file = new YamlFile(name, source, "config");
  const settings = file.parse(repoSettingsSchema);
  if (!settings.targets) return { ...settings, rules: USUAL_RULES };
  const { compileRule } = await import("./patterns.ts");
  const rules = settings.targets.map(({ label, branch }, index) => {
    const rule = compileRule(label, branch, true);
    return typeof rule === "string" ? file.failAt(["targets", index, "label"], rule) : rule;
  });
  return { ...settings, rules };
}

async function fromBackportrc(name: string, { text }: TextFile): Promise<Settings> {
  const { settings, mapping } = (await import("./backportrc.ts")).readBackportrc(name, text);
  if (!mapping) return { ...settings, rules: USUAL_RULES };
  const { compileRule } = await import("./patterns.ts");
  const rules = mapping.map(([pattern, replacement]) => {
    const rule = compileRule(pattern, replacement, false);
    return typeof rule === "string"
      ? fail("config", `${name}: branchLabelMapping: ${shorten(pattern, 80)} ${rule}`)
      : rule;
  });
  return { ...settings, rules, mapping };
}
