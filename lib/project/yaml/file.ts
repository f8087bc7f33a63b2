// Reads a YAML file, and names the line of each problem in it.
import {
  Composer,
  CST,
  type Document,
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  Lexer,
  type Node,
  Parser,
  stringify,
  type YAMLError,
} from "yaml";
import type { z } from "zod";
import { type ErrorCode, fail, required } from "../../system/errors.ts";
import { readTextFile, type TextFile } from "../../system/files.ts";
import { warn } from "../../system/output/output.ts";
import { shorten } from "../../system/text.ts";
import { describeIssue, type KeyPath, unknownKeys } from "../schema/complaints.ts";

const MAX_DEPTH = 64;
const MAX_ALIASED_VALUES = 100_000;
const MAX_WARNINGS = 50;
/** A token is a key, a value, a mark such as `:` or `,`, or a line's end. Each costs memory, and real files have 7 characters or more for each. */
const CHARACTERS_A_TOKEN = 5;
const TOKENS_OF_ANY_FILE = 200_000;
const TOO_DENSE = "the file holds too many tiny values to be read; is a list repeated by mistake?";
const TOO_DEEP = `nested more than ${MAX_DEPTH} levels deep`;
const ODD_SPACE = /[\u00a0\u2000-\u200b\u202f\u3000]/;
const HAS_ODD_SPACE = "this line has a no-break or other special space; retype its spaces";

/** YAML 1.1, as the Python tool reads it; a repeated key's last value wins. */
const DIALECT = { version: "1.1", uniqueKeys: false } as const;
export const YAML_STYLE = {
  ...DIALECT,
  indentSeq: false,
  lineWidth: 0,
  singleQuote: true,
  aliasDuplicateObjects: false,
};

export function toYaml(value: unknown): string {
  return stringify(value, YAML_STYLE);
}

/**
 * A parsed file. In `value` every scalar is the text that was written, or null: the schema knows whether `no` is a
 * boolean and `2.10` a branch, which YAML cannot.
 */
export class YamlFile {
  readonly document: Document;
  readonly value: unknown;
  /** What `parse` has said of the keys that it cannot use. */
  readonly unusedKeys: string[] = [];
  #warningsLeft = MAX_WARNINGS;
  #repeatedKeys: KeyPath[] = [];

  static read(path: string, code: ErrorCode, maxMegabytes = 2): YamlFile {
    return new YamlFile(path, readTextFile(path, code, maxMegabytes), code);
  }

  constructor(
    readonly path: string,
    readonly source: TextFile,
    private readonly code: ErrorCode,
  ) {
    this.document = this.#compose();
    const [error] = this.document.errors;
    if (error) this.#failAtOffset(...causeOf(error, source.text));
    this.value = this.#plainValue();
  }

  /** Checks the file, or the part of it at `under`, warning of unknown keys and failing with every error's line. */
  parse<T>(schema: z.ZodType<T>, under: KeyPath = []): T {
    const value = this.valueAt(under);
    for (const path of this.#repeatedKeys.splice(0)) this.warnAt(path, "is written twice; the last one counts");
    for (const { path, message } of unknownKeys(schema, value)) {
      this.warnAt([...under, ...path], message);
      this.unusedKeys.push(this.describe([...under, ...path], message));
    }
    const parsed = schema.safeParse(value, { reportInput: true });
    if (parsed.success) return parsed.data;
    const complaints = parsed.error.issues.slice(0, 10).map(describeIssue);
    const lines = complaints.map(({ path, message }) => this.describe([...under, ...path], message));
    return fail(this.code, lines.join("\n"));
  }

  /** `<file>:<line>: <key>: <message>` */
  describe(path: KeyPath, message: string): string {
    const key = path.map((part) => (typeof part === "number" ? `[${part}]` : `.${shorten(String(part), 80)}`)).join("");
    return `${this.path}:${this.#lineAt(this.#offsetOf(path))}: ${key ? `${key.replace(/^\./, "")}: ` : ""}${message}`;
  }

  valueAt(path: KeyPath): unknown {
    return path.reduce((part, key) => (part as Record<PropertyKey, unknown>)?.[key], this.value);
  }

  /** For a second look at a file whose warnings were shown. */
  withoutWarnings(): this {
    this.#warningsLeft = 0;
    return this;
  }

  warnAt(path: KeyPath, message: string): void {
    if (this.#warningsLeft === 0) return;
    warn(--this.#warningsLeft ? this.describe(path, message) : `${this.path}: more warnings are not shown`);
  }

  failAt(path: KeyPath, message: string): never {
    return fail(this.code, this.describe(path, message));
  }

  #offsetOf(path: KeyPath): number {
    let node: unknown = this.document.contents;
    let offset = 0;
    for (const key of path) {
      const pair = isMap(node) ? node.items.findLast((item) => keyText(item.key) === key) : undefined;
      node = isSeq(node) ? node.items[Number(key)] : pair?.value;
      const start = pair?.key ?? node;
      if (isNode(start)) offset = start.range?.[0] ?? offset;
    }
    return offset;
  }

  #lineAt(offset: number): number {
    return this.source.text.slice(0, offset).split("\n").length;
  }

  #failAtOffset(offset: number, message: string): never {
    return fail(this.code, `${this.path}:${this.#lineAt(offset)}: ${message}`);
  }

