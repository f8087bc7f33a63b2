import { dirname } from "node:path";

export const { BWRAP, PINNED_CLAUDE, PINNED_CODEX } = process.env;
if (!BWRAP || !PINNED_CLAUDE || !PINNED_CODEX)
  throw new Error("Run this through .ci/checks/agents, which installs its programs.");

/** Puts bubblewrap on the world's PATH, and turns the sandbox on in its project. */
export function useSandbox(world, settings = {}) {
  world.env.PATH += `:${dirname(BWRAP)}`;
  if (settings) world.configure({ sandbox: { enabled: true, ...settings } });
}
