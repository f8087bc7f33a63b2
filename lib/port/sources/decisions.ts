// Reads origin's decisions, as last fetched.

import { textsUnder } from "../../git/files.ts";
import { OWN_REFS, type Refs } from "../../git/refs.ts";
import type { Repo } from "../../git/repo.ts";
import type { Decisions } from "../../project/state/decisions.ts";
import { DECISIONS_REF } from "./fetch.ts";

/** Where a base's files lie in `refs/releasy/decisions`. */
export function decisionsFolder(base: string): string {
  return `on-${encodeURIComponent(base)}`;
}

/** Takes in the decisions about `base`, or without a base, all of them. */
export async function readDecisions(repo: Repo, decisions: Decisions, refs: Refs, base?: string): Promise<void> {
  const tip = refs.own.get(DECISIONS_REF.slice(OWN_REFS.length));
  const whole = !base || decisions.origin?.whole;
  if (decisions.origin?.whole && decisions.origin.tip === tip) return;
  const texts = tip ? await textsUnder(repo, tip, whole ? undefined : decisionsFolder(base)) : [];
  decisions.origin = { tip, whole };
  decisions.receive(texts.flatMap((text) => text.split("\n").filter(Boolean)));
}
