// A private file for the output of one agent call or build. Secrets are masked before they reach the disk.
import { appendFileSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { stateDirectory } from "../project/environment.ts";
import { messageOf } from "../system/errors.ts";
import { warn } from "../system/output.ts";
import { mask } from "../system/secrets.ts";

export type Transcript = { path: string; add: (line: string) => void };

const MAX_CHARACTERS = 256 * 2 ** 20;

export function openTranscript(project: string, label: string, extension: "jsonl" | "log"): Transcript {
  const folder = join(stateDirectory(), "transcripts", project);
  const time = new Date().toISOString().replace(/[-:.]/g, "");
  const path = join(folder, `${time}-${label.replace(/[^\w.-]+/g, "-").slice(0, 80)}.${extension}`);
  let room = MAX_CHARACTERS;
  const add = (line: string): void => {
    if (room <= 0) return;
    try {
      if (room === MAX_CHARACTERS) mkdirSync(folder, { recursive: true, mode: 0o700 });
      appendFileSync(path, `${mask(line)}\n`, { mode: 0o600 });
      room -= line.length + 1;
    } catch (error) {
      room = 0;
      warn(`cannot write the transcript: ${messageOf(error)}`);
    }
  };
  return { path, add };
}
