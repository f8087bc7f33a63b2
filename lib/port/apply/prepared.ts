// The port branches that `discover-deps` leaves for `run`. It writes no state, so two refs of ours stand in for that:
// cache/<branch> is the tip that it wrote, and cache-note/<branch> a commit whose message says what that tip holds.
import { z } from "zod";
import { readCommits, writeThrowaways } from "../../git/commits.ts";
import { moveBranch, OWN_REFS, type Refs, type RefUpdate } from "../../git/refs.ts";
import type { Repo, Sha } from "../../git/repo.ts";
import { agentWorkKeys } from "../../project/schema/state.ts";
import { required } from "../../system/errors.ts";
import { parseJson } from "../../system/text.ts";
import { hashOfInputs, type PickedPort } from "../../unit/work.ts";

const mergeNotes = z
  .object({ moved: z.object({ from: z.string(), to: z.string() }).array(), byAttribute: z.string().array() })
  .partial();

/** Gives each fresh port its cached commits, if these were made from the same base and picks, and gives those ports. */
export async function takePrepared(repo: Repo, refs: Refs, ports: PickedPort[]): Promise<PickedPort[]> {
  const noteOf = ({ branch }: PickedPort): Sha | undefined => refs.own.get(`cache-note/${branch.name}`);
  const cached = ports.filter((port) => port.kind === "fresh" && port.branch.cached && noteOf(port));
  const notes = await readCommits(repo, cached.map(noteOf).map(required));
  return cached.filter((port, index) => {
    const { message, parents } = required(notes[index]);
    const [input, note = "", merged = ""] = message.split("\n");
    const { data: agent } = agentWorkKeys.partial().safeParse(parseJson(note));
    if (!agent || input !== hashOfInputs(port) || parents[0] !== port.branch.local) return false;
    Object.assign(
      port,
      { tip: port.branch.local, conflict: undefined, agent },
      mergeNotes.safeParse(parseJson(merged)).data,
    );
    return true;
  });
}

/** The ref updates that make each port's tip its cached branch. */
export async function keepPrepared(repo: Repo, refs: Refs, ports: PickedPort[]): Promise<RefUpdate[]> {
  const shas = ports.map(({ tip }) => tip);
  const commits = (await readCommits(repo, shas)).map(({ sha, tree }, index) => {
    const port = required(ports[index]);
    const lines = [port.agent ?? {}, mergeNotes.parse(port)].map((part) => `${JSON.stringify(part)}\n`);
    return { tree, parents: [sha], message: `${hashOfInputs(port)}\n${lines.join("")}` };
  });
  const notes = await writeThrowaways(repo, commits);
  return ports.flatMap(({ branch, tip }, index) => setCache(refs, branch.name, tip, notes[index]));
}

export function dropPrepared(refs: Refs, branch: string): RefUpdate[] {
  return setCache(refs, branch, undefined, undefined);
}

function setCache(refs: Refs, branch: string, tip: Sha | undefined, note: Sha | undefined): RefUpdate[] {
  const own = (name: string, to?: Sha): RefUpdate => ({ ref: OWN_REFS + name, from: refs.own.get(name), to });
  const local = moveBranch(branch, refs.local.get(branch), tip);
  return [local, own(`cache/${branch}`, tip), own(`cache-note/${branch}`, note)];
}
