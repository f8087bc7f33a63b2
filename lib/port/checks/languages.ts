// What is known of each programming language: its files, its comments and strings, and how it declares a name.

export type Language = {
  /** Matches each comment and string. */
  notCode: RegExp;
  /** In code, each word of each match's groups is a name that is declared there. They err towards too many. */
  declarations: (RegExp | { within: RegExp; each: RegExp })[];
  /** Where a file can use only what it imports or defines: the names that it does, given its text and its code. */
  inScope?: (text: string, code: string) => string[];
  /** An import of all that a module has, after which any name may be in scope. */
  wildcard?: RegExp;
};

const any = (...patterns: RegExp[]): RegExp => new RegExp(patterns.map(({ source }) => source).join("|"), "gm");

const SLASH_COMMENT = /\/\/.*|\/\*[\s\S]*?\*\//;
const HASH_COMMENT = /#.*/;
const DOUBLE = /"(?:\\[\s\S]|[^"\\\n])*"/;
const SINGLE = /'(?:\\[\s\S]|[^'\\\n])*'/;
const CHARACTER = /'(?:\\[^\n]{1,10}?|[^'\\\n])'/;
const TRIPLE = /"""[\s\S]*?"""|'''[\s\S]*?'''/;

const after = (keywords: string): RegExp => new RegExp(String.raw`\b(?:${keywords})\b[ \t*!]*(?=(\w+))`, "g");
const ASSIGNED = /(?:^|[;{])[ \t]*[([]?((?:\*?\w+[ \t]*,[ \t]*){0,20}\*?\w+)[)\]]?[ \t]*=(?![=>])/gm;
const ENUM_MEMBERS = /\benum\b[^{};]{0,200}\{([^{};]*)/g;
const TYPED = /(\w+)\??[ \t]*:(?!:)/g;
const NOT_A_TYPE =
  "return|new|else|case|throw|throws|goto|sizeof|delete|extends|implements|instanceof|import|do|in|is|as";
/** `int count`, `List<T> items`, `char *name`: a type, and then a name. */
const AFTER_A_TYPE = new RegExp(
  String.raw`(?:\b(?!(?:${NOT_A_TYPE})\b)\w+(?:\s+\**|[ \t]*(?:\*+|&)[ \t]?)|[\w\]?>]>[ \t]+|\[\][ \t]+|\.\.\.[ \t]*)(?=(\w+(?:[ \t]*,[ \t]*\**\w+(?=[ \t]*[,;=\[]))*)\s*[=;,:(){\[])`,
  "g",
);

const C: Language = {
  notCode: any(SLASH_COMMENT, /^[ \t]*#[ \t]*(?:include|pragma|error).*/, /R"\([\s\S]*?\)"/, DOUBLE, CHARACTER),
  declarations: [
    AFTER_A_TYPE,
    ENUM_MEMBERS,
    after("class|namespace|typename|using|ifdef|ifndef"),
    /\b(?:struct|union|enum)\s+(\w+)\s*[{:]/g,
    /#[ \t]*define[ \t]+(\w+(?:\([^)]*\))?)|\bdefined[ \t(]+(\w+)/g,
    /\}\s*(\w+)\s*[;=[]|\(\s*\*\s*(\w+)\s*\)\s*\(|^[ \t]*(\w+):(?!:)|::(\w+)\([^;{}]{0,500}\{/gm,
    // A macro at the start of a line often declares what it is given.
    /^(?:static )?[A-Z]\w*\(([^()]*)\)/gm,
  ],
};

const JAVA: Language = {
  notCode: any(SLASH_COMMENT, TRIPLE, /^package .*/, DOUBLE, CHARACTER),
  declarations: [
    AFTER_A_TYPE,
    ENUM_MEMBERS,
    after("class|interface|enum|record|object|trait|struct|fun|func|def|val|var|let|typealias"),
    /(\w+|\([\w\s,]*\))\s*(?:->|=>)|<([A-Z]\w?(?:, [A-Z]\w?)*)[ >]/g,
  ],
  inScope: (_, code) => wordsIn(code, /^import\s[\w.\s]*\.(\w+)\s*;/gm),
  wildcard: /^import\s[\w.\s]*\*/m,
};

const JAVA_LIKE: Language = { notCode: JAVA.notCode, declarations: [...JAVA.declarations, TYPED] };

const GO: Language = {
  notCode: any(SLASH_COMMENT, /`[^`]*`/, /^package .*/, DOUBLE, CHARACTER),
  declarations: [
    after("func|type|var|const|import|goto|break|continue"),
    /^func[ \t]*\([^()]*\)[ \t]*(\w+)/gm,
    /((?:\w+[ \t]*,[ \t]*){0,20}\w+)[ \t]*:=/g,
    // A parameter or a field: names, and then a type.
    /(?:^|[(,;[]|\bvar)[ \t]*((?:\w+[ \t]*,[ \t]*){0,20}\w+)[ \t]+(?:[\w[]|\*+[\w[]|\.\.\.|<-chan)/gm,
    { within: /^[ \t]*(?:const|var|import)[ \t]*\(([\s\S]*?)^[ \t]*\)/gm, each: /^[ \t]*(\w+)/gm },
    /^[ \t]*(\w+)\([^\n{}]*\)[ \t]+[\w(*[]|\binterface[ \t]*\{\s*(\w+)/gm,
  ],
  inScope: (text) =>
    groupsIn(text, /^import[ \t]*(\([\s\S]*?^\)|.*)/gm).flatMap((block) =>
      Array.from(block.matchAll(/(\w+)?[ \t]*"([^"\n]+)"/g), ([, alias, path = ""]) => alias ?? goPackageName(path)),
    ),
};

const RUST: Language = {
  notCode: any(SLASH_COMMENT, /\br#+"[\s\S]*?"#/, /"(?:\\[\s\S]|[^"\\])*"/, CHARACTER, /'\w+/),
  declarations: [
    TYPED,
    after("fn|struct|enum|union|trait|type|mod|const|static|mut|ref|as|macro_rules"),
    /\blet\b([^=;:]*)|\bfor\b([^{};]{1,200}?)\bin\b|\|([\w\s,&()]{1,200})\||\$(\w+)/g,
    /[({]([\w\s,.]{1,200})[)}]+\s*(?:=>|if\b|\|)|^\s*([a-z]\w*)\s*(?:=>|if\b|@)|<([A-Z]\w?(?:, [A-Z]\w?)*)>/gm,
    /\benum\b[^{};]{0,200}\{((?:[^{}]|\{[^{}]*\})*)/g,
  ],
  inScope: (_, code) => wordsIn(code, /^(?:pub\s+)?use\s([^;]*)/gm).filter((name) => /^[A-Z]/.test(name)),
  wildcard: /^(?:pub\s+)?use\s[^;]*\*/m,
};

const PYTHON: Language = {
  notCode: any(HASH_COMMENT, /\b[a-zA-Z]{1,2}(?=["'])/, TRIPLE, DOUBLE, SINGLE),
  declarations: [
    ASSIGNED,
    after("def|class|as|global|nonlocal"),
    { within: /\bdef\s+\w+\s*(\((?:[^()]|\([^()]*\))*)/g, each: /[(,]\s*\*{0,2}(\w+)/g },
    /^[ \t]*(\w+)[ \t]*:|\b(\w+)[ \t]*:=/gm,
    /\bfor\b([^:\n]{1,200}?)\bin\b|\blambda\b([^:\n]*)|\b(?:self|cls)\.(\w+)[ \t]*(?::|=(?!=))/g,
  ],
  inScope: (_, code) => [
    ...wordsIn(code, /^[ \t]*from[ \t]+\S+[ \t]+import[ \t]*(\([^)]*\)|(?:.*\\\n)*.*)/gm),
    ...wordsIn(code, /^[ \t]*import[ \t]+(.*)|^(?:async[ \t]+)?(?:def|class)[ \t]+(\w+)|^(\w+)[ \t]*[:=]/gm),
  ],
  wildcard: /^[ \t]*from[ \t]+\S+[ \t]+import[ \t]*\*/m,
};

const SCRIPT: Language = {
  notCode: any(SLASH_COMMENT, /`(?:\\[\s\S]|[^`\\])*`/, DOUBLE, SINGLE, /(?<=[(,=:] ?)\/(?:\\.|[^/\\\n])+\/[a-z]*/),
  declarations: [
    TYPED,
    ENUM_MEMBERS,
    after("function|class|interface|type|enum|namespace|const|let|var|as|infer|get|set"),
    /\b(?:const|let|var)\s*([[{][^=;]{0,2000})|\bcatch\s*\((\w+)|(\w+)\s*=>|\bimport\s+(\w+)/g,
    /(?<!\b(?:if|while|for|switch)\s*)\(([^()]{0,1000})\)\s*(?::[^=;{}\n]{1,200})?(?:=>|\{)/g,
    /^[ \t]*(?:(?:static|async|public|private|protected|readonly|abstract)\s+)*#?(\w+)(?:<[^()\n]*>)?(?:\([^\n]*\)[ \t]*[:{]|[ \t]*=(?![=>]))/gm,
    /\b(?:this|exports|prototype)\.#?(\w+)[ \t]*=(?!=)|<([A-Z]\w?(?:, [A-Z]\w?)*)[ >]/g,
  ],
  inScope: (_, code) => [
    ...wordsIn(code, /^import\s([^;]{0,2000}?)\bfrom\b|^(?:const|let|var)\s*([[{][^=;]{0,2000})/gm),
    ...wordsIn(
      code,
      /^(?:(?:export|default|async|declare)\s+)*(?:function|class|interface|type|enum|const|let|var)[\s*]+(\w+)/gm,
    ),
  ],
};

/** Ruby, PHP, Perl and the like. */
const DYNAMIC: Language = {
  notCode: any(SLASH_COMMENT, HASH_COMMENT, DOUBLE, SINGLE),
  declarations: [
    ASSIGNED,
    TYPED,
    after("def|class|module|function|sub|interface|trait|const|as"),
    /[$@](\w+)|(?<!:):(\w+)|\bdef\s+([\w.]+[?!=]?(?:\([^)]*\))?)|\|([\w\s,*&()]{1,200})\||=>\s*(\w+)$/gm,
  ],
};

/** Of all these languages. A repo's first use of one is no missing name. */
export const KEYWORDS = new Set(
  `abstract and as assert async await bool break byte case catch chan char class const continue crate def default defer del do
  double dyn elif else enum error except export extends extern false False final finally float fn for from func function go goto
  if impl implements import in instanceof int interface is lambda let long loop map match mod move mut new nil None nonlocal not
  null NULL of or pass private protected pub public raise range readonly record return satisfies select self Self short signed
  sizeof static string struct super switch synchronized this throw throws trait true True try type typedef typeof undefined
  union unsafe unsigned use var void volatile where while with yield`.split(/\s+/),
);

const BY_EXTENSION = new Map(
  Object.entries({
    "c h cc cpp cxx hh hpp hxx inc cu m mm proto": C,
    java: JAVA,
    "cs kt scala swift groovy dart": JAVA_LIKE,
    go: GO,
    rs: RUST,
    "py pyi pyx": PYTHON,
    "js jsx mjs cjs ts tsx mts cts": SCRIPT,
    "rb php pl pm": DYNAMIC,
  }).flatMap(([extensions, language]) => extensions.split(" ").map((extension) => [extension, language] as const)),
);

/** Undefined for a file that is no code, or in a language that is not known here. `config.h.in` counts as C. */
export function languageOf(path: string): Language | undefined {
  return BY_EXTENSION.get(/\.(\w+?)(?:\.in)?$/.exec(path)?.[1] ?? "");
}

export function declaredIn(code: string, { declarations }: Language): Set<string> {
  return new Set(
    declarations.flatMap((one) =>
      one instanceof RegExp
        ? wordsIn(code, one)
        : groupsIn(code, one.within).flatMap((part) => wordsIn(part, one.each)),
    ),
  );
}

/** The words of every group of every match. */
function wordsIn(text: string, pattern: RegExp): string[] {
  return groupsIn(text, pattern).flatMap((group) => group.match(/\w+/g) ?? []);
}

function groupsIn(text: string, pattern: RegExp): string[] {
  return [...text.matchAll(pattern)].flatMap(([, ...groups]) => groups.filter(Boolean));
}

/** By custom, `example.com/go-digest/v2` and `example.com/digest.v2` are the package `digest`. */
function goPackageName(path: string): string {
  return /(\w+)(?:\.v\d+|[-.]go)?$/.exec(path.replace(/\/v([2-9]|\d\d+)$/, ""))?.[1] ?? path;
}
