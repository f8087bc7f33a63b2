// Reads the replies and the summary from what the agent said.

/** What the agent wants said on the PR. Replies are by comment number, from 1. */
export type Wording = { replies: Map<number, string>; summary?: string };

const OPENING = /^---BEGIN (REPLY #[1-9]\d{0,5}|SUMMARY)---$/;

/** Reads the blocks that the prompt asks for. The last of a name counts; one that is left open does not. */
export function parseWording(narration: string, commentCount: number): Wording {
  const blocks = new Map<string, string>();
  let open: { name: string; lines: string[] } | undefined;
  for (const line of narration.split(/\r?\n/)) {
    const name = OPENING.exec(line.trim())?.[1];
    if (name) {
      open = { name, lines: [] };
    } else if (open && line.trim() === `---END ${open.name}---`) {
      blocks.set(open.name, open.lines.join("\n").trim());
      open = undefined;
    } else {
      open?.lines.push(line);
    }
  }
  const replies = new Map<number, string>();
  for (let number = 1; number <= commentCount; number++) {
    const text = blocks.get(`REPLY #${number}`);
    if (text) replies.set(number, text);
  }
  return { replies, summary: blocks.get("SUMMARY") || undefined };
}
