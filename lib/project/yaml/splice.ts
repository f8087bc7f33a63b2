// Each function gives the file's text with one change spliced in. Printing the parsed document anew would move
// comments, quotes and indentation all over the file.
import { isCollection, isMap, isNode, isPair, isScalar, isSeq, type Node, type YAMLMap, type YAMLSeq } from "yaml";
import { splice } from "../../system/text.ts";
import type { KeyPath } from "../schema/complaints.ts";
import { keyText, quoted, toYaml, type YamlFile } from "./file.ts";

export type Value = string | boolean | Value[] | { [key: string]: Value };

type Collection = YAMLMap | YAMLSeq;

/** Follows a key that we made, so that it can go again with its last item while the user's own keys stay. */
const OUR_KEY = "# added by releasy";

/** The node that is written at `path` itself, as against one that an alias or a merge brings there. */
function nodeAt(file: YamlFile, path: KeyPath): Node | undefined {
  const child = (node: unknown, key: PropertyKey): unknown => {
    const item = isCollection(node) ? node.items[indexIn(node, key)] : undefined;
    return isMap(node) && isPair(item) ? item.value : item;
  };
  const node = path.reduce(child, file.document.contents);
  return isNode(node) ? node : undefined;
}

export function replaceScalar(file: YamlFile, path: KeyPath, value: string | boolean): string {
  const { text } = file.source;
  const node = nodeAt(file, path);
  if (!node) return text;
  const [start, end] = [startOf(node), endOf(text, node)];
  if (start < end) return splice(text, start, end, inline(value));
  const afterColon = text.lastIndexOf(":", start) + 1;
  return splice(text, afterColon, afterColon, ` ${inline(value)}`);
}

/** Makes the scalar at `path` the only item of a list, or with `key`, the value of that key in a mapping. */
export function wrapScalar(file: YamlFile, path: KeyPath, key?: string): string {
  const { text } = file.source;
  const node = nodeAt(file, path);
  if (!isScalar(node)) return text;
  const [start, end] = [startOf(node), endOf(text, node)];
  const written = text.slice(start, end);
  if (!key) return splice(text, start, end, `[${inline(node.source ?? "")}]`);
  const inFlow = (nodeAt(file, path.slice(0, -1)) as Collection).flow;
  return splice(text, start, end, inFlow ? `{${key}: ${written}}` : `${key}: ${written}`);
}

/** Adds the items of a list or the pairs of a mapping to the end of the one at `path`, which need not exist yet. */
export function extend(file: YamlFile, path: KeyPath, addition: Exclude<Value, string | boolean>): string {
  const { text } = file.source;
  const node = nodeAt(file, path);
  const lines = (indent: number): string[] => block(addition, /^( *)\w+:.*\r?\n\1- /m.test(text) ? 0 : 2, indent);
  const parent = nodeAt(file, path.slice(0, -1));
  if (isCollection(node) && node.flow) return extendFlow(text, node, addition, !(parent as Collection).flow);
  if (isCollection(node)) {
    const column = columnOf(text, startOf(node));
    return insertLines(text, afterComments(text, endOf(text, node), column), lines(column));
  }
  if (path.length === 0) return insertLines(text, text.replace(/\r?\n$/, "").length, lines(0));

  if (!node) return extend(file, path.slice(0, -1), { [String(path.at(-1))]: addition });
  if (!isScalar(node) || !isMap(parent)) return text;
  if (parent.flow) return splice(text, startOf(node), endOf(text, node), inline(addition));
  // A key without a value; a `null` or `~` that says so has to go.
  const cleared = splice(text, startOf(node), endOf(text, node), "");
  const column = columnOf(text, startOf(parent));
  return insertLines(cleared, afterComments(cleared, startOf(node), column), lines(column + 2));
}

/** Takes out the list item or the pair at `path`, and the keys that we made to hold it if nothing else is left. */
export function cut(file: YamlFile, path: KeyPath): string {
  const { text } = file.source;
  const parentPath = path.slice(0, -1);
  const parent = nodeAt(file, parentPath);
  const index = isCollection(parent) ? indexIn(parent, path.at(-1) ?? "") : -1;
  if (!isCollection(parent) || !parent.items[index]) return text;
  if (parent.flow) return cutFlow(text, parent, index);

  const item = parent.items[index];
  let start = lineStart(text, startOf(item));
  while (isSeq(parent) && start > 0 && !/^ *-(\s|$)/.test(text.slice(start, lineEnd(text, start)))) {
    start = lineStart(text, start - 1);
  }
  const before = text.slice(0, start).replace(/\r?\n$/, "");
  if (parent.items.length === 1 && parentPath.length > 0 && before.endsWith(OUR_KEY)) return cut(file, parentPath);
  const after = text.slice(lineEnd(text, endOf(text, item)));
  return before + (start === 0 ? after.replace(/^\r?\n/, "") : after);
}

