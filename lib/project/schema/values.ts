// The kinds of value in our files. Scalars reach these schemas as the text that was written (see YamlFile).
import { z } from "zod";
import { withoutEffect } from "./complaints.ts";

// Compiling a schema costs a command more than it saves.
z.config({ jitless: true });

const BOOLEANS = new Map([
  ...["true", "yes", "on"].map((word) => [word, true] as const),
  ...["false", "no", "off"].map((word) => [word, false] as const),
]);

export function asBoolean(value: unknown): unknown {
  return typeof value === "string" ? (BOOLEANS.get(value.trim().toLowerCase()) ?? value) : value;
}

function asNumber(value: unknown): unknown {
  const digits = typeof value === "string" ? value.trim().replaceAll("_", "") : "";
  return digits && Number.isFinite(Number(digits)) ? Number(digits) : value;
}

export const text = z.string().trim();
export const filled = text.min(1, "may not be blank");
export const boolean = z.preprocess(asBoolean, z.boolean());
export const number = z.preprocess(asNumber, z.number().min(0, "may not be negative"));
export const count = z.preprocess(asNumber, z.int().min(0, "may not be negative"));

/** Text where blank means unset. */
export const optionalText = text.transform((value) => value || undefined).optional();

export const color = text.regex(/^#?[0-9a-f]{6}$/i, "must be 6 hex digits").transform((hex) => hex.replace("#", ""));

export function list<T extends z.ZodType>(item: T): z.ZodPrefault<z.ZodArray<T>> {
  return z.array(item).prefault([]);
}

/** A list that may also be written as one bare string. */
export const strings = z
  .preprocess((value) => (typeof value === "string" ? [value] : value), z.array(filled))
  .prefault([]);

/** A key with no value counts as absent. */
export function withoutNulls(value: unknown): unknown {
  if (typeof value !== "object" || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value ?? {}).filter(([, item]) => item !== null));
}

export function mapping<T extends z.ZodType>(object: T): z.ZodPreprocess<T> {
  return z.preprocess(withoutNulls, object);
}

/** A mapping that may be left out, in which case its keys take their defaults. */
export function section<Shape extends z.ZodRawShape>(shape: Shape): z.ZodPrefault<z.ZodPreprocess<z.ZodObject<Shape>>> {
  return mapping(z.object(shape)).prefault({} as never);
}

/** A key that belongs elsewhere, where going on without it would change what the user meant. */
export function misplaced(message: string): z.ZodOptional<z.ZodCustom<never>> {
  return z.custom<never>(() => false, message).optional();
}

/** Keys that load and are kept, but warn that they have no effect. */
export function noEffect(instead: string, ...keys: string[]): Record<never, z.ZodType> {
  const schema = z.unknown().optional().register(withoutEffect, { instead });
  return Object.fromEntries(keys.map((key) => [key, schema]));
}
