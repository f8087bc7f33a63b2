// Pushes refs, in as many pushes as origin's rules ask for.
import { perInvocation } from "../../system/invocation.ts";
import { progress } from "../../system/output/output.ts";
import { countDone } from "../../system/output/tally.ts";
import { mask } from "../../system/secrets.ts";
import { assertWritable, fields, type Repo, type Sha, tryGit } from "../repo.ts";
import { uploadLargeFiles } from "./lfs.ts";

/** Without `replaces` the push is plain. With it, it overwrites that commit and no other, or with `any`, whatever is there. An empty `sha` deletes the ref. */
export type Push = { ref: string; sha: Sha; replaces?: Sha | "any" };

/** Git's reason for each ref that was refused. */
type Refusals = Map<string, string>;

const TOO_MANY_REFS = /can ?not update more than ([1-9]\d*) (?:branch|tag|ref)/i;

const limit = perInvocation(() => ({ refs: Number.POSITIVE_INFINITY }));

/** The refs go in the order given, and all at once if origin allows that. */
export async function pushRefs(repo: Repo, pushes: Push[]): Promise<Refusals> {
  if (pushes.length === 0) return new Map();
  assertWritable(repo);
  const refusals = await uploadLargeFiles(repo, pushes);
  for (const left = pushes.filter(({ ref }) => !refusals.has(ref)); left.length; ) {
    const chunk = left.splice(0, limit().refs);
    const { refused, remarks } = await pushOnce(repo, chunk);
    const most = Number(TOO_MANY_REFS.exec(remarks.join("\n"))?.[1]);
    if (most < chunk.length) {
      limit().refs = most;
      left.unshift(...chunk.filter(({ ref }) => refused.has(ref)));
      continue;
    }
    const { own, common } = sortRemarks(remarks, [...refused.keys()]);
    // A rule that objects to one ref can refuse all that came with it.
    const bystanders = chunk.filter(
      ({ ref }) => own.size > 0 && !own.has(ref) && /remote rejected/.test(refused.get(ref) ?? ""),
    );
    left.unshift(...bystanders);
    for (const [ref, summary] of refused) {
      if (bystanders.some((push) => push.ref === ref)) continue;
      refusals.set(ref, [summary, ...(own.get(ref) ?? []), ...common].filter(Boolean).join(" "));
    }
  }
  return refusals;
}

async function pushOnce(repo: Repo, pushes: Push[]): Promise<{ refused: Refusals; remarks: string[] }> {
  const branches = pushes.flatMap(({ ref }) => /^refs\/heads\/(.*)/.exec(ref)?.[1] ?? []);
  progress(`Pushing ${branches.length > 1 ? `${branches.length} branches` : (branches[0] ?? pushes[0]?.ref)}`);
  const leases = pushes.flatMap(({ ref, replaces }) =>
    replaces && replaces !== "any" ? `--force-with-lease=${ref}:${replaces}` : [],
  );
  const refspecs = pushes.map(({ ref, sha, replaces }) => `${sha && replaces === "any" ? "+" : ""}${sha}:${ref}`);
  const flags = ["--porcelain", "--no-verify", "--no-follow-tags", "--recurse-submodules=no"];
  const result = await tryGit(repo, { network: true })`push ${flags} ${leases} -- ${repo.remote} ${refspecs}`;

  const refused = new Map(pushes.map(({ ref }) => [ref, ""]));
  for (const line of fields(result.stdout.toString(), "\n")) {
    const [mark, refspec = "", summary = ""] = line.split("\t");
    const ref = refspec.slice(refspec.indexOf(":") + 1);
    if (mark !== "!") refused.delete(ref);
    else if (refused.has(ref)) refused.set(ref, summary);
  }
  for (const { ref, sha } of pushes)
    if (sha && ref.startsWith("refs/heads/") && !refused.has(ref))
      countDone("Branches pushed", ref.slice("refs/heads/".length));
  const remarks = fields(mask(result.stderr), "\n")
    .map((line) => line.trim())
    .filter((line) => !/^(hint:|error: failed to push some refs|remote:$)/.test(line));
  return { refused, remarks };
}

/**
 * Sorts what the server said by the refs that it is about. GitHub names a ref and then says what is wrong with it; git's
 * own update hook has its say first, and is then named.
 */
function sortRemarks(remarks: string[], refs: string[]): { own: Map<string, string[]>; common: string[] } {
  const own = new Map<string, string[]>();
  const common: string[] = [];
  let heading: string | undefined;
  for (const line of remarks) {
    const named = line.match(/refs\/[^\s'"]*[^\s'".:,]/g)?.find((ref) => refs.includes(ref));
    const before = named && /hook declined to update/.test(line) ? common.splice(0) : [];
    if (/\bGH\d{3}:/.test(line)) heading = named;
    const ref = named ?? (line.startsWith("remote:") ? heading : undefined);
    if (ref) own.set(ref, [...(own.get(ref) ?? []), ...before, line]);
    else common.push(line);
  }
  return { own, common };
}

/** Whether the text has git's words for a push that another has beaten. */
export function isLostRace(text: string): boolean {
  return /rejected\].*(fetch first|non-fast-forward|stale info|already exists|cannot lock ref|failed to update ref|incorrect old value)/.test(
    text,
  );
}
