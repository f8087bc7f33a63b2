// Cuts a stream into lines, wherever its chunks end. A line without end is cut at a bound.
import { StringDecoder } from "node:string_decoder";

const MAX_LINE = 16 * 2 ** 20;

export function lineReader(onLine: (line: string) => void): { write: (chunk: Buffer) => void; end: () => void } {
  const decoder = new StringDecoder();
  let pending = "";
  return {
    write: (chunk) => {
      const [first = "", ...others] = decoder.write(chunk).split("\n");
      if (pending.length < MAX_LINE) pending += first;
      for (const next of others) {
        onLine(pending);
        pending = next;
      }
    },
    end: () => {
      const last = pending + decoder.end();
      if (last) onLine(last);
    },
  };
}
