// Remembers answers in the clone's git folder. Each is a function of its key, so deleting them costs only time.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { z } from "zod";
import { messageOf } from "../system/errors.ts";
import { perInvocation } from "../system/invocation.ts";
import { debug } from "../system/output/output.ts";
import { parseJson, shortHash } from "../system/text.ts";
import { validRefPart } from "./refs.ts";
import type { Repo } from "./repo.ts";

/** Raise it when the shape or meaning of any cached answer changes. */
const VERSION = 6;
const header = z.tuple([z.literal(VERSION), z.string(), z.string()]);

type Stored = { scope: string; value: unknown };
const loaded = perInvocation(() => new Map<string, Stored | undefined>());

/** What was saved under `name`, with the scope that it was saved for. A damaged file counts as none. */
export function readCache<T>(repo: Repo, name: string): { scope: string; value: T } | undefined {
  return loaded().getOrInsertComputed(pathOf(repo, name), load) as { scope: string; value: T } | undefined;
}

export function writeCache(repo: Repo, name: string, scope: string, value: unknown): void {
  const path = pathOf(repo, name);
  loaded().set(path, { scope, value });
  const body = JSON.stringify(value);
  try {
    mkdirSync(dirname(path), { recursive: true });
    // The checksum shows a write that was cut short or that raced with another.
    writeFileSync(path, `${JSON.stringify([VERSION, scope, shortHash(body)])}\n${body}`);
  } catch (error) {
    debug(`cannot write ${path}: ${messageOf(error)}`);
  }
}

export type Question<Item, Answer> = {
  name: string;
  /** Answers that were saved for another scope, such as an older tip of the base, are dropped. */
  scope?: string;
  /** Where no scope ends them: only so many of the latest answers are kept. */
  most?: number;
  key: (item: Item) => string;
  /** Answers in bulk. An undefined answer is asked for again next time. */
  ask: (items: Item[]) => Promise<(Answer | undefined)[]>;
};

/** The answer for each item. Only those that are not remembered are asked for. */
export async function cached<Item, Answer>(
  repo: Repo,
  items: Item[],
  { name, scope = "", most = Number.POSITIVE_INFINITY, key, ask }: Question<Item, Answer>,
): Promise<(Answer | undefined)[]> {
  if (items.length === 0) return [];
  const known = (): Record<string, Answer> => {
    const stored = readCache<Record<string, Answer>>(repo, name);
    return stored?.scope === scope ? stored.value : {};
  };
  const keys = items.map(key);
  let answers = known();
  const remembered = keys.map((one) => answers[one]);
  const open = new Map(keys.flatMap((one, index) => (one in answers ? [] : [[one, items[index] as Item] as const])));
  if (open.size) {
    const given = await ask([...open.values()]);
    answers = known();
    for (const [index, one] of [...open.keys()].entries()) if (given[index] !== undefined) answers[one] = given[index];
    const isFull = Object.keys(answers).length > most;
    writeCache(repo, name, scope, isFull ? Object.fromEntries(Object.entries(answers).slice(-most / 2)) : answers);
  }
  return keys.map((one, index) => remembered[index] ?? answers[one]);
}

export function isRemembered(repo: Repo, name: string, key: string): boolean {
  return key in (readCache<object>(repo, name)?.value ?? {});
}

function pathOf({ commonDir }: Repo, name: string): string {
  return join(commonDir, "releasy-cache", `${validRefPart(name).replaceAll("/", "%")}.json`);
}

function load(path: string): Stored | undefined {
  const text = existsSync(path) ? readFileSync(path, "utf8") : "";
  const body = text.slice(text.indexOf("\n") + 1);
  const { data: [, scope = "", checksum] = [] } = header.safeParse(parseJson(text.slice(0, text.indexOf("\n"))));
  return checksum === shortHash(body) ? { scope, value: JSON.parse(body) } : undefined;
}
