// Turns the config's and the session's schemas into JSON Schema.
import { z } from "zod";
import { withoutEffect } from "./complaints.ts";
import { configSchema } from "./config.ts";
import { sessionSchema } from "./session.ts";

type Json = Record<string, unknown>;

const SCHEMAS = { config: configSchema, session: sessionSchema };

export type FileKind = keyof typeof SCHEMAS;

// An editor gives `25.10` as a number and `yes` as text, where the loader sees what was written.
const TEXT = { type: ["string", "number", "boolean"] };
const YES_OR_NO = {
  enum: [true, false, ..."true false yes no on off".split(" ").flatMap(spellings)],
};
const NUMERIC_TEXT = { type: "string", pattern: "^[\\d_.]+$" };

/**
 * A JSON Schema for editors. Zod's own export describes values after our conversions, so it would flag much that
 * loads; this one errs the other way, and leaves the finer checks to the loader.
 */
export function jsonSchema(kind: FileKind): Json {
  return { $schema: "http://json-schema.org/draft-07/schema#", title: `RelEasy ${kind}`, ...describe(SCHEMAS[kind]) };
}

function describe(schema: z.core.$ZodType): Json {
  const inert = withoutEffect.get(schema);
  if (inert) return { deprecated: true, description: `Has no effect: ${inert.instead}.` };
  const { def } = (schema as z.core.$ZodTypes)._zod;
  switch (def.type) {
    case "object": {
      const keys = Object.entries(def.shape);
      const required = keys.filter(([, value]) => !z.safeParse(value, undefined).success).map(([key]) => key);
      const properties = keys.map(([key, value]) => [
        key,
        {
          description: z.globalRegistry.get(value)?.description,
          ...(required.includes(key) ? describe(value) : either(describe(value), { type: "null" })),
        },
      ]);
      return { type: "object", properties: Object.fromEntries(properties), ...(required.length && { required }) };
    }
    case "pipe":
      return def.in._zod.def.type === "transform"
        ? either(describe(def.out), ...shorthands(schema, def.in))
        : describe(def.in);
    case "default":
      return { ...describe(def.innerType), default: def.defaultValue };
    case "array":
      return { type: "array", items: describe(def.element) };
    case "record":
      return { type: "object", additionalProperties: describe(def.valueType) };
    case "enum":
      return { enum: Object.values(def.entries) };
    case "string":
      return TEXT;
    case "number":
    case "boolean":
      return { type: def.type };
    case "custom":
      return { type: "null", description: z.safeParse(schema, "").error?.issues[0]?.message };
    default:
      return "innerType" in def ? describe(def.innerType) : {};
  }
}

/** Finds the short forms that a preprocessing step takes, by seeing which scalars it converts. */
function shorthands(whole: z.core.$ZodType, step: z.core.$ZodType): Json[] {
  const converts = (scalar: string): boolean => z.safeParse(step, scalar).data !== scalar;
  const forms: Json[] = converts("text") ? [TEXT] : converts("yes") ? [YES_OR_NO] : converts("1") ? [NUMERIC_TEXT] : [];
  return z.safeParse(whole, null).success ? [...forms, { type: "null" }] : forms;
}

function either(first: Json, ...others: Json[]): Json {
  const { anyOf, default: fallback, ...rest } = first;
  const forms = [...((anyOf as Json[] | undefined) ?? [rest]), ...others];
  const distinct = [...new Map(forms.map((form) => [JSON.stringify(form), form])).values()];
  return distinct.length > 1 ? { anyOf: distinct, default: fallback } : first;
}

function spellings(word: string): string[] {
  return [word, word.charAt(0).toUpperCase() + word.slice(1), word.toUpperCase()];
}
