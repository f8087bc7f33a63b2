// Words what is wrong with a file's keys and values.
import { closest, distance } from "fastest-levenshtein";
import { z } from "zod";
import { shorten } from "../../system/text.ts";

export type KeyPath = PropertyKey[];
export type Complaint = { path: KeyPath; message: string };

const EXPECTED: Record<string, string> = {
  string: "text",
  boolean: "true or false",
  number: "a number",
  int: "a whole number",
  array: "a list",
  object: "a mapping",
  record: "a mapping",
};

/** Zod's finding in the words of someone who edits YAML. */
export function describeIssue(issue: z.core.$ZodIssue): Complaint {
  const { path, input } = issue;
  const given = Array.isArray(input)
    ? "a list"
    : typeof input === "object"
      ? "a mapping"
      : `"${shorten(`${input}`, 60)}"`;
  switch (issue.code) {
    case "invalid_type":
      return { path, message: input == null ? "is required" : `must be ${EXPECTED[issue.expected]}, not ${given}` };
    case "invalid_value":
      return { path, message: `must be one of ${issue.values.join(", ")}, not ${given}` };
    case "unrecognized_keys":
      return { path: [...path, ...issue.keys.slice(0, 1)], message: issue.message };
    default:
      return { path, message: issue.message };
  }
}

export function unknownKeyMessage(key: string, known: string[]): string {
  const nearest = closest(key.toLowerCase(), known);
  const near = distance(key.toLowerCase(), nearest) <= Math.max(2, key.length / 2);
  return near ? `unknown key; did you mean ${nearest}?` : `unknown key; the nearest known one is ${nearest}`;
}

/** Marks schemas whose key is read from the Python tool's files but does nothing here, with what holds instead. */
export const withoutEffect = z.registry<{ instead: string }>();

/** The keys in `value` that the schema's plain objects do not know, or know to have no effect. */
export function unknownKeys(schema: z.core.$ZodType, value: unknown, path: KeyPath = []): Complaint[] {
  const inert = withoutEffect.get(schema);
  if (inert) return [{ path, message: `has no effect: ${inert.instead}` }];
  if (typeof value !== "object" || value === null) return [];
  const { def } = (schema as z.core.$ZodTypes)._zod;
  if ("innerType" in def) return unknownKeys(def.innerType, value, path);
  if (def.type === "pipe") return [def.in, def.out].flatMap((part) => unknownKeys(part, value, path));
  if (def.type === "array" && Array.isArray(value)) {
    return value.flatMap((item, index) => unknownKeys(def.element, item, [...path, index]));
  }
  if (def.type !== "object" || def.catchall || Array.isArray(value)) return [];
  return Object.entries(value).flatMap(([key, item]) => {
    const known = Object.hasOwn(def.shape, key) ? def.shape[key] : undefined;
    if (known) return unknownKeys(known, item, [...path, key]);
    return [{ path: [...path, key], message: unknownKeyMessage(key, Object.keys(def.shape)) }];
  });
}
