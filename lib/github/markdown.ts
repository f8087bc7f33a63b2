// Makes other people's text safe to post.
import { oneLine, printable } from "../system/text.ts";

/** Invisible, and enough to stop GitHub and other automation from acting on a word. */
const BREAK = "\u200b";

const CLOSING_KEYWORD =
  /\b(clos|fi|resolv)(e[sd]?|x(?:e[sd])?)(?=:?\s{1,20}(?:#\d|gh-\d|[\w.-]{1,100}\/[\w.-]{1,100}#\d|[[<]?https?:\/\/))/gi;

/** Not in an e-mail address, nor in the path of a link. */
const MENTION = /(?:@|&#0{0,9}64;|&#x0{0,9}40;|&commat;)(?=\w)(?<!(?:[a-z\d]|\bhttps?:\/\/[\w./-]{1,200}\/)@)/gi;

/**
 * Text that someone else wrote, made inert for a body or comment of ours: it mentions nobody, closes nothing and
 * cannot forge our hidden marks. With `fromRepo` (`owner/name`), its `#12` keeps pointing at that repo.
 */
export function defuse(text: string, fromRepo?: string): string {
  const inert = (prose: string): string =>
    prose.replace(MENTION, `@${BREAK}`).replace(/(?<![\w&/#])#(?=\d+\b)/g, `${fromRepo ?? ""}#`);
  const visible = tameHtmlComments(printable(text)).replace(CLOSING_KEYWORD, `$1${BREAK}$2`);
  let fence: string | undefined;
  const lines = visible.split("\n").map((line) => {
    const inside = fence !== undefined;
    fence = fenceAfter(line, fence);
    // Code is left as it is, so that it can still be copied.
    return inside || fence ? line : inert(line);
  });
  const spared = [...lines, ...(fence ? [fence] : [])].join("\n");
  return mentionsOutsideCode(spared) ? inert(spared) : spared;
}

/** What looks like a code fence is none inside a block of HTML, which only rendering tells. */
function mentionsOutsideCode(text: string): boolean {
  if (text.search(MENTION) < 0) return false;
  const prose = new HTMLRewriter()
    .on("pre", { element: (pre) => void pre.remove() })
    .transform(Bun.markdown.html(text));
  return prose.search(MENTION) >= 0;
}

/** The code fence that is open after `line`, given the one that was open before it. */
export function fenceAfter(line: string, open: string | undefined): string | undefined {
  if (open === undefined) return /^(`{3,}(?!.*`)|~{3,})/.exec(line)?.[1];
  const closing = /^ {0,3}(`{3,}|~{3,})\s*$/.exec(line)?.[1];
  return closing?.startsWith(open) ? undefined : open;
}

export function withoutHtmlComments(text: string): string {
  let kept = "";
  let position = 0;
  for (let start = text.indexOf("<!--"); start >= 0; start = text.indexOf("<!--", position)) {
    const end = text.indexOf("-->", start + 2);
    if (end < 0) break;
    kept += text.slice(position, start);
    position = end + 3;
  }
  return kept + text.slice(position);
}

/** Comments stay, as some CI reads them, unless they pose as ours or would hide all that follows. */
function tameHtmlComments(text: string): string {
  const lastEnd = text.lastIndexOf("-->");
  return text.replace(/<!--( ?releasy)?/gi, (opening, ours, offset: number) =>
    ours || offset > lastEnd ? `&lt;${opening.slice(1)}` : opening,
  );
}

/** Foreign text for one line of a list or one cell of a table. */
export function inline(text: string, fromRepo?: string): string {
  return defuse(oneLine(text).replace(/[\\`|<[\]~]/g, "\\$&"), fromRepo);
}

export function code(text: string): string {
  const flat = oneLine(text).replaceAll("<!--", `<${BREAK}!--`);
  const ticks = "`".repeat(longestTickRun(flat) + 1);
  const gap = ticks.length > 1 ? " " : "";
  return `${ticks}${gap}${flat}${gap}${ticks}`;
}

export function codeBlock(text: string, language = ""): string {
  const fence = "`".repeat(Math.max(3, longestTickRun(text) + 1));
  return `${fence}${language}\n${printable(text).replaceAll("<!--", `<${BREAK}!--`)}\n${fence}`;
}

/** Credits an account. An App is named without `@`, which would reach a person of the same name. */
export function credit(login: string): string {
  return login.endsWith("[bot]") ? login : `@${login}`;
}

export function blockQuote(text: string): string {
  return text.replace(/^/gm, "> ").replace(/^> $/gm, ">");
}

function longestTickRun(text: string): number {
  return (text.match(/`+/g) ?? []).reduce((longest, run) => Math.max(longest, run.length), 0);
}

/** The cells are Markdown already. */
export function markdownTable(head: string[], rows: string[][]): string {
  return [head, head.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}