/** An empty list that is `outermost` opens up to a line for each item, since it may grow long. */
function extendFlow(text: string, collection: Collection, addition: Value, outermost: boolean): string {
  const item = inline(addition).slice(1, -1);
  const last = collection.items.at(-1);
  const open = startOf(collection) + 1;
  if (!last) {
    const indent = lineBreak(text) + indentAt(text, open);
    return splice(text, open, open, outermost && isSeq(collection) ? `${indent}  ${item},${indent}` : item);
  }
  const end = endOf(text, last);
  const tail = text.slice(end, lineEnd(text, end));
  if (startsLine(text, startOf(last)) && /^\s*,\s*(#.*)?$/.test(tail)) {
    return insertLines(text, end, [`${indentAt(text, startOf(last))}${item},`]);
  }
  return splice(text, end, end, `, ${item}`);
}

function cutFlow(text: string, collection: Collection, index: number): string {
  const { items } = collection;
  const [start, end] = [startOf(items[index]), endOf(text, items[index])];
  const tail = text.slice(end, lineEnd(text, end));
  if (startsLine(text, start) && /^\s*,?\s*(#.*)?$/.test(tail)) {
    const before = text.slice(0, lineStart(text, start)).replace(/\r?\n$/, "");
    const after = text.slice(end + tail.length);
    const emptied = before.length === startOf(collection) + 1 && /^\s*\]/.test(after);
    return before + (emptied ? after.replace(/^\r?\n/, "").replace(indentAt(text, before.length), "") : after);
  }
  const commaBefore = /, *$/.exec(text.slice(lineStart(text, start), start))?.[0].length ?? 0;
  const commaAfter = commaBefore ? 0 : (/^ *,( *(?![ #]))?/.exec(tail)?.[0].length ?? 0);
  return splice(text, start - commaBefore, end + commaAfter, "");
}

function block(value: Value, listIndent: number, indent: number): string[] {
  const pad = " ".repeat(indent);
  if (typeof value !== "object") return [pad + inline(value)];
  if (Array.isArray(value)) {
    return value.flatMap((item) =>
      block(item, listIndent, indent + 2).map((line, index) => (index ? line : `${pad}- ${line.trimStart()}`)),
    );
  }
  return Object.entries(value).flatMap(([key, item]) =>
    typeof item === "object"
      ? [`${pad}${key}: ${OUR_KEY}`, ...block(item, listIndent, indent + (Array.isArray(item) ? listIndent : 2))]
      : [`${pad}${key}: ${inline(item)}`],
  );
}

/** One line that means the same in a block and between brackets, to us and to Python. */
function inline(value: Value): string {
  if (typeof value === "boolean") return String(value);
  if (Array.isArray(value)) return `[${value.map(inline).join(", ")}]`;
  if (typeof value === "object") {
    const pairs = Object.entries(value).map(([key, item]) => `${key}: ${inline(item)}`);
    return `{${pairs.join(", ")}}`;
  }
  const plain = /^[\p{L}\d][\p{L}\d ./:@()+_-]*$/u.test(value) && toYaml(value) === `${value}\n`;
  return plain ? value : quoted(value);
}

function indexIn(collection: Collection, key: PropertyKey): number {
  return isMap(collection) ? collection.items.findLastIndex((pair) => keyText(pair.key) === key) : Number(key);
}

function startOf(node: unknown): number {
  return isPair(node) ? startOf(node.key) : ((node as Node).range?.[0] ?? 0);
}

/** Where the last of a node's content ends: a block's own range runs on over the comments that follow it. */
function endOf(text: string, node: unknown): number {
  if (isPair(node)) return endOf(text, node.value ?? node.key);
  if (isCollection(node) && !node.flow) return endOf(text, node.items.at(-1));
  const start = startOf(node);
  return start + text.slice(start, (node as Node).range?.[1]).trimEnd().length;
}

/** Passes the comment lines that are indented deeper than `column`: they speak of what is above them. */
function afterComments(text: string, offset: number, column: number): number {
  const comments = new RegExp(`(\\r?\\n {${column + 1},}#[^\\r\\n]*)*`, "y");
  comments.lastIndex = lineEnd(text, offset);
  comments.exec(text);
  return comments.lastIndex;
}

/** Adds lines below the one that holds `offset`. A file that ends without a line break still does. */
function insertLines(text: string, offset: number, lines: string[]): string {
  const eol = lineBreak(text);
  const end = lineEnd(text, offset);
  return text ? splice(text, end, end, eol + lines.join(eol)) : lines.join(eol) + eol;
}

function lineBreak(text: string): string {
  return /\r?\n/.exec(text)?.[0] ?? "\n";
}

function lineStart(text: string, offset: number): number {
  return offset === 0 ? 0 : text.lastIndexOf("\n", offset - 1) + 1;
}

function lineEnd(text: string, offset: number): number {
  return offset + text.slice(offset).search(/\r?\n|$/);
}

function columnOf(text: string, offset: number): number {
  return offset - lineStart(text, offset);
}

function indentAt(text: string, offset: number): string {
  return " ".repeat(text.slice(lineStart(text, offset)).search(/[^ -]|$/));
}

function startsLine(text: string, offset: number): boolean {
  return text.slice(lineStart(text, offset), offset).trim() === "";
}
