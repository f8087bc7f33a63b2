// The trailers of a commit message.

const TRAILER = /^(?:[\w-]+: |\(cherry picked from commit |\s+\S)/;

export function pickedFromLine(sha: string): string {
  return `(cherry picked from commit ${sha})`;
}

/** The commits that a message says it was picked from. */
export function pickedFrom(message: string): string[] {
  return [...message.matchAll(/^\(cherry picked from commit ([0-9a-f]{40,64})\)\s*$/gm)].map(([, sha = ""]) => sha);
}

export function trailerValues(message: string, key: string): string[] {
  const start = `${key}: `;
  return message.split("\n").flatMap((line) => (line.startsWith(start) ? [line.slice(start.length).trim()] : []));
}

/** Adds lines to the message's closing block of trailers, or starts one. */
export function withTrailers(message: string, trailers: string[]): string {
  if (trailers.length === 0) return message;
  const text = message.trimEnd();
  const paragraphs = text.split(/\r?\n[ \t]*\r?\n/);
  const lastLines = paragraphs.length > 1 ? (paragraphs.at(-1) ?? "").split("\n") : [];
  const endsInTrailers =
    /^\S/.test(lastLines[0] ?? "") &&
    (lastLines.every((line) => TRAILER.test(line)) || /^(signed-off|co-authored)-by: /i.test(lastLines.at(-1) ?? ""));
  const gap = text === "" ? "" : endsInTrailers ? "\n" : "\n\n";
  return `${text}${gap}${trailers.join("\n")}\n`;
}
