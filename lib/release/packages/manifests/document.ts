// Parses a JSON or TOML file, and tells where each of its strings is written.
import { printParseErrorCode, visit } from "jsonc-parser";
import { type AST, getStaticTOMLValue, ParseError, parseTOML } from "toml-eslint-parser";
import type { z } from "zod";
import { describeIssue } from "../../../project/schema/complaints.ts";
import { fail, required } from "../../../system/errors.ts";
import type { Place, Source } from "../files.ts";

export type Keys = (string | number)[];

const REMEDY = "Correct the file on the branch, and run the command again.";

const parsed = new WeakMap<Source, Document>();

export class Document {
  readonly path: string;
  readonly #value: unknown;
  readonly #strings = new Map<string, Place>();

  static of(source: Source): Document {
    return parsed.getOrInsertComputed(source, () => new Document(source));
  }

  private constructor(private readonly source: Source) {
    this.path = source.path;
    this.#value = source.path.endsWith(".json") ? this.#readJson() : this.#readToml();
  }

  parse<T>(schema: z.ZodType<T>): T {
    const { data, error } = schema.safeParse(this.#value, { reportInput: true });
    if (!error) return data;
    const { path, message } = describeIssue(required(error.issues[0]));
    return fail("config", `${this.path}: ${[path.join("."), message].join(" ").trim()}`, { remedy: REMEDY });
  }

  valueAt(keys: Keys): unknown {
    return keys.reduce((value, key) => (value as Record<PropertyKey, unknown> | undefined)?.[key], this.#value);
  }

  /** What stands between the quotes of the string at `keys`, if there is one. */
  placeAt(keys: Keys): Place | undefined {
    return this.#strings.get(JSON.stringify(keys));
  }

  #note(keys: Keys, start: number, end: number): void {
    this.#strings.set(JSON.stringify(keys), { path: this.path, start, text: this.source.text.slice(start, end) });
  }

  #complain(line: number, problem: string): never {
    return fail("config", `${this.path}:${line}: cannot be parsed: ${problem}`, { remedy: REMEDY });
  }

  #readJson(): unknown {
    visit(
      this.source.text,
      {
        onLiteralValue: (value, offset, length, _line, _column, keys) => {
          if (typeof value === "string") this.#note(keys(), offset + 1, offset + length - 1);
        },
        onError: (code, _offset, _length, line) =>
          this.#complain(
            line + 1,
            printParseErrorCode(code)
              .replace(/\B[A-Z][a-z]/g, " $&")
              .toLowerCase(),
          ),
      },
      { disallowComments: true },
    );
    return JSON.parse(this.source.text);
  }

  #readToml(): unknown {
    const walk = (node: AST.TOMLTable | AST.TOMLKeyValue | AST.TOMLContentNode, keys: Keys): void => {
      if (node.type === "TOMLTable") for (const pair of node.body) walk(pair, node.resolvedKey);
      else if (node.type === "TOMLInlineTable") for (const pair of node.body) walk(pair, keys);
      else if (node.type === "TOMLKeyValue") walk(node.value, [...keys, ...getStaticTOMLValue(node.key)]);
      else if (node.type === "TOMLArray")
        for (const [index, item] of node.elements.entries()) walk(item, [...keys, index]);
      else if (node.kind === "string") {
        const quotes = node.multiline ? 3 : 1;
        this.#note(keys, node.range[0] + quotes, node.range[1] - quotes);
      }
    };
    try {
      const program = parseTOML(this.source.text, { tomlVersion: "1.1" });
      for (const node of program.body[0].body) walk(node, []);
      return getStaticTOMLValue(program);
    } catch (error) {
      if (!(error instanceof ParseError)) throw error;
      return this.#complain(error.lineNumber, error.message);
    }
  }
}