  /** As `parseDocument`, but it stops at a file that is too dense: memory goes by the number of tokens, not of bytes. */
  #compose(): Document {
    const { text } = this.source;
    const limit = Math.max(TOKENS_OF_ANY_FILE, text.length / CHARACTERS_A_TOKEN);
    const parser = new Parser();
    const tokens: CST.Token[] = [];
    let count = 0;
    for (const lexeme of new Lexer().lex(text)) {
      if (lexeme !== CST.SCALAR && !lexeme.startsWith(" ") && ++count > limit)
        this.#failAtOffset(parser.offset, TOO_DENSE);
      tokens.push(...parser.next(lexeme));
    }
    const [document, second] = new Composer(DIALECT).compose([...tokens, ...parser.end()], true, text.length);
    if (second && document?.errors.length === 0)
      this.#failAtOffset(second.range[0], "a second YAML document starts here; the file must hold one");
    return required(document);
  }

  #plainValue(): unknown {
    const anchors = new Map<string, { value: unknown; size: number }>();
    let size = 0;
    let aliased = 0;
    const convert = (node: unknown, path: KeyPath): unknown => {
      if (!isNode(node)) return null;
      const refuse = (message: string): never => this.#failAtOffset(node.range?.[0] ?? 0, message);
      if (path.length > MAX_DEPTH) refuse(TOO_DEEP);
      if (isAlias(node)) {
        const anchor = anchors.get(node.source) ?? refuse(`*${node.source} has no anchor before it`);
        size += anchor.size;
        aliased += anchor.size;
        return aliased > MAX_ALIASED_VALUES
          ? refuse(`aliases expand to over ${MAX_ALIASED_VALUES} values`)
          : anchor.value;
      }
      const sizeBefore = size++;
      let value: unknown = isScalar(node) && node.value !== null ? node.source : null;
      if (isSeq(node)) value = node.items.map((item, index) => convert(item, [...path, index]));
      if (isMap(node)) {
        const seen = new Set<string>();
        const pairs = node.items.map((pair) => {
          const key = keyText(pair.key);
          // Indented with such spaces, a key would pass for an unknown one of the level above.
          if (ODD_SPACE.test(key.charAt(0))) this.#failAtOffset((pair.key as Node).range?.[0] ?? 0, HAS_ODD_SPACE);
          if (seen.has(key) && key !== "<<") this.#repeatedKeys.push([...path, key]);
          seen.add(key);
          return [key, convert(pair.value, [...path, key])] as const;
        });
        const merged = pairs.flatMap(([key, maps]) => (key === "<<" ? [maps].flat().reverse() : []));
        const inherited = merged.flatMap((map) => Object.entries(map ?? {}));
        value = Object.fromEntries([...inherited, ...pairs.filter(([key]) => key !== "<<")]);
      }
      if (node.anchor) anchors.set(node.anchor, { value, size: size - sizeBefore });
      return value;
    };
    return convert(this.document.contents, []);
  }
}

/** Where and why a file does not parse. The parser's own words mislead for the commonest accidents. */
function causeOf({ code, pos: [offset], message }: YAMLError, text: string): [number, string] {
  if (code === "RESOURCE_EXHAUSTION") return [offset, TOO_DEEP];
  const marker = /^(<{7} |```)/m.exec(text);
  if (marker)
    return [marker.index, `remove the ${marker[1] === "```" ? "Markdown fence" : "merge conflict's markers"}`];
  const line = text.slice(text.lastIndexOf("\n", offset) + 1).split("\n", 1)[0] ?? "";
  return [offset, ODD_SPACE.test(line) ? HAS_ODD_SPACE : `not valid YAML: ${shorten(message, 200)}`];
}

/** Double-quoted on one line, with an escape for each character that Python's reader refuses or takes for a break. */
export function quoted(text: string): string {
  const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return JSON.stringify(text).replace(/[\p{Cc}\u2028\u2029\ufeff\ufffe\uffff]/gu, escaped);
}

/** A key as it was written. */
export function keyText(key: unknown): string {
  return isScalar(key) ? (key.source ?? String(key.value)) : String(key);
}
