// Keeps secrets out of the output.
import { perInvocation } from "./invocation.ts";

const secrets = perInvocation(() => new Set<string>());

// Shorter values would mask ordinary words.
const MIN_SECRET_LENGTH = 8;

export function registerSecret(secret: string | undefined): void {
  // Logs and patches are read line by line. The armour lines of a key are the same in every key.
  const lines = (secret ?? "").split(/\r?\n|\\n/).filter((line) => !line.startsWith("-----"));
  for (const part of [secret ?? "", ...lines]) {
    if (part.length >= MIN_SECRET_LENGTH) secrets().add(part);
  }
}

/** Hides known secrets, anything shaped like a GitHub token, and passwords in URLs. */
export function mask(text: string): string {
  let masked = text;
  for (const secret of secrets()) masked = masked.replaceAll(secret, "***");
  return masked
    .replace(/\b(?:gh[pousr]_[A-Za-z0-9]{20,}|github_pat_\w{20,})/g, "***")
    .replace(/(:\/\/[^\s/:@"\\]{0,256}):[^\s/@"\\]{1,512}@/g, "$1:***@");
}

/** Whether `text` holds a secret of ours, as against something that only looks like one. */
export function holdsSecret(text: string): boolean {
  return [...secrets()].some((secret) => text.includes(secret));
}
