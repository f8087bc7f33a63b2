// Tells from a port's files which names its new code uses and does not declare. It reads only its arguments.
import { declaredIn, KEYWORDS, type Language, languageOf } from "./languages.ts";

/** A file's text on the base, in the port, and in the source. */
export type PortedFile = { path: string; before?: string; after: string; source?: string };

/** With `outOfScope`, the source's version of the file imports or defines it, and the ported one does not. */
export type UsedName = { name: string; file: string; outOfScope: boolean };

const NAME = /\b[A-Za-z_]\w+/g;
/** Not after a dot or `::`, and not the name of an argument. */
const BARE_NAME = /(?<![\w.]|::)[A-Za-z_]\w*\b(?!=(?!=))|(?<=\.\.)[A-Za-z_]\w*/g;

/** A name that the file had before cannot be missing, so the names that are new to it stand for its added lines. */
export function namesUsed(files: PortedFile[]): UsedName[] {
  const read = files.flatMap((file) => {
    const language = languageOf(file.path);
    return language ? { ...file, language, code: codeOf(file.after, language) } : [];
  });
  const used = read.flatMap(({ path, before = "", after, source, language, code }) => {
    const old = codeOf(before, language);
    const newly = (pattern: RegExp): Set<string> =>
      new Set(code.match(pattern)).difference(new Set(old.match(pattern)));
    const unscoped =
      source && source !== after ? outOfScope(language, newly(BARE_NAME), source, after, code) : new Set<string>();
    return [...newly(NAME).union(unscoped).difference(KEYWORDS)].map((name) => ({
      name,
      file: path,
      outOfScope: unscoped.has(name),
    }));
  });
  if (used.length === 0) return [];
  const declared = new Map(read.map(({ path, code, language }) => [path, declaredIn(code, language)]));
  return used.filter(({ name, file, outOfScope }) =>
    outOfScope ? !declared.get(file)?.has(name) : !declared.values().some((names) => names.has(name)),
  );
}

/** Those of `names` that the file's code has, outside comments and strings. */
export function namesAmong(names: Set<string>, path: string, text: string): Set<string> {
  const language = languageOf(path);
  return names.intersection(new Set(language && codeOf(text, language).match(/\w+/g)));
}

function outOfScope(language: Language, names: Set<string>, source: string, after: string, code: string): Set<string> {
  const { inScope, wildcard } = language;
  if (!inScope || names.size === 0 || wildcard?.test(code)) return new Set();
  return names
    .intersection(new Set(inScope(source, codeOf(source, language))))
    .difference(new Set(inScope(after, code)));
}

function codeOf(text: string, { notCode }: Language): string {
  return text.replace(notCode, " ");
}
