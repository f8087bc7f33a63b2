// The page on settings: the keys of each file, and the variables, from their schemas.
import { z } from "zod";
import { botVariables } from "../../bot/settings.ts";
import { environmentSchema } from "../../lib/project/environment.ts";
import { withoutEffect } from "../../lib/project/schema/complaints.ts";
import { configSchema } from "../../lib/project/schema/config.ts";
import { repoSettingsSchema } from "../../lib/project/schema/repo-settings.ts";
import { sessionSchema } from "../../lib/project/schema/session.ts";
import { paragraphs } from "../../lib/system/text.ts";
import { code, tableOf } from "./markdown.ts";

type Schema = z.core.$ZodType;
type Key = { path: string[]; schema: Schema };

const INTRODUCTION = `A flag beats a variable, which beats a file. \`work_dir\` and paths in flags start at the current folder; other paths
start at their file's folder. \`~\` works in all of them. \`[]\` marks the items of a list, and most lists of names also take one bare name.`;

export function settingsPage(): string {
  const config = keysOf(configSchema);
  const inConfig = new Set(config.map(({ schema }) => schema));
  const repo = keysOf(repoSettingsSchema);
  const sections = Map.groupBy(config.filter(hasEffect), ({ path }) => (path.length > 1 ? path[0] : ""));
  const inert = Map.groupBy(
    config.filter((key) => !hasEffect(key)),
    ({ schema }) => withoutEffect.get(schema)?.instead ?? "",
  );
  return paragraphs(
    "# Settings",
    INTRODUCTION,
    "## .github/releasy.yml",
    "This file is for porting without a project. It also takes [the keys of `port_prs`](#port_prs), but for `comment_on_source`.",
    keyTable(repo.filter((key) => hasEffect(key) && !inConfig.has(key.schema))),
    "## config.yaml",
    ...[...sections].flatMap(([section, keys]) => [section && `### ${section}`, keyTable(keys)]),
    "## The session file",
    keyTable(keysOf(sessionSchema)),
    "## Variables",
    keyTable(keysOf(environmentSchema), "Variable"),
    "## The bot's variables",
    keyTable(keysOf(botVariables), "Variable"),
    "## Keys without effect",
    "These keys of the Python tool's config load and are kept, and each gives a warning.",
    tableOf(
      ["Keys", "Why"],
      [...inert].map(([instead, keys]) => [keys.map(nameOf).join(", "), instead]),
    ),
  );
}

function keyTable(keys: Key[], head = "Key"): string {
  const rows = keys.map((key) => {
    const text = description(key.schema);
    if (!text) throw new Error(`${key.path.join(".")} has no description`);
    const choices = layersOf(key.schema).findLast((layer) => layer instanceof z.ZodEnum)?.options;
    const oneOf = choices && `Values: ${choices.map((choice) => code(String(choice))).join(", ")}`;
    return [nameOf(key), defaultOf(key.schema), [text, oneOf].filter(Boolean).join(". ")];
  });
  return tableOf([head, "Default", "Meaning"], rows);
}

/** Each key that takes a value of its own. A key that only refuses to be in this file is left out. */
function keysOf(schema: Schema, path: string[] = []): Key[] {
  const layers = layersOf(schema);
  const shape = layers.find((layer) => layer instanceof z.ZodObject)?.shape;
  if (layers.some((layer) => layer instanceof z.ZodCustom)) return [];
  const isList = layers.some((layer) => layer instanceof z.ZodArray);
  const within = isList ? [...path.slice(0, -1), `${path.at(-1)}[]`] : path;
  const inner = Object.entries<Schema>(shape ?? {}).flatMap(([key, one]) => keysOf(one, [...within, key]));
  return shape && !isList ? inner : [{ path, schema }, ...inner];
}

/** The schema and all that it wraps, down to its items if it is a list. */
function layersOf(schema: Schema): Schema[] {
  const {
    innerType,
    element,
    in: before,
    out,
  } = schema._zod.def as Partial<Record<"innerType" | "element" | "in" | "out", Schema>>;
  return [schema, ...[innerType, element, before, out].flatMap((inner) => (inner ? layersOf(inner) : []))];
}

function defaultOf(schema: Schema): string {
  const { success, data } = z.safeParse(schema, undefined);
  if (!success) return "required";
  const text = Array.isArray(data) ? data.join(", ") : typeof data === "object" ? "" : String(data ?? "");
  return text && code(text);
}

const description = (schema: Schema): string | undefined => z.globalRegistry.get(schema)?.description;
const hasEffect = ({ schema }: Key): boolean => !withoutEffect.has(schema);
const nameOf = ({ path }: Key): string => code(path.join("."));
