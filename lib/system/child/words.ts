// Turns a template into the words of a command line.

/** A template tag for a command line. Each value is one word, or for a list one word an item, whatever it holds. */
export type CommandLine<T> = (pieces: TemplateStringsArray, ...values: (string | number | string[])[]) => Promise<T>;

/** Only the template's own spaces part words: `log --format=${"%h %s"} ${["a", "b"]}` has four. */
export function wordsOf(...[pieces, ...values]: Parameters<CommandLine<unknown>>): string[] {
  const words: string[] = [];
  let isInWord = false;
  const add = (text: string): void => {
    words.push(isInWord ? words.pop() + text : text);
    isInWord = true;
  };
  for (const [index, piece] of pieces.entries()) {
    for (const part of piece.match(/\s+|\S+/g) ?? []) {
      if (part.trim()) add(part);
      else isInWord = false;
    }
    for (const [position, item] of values
      .slice(index, index + 1)
      .flat()
      .entries()) {
      if (position > 0) isInWord = false;
      add(String(item));
    }
  }
  return words;
}
