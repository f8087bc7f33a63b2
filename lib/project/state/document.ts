// Writes the state file's YAML.
import { Document, isMap, isNode, isScalar, type Node, Pair, type Scalar, type ScalarTag, visit, YAMLMap } from "yaml";
import { keyText, quoted, YAML_STYLE, type YamlFile } from "../yaml/file.ts";

/** A scalar that is printed as exactly this text. */
class Verbatim {
  constructor(readonly text: string) {}
}

const verbatimTag: ScalarTag = {
  tag: "verbatim",
  default: true,
  identify: (value) => value instanceof Verbatim,
  resolve: (text) => text,
  stringify: ({ value }) => (value as Verbatim).text,
};

const STYLE = { ...YAML_STYLE, customTags: [verbatimTag] };

/**
 * The state file's YAML, edited in place so that comments, order and unknown keys stay. Each entry's text is kept
 * between saves: a run saves after every PR, and writing thousands of entries anew each time would dominate it.
 */
export class StateDocument {
  readonly #document: Document;
  readonly #root: YAMLMap;
  readonly #lastRun: YAMLMap;
  readonly #entries = new Map<string, { pair: Pair; text?: string }>();
  readonly #placeholder = `entries-${crypto.randomUUID()}`;

  constructor(file?: YamlFile) {
    this.#document = file && isMap(file.document.contents) ? file.document : new Document({}, YAML_STYLE);
    this.#document.setSchema(STYLE.version, STYLE);
    const source = file?.source.text ?? "";
    const hadAnchors = source.includes("&") && expandAliases(this.#document);
    const reusable = !hadAnchors && !/\r|^%TAG/m.test(source);
    visit(this.#document, { Scalar: (_, scalar) => keepAsWritten(scalar) });
    this.#root = this.#document.contents as YAMLMap;
    this.#root.flow = false;
    if (this.#root.items.length === 0)
      for (const key of ["format_version", "name", "config_path"]) this.setTop(key, null);
    this.#lastRun = this.#mapAt(this.#root, "last_run");
    for (const key of ["started_at", "onto", "phase", "base_branch"]) {
      if (!findPair(this.#lastRun, key)) this.setLastRun(key, null);
    }
    const features = this.#mapAt(this.#lastRun, "features");
    for (const pair of features.items)
      this.#entries.set(keyText(pair.key), { pair, text: reusable ? textOf(pair, source) : undefined });
    features.items = [];
    features.add(this.#document.createPair(this.#placeholder, null));
  }

  setTop(key: string, value: unknown): void {
    this.#set(this.#root, key, value);
  }

  setLastRun(key: string, value: unknown): void {
    this.#set(this.#lastRun, key, value ?? null);
  }

  /** An undefined value removes the key. */
  setInEntry(id: string, key: string, value: unknown): void {
    const pair = this.#entries.get(id)?.pair ?? new Pair(this.#nodeFor(id));
    if (!isMap(pair.value)) pair.value = new YAMLMap();
    this.#set(pair.value as YAMLMap, key, value);
    this.#entries.set(id, { pair });
  }

  removeEntry(id: string): void {
    this.#entries.delete(id);
  }

  toString(): string {
    const skeleton = this.#document.toString(YAML_STYLE);
    return skeleton.replace(new RegExp(`^( *)${this.#placeholder}:.*\n`, "m"), (_, indent: string) => {
      const single = new Document({}, STYLE);
      for (const entry of this.#entries.values()) {
        if (entry.text !== undefined) continue;
        (single.contents as YAMLMap).items = [entry.pair];
        entry.text = single.toString(YAML_STYLE).replace(/(^|\n)(?=[^\n])/g, `$1${indent}`);
      }
      return this.#entries.size ? Array.from(this.#entries.values(), ({ text }) => text).join("") : `${indent}{}\n`;
    });
  }

  #mapAt(parent: YAMLMap, key: string): YAMLMap {
    if (!isMap(findPair(parent, key)?.value)) this.#set(parent, key, {});
    return Object.assign(findPair(parent, key)?.value as YAMLMap, { flow: false });
  }

  #nodeFor(value: unknown): Node {
    const node = this.#document.createNode(value, YAML_STYLE);
    visit(node, { Scalar: (_, scalar) => quoteIf(/[\p{Cc}\u2028\u2029\ufeff\ufffe\uffff]|^(=|<<)$/u, scalar) });
    return node;
  }

  #set(map: YAMLMap, key: string, value: unknown): void {
    if (value === undefined) {
      map.items = map.items.filter((pair) => keyText(pair.key) !== key);
      return;
    }
    const node = this.#nodeFor(value);
    const pair = findPair(map, key);
    if (isNode(pair?.value)) node.comment = pair.value.comment;
    if (pair) pair.value = node;
    else map.items.push(new Pair(this.#document.createNode(key), node));
  }
}

/** An entry's lines as the file has them, if they are laid out as we would and no comment hangs on them. */
function textOf({ key, value }: Pair, source: string): string | undefined {
  if (!isScalar(key) || !isMap(value) || !key.range || !value.range) return undefined;
  if (key.commentBefore || key.spaceBefore || value.comment || value.flow) return undefined;
  const text = source.slice(source.lastIndexOf("\n", key.range[0]) + 1, value.range[1]);
  return /^ {4}[^\s?]/.test(text) && text.endsWith("\n") ? text : undefined;
}

function findPair(map: YAMLMap, key: string): Pair | undefined {
  return map.items.findLast((pair) => keyText(pair.key) === key);
}

/** Only escapes carry such strings through both this reader and Python's unchanged. */
function quoteIf(special: RegExp, scalar: Scalar): void {
  if (typeof scalar.value !== "string" || !special.test(scalar.value)) return;
  scalar.source = scalar.value;
  scalar.value = new Verbatim(quoted(scalar.value));
}

/** Python leaves text such as `1e3` or `0089` bare, and printing what we parsed would make another number of it. */
function keepAsWritten(scalar: Scalar): void {
  if (scalar.tag || scalar.value === null) return;
  if (scalar.type === "PLAIN" && typeof scalar.value !== "string") scalar.value = new Verbatim(scalar.source ?? "");
  else if (scalar.type === "QUOTE_DOUBLE") quoteIf(/./su, scalar);
  else quoteIf(/[\u0085\u2028\u2029]|^<<$/, scalar);
}

/** Python writes a list that two entries share as an alias, which would tie their texts together. Gives whether there was an anchor. */
function expandAliases(document: Document): boolean {
  const anchors = new Map<string, Node>();
  visit(document, {
    Alias: (_, alias) => anchors.get(alias.source)?.clone() as Node,
    Value: (_, node) => {
      if (node.anchor) anchors.set(node.anchor, node);
      node.anchor = undefined;
    },
  });
  return anchors.size > 0;
}
