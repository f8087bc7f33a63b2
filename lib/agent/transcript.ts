// A private file for the output of one agent call or build. Secrets are masked before they reach the disk.
import { appendFileSync, lstatSync, mkdirSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { stateDirectory } from "../project/environment.ts";
import type { Config } from "../project/schema/config.ts";
import { messageOf } from "../system/errors.ts";
import { warn } from "../system/output/output.ts";
import { mask } from "../system/secrets.ts";
import { DAY_MS } from "../system/time.ts";

export type Transcript = { path: string; add: (line: string) => void };

const MAX_CHARACTERS = 256 * 2 ** 20;

/** It also deletes the project's transcripts that are older than `ai_transcript_days`. */
export function openTranscript(config: Config, label: string, extension: "jsonl" | "log"): Transcript {
  const folder = join(stateDirectory(), "transcripts", config.name);
  const time = new Date().toISOString().replace(/[-:.]/g, "");
  const path = join(folder, `${time}-${label.replace(/[^\w.-]+/g, "-").slice(0, 80)}.${extension}`);
  let room = MAX_CHARACTERS;
  const add = (line: string): void => {
    if (room <= 0) return;
    try {
      if (room === MAX_CHARACTERS) prepare(folder, config.ai_transcript_days);
      appendFileSync(path, `${mask(line)}\n`, { mode: 0o600 });
      room -= line.length + 1;
    } catch (error) {
      room = 0;
      warn(`cannot write the transcript: ${messageOf(error)}`);
    }
  };
  return { path, add };
}

function prepare(folder: string, days: number): void {
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  for (const name of days ? readdirSync(folder).filter((one) => /^\d{8}T\d+Z-.*\.(jsonl|log)$/.test(one)) : []) {
    const { mtimeMs = Date.now() } = lstatSync(join(folder, name), { throwIfNoEntry: false }) ?? {};
    if (mtimeMs < Date.now() - days * DAY_MS) rmSync(join(folder, name), { force: true });
  }
}
