// Finds and loads the session file and its overlay.
import { existsSync } from "node:fs";
import { dirname } from "node:path";
import { z } from "zod";
import { prKey } from "../../github/address.ts";
import { fail, rethrowUnless } from "../../system/errors.ts";
import { warn } from "../../system/output/output.ts";
import type { LoadedConfig } from "../config.ts";
import { expandPath } from "../environment.ts";
import { type Group, groupSchema, type Session, sessionSchema } from "../schema/session.ts";
import { list, mapping } from "../schema/values.ts";
import { YamlFile } from "../yaml/file.ts";
import { checkDependencies, checkPrLists, type PlacedGroup } from "./checks.ts";

/** The overlay's groups follow the session's own in `session`, marked `auto_discovered`. */
export type LoadedSession = { session: Session; path: string; overlayPath: string; unusedKeys?: string[] };

export function sessionPath({ config, dir }: LoadedConfig, flag: string | undefined): string {
  if (flag) return expandPath(flag);
  if (config.session_file) return expandPath(config.session_file, dir);
  const byName = expandPath(`${config.name}.session.yaml`, dir);
  const byBranch = expandPath(`${config.target_branch ?? config.name}.session.yaml`, dir);
  return !existsSync(byName) && existsSync(byBranch) ? byBranch : byName;
}

export function emptySession(path = ""): LoadedSession {
  return { session: sessionSchema.parse({}), path, overlayPath: overlayBeside(path) };
}

export function loadSession(
  loaded: Pick<LoadedConfig, "config">,
  path: string,
  base: string | undefined,
): LoadedSession {
  if (!existsSync(path)) {
    fail("config", `there is no session file at ${path}`, {
      remedy: "Create it (it says which PRs to port), or pass --session-file.",
    });
  }
  return readSession(loaded, YamlFile.read(path, "config"), base);
}

/** Parses and checks a session, and adds the deps overlay that lies beside it. */
export function readSession(
  { config }: Pick<LoadedConfig, "config">,
  file: YamlFile,
  base: string | undefined,
): LoadedSession {
  const session = file.parse(sessionSchema);
  const sources = session.pr_sources;
  checkPrLists(file, session);

  const overlayPath = sources.deps_file ? expandPath(sources.deps_file, dirname(file.path)) : overlayBeside(file.path);
  if (sources.deps_file && !existsSync(overlayPath)) {
    file.warnAt(["pr_sources", "deps_file"], `${overlayPath} does not exist`);
  }
  const own = sources.groups.map((group, index) => ({ group, file, path: ["pr_sources", "groups", index] }));
  const groups = [...own, ...(existsSync(overlayPath) ? readOverlay(overlayPath, sources.groups, base) : [])];
  checkDependencies(file, session, groups);
  const [first] = groups;
  if (config.sequential && first) first.file.failAt(first.path, "groups cannot be used with sequential: true");
  sources.groups = groups.map(({ group }) => group);
  return { session, path: file.path, overlayPath, unusedKeys: file.unusedKeys };
}

function overlayBeside(path: string): string {
  return `${path.replace(/\.ya?ml$/, "")}.deps.yaml`;
}

const overlaySchema = mapping(z.looseObject({ base_branch: z.string().optional(), groups: list(z.unknown()) }));

/** The overlay is generated, so whatever is wrong in it is passed over with a warning. */
function readOverlay(path: string, own: Group[], base: string | undefined): PlacedGroup[] {
  const ids = new Set(own.map(({ id }) => id));
  const prs = new Set(own.flatMap((group) => group.prs.map(({ url }) => prKey(url))));
  return ignoringErrors(() => {
    const file = YamlFile.read(path, "config");
    const overlay = file.parse(overlaySchema);
    if (base && overlay.base_branch && overlay.base_branch !== base) {
      file.warnAt(["base_branch"], `the overlay was made for ${overlay.base_branch}, not ${base}`);
    }
    return overlay.groups.flatMap((_, index) =>
      ignoringErrors(() => {
        const at = ["groups", index];
        const group = { ...file.parse(groupSchema, at), auto_discovered: true };
        const keys = group.prs.map(({ url }) => prKey(url));
        if (ids.has(group.id)) file.failAt(at, `the id ${group.id} is taken`);
        if (keys.some((key) => prs.has(key))) file.failAt(at, `a PR of ${group.id} is in another group`);
        ids.add(group.id);
        for (const key of keys) prs.add(key);
        return [{ group, file, path: at }];
      }),
    );
  });
}

function ignoringErrors<T>(read: () => T[]): T[] {
  try {
    return read();
  } catch (error) {
    warn(`${rethrowUnless(error, "config").message} (ignored)`);
    return [];
  }
}
