import type { Project } from "../project/project.ts";

/** Ends each command that may have changed the state. `always` is for a full `continue`, which syncs without `push`. */
export async function syncBoard(_project: Project, _options: { always?: boolean } = {}): Promise<void> {}
